//! From an address to a position.

use tilelab_engine::geometry::Point;
use xxhash_rust::xxh3::{xxh3_64, xxh3_64_with_seed};

use crate::{
    jackpine::{
        query::Address,
        tables::{Data, SIDES, TableId},
    },
    suite::Answer,
};

/// A hash of the name and ZIP code of each side of a street, with its row and side, sorted.
#[derive(Default)]
pub struct Directory(Vec<(u64, u32, u8)>);

fn hash(street: &str, zip: &str) -> u64 {
    xxh3_64_with_seed(street.as_bytes(), xxh3_64(zip.as_bytes()))
}

impl Directory {
    pub fn new(data: &Data, table: TableId) -> Self {
        let (names, mut entries) = (data.column(table, "name"), Vec::new());
        for (side, [zip, ..]) in (0..).zip(SIDES) {
            let zips = data.column(table, zip);
            for (row, _) in data.geometries(table).boxes() {
                let zip = zips.text(row as usize);
                if !zip.is_empty() {
                    entries.push((hash(&names.text(row as usize), &zip), row, side));
                }
            }
        }
        entries.sort_unstable();
        Self(entries)
    }

    pub fn find(&self, data: &Data, table: TableId, address: &Address) -> Answer {
        let Address { number, street, zip } = address;
        let (key, names) = (hash(street, zip), data.column(table, "name"));
        let sides = SIDES.map(|side| side.map(|column| data.column(table, column)));
        let entries = self.0[self.0.partition_point(|entry| entry.0 < key)..].iter();
        let found = entries.take_while(|entry| entry.0 == key).find_map(|&(_, row, side)| {
            let (at, [zips, from, to]) = (row as usize, sides[usize::from(side)]);
            let (from, to) = (from.integer(at)?, to.integer(at)?);
            let is_here = (from.min(to)..=from.max(to)).contains(number)
                && number.abs_diff(from).is_multiple_of(2)
                && names.text(at) == *street
                && zips.text(at) == *zip;
            is_here.then(|| match from.abs_diff(to) {
                0 => (row, 0.5),
                range => (row, number.abs_diff(from) as f64 / range as f64),
            })
        });
        let Some((row, share)) = found else { return Answer::default() };
        let Point { x, y } =
            along(data.geometries(table).get(row as usize).part(0).vertices, share);
        Answer::of_row(&[row], &[x, y])
    }
}

/// The point after this share of a line's length.
fn along(line: &[Point], share: f64) -> Point {
    let steps = || line.windows(2).map(|ends| (ends, ends[0].distance_squared(ends[1]).sqrt()));
    let mut rest = share * steps().map(|(_, length)| length).sum::<f64>();
    for (ends, length) in steps() {
        if rest < length {
            let between = |from: f64, to: f64| from + (to - from) * rest / length;
            return Point::new(between(ends[0].x, ends[1].x), between(ends[0].y, ends[1].y));
        }
        rest -= length;
    }
    line[line.len() - 1]
}
