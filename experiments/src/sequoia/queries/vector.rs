//! The queries on points and polygons.

use rayon::prelude::*;
use tilelab_engine::{
    Result,
    geometry::{Geometries, Point, Rect},
    layer::Layer,
    predicate::{Location, Predicate, Prepared},
};
use tilelab_indexes::{
    join::{JoinOptions, join_pairs},
    spatial::SpatialIndex,
};

use super::Engine;
use crate::{
    sequoia::{
        objects::{self, Keep},
        query::{Constants, square},
        reply::{Reply, add_record, records},
    },
    suite::Answer,
};

impl<'a> Engine<'a> {
    /// Q5.
    pub(super) fn by_name(&self, with: &Constants) -> Result<Reply> {
        records(&self.data.points, self.named(&with.point_name).iter().copied()).map(Reply::Rows)
    }

    /// Q6.
    pub(super) fn window(&mut self, with: &Constants) -> Result<Reply> {
        let rows = self.polygons_meeting(&with.rectangle)?;
        self.store(&self.data.polygons, &rows, Keep::All)
    }

    /// Q7. The index on size counts its rows exactly, and a sample of boxes estimates the circle's.
    pub(super) fn circle(&mut self, with: &Constants) -> Result<Reply> {
        let (indexes, polygons) = (self.indexes, &self.data.polygons);
        let (radius, least) = (self.parameters.radius_metres, self.parameters.size_square_metres);
        let is_large = |row: u32| indexes.areas[row as usize] > least;
        let large = &indexes.by_size[indexes.by_size.partition_point(|&row| !is_large(row))..];
        let around = Rect::at(with.location).grown(radius);
        // Half a hit more, since a sample that misses the circle does not show it to be empty.
        let hits = indexes.sample.iter().filter(|it| it.intersects(&around)).count() as f64 + 0.5;
        let near = hits / indexes.sample.len() as f64 * indexes.by_size.len() as f64;
        let mut rows = if (large.len() as f64) < near {
            self.work.size_first += 1;
            self.work.candidates += large.len();
            large.to_vec()
        } else {
            self.probe(&*indexes.polygons, &around)
        };
        let is_near = |vertex: &Point| vertex.distance_squared(with.location) <= radius * radius;
        rows.retain(|&row| {
            let polygon = polygons.geometries.get(row as usize);
            is_large(row)
                && around.covers(&polygon.bounds())
                && polygon.vertices().iter().all(is_near)
        });
        records(polygons, rows).map(Reply::Rows)
    }

    /// Q8: the polygons around every point of that name.
    pub(super) fn surroundings(&mut self, with: &Constants) -> Result<Reply> {
        let (data, mut answer) = (self.data, Answer::default());
        for &point in self.named(&with.point_name) {
            let Some(&centre) = data.points.geometries.get(point as usize).vertices().first()
            else {
                continue;
            };
            for row in
                self.polygons_meeting(&square(centre, self.parameters.surroundings_metres))?
            {
                add_record(&mut answer, &[point, row], &data.polygons, row)?;
            }
        }
        Ok(Reply::Rows(answer))
    }

    /// Q10. A point on the border between two such polygons counts once.
    pub(super) fn points_inside(&mut self, with: &Constants) -> Result<Reply> {
        let (points, polygons) = (&self.data.points.geometries, &self.data.polygons.geometries);
        let of_class = self.of_class(with.landuse);
        let mut rows: Vec<u32> = match &self.choice.join {
            Some(join) => {
                let chosen = polygons.select(of_class.iter().map(|&row| row as usize))?;
                let options = JoinOptions::new(self.registry.partitioners.clone());
                let (pairs, _) =
                    join_pairs(join, points, Predicate::Intersects, &chosen, &options)?;
                pairs.into_iter().map(|(point, _)| point).collect()
            }
            None => self.probe_points(of_class),
        };
        rows.sort_unstable();
        rows.dedup();
        self.store(&self.data.points, &rows, Keep::Attributes)
    }

    /// The points in or on each of these polygons.
    fn probe_points(&mut self, rows: &[u32]) -> Vec<u32> {
        const ROWS_PER_TASK: usize = 256;
        let (points, polygons) = (&self.data.points.geometries, &self.data.polygons.geometries);
        let (index, prepared) = (&self.indexes.points, Prepared::new(polygons));
        let task = |rows: &[u32]| {
            let (mut inside, mut near, mut nodes, mut candidates) = (vec![], vec![], 0, 0);
            for &row in rows.iter().filter(|&&row| !polygons.get(row as usize).is_empty()) {
                nodes += index.window(&polygons.bounds(row as usize), &mut near);
                candidates += near.len();
                let is_inside = |&at: &Point| prepared.locate(row, at) != Location::Exterior;
                let holds =
                    |&point: &u32| points.get(point as usize).vertices().iter().any(is_inside);
                inside.extend(near.drain(..).filter(holds));
            }
            (inside, nodes, candidates)
        };
        let mut all = Vec::new();
        for (inside, nodes, candidates) in
            rows.par_chunks(ROWS_PER_TASK).map(task).collect::<Vec<_>>()
        {
            all.extend(inside);
            self.work.nodes_visited += nodes;
            self.work.candidates += candidates;
        }
        all
    }

    fn named(&self, name: &str) -> &'a [u32] {
        let names = self.data.names();
        equal_range(&self.indexes.by_name, |row| (*names.text(row)).cmp(name))
    }

    pub(super) fn of_class(&self, landuse: i64) -> &'a [u32] {
        let landuses = self.data.landuses();
        equal_range(&self.indexes.by_landuse, |row| landuses.integer(row).cmp(&Some(landuse)))
    }

    pub(super) fn probe(&mut self, index: &dyn SpatialIndex, window: &Rect) -> Vec<u32> {
        let mut rows = Vec::new();
        self.work.nodes_visited += index.window(window, &mut rows);
        self.work.candidates += rows.len();
        rows
    }

    fn polygons_meeting(&mut self, window: &Rect) -> Result<Vec<u32>> {
        let (Rect { min, max }, mut outline) = (*window, Geometries::default());
        let corners = [min, Point::new(max.x, min.y), max, Point::new(min.x, max.y)];
        outline.row().shell(corners).finish()?;
        let indexes = self.indexes;
        let mut rows = self.probe(&*indexes.polygons, window);
        rows.retain(|&row| {
            let polygon = self.data.polygons.geometries.get(row as usize);
            polygon.vertices().iter().any(|&vertex| window.contains(vertex))
                || Predicate::Intersects.holds(polygon, outline.get(0))
        });
        Ok(rows)
    }

    fn store(&self, layer: &Layer, rows: &[u32], keep: Keep) -> Result<Reply> {
        objects::store_rows(self.object, layer, rows, keep, &self.registry.codecs)?;
        Ok(Reply::StoredRows(self.object.into()))
    }
}

/// The sorted rows that compare as equal to what is sought.
fn equal_range(rows: &[u32], compare: impl Fn(usize) -> std::cmp::Ordering) -> &[u32] {
    let rest = &rows[rows.partition_point(|&row| compare(row as usize).is_lt())..];
    &rest[..rest.partition_point(|&row| compare(row as usize).is_eq())]
}
