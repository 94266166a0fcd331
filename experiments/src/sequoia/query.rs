//! The eleven queries, and the random constants that each is asked with.

use rand::RngExt;
use rand_chacha::ChaCha8Rng;
use tilelab_engine::{
    Region,
    geometry::{Geometries, Point, Rect},
};

use super::{
    data::{Data, Need},
    parameters::Parameters,
};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Query {
    Load,
    TimeTravel,
    Spectrum,
    Abstract,
    ByName,
    Window,
    Circle,
    Surroundings,
    Clip,
    PointsInside,
    Spill,
}

pub const QUERIES: [(&str, Query); 11] = [
    ("q1", Query::Load),
    ("q2", Query::TimeTravel),
    ("q3", Query::Spectrum),
    ("q4", Query::Abstract),
    ("q5", Query::ByName),
    ("q6", Query::Window),
    ("q7", Query::Circle),
    ("q8", Query::Surroundings),
    ("q9", Query::Clip),
    ("q10", Query::PointsInside),
    ("q11", Query::Spill),
];

impl Query {
    pub fn name(self) -> &'static str {
        QUERIES[self as usize].0
    }

    /// The load takes whatever there is.
    pub fn needs(self) -> &'static [Need] {
        use Need::*;
        match self {
            Self::Load => &[],
            Self::TimeTravel | Self::Spectrum | Self::Abstract => &[Raster],
            Self::ByName => &[Points, Name],
            Self::Window | Self::Circle => &[Polygons],
            Self::Surroundings => &[Points, Polygons, Name],
            Self::Clip => &[Raster, Polygons, Landuse, Overlay],
            Self::PointsInside => &[Points, Polygons, Name, Landuse],
            Self::Spill => &[Graph],
        }
    }

    pub fn reads_raster(self) -> bool {
        self.needs().contains(&Need::Raster)
    }

    pub fn stores(self) -> bool {
        matches!(self, Self::Load | Self::Abstract | Self::Window | Self::PointsInside)
    }
}

/// The paper's constants. Those of a missing table mean nothing.
#[derive(Clone, Debug)]
pub struct Constants {
    /// RECTANGLE, in metres.
    pub rectangle: Rect,
    /// RECTANGLE in the raster, at all times.
    pub window: Region,
    pub band: usize,
    pub time: i64,
    /// Of each band in Q3's average.
    pub weights: Vec<u32>,
    pub landuse: i64,
    pub location: Point,
    pub point_name: String,
    /// Q11's LOCATION, which is a vertex of a waterway.
    pub spill: Point,
}

impl Constants {
    /// Places are uniform in the polygons' extent, or else `at_data`: on a vertex of one of them.
    pub fn draw(data: &Data, parameters: &Parameters, at_data: bool, rng: &mut ChaCha8Rng) -> Self {
        let (polygons, side) = (&data.polygons.geometries, parameters.rectangle_metres);
        let extent = Some(polygons.extent()).filter(|extent| !extent.is_empty());
        let extent = extent.unwrap_or(Rect::at(Point::default()));
        let mut anywhere = |margin: f64| {
            let mut along = |low: f64, length: f64| {
                low + length / 2.0 + (length - margin).max(0.0) * (rng.random::<f64>() - 0.5)
            };
            Point::new(along(extent.min.x, extent.width()), along(extent.min.y, extent.height()))
        };
        let (mut centre, mut location) = (anywhere(side), anywhere(0.0));
        if at_data {
            location = vertex(polygons, rng);
            centre = location;
        }
        let (mut window, bands) = match &data.raster {
            Some(raster) => (raster.draw_window(side, rng), raster.schema.attributes.len()),
            None => (Region::from_fn(3, |_| (0, 0)), 1),
        };
        if let Some((raster, frame)) = data
            .raster
            .as_ref()
            .and_then(|raster| Some((raster, raster.frame.as_ref()?)))
            .filter(|_| at_data)
        {
            let on_raster = data.polygons_on_raster();
            let row = pick(on_raster.len(), rng, |row| !on_raster.get(row).is_empty());
            let centre = row.map(|row| on_raster.bounds(row).centre());
            window = centre
                .map_or(window, |centre| frame.centred(window, centre, &raster.schema.domain));
        }
        let is_named =
            |row| !data.names().text(row).is_empty() && !data.points.geometries.get(row).is_empty();
        let named = pick(data.points.geometries.len(), rng, is_named);
        Self {
            rectangle: square(centre, side),
            window,
            band: rng.random_range(0..bands),
            time: rng.random_range(0..=window.hi()[0]),
            weights: (0..bands).map(|_| rng.random_range(1..=9)).collect(),
            landuse: pick(data.classes.len(), rng, |_| true).map_or(0, |at| data.classes[at]),
            location,
            point_name: named.map(|row| data.names().text(row).into()).unwrap_or_default(),
            spill: vertex(&data.graph.geometries, rng),
        }
    }

    /// RECTANGLE in the raster, at TIME.
    pub fn image(&self) -> Region {
        self.window.with_axis(0, self.time, self.time)
    }
}

/// The paper's `make-box`.
pub fn square(centre: Point, side: f64) -> Rect {
    let half = side / 2.0;
    Rect::new(centre.x - half, centre.y - half, centre.x + half, centre.y + half)
}

/// A vertex of a random row, and not its last.
fn vertex(column: &Geometries, rng: &mut ChaCha8Rng) -> Point {
    let Some(row) = pick(column.len(), rng, |row| column.get(row).vertices().len() > 1) else {
        return Point::default();
    };
    let vertices = column.get(row).vertices();
    vertices[rng.random_range(0..vertices.len() - 1)]
}

/// A random one of the rows that fit.
fn pick(rows: usize, rng: &mut ChaCha8Rng, fits: impl Fn(usize) -> bool) -> Option<usize> {
    const TRIES: usize = 32;
    let drawn = (0..TRIES.min(rows)).map(|_| rng.random_range(0..rows)).find(|&row| fits(row));
    drawn.or_else(|| {
        let all: Vec<usize> = (0..rows).filter(|&row| fits(row)).collect();
        (!all.is_empty()).then(|| all[rng.random_range(0..all.len())])
    })
}
