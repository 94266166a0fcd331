//! The content of one record of a `.shp` file.

use bytemuck::{Pod, pod_read_unaligned};

use super::rings;
use crate::{
    Result,
    formats::damaged,
    geometry::{Point, RowBuilder, wkb::not_linear},
};

const BOX_BYTES: usize = 32;

/// Z and M values follow all x and y, so they are simply not read.
pub(super) fn add<'a>(row: RowBuilder<'a>, mut content: &[u8]) -> Result<RowBuilder<'a>> {
    let rest = &mut content;
    match one::<u32>(rest)? {
        0 => Ok(row),
        1 | 11 | 21 => Ok(row.point(no_data_as_nan(one(rest)?))),
        8 | 18 | 28 => {
            take(rest, BOX_BYTES)?;
            let count = one(rest)?;
            Ok(many::<Point>(rest, count)?.into_iter().fold(row, RowBuilder::point))
        }
        code @ (3 | 13 | 23 | 5 | 15 | 25) => {
            take(rest, BOX_BYTES)?;
            let [parts, vertices] = one::<[u32; 2]>(rest)?;
            let (starts, vertices) = (many(rest, parts)?, many(rest, vertices)?);
            let paths = split(&vertices, &starts)?;
            if code % 10 == 5 {
                return rings::add(row, &paths);
            }
            Ok(paths.iter().fold(row, |row, path| row.line(path.iter().copied())))
        }
        31 => Err(not_linear("a multipatch")),
        code => Err(damaged(format!("it has the unknown shape type {code}"))),
    }
}

/// Esri's programs write an empty point with their value for "no data".
fn no_data_as_nan(point: Point) -> Point {
    if point.x < -1e38 || point.y < -1e38 { Point::new(f64::NAN, f64::NAN) } else { point }
}

fn take<'a>(rest: &mut &'a [u8], bytes: usize) -> Result<&'a [u8]> {
    rest.split_off(..bytes).ok_or_else(|| damaged("it is too short for its shape"))
}

fn one<T: Pod>(rest: &mut &[u8]) -> Result<T> {
    take(rest, size_of::<T>()).map(pod_read_unaligned)
}

fn many<T: Pod>(rest: &mut &[u8], count: u32) -> Result<Vec<T>> {
    take(rest, count as usize * size_of::<T>()).map(bytemuck::pod_collect_to_vec)
}

fn split<'a>(vertices: &'a [Point], starts: &[u32]) -> Result<Vec<&'a [Point]>> {
    let ends = starts.iter().skip(1).map(|&end| end as usize).chain([vertices.len()]);
    let paths = starts.iter().zip(ends).map(|(&start, end)| vertices.get(start as usize..end));
    let is_all_used = starts.first().map_or(vertices.is_empty(), |&first| first == 0);
    (paths.collect::<Option<_>>().filter(|_| is_all_used))
        .ok_or_else(|| damaged("its parts do not fit its vertices"))
}
