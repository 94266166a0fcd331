//! Joins and selections by a nested loop over boxes, and the whole matrix of each pair from `geo`.

use std::collections::{BTreeMap, BTreeSet};

use geo::{Distance, Euclidean, PreparedGeometry, Relate, relate::IntersectionMatrix};
use rayon::prelude::*;
use tilelab_engine::{
    geometry::{Geometries, Rect},
    predicate::Predicate,
};

use super::{mean, passing};
use crate::{
    jackpine::{
        query::{Object, Output, Rows},
        tables::Data,
    },
    suite::Answer,
};

const STRIP_ROWS: usize = 512;

/// Rows from west to east, in strips that the loop can pass over.
struct Strips<'a> {
    table: &'a Geometries,
    strips: Vec<(Rect, Vec<(u32, Rect)>)>,
}

impl<'a> Strips<'a> {
    fn new(data: &'a Data, rows: &Rows, strip_rows: usize) -> Self {
        let table = data.geometries(rows.table);
        let boxed = |row: u32| (row, table.bounds(row as usize));
        let mut all: Vec<_> = passing(data, rows).into_iter().map(boxed).collect();
        if all.len() > strip_rows {
            all.par_sort_unstable_by(|a, b| a.1.min.x.total_cmp(&b.1.min.x));
        }
        let strip = |rows: &[(u32, Rect)]| (rows.iter().map(|row| row.1).collect(), rows.into());
        Self { table, strips: all.chunks(strip_rows).map(strip).collect() }
    }

    fn near(&self, window: Rect) -> Vec<u32> {
        let strips = self.strips.iter().filter(|(bounds, _)| bounds.intersects(&window));
        let rows = strips.flat_map(|(_, rows)| rows);
        rows.filter(|(_, bounds)| bounds.intersects(&window)).map(|(row, _)| *row).collect()
    }

    /// What is known of each row, in relation to an object with this box, that may be in reach of it.
    fn facts(
        &self,
        bounds: Rect,
        reach: f64,
        object: impl Fn() -> geo::Geometry,
    ) -> Vec<(u32, Fact)> {
        let rows = self.near(bounds.grown(reach));
        if rows.is_empty() {
            return Vec::new();
        }
        let (object, get) = (object(), |row: u32| self.table.get(row as usize).to_geo());
        if reach > 0.0 {
            let measure = |row| (row, Fact::Distance(Euclidean.distance(&get(row), &object)));
            return rows.into_par_iter().map(measure).collect();
        }
        let relate = |rows: &[u32]| {
            let object = PreparedGeometry::from(&object);
            Vec::from_iter(rows.iter().map(|&row| (row, Fact::Matrix(get(row).relate(&object)))))
        };
        rows.par_chunks(STRIP_ROWS).flat_map_iter(relate).collect()
    }

    fn facts_of_row(&self, table: &Geometries, row: u32, reach: f64) -> Vec<(u32, Fact)> {
        let geometry = table.get(row as usize);
        self.facts(geometry.bounds(), reach, || geometry.to_geo())
    }
}

enum Fact {
    Matrix(IntersectionMatrix),
    Distance(f64),
}

impl Fact {
    fn shows(&self, predicate: Predicate) -> bool {
        match (self, predicate) {
            (Self::Distance(metres), _) => *metres <= predicate.reach(),
            (Self::Matrix(matrix), Predicate::Intersects) => matrix.is_intersects(),
            (Self::Matrix(matrix), Predicate::Equals) => matrix.is_equal_topo(),
            (Self::Matrix(matrix), Predicate::Touches) => matrix.is_touches(),
            (Self::Matrix(matrix), Predicate::Crosses) => matrix.is_crosses(),
            (Self::Matrix(matrix), Predicate::Overlaps) => matrix.is_overlaps(),
            (Self::Matrix(matrix), Predicate::Within) => matrix.is_within(),
            (Self::Matrix(matrix), Predicate::Contains) => matrix.is_contains(),
            _ => unreachable!("no query asks a matrix for {predicate}"),
        }
    }
}

fn showing(facts: Vec<(u32, Fact)>, predicate: Predicate) -> BTreeSet<u32> {
    facts.into_iter().filter(|(_, fact)| fact.shows(predicate)).map(|(row, _)| row).collect()
}

pub fn select(data: &Data, rows: &Rows, predicate: Predicate, object: &Object) -> Answer {
    let (strips, reach) = (Strips::new(data, rows, usize::MAX), predicate.reach());
    let facts = match *object {
        Object::Row(table, row) => strips.facts_of_row(data.geometries(table), row, reach),
        Object::Point(at) => {
            strips.facts(Rect::at(at), reach, || geo::Point::new(at.x, at.y).into())
        }
        Object::Window(window @ Rect { min, max }) => strips.facts(window, reach, || {
            geo::Rect::new((min.x, min.y), (max.x, max.y)).to_polygon().into()
        }),
    };
    Answer::of_keys(showing(facts, predicate))
}

/// The facts of each two sets of rows and reach, since several predicates are asked of them.
#[derive(Default)]
pub struct Relations(Vec<Known>);

struct Known {
    of: (Rows, Rows, f64),
    facts: Vec<([u32; 2], Fact)>,
}

impl Relations {
    pub fn join(
        &mut self,
        data: &Data,
        left: &Rows,
        predicate: Predicate,
        right: &Rows,
        output: Output,
    ) -> Answer {
        let mut pairs = || self.pairs(data, left, predicate, right);
        let left_rows =
            |pairs: Vec<[u32; 2]>| BTreeSet::from_iter(pairs.iter().map(|pair| pair[0]));
        match output {
            Output::Pairs => Answer::of_pairs(pairs()),
            Output::Left => Answer::of_keys(left_rows(pairs())),
            Output::CountLeft => Answer::of_row(&[], &[left_rows(pairs()).len() as f64]),
            Output::FirstPairs(count) => {
                let rows = in_order(data, left, predicate, right);
                let pairs = rows.flat_map(|(a, all)| all.into_iter().map(move |b| [a, b]));
                Answer::of_pairs(pairs.take(count).collect())
            }
            Output::FirstLeft(count) => {
                let matched =
                    in_order(data, left, predicate, right).filter(|(_, all)| !all.is_empty());
                Answer::of_keys(matched.map(|(row, _)| row).take(count))
            }
            Output::MeanByRight(column) => {
                let (values, mut groups) = (data.column(left.table, column), BTreeMap::new());
                for [a, b] in pairs() {
                    groups
                        .entry(b as usize)
                        .or_insert_with(Vec::new)
                        .extend(values.real(a as usize));
                }
                super::collect(groups.into_iter().map(|(row, values)| (row, [mean(&values)])))
            }
        }
    }

    fn pairs(
        &mut self,
        data: &Data,
        left: &Rows,
        predicate: Predicate,
        right: &Rows,
    ) -> Vec<[u32; 2]> {
        if predicate == Predicate::Disjoint {
            let meeting = BTreeSet::from_iter(self.pairs(data, left, Predicate::Intersects, right));
            let (left, right) = (passing(data, left), passing(data, right));
            let all = left.iter().flat_map(|&a| right.iter().map(move |&b| [a, b]));
            return all.filter(|pair| !meeting.contains(pair)).collect();
        }
        let of = (left.clone(), right.clone(), predicate.reach());
        let place = self.0.iter().position(|known| known.of == of).unwrap_or_else(|| {
            let (strips, table) =
                (Strips::new(data, left, STRIP_ROWS), data.geometries(right.table));
            let facts = passing(data, right).into_par_iter().flat_map_iter(|b| {
                let facts = strips.facts_of_row(table, b, predicate.reach());
                facts.into_iter().map(move |(a, fact)| ([a, b], fact))
            });
            self.0.push(Known { of, facts: facts.collect() });
            self.0.len() - 1
        });
        let facts = self.0[place].facts.iter();
        facts.filter(|(_, fact)| fact.shows(predicate)).map(|(pair, _)| *pair).collect()
    }
}

/// Each left row with its right rows, for as long as the caller asks.
fn in_order<'a>(
    data: &'a Data,
    left: &Rows,
    predicate: Predicate,
    right: &Rows,
) -> impl Iterator<Item = (u32, BTreeSet<u32>)> + use<'a> {
    let (strips, table) = (Strips::new(data, right, STRIP_ROWS), data.geometries(left.table));
    passing(data, left).into_iter().map(move |row| {
        (row, showing(strips.facts_of_row(table, row, predicate.reach()), predicate.transposed()))
    })
}
