//! Points, lines or polygons that take no notice of each other.

use std::f64::consts::TAU;

use tilelab_engine::{
    Result,
    geometry::{Geometries, Point, Rect},
    layer::Layer,
    registry::{Parameter, Strategy},
};

use super::{
    GenerateLayer, Recipe,
    blob::Blob,
    dice::Dice,
    integers,
    recipe::{COUNT, EXTENT, SEED, Shape},
};

const SHAPE: Parameter = Parameter::new("shape", "points", "points, lines or polygons");
const VERTICES: Parameter = Parameter::new("vertices", "16", "the mean for a line or polygon");
const SIZE: Parameter = Parameter::new(
    "size_metres",
    "",
    "their mean length or width; if left out, the side of a square of the extent's area ÷ count",
);
const CLUSTERS: Parameter = Parameter::new("clusters", "20", "how many there are");

pub const UNIFORM: Strategy<GenerateLayer> =
    Strategy::new("uniform", "points, lines or polygons, spread evenly", uniform as GenerateLayer)
        .with_parameters(&[COUNT, SEED, EXTENT, SHAPE, VERTICES, SIZE]);

pub const CLUSTERED: Strategy<GenerateLayer> = Strategy::new(
    "clustered",
    "points, lines or polygons, in Gaussian clusters of unequal weight",
    clustered as GenerateLayer,
)
.with_parameters(&[COUNT, SEED, EXTENT, SHAPE, VERTICES, SIZE, CLUSTERS]);

fn uniform(recipe: &Recipe) -> Result<Layer> {
    scatter(recipe, "uniform", |dice| anywhere(&recipe.extent, dice))
}

/// The clusters are the same for every shape and count, so that such layers meet.
fn clustered(recipe: &Recipe) -> Result<Layer> {
    let (extent, clusters) = (&recipe.extent, Dice::new(recipe.seed, "clusters"));
    scatter(recipe, "clustered", |dice| {
        let cluster = &mut clusters.of(dice.zipf(recipe.clusters) as u64);
        let centre = anywhere(extent, cluster);
        let spread = (0.05 + 0.15 * cluster.unit()) / (recipe.clusters as f64).sqrt();
        loop {
            let x = centre.x + spread * extent.width() * dice.normal();
            let point = Point::new(x, centre.y + spread * extent.height() * dice.normal());
            if extent.contains(point) {
                return point;
            }
        }
    })
}

fn anywhere(extent: &Rect, dice: &mut Dice) -> Point {
    let x = extent.min.x + extent.width() * dice.unit();
    Point::new(x, extent.min.y + extent.height() * dice.unit())
}

fn scatter(recipe: &Recipe, name: &str, place: impl Fn(&mut Dice) -> Point) -> Result<Layer> {
    let rows = Dice::new(recipe.seed, name).of(recipe.shape as u64);
    let spacing = (recipe.extent.area() / recipe.count as f64).sqrt();
    let mean_size = recipe.size_metres.unwrap_or(spacing).max(recipe.finest_metres());
    let mean_vertices = f64::from(recipe.vertices.unwrap_or(16));
    let mut column = Geometries::default();
    for row in 0..recipe.count {
        let dice = &mut rows.of(row as u64);
        let centre = place(dice);
        if recipe.shape == Shape::Points {
            column.row().point(centre).finish()?;
            continue;
        }
        let size = mean_size * dice.log_normal(0.5);
        let vertices = (mean_vertices * dice.log_normal(0.5)).round().max(2.0) as usize;
        if recipe.shape == Shape::Lines {
            column.row().line(wander(centre, size, vertices, &recipe.extent, dice)).finish()?;
        } else {
            let blob = Blob { centre, radius: size / 1.4, corners: vertices - 1, hole_chance: 0.2 };
            blob.add(&recipe.extent, dice, &mut column)?;
        }
    }
    let mut layer = Layer::from(column);
    layer.attributes.insert("id", integers(0..recipe.count as i64));
    Ok(layer)
}

/// A path that turns back where it would leave the extent.
fn wander(
    mut at: Point,
    length: f64,
    vertices: usize,
    extent: &Rect,
    dice: &mut Dice,
) -> impl Iterator<Item = Point> {
    let step = (length / (vertices - 1) as f64).min(0.49 * extent.width().min(extent.height()));
    let mut heading = TAU * dice.unit();
    let bounce = |from: f64, by: f64, low: f64, high: f64| {
        if (low..=high).contains(&(from + by)) { from + by } else { from - by }
    };
    (0..vertices).map(move |_| {
        heading += 0.5 * dice.signed();
        let (sine, cosine) = heading.sin_cos();
        let next = Point::new(
            bounce(at.x, step * cosine, extent.min.x, extent.max.x),
            bounce(at.y, step * sine, extent.min.y, extent.max.y),
        );
        std::mem::replace(&mut at, next)
    })
}
