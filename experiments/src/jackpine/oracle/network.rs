//! Where water goes.

use std::collections::{BTreeSet, HashMap};

use geo::Intersects;
use tilelab_engine::geometry::{Geometry, Point};

use super::{distance, passing};
use crate::jackpine::{query::Rows, tables::Data};

pub struct Network<'a> {
    lines: Vec<Geometry<'a>>,
    /// By the bits of their first vertex.
    starting_at: HashMap<[u64; 2], Vec<Geometry<'a>>>,
}

fn bits(point: Point) -> [u64; 2] {
    [point.x.to_bits(), point.y.to_bits()]
}

impl<'a> Network<'a> {
    pub fn new(data: &'a Data, rows: &Rows) -> Self {
        let table = data.geometries(rows.table);
        let lines: Vec<_> =
            passing(data, rows).iter().map(|&row| table.get(row as usize)).collect();
        let mut starting_at = HashMap::<_, Vec<_>>::new();
        for &line in &lines {
            starting_at.entry(bits(line.vertices()[0])).or_default().push(line);
        }
        Self { lines, starting_at }
    }

    pub fn downstream(&self, spill: Point, metres: f64) -> BTreeSet<u32> {
        let is_hit = |line: &Geometry<'_>| {
            line.bounds().contains(spill)
                && line.to_geo().intersects(&geo::Point::new(spill.x, spill.y))
        };
        let mut waiting: Vec<_> = self.lines.iter().copied().filter(is_hit).collect();
        let mut reached = BTreeSet::new();
        while let Some(line) = waiting.pop() {
            if distance(line, spill) <= metres && reached.insert(line.row() as u32) {
                let end = line.vertices()[line.vertices().len() - 1];
                waiting.extend(self.starting_at.get(&bits(end)).into_iter().flatten());
            }
        }
        reached
    }
}
