//! Look-alikes of the benchmark's tables: a state, with a county at its busiest place.
//!
//! Row counts are those of the thesis's table 3.1 times the scale. The land shrinks with them, so
//! a query of a given radius finds about as many rows at any scale.

use rand::{RngExt, seq::IndexedRandom};
use rand_chacha::ChaCha8Rng;
use rayon::prelude::*;
use tilelab_engine::{
    Result,
    geometry::{Geometries, Point, Rect},
    layer::{Layer, Values},
    predicate::Predicate,
};

use super::{
    scenarios::land_use::{COMMERCIAL, INDUSTRIAL, OFFICE, SINGLE_FAMILY},
    tables::TableId::{self, *},
};
use crate::{
    experiment::random,
    layer_generators::{Recipe, Shape, layer_generators},
};

const EDGES: f64 = 5_895_060.0;
/// A little more than the streets of `tiger-edges` need.
const SQUARE_METRES_PER_EDGE: f64 = 24_000.0;
const LEAST_STATE_METRES: f64 = 25_600.0;
const SQUARE_METRES_PER_PARCEL: f64 = 8000.0;

/// A table, its generator, its rows at scale 1, and the fewest rows that leave no query empty.
const STATE: [(TableId, &str, f64, usize); 7] = [
    (Edges, "tiger-edges", EDGES, 1000),
    (PointLandmarks, "tiger-pointlm", 13_441.0, 50),
    (AreaLandmarks, "tiger-arealm", 5963.0, 20),
    (Water, "tiger-areawater", 374_053.0, 50),
    (Places, "tiger-pointlm", 103_413.0, 100),
    (Cities, "uniform", 41_660.0, 10),
    // The original has no such table, but TIGER's waterways are not drawn downstream.
    (Rivers, "rivers", 200_000.0, 200),
];

pub fn generate(scale: f64, seed: u64) -> Result<Vec<(TableId, Layer)>> {
    let side = (EDGES * scale * SQUARE_METRES_PER_EDGE).sqrt().max(LEAST_STATE_METRES);
    let state = STATE.par_iter().map(|&(id, generator, rows, least)| {
        let recipe = Recipe::new(scaled(rows, scale, least), seed, Rect::new(0.0, 0.0, side, side));
        Ok((id, run(generator, &recipe)?))
    });
    let mut tables: Vec<_> = state.collect::<Result<_>>()?;
    let centre = tables[PointLandmarks as usize].1.geometries.coordinates()[0];
    tables.extend(county(centre, scale, &mut random(seed, "county"))?);
    Ok(tables)
}

fn scaled(rows: f64, scale: f64, least: usize) -> usize {
    ((rows * scale).round() as usize).max(least)
}

fn run(generator: &str, recipe: &Recipe) -> Result<Layer> {
    let layer = recipe.generate(layer_generators().get(generator)?);
    layer.map_err(|error| error.with_help("lower `scale`"))
}

/// The vertex counts follow from the sizes of the tables' files.
fn county(centre: Point, scale: f64, rng: &mut ChaCha8Rng) -> Result<Vec<(TableId, Layer)>> {
    let count = scaled(321_578.0, scale, 400);
    let side = (count as f64 * SQUARE_METRES_PER_PARCEL).sqrt();
    let extent = Rect::at(centre).grown(side / 2.0);
    let mut scatter = |shape, count: usize, vertices: usize, spacings: f64| {
        let size_metres = Some(spacings * side / (count as f64).sqrt());
        let (vertices, plain) = (Some(vertices as u32), Recipe::new(count, rng.random(), extent));
        run("uniform", &Recipe { shape, vertices, size_metres, ..plain })
    };
    let mut zones = scatter(Shape::Polygons, scaled(3403.0, scale, 8), 1300, 0.6)?;
    let lakes = scatter(Shape::Polygons, 3, scaled(60_000.0, scale.min(1.0), 100), 0.2)?;
    let parking = scatter(Shape::Polygons, scaled(76.0, scale, 4), 270, 0.3)?;
    let hospitals = scatter(Shape::Points, scaled(48.0, scale, 2), 2, 1.0)?;
    let mut landfills = scatter(Shape::Points, scaled(79.0, scale, 4), 2, 1.0)?;
    label(&mut zones, "zone", &["AE", "X", "A", "0.2 PCT ANNUAL CHANCE FLOOD HAZARD", "AO"]);
    label(&mut landfills, "permitted", &["N", "Y"]);
    let structures = structures(&zones.geometries, scaled(938.0, scale, 6), rng)?;

    let plain = Recipe::new(count, rng.random(), extent);
    let mut parcels = run("partition", &Recipe { vertices: Some(25), max_vertices: 500, ..plain })?;
    let planted = [
        (&landfills, COMMERCIAL),
        (&hospitals, SINGLE_FAMILY),
        (&parking, OFFICE),
        (&zones, INDUSTRIAL),
        (&zones, SINGLE_FAMILY),
    ];
    assess(&mut parcels, &planted, rng);
    Ok(vec![
        (FloodZones, zones),
        (Structures, structures),
        (Parcels, parcels),
        (Hospitals, hospitals),
        (Lakes, lakes),
        (Parking, parking),
        (Landfills, landfills),
    ])
}

/// Adds a column that takes these values in turn.
fn label(layer: &mut Layer, column: &str, values: &[&str]) {
    let texts = values.iter().cycle().take(layer.geometries.len()).collect();
    layer.attributes.insert(column, Values::Text(texts));
}

/// Short lines, each over the border of a flood zone.
fn structures(zones: &Geometries, count: usize, rng: &mut ChaCha8Rng) -> Result<Layer> {
    let mut lines = Geometries::default();
    for &Point { x, y } in zones.coordinates().sample(rng, count) {
        let [east, north] = [(); 2].map(|()| rng.random_range(10.0..60.0));
        let path = [[x - east, y - north], [x, y], [x + east, y + north / 2.0]];
        lines.row().line(path.map(Point::from)).finish()?;
    }
    let mut layer = Layer::from(lines);
    label(&mut layer, "kind", &["Dam", "Culvert", "Bridge"]);
    Ok(layer)
}

/// Gives parcels a use and a value. One parcel on the first row of each planted layer gets its use.
fn assess(parcels: &mut Layer, planted: &[(&Layer, (i64, i64))], rng: &mut ChaCha8Rng) {
    const USES: [i64; 12] = [100, 100, 100, 100, 100, 100, 100, 200, 300, 400, 500, 900];
    let all = &parcels.geometries;
    let mut uses = vec![None; all.len()];
    for (layer, (code, _)) in planted {
        let is_under = |row| Predicate::Intersects.holds(all.get(row), layer.geometries.get(0));
        if let Some(row) = (0..all.len()).find(|&row| uses[row].is_none() && is_under(row)) {
            uses[row] = Some(*code);
        }
    }
    let uses = uses.into_iter().map(|code| code.or_else(|| USES.choose(rng).copied())).collect();
    let values =
        all.iter().map(|parcel| Some((parcel.area() * rng.random_range(20.0..200.0)).round()));
    parcels.attributes.insert("value", Values::Real(values.collect()));
    parcels.attributes.insert("land_use", Values::Integer(uses));
}
