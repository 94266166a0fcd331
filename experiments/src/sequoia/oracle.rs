//! The plain evaluation: scans and loops over the data as it came, with the `geo` crate's geometry.
//! It uses no store, operator, index or predicate of tilelab's.

use std::collections::BTreeMap;

use geo::{Area, BoundingRect, Coord, CoordsIter, Intersects, Line};
use tilelab_engine::{Result, geometry::Point};

use super::{
    data::Data,
    parameters::Parameters,
    query::{Constants, Query},
    reply::{Reply, add_record, checksum, records},
};
use crate::suite::Answer;

pub fn answer(
    data: &Data,
    parameters: &Parameters,
    query: Query,
    with: &Constants,
) -> Result<Reply> {
    let plain = Plain { data, parameters, with };
    Ok(match query {
        Query::Load => unreachable!("the load is compared with the data itself"),
        Query::TimeTravel => plain.time_travel()?,
        Query::Spectrum => Reply::Numbers(plain.spectrum()?),
        Query::Abstract => Reply::Numbers(plain.coarse_means()?),
        Query::ByName => Reply::Rows(records(&data.points, plain.named())?),
        Query::Window => {
            let window = geo::Rect::new(coord(with.rectangle.min), coord(with.rectangle.max));
            Reply::Rows(records(&data.polygons, plain.meeting(window))?)
        }
        Query::Circle => Reply::Rows(records(&data.polygons, plain.in_circle())?),
        Query::Surroundings => Reply::Rows(plain.surroundings()?),
        Query::Clip => Reply::Rows(plain.clip()?),
        Query::PointsInside => Reply::Rows(plain.points_inside()),
        Query::Spill => Reply::Rows(plain.spill()?),
    })
}

struct Plain<'a> {
    data: &'a Data,
    parameters: &'a Parameters,
    with: &'a Constants,
}

fn coord(point: Point) -> Coord {
    Coord { x: point.x, y: point.y }
}

fn distance(a: Point, b: Point) -> f64 {
    (a.x - b.x).hypot(a.y - b.y)
}

impl Plain<'_> {
    /// The y and x of each cell in the rectangle.
    fn places(&self) -> impl Iterator<Item = (i64, i64)> {
        let (lo, hi) = (self.with.window.lo(), self.with.window.hi());
        (lo[1]..=hi[1]).flat_map(|y| (lo[2]..=hi[2]).map(move |x| (y, x)))
    }

    fn cell(&self, band: usize, time: i64, y: i64, x: i64) -> Result<&[u8]> {
        let raster = self.data.raster();
        let (last, width) =
            (raster.schema.domain.hi(), raster.schema.attributes[band].cell_type.bytes());
        let position = (time * (last[1] + 1) + y) * (last[2] + 1) + x;
        Ok(&raster.cells()?.column(band)[position as usize * width..][..width])
    }

    /// At TIME, and NaN if it is empty.
    fn value(&self, band: usize, y: i64, x: i64) -> Result<f64> {
        let attribute = &self.data.raster().schema.attributes[band];
        let number = |cell| attribute.cell_type.to_f64(cell);
        let value = number(self.cell(band, self.with.time, y, x)?);
        Ok(if attribute.fill.as_deref().map(number) == Some(value) { f64::NAN } else { value })
    }

    fn time_travel(&self) -> Result<Reply> {
        let (schema, mut cells) = (&self.data.raster().schema, Vec::new());
        for time in 0..=schema.domain.hi()[0] {
            for (y, x) in self.places() {
                cells.extend_from_slice(self.cell(self.with.band, time, y, x)?);
            }
        }
        Ok(Reply::Cells(cells, schema.attributes[self.with.band].cell_type.bytes()))
    }

    fn spectrum(&self) -> Result<Vec<f64>> {
        let average = |(y, x)| {
            let (mut sum, mut total) = (0.0, 0.0);
            for (band, &weight) in self.with.weights.iter().enumerate() {
                sum += f64::from(weight) * self.value(band, y, x)?;
                total += f64::from(weight);
            }
            Ok(sum / total)
        };
        self.places().map(average).collect()
    }

    fn coarse_means(&self) -> Result<Vec<f64>> {
        let (corner, side) = (self.with.window.lo(), i64::from(self.parameters.coarsening));
        let mut blocks = BTreeMap::new();
        for (y, x) in self.places() {
            let block = ((y - corner[1]) / side, (x - corner[2]) / side);
            let (sum, count) = blocks.entry(block).or_insert((0.0, 0.0));
            let value = self.value(self.with.band, y, x)?;
            if !value.is_nan() {
                (*sum, *count) = (*sum + value, *count + 1.0);
            }
        }
        Ok(blocks.into_values().map(|(sum, count)| sum / count).collect())
    }

    fn named(&self) -> Vec<u32> {
        let rows = 0..self.data.points.geometries.len() as u32;
        rows.filter(|&row| self.data.names().text(row as usize) == self.with.point_name).collect()
    }

    /// The number and shape of each polygon whose box meets `window`.
    fn near(&self, window: geo::Rect) -> impl Iterator<Item = (u32, geo::Geometry)> {
        let polygons = &self.data.polygons.geometries;
        let meets = move |(_, bounds): &(u32, tilelab_engine::geometry::Rect)| {
            geo::Rect::new(coord(bounds.min), coord(bounds.max)).intersects(&window)
        };
        polygons.boxes().filter(meets).map(|(row, _)| (row, polygons.get(row as usize).to_geo()))
    }

    fn meeting(&self, window: geo::Rect) -> Vec<u32> {
        self.near(window)
            .filter(|(_, shape)| shape.intersects(&window))
            .map(|(row, _)| row)
            .collect()
    }

    fn in_circle(&self) -> Vec<u32> {
        let (centre, radius) = (coord(self.with.location), self.parameters.radius_metres);
        let passes = |(_, shape): &(u32, geo::Geometry)| {
            shape.unsigned_area() > self.parameters.size_square_metres
                && shape.coords_iter().all(|at| (at.x - centre.x).hypot(at.y - centre.y) <= radius)
        };
        let reach = Coord { x: radius, y: radius };
        let near = self.near(geo::Rect::new(centre - reach, centre + reach));
        near.filter(passes).map(|(row, _)| row).collect()
    }

    fn surroundings(&self) -> Result<Answer> {
        let (side, mut answer) = (self.parameters.surroundings_metres, Answer::default());
        let reach = Coord { x: side / 2.0, y: side / 2.0 };
        for point in self.named() {
            for &centre in self.data.points.geometries.get(point as usize).vertices().iter().take(1)
            {
                for row in
                    self.meeting(geo::Rect::new(coord(centre) - reach, coord(centre) + reach))
                {
                    add_record(&mut answer, &[point, row], &self.data.polygons, row)?;
                }
            }
        }
        Ok(answer)
    }

    /// Each polygon of the class, with its box.
    fn of_class(
        &self,
        polygons: &tilelab_engine::geometry::Geometries,
    ) -> Vec<(u32, geo::Rect, geo::Geometry)> {
        let landuses = self.data.landuses();
        let chosen =
            polygons.iter().filter(|it| landuses.integer(it.row()) == Some(self.with.landuse));
        let shapes = chosen.map(|polygon| (polygon.row() as u32, polygon.to_geo()));
        shapes.filter_map(|(row, shape)| Some((row, shape.bounding_rect()?, shape))).collect()
    }

    fn clip(&self) -> Result<Answer> {
        let (raster, Constants { band, time, window, .. }) = (self.data.raster(), self.with);
        let (frame, mut answer) = (raster.frame.expect("it lies on the map"), Answer::default());
        let area = frame.bounds(window);
        let mut polygons = self.of_class(self.data.polygons_on_raster());
        polygons
            .retain(|(_, it, _)| it.intersects(&geo::Rect::new(coord(area.min), coord(area.max))));
        for (y, x) in self.places() {
            let centre = coord(frame.centre(y, x));
            for (row, bounds, shape) in &polygons {
                if bounds.intersects(&centre) && shape.intersects(&centre) {
                    let cell = self.cell(*band, *time, y, x)?;
                    let value = raster.schema.attributes[*band].cell_type.to_f64(cell);
                    answer.push(&[*row, y as u32, x as u32], &[value]);
                }
            }
        }
        Ok(answer)
    }

    fn points_inside(&self) -> Answer {
        let (polygons, mut answer) =
            (self.of_class(&self.data.polygons.geometries), Answer::default());
        let is_inside = |&point: &Point| {
            let at = coord(point);
            polygons
                .iter()
                .any(|(_, bounds, shape)| bounds.intersects(&at) && shape.intersects(&at))
        };
        for point in self.data.points.geometries.iter() {
            if point.vertices().iter().any(is_inside) {
                let name = self.data.names().text(point.row());
                answer.push(&[point.row() as u32], &[checksum(name.as_bytes())]);
            }
        }
        answer
    }

    /// The paper's iteration, but a shorter way to a segment replaces a longer one.
    fn spill(&self) -> Result<Answer> {
        let (graph, spill) = (&self.data.graph.geometries, self.with.spill);
        let mut ways = BTreeMap::new();
        for line in graph.iter() {
            let mut rest: Option<f64> = None;
            for (a, b) in line.segments() {
                rest = match rest {
                    Some(metres) => Some(metres + distance(a, b)),
                    None => Line::new(coord(a), coord(b))
                        .intersects(&coord(spill))
                        .then(|| distance(spill, b)),
                };
            }
            ways.extend(rest.map(|metres| (line.row(), metres)));
        }
        let mut fresh = ways.clone();
        while !fresh.is_empty() {
            fresh.retain(|_, metres| *metres < self.parameters.downstream_metres);
            let ends: Vec<_> = std::mem::take(&mut fresh)
                .into_iter()
                .map(|(row, metres)| (graph.get(row).vertices().last(), metres))
                .collect();
            for line in graph.iter() {
                let start = line.vertices().first();
                for (_, before) in ends.iter().filter(|(end, _)| *end == start) {
                    let metres = before + line.segments().map(|(a, b)| distance(a, b)).sum::<f64>();
                    if ways.get(&line.row()).is_none_or(|&known| metres < known) {
                        ways.insert(line.row(), metres);
                        fresh.insert(line.row(), metres);
                    }
                }
            }
        }
        let mut answer = Answer::default();
        for (row, metres) in ways {
            answer.push(&[row as u32], &[metres]);
            answer.geometries.push(graph.get(row))?;
        }
        Ok(answer)
    }
}
