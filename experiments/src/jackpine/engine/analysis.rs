//! Queries that scan a table. Measures are computed from the vertices each time.

use geo::{Buffer, ConvexHull, Simplify};
use indexmap::IndexMap;
use rayon::prelude::*;
use tilelab_engine::{
    Result,
    geometry::{Geometries, Geometry, Rect},
    layer::Values,
};

use super::Source;
use crate::{
    jackpine::query::{ACRE, Measure, SQUARE_FOOT},
    suite::Answer,
};

const ROWS_PER_TASK: usize = 2048;
/// Detail below this share of a buffer's radius is dropped first. GEOS drops up to twice as much.
const BUFFER_DETAIL: f64 = 0.005;

fn present(table: &Geometries) -> impl Iterator<Item = Geometry<'_>> {
    table.iter().filter(|geometry| !geometry.is_empty())
}

/// Each row's number and measure.
fn measures(table: &Geometries, measure: Measure) -> impl ParallelIterator<Item = (usize, f64)> {
    let rows = (0..table.len()).into_par_iter().with_min_len(ROWS_PER_TASK);
    rows.filter(|&row| !table.get(row).is_empty()).map(move |row| match measure {
        Measure::Length => (row, table.get(row).length()),
        Measure::Area => (row, table.get(row).area()),
    })
}

pub fn dimensions(table: &Geometries) -> Answer {
    let row = |geometry: Geometry<'_>| Some([geometry.row() as u32, geometry.dimension()?.into()]);
    Answer::of_pairs(table.iter().filter_map(row).collect())
}

pub fn envelopes(table: &Geometries, count: usize) -> Answer {
    let mut answer = Answer::default();
    answer.keys.reserve(count);
    answer.numbers.reserve(4 * count);
    for (row, Rect { min, max }) in table.boxes().take(count) {
        answer.push(&[row], &[min.x, min.y, max.x, max.y]);
    }
    answer
}

pub fn greatest(table: &Geometries, measure: Measure) -> Answer {
    let greatest = measures(table, measure).max_by(|a, b| a.1.total_cmp(&b.1));
    greatest.map(|(row, size)| Answer::of_row(&[row as u32], &[size])).unwrap_or_default()
}

pub fn total(table: &Geometries, measure: Measure) -> Answer {
    Answer::of_row(&[], &[measures(table, measure).map(|(_, size)| size).sum()])
}

pub fn buffers(table: &Geometries, metres: f64) -> Result<Answer> {
    let detail = metres * BUFFER_DETAIL;
    construct(table, |geometry| match geometry {
        geo::Geometry::Polygon(polygon) => polygon.simplify(detail).buffer(metres).into(),
        geo::Geometry::MultiPolygon(polygons) => polygons.simplify(detail).buffer(metres).into(),
        other => other.buffer(metres).into(),
    })
}

pub fn hulls(table: &Geometries) -> Result<Answer> {
    construct(table, |geometry| geometry.convex_hull().into())
}

fn construct(
    table: &Geometries,
    make: impl Fn(geo::Geometry) -> geo::Geometry + Sync,
) -> Result<Answer> {
    let mut answer = Answer::of_keys(present(table).map(|geometry| geometry.row() as u32));
    // One row can take as long as all the rest.
    let rows = answer.keys.par_iter().with_max_len(4);
    let made: Vec<_> = rows.map(|&row| make(table.get(row as usize).to_geo())).collect();
    for geometry in &made {
        answer.geometries.row().geo(geometry).finish()?;
    }
    Ok(answer)
}

pub fn acres_by(table: &Geometries, groups: &Values) -> Answer {
    let mut totals = IndexMap::new();
    for (row, area) in measures(table, Measure::Area).collect::<Vec<_>>() {
        totals.entry(groups.text(row)).or_insert((row as u32, 0.0)).1 += area;
    }
    let mut answer = Answer::default();
    totals.into_values().for_each(|(first, area)| answer.push(&[first], &[area / ACRE]));
    answer
}

pub fn mean_per_square_foot(source: &Source<'_>, values: &Values) -> Answer {
    let rows = (0..source.geometries.len()).into_par_iter().with_min_len(ROWS_PER_TASK);
    let ratios = rows.filter(|&row| source.passes(row as u32)).filter_map(|row| {
        let area = source.geometries.get(row).area();
        values.real(row).filter(|_| area > 0.0).map(|value| (value / area, 1.0))
    });
    let (sum, count) = ratios.reduce(|| (0.0, 0.0), |a, b| (a.0 + b.0, a.1 + b.1));
    Answer::of_row(&[], &[sum / count * SQUARE_FOOT])
}
