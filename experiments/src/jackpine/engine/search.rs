//! Queries that start from one object and follow an index.

use std::collections::HashSet;

use rayon::prelude::*;
use tilelab_engine::{
    Result,
    geometry::{Geometries, Point, Rect},
    predicate::Predicate,
};

use super::{Session, Source, join::TESTS_PER_TASK};
use crate::{
    jackpine::query::{Object, Rows},
    join::distance_squared_to_outline,
    suite::Answer,
};

impl Session<'_> {
    pub(super) fn select(
        &self,
        rows: &Rows,
        predicate: Predicate,
        object: &Object,
    ) -> Result<Answer> {
        let (source, mut own) = (self.source(rows), Geometries::default());
        let (column, row) = match *object {
            Object::Row(table, row) => (self.data.geometries(table), row),
            Object::Point(point) => own.row().point(point).finish().map(|_| (&own, 0))?,
            Object::Window(Rect { min, max }) => {
                let corners = [min, Point::new(max.x, min.y), max, Point::new(min.x, max.y)];
                own.row().shell(corners).finish().map(|_| (&own, 0))?
            }
        };
        let mut candidates = Vec::new();
        source.index.window(&column.bounds(row as usize).grown(predicate.reach()), &mut candidates);
        candidates.retain(|&candidate| source.passes(candidate));
        let mut found = Vec::new();
        if let (Object::Window(window), Predicate::Intersects | Predicate::Within) =
            (object, predicate)
        {
            let is_clearly_inside = |row: &mut u32| {
                let Rect { min, max } = source.geometries.bounds(*row as usize);
                (window.min.x < min.x)
                    & (window.min.y < min.y)
                    & (max.x < window.max.x)
                    & (max.y < window.max.y)
            };
            found = candidates.extract_if(.., is_clearly_inside).collect();
        }
        let refiner = (self.choice.join_options.refiner.make)(source.geometries, predicate, column);
        let (least, most) = TESTS_PER_TASK;
        let candidates = candidates.into_par_iter().with_min_len(least).with_max_len(most);
        found.par_extend(candidates.filter(|&candidate| refiner.holds(candidate, row)));
        Ok(Answer::of_keys(found))
    }

    pub(super) fn downstream(&self, rows: &Rows, point: Point, metres: f64) -> Result<Answer> {
        let mut reached = self.select(rows, Predicate::Intersects, &Object::Point(point))?.keys;
        let (source, mut spill) = (self.source(rows), Geometries::default());
        spill.row().point(point).finish()?;
        let in_reach = Predicate::WithinDistance(metres);
        let refiner = (self.choice.join_options.refiner.make)(source.geometries, in_reach, &spill);
        let vertices = |row: u32| source.geometries.get(row as usize).vertices();
        let mut seen: HashSet<u32> = reached.iter().copied().collect();
        let (mut followed, mut found) = (0, Vec::new());
        while let Some(&outlet) = reached.get(followed).and_then(|&row| vertices(row).last()) {
            source.index.point(outlet, &mut found);
            reached.extend(found.drain(..).filter(|&row| {
                vertices(row)[0] == outlet
                    && source.passes(row)
                    && seen.insert(row)
                    && refiner.holds(row, 0)
            }));
            followed += 1;
        }
        Ok(Answer::of_keys(reached))
    }
}

/// Of points or lines.
pub fn nearest(source: &Source<'_>, point: Point) -> Answer {
    let mut distance = |row: u32| match source.passes(row) {
        true => distance_squared_to_outline(source.geometries.get(row as usize), point),
        false => f64::INFINITY,
    };
    let mut found = Vec::new();
    source.index.nearest(point, 1, &mut distance, &mut found);
    match found.first().filter(|nearest| nearest.distance_squared.is_finite()) {
        Some(nearest) => Answer::of_row(&[nearest.row], &[nearest.distance_squared.sqrt()]),
        None => Answer::default(),
    }
}
