//! The plain evaluation that every contestant's answers are checked against.
//!
//! It uses none of the engine's indexes, predicates or measures: it scans, and asks the `geo`
//! crate. Hulls and buffers, which the engine has from `geo`, are checked without its versions.

mod network;
mod relations;
mod shapes;

use std::collections::BTreeMap;

use geo::{Area, BoundingRect, Distance, Euclidean, HasDimensions, InterpolateLine, Length};
pub use network::Network;
use rayon::prelude::*;
use relations::Relations;
use tilelab_engine::{
    Result,
    geometry::{Geometries, Geometry, Point},
};

use super::{
    query::{ACRE, Address, Filter, Measure, Query, Rows, SQUARE_FOOT},
    tables::{Data, SIDES, TableId},
};
use crate::suite::{Answer, Tolerance};

/// What a right answer is.
pub enum Expected {
    /// These rows, sorted.
    Rows(Answer),
    /// One of these rows, which tie.
    OneOf(Answer),
    /// Libraries round a buffer's corners differently, so it is judged by what a buffer is.
    Buffers(TableId, f64),
}

impl Expected {
    /// The first thing that is wrong with an answer.
    pub fn fault(&self, data: &Data, found: Answer) -> Result<Option<String>> {
        let plain = |found: Answer| found.measured(shapes::outline).map(Answer::sorted);
        Ok(match self {
            Self::Rows(expected) => plain(found)?.difference(expected, Tolerance::ROUNDING),
            Self::OneOf(tied) => {
                let rows = (0..tied.rows).map(|row| tied.row(row));
                let (keys, numbers) =
                    rows.rev().max_by_key(|(keys, _)| *keys == found.keys).unwrap_or_default();
                plain(found)?.difference(&Answer::of_row(keys, numbers), Tolerance::ROUNDING)
            }
            Self::Buffers(table, metres) => {
                shapes::buffer_fault(data.geometries(*table), *metres, &found.decoded()?)
            }
        })
    }
}

#[derive(Default)]
pub struct Oracle {
    relations: Relations,
}

impl Oracle {
    pub fn expect(&mut self, data: &Data, query: &Query) -> Expected {
        let each = |table: &TableId| present(data.geometries(*table));
        let answer = match query {
            Query::Join { left, predicate, right, output } => {
                self.relations.join(data, left, *predicate, right, *output)
            }
            Query::Select { rows, predicate, object } => {
                relations::select(data, rows, *predicate, object)
            }
            Query::Nearest { rows, point } => return Expected::OneOf(nearest(data, rows, *point)),
            Query::Greatest(table, measure) => {
                return Expected::OneOf(greatest(data.geometries(*table), *measure));
            }
            Query::Buffers(table, metres) => return Expected::Buffers(*table, *metres),
            Query::Dimension(table) => {
                // `geo` counts from the empty set.
                let row = |g: Geometry<'_>| [g.row() as u32, g.to_geo().dimensions() as u32 - 1];
                Answer::of_pairs(each(table).map(row).collect())
            }
            Query::Envelopes(table, count) => collect(each(table).take(*count).filter_map(|g| {
                let bounds = g.to_geo().bounding_rect()?;
                Some((g.row(), [bounds.min().x, bounds.min().y, bounds.max().x, bounds.max().y]))
            })),
            Query::Total(table, measure) => {
                Answer::of_row(&[], &[each(table).map(|g| size(g, *measure)).sum()])
            }
            Query::Hulls(table) => collect(each(table).map(|g| (g.row(), shapes::hull_outline(g)))),
            Query::AcresBy(table, column) => acres_by(data, *table, column),
            Query::MeanPerSquareFoot(rows, column) => mean_per_square_foot(data, rows, column),
            Query::Insert(table, rows) => {
                let all = data.geometries(*table);
                let outlines = rows.iter().map(|&row| shapes::outline(all.get(row as usize)));
                collect((all.len()..).zip(outlines))
            }
            Query::Geocode(table, address) => collect(geocode(data, *table, address)),
            Query::Downstream { rows, point, metres } => {
                Answer::of_keys(Network::new(data, rows).downstream(*point, *metres))
            }
        };
        Expected::Rows(answer.sorted())
    }
}

fn collect<const N: usize>(rows: impl IntoIterator<Item = (usize, [f64; N])>) -> Answer {
    let mut answer = Answer::default();
    rows.into_iter().for_each(|(row, numbers)| answer.push(&[row as u32], &numbers));
    answer
}

fn present(table: &Geometries) -> impl Iterator<Item = Geometry<'_>> {
    table.iter().filter(|geometry| !geometry.vertices().is_empty())
}

/// The numbers of these rows, in order.
pub fn passing(data: &Data, rows: &Rows) -> Vec<u32> {
    let mut left: Vec<usize> = present(data.geometries(rows.table)).map(Geometry::row).collect();
    for (column, filter) in &rows.filters {
        let values = data.column(rows.table, column);
        left.retain(|&row| match filter {
            Filter::NotEmpty => !values.text(row).is_empty(),
            Filter::OneOf(texts) => texts.contains(&values.text(row).into_owned()),
            Filter::Between(least, greatest) => {
                values.integer(row).is_some_and(|value| *least <= value && value <= *greatest)
            }
        });
    }
    left.into_iter().map(|row| row as u32).collect()
}

fn size(geometry: Geometry<'_>, measure: Measure) -> f64 {
    match (measure, geometry.to_geo()) {
        (Measure::Area, any) => any.unsigned_area(),
        (Measure::Length, geo::Geometry::LineString(line)) => Euclidean.length(&line),
        (Measure::Length, geo::Geometry::MultiLineString(lines)) => Euclidean.length(&lines),
        (Measure::Length, _) => 0.0,
    }
}

/// The rows whose number is the best, as far as rounding lets anyone tell.
fn ties(all: Vec<(usize, f64)>, best: fn(f64, f64) -> f64) -> Answer {
    let best = all.iter().map(|(_, number)| *number).reduce(best).unwrap_or_default();
    let tied = all.into_iter().filter(|(_, number)| Tolerance::ROUNDING.allows(*number, best));
    collect(tied.map(|(row, number)| (row, [number])))
}

pub fn greatest(table: &Geometries, measure: Measure) -> Answer {
    ties(
        present(table).map(|geometry| (geometry.row(), size(geometry, measure))).collect(),
        f64::max,
    )
}

pub fn nearest(data: &Data, rows: &Rows, point: Point) -> Answer {
    let (table, rows) = (data.geometries(rows.table), passing(data, rows));
    // No row is nearer than its box, and the nearest is no further than any row's first vertex.
    let first_vertex = |&row: &u32| table.get(row as usize).vertices()[0].distance_squared(point);
    let limit = rows.iter().map(first_vertex).fold(f64::INFINITY, f64::min).sqrt() + 1.0;
    let close = rows.into_par_iter().map(|row| table.get(row as usize));
    let close = close.filter(|geometry| geometry.bounds().grown(limit).contains(point));
    ties(close.map(|geometry| (geometry.row(), distance(geometry, point))).collect(), f64::min)
}

fn distance(geometry: Geometry<'_>, point: Point) -> f64 {
    Euclidean.distance(&geometry.to_geo(), &geo::Point::new(point.x, point.y))
}

fn mean(numbers: &[f64]) -> f64 {
    numbers.iter().sum::<f64>() / numbers.len() as f64
}

fn acres_by(data: &Data, table: TableId, column: &str) -> Answer {
    let mut groups = BTreeMap::<_, Vec<Geometry<'_>>>::new();
    for geometry in present(data.geometries(table)) {
        groups.entry(data.column(table, column).text(geometry.row())).or_default().push(geometry);
    }
    let acres = |rows: &[Geometry<'_>]| rows.iter().map(|&g| size(g, Measure::Area) / ACRE).sum();
    collect(groups.values().map(|rows| (rows[0].row(), [acres(rows)])))
}

fn mean_per_square_foot(data: &Data, rows: &Rows, column: &str) -> Answer {
    let (table, values) = (data.geometries(rows.table), data.column(rows.table, column));
    let ratios = passing(data, rows).into_iter().filter_map(|row| {
        let square_feet = size(table.get(row as usize), Measure::Area) / SQUARE_FOOT;
        Some(values.real(row as usize)? / square_feet).filter(|ratio| ratio.is_finite())
    });
    Answer::of_row(&[], &[mean(&ratios.collect::<Vec<_>>())])
}

fn geocode(data: &Data, table: TableId, address: &Address) -> Option<(usize, [f64; 2])> {
    let (names, number) = (data.column(table, "name"), i128::from(address.number));
    let streets = present(data.geometries(table)).filter(|g| names.text(g.row()) == address.street);
    streets.flat_map(|street| SIDES.map(|side| (street, side))).find_map(|(street, side)| {
        let (row, [zips, from, to]) = (street.row(), side.map(|name| data.column(table, name)));
        let (from, to) = (i128::from(from.integer(row)?), i128::from(to.integer(row)?));
        let share = if from == to { 0.5 } else { (number - from) as f64 / (to - from) as f64 };
        let is_between = (from <= number && number <= to) || (to <= number && number <= from);
        if zips.text(row) != address.zip || !is_between || (number - from) % 2 != 0 {
            return None;
        }
        let line: geo::LineString = street.part(0).vertices.iter().map(|v| (v.x, v.y)).collect();
        let house = Euclidean.point_at_ratio_from_start(&line, share)?;
        Some((row, [house.x(), house.y()]))
    })
}
