//! Free-standing polygons. Each ring goes once around its centre, so it cannot cross itself.

use std::f64::consts::TAU;

use tilelab_engine::{
    Result,
    geometry::{Geometries, Point, Rect},
};

use super::dice::Dice;

/// With fewer corners, a shell could cut into its hole.
const LEAST_CORNERS_AROUND_HOLE: usize = 24;

pub struct Blob {
    pub centre: Point,
    pub radius: f64,
    pub corners: usize,
    pub hole_chance: f64,
}

impl Blob {
    /// Adds it as a row, moved and shrunk as far as it takes to lie in `extent`.
    pub fn add(&self, extent: &Rect, dice: &mut Dice, column: &mut Geometries) -> Result<()> {
        let radius = self.radius.min(0.49 * extent.width().min(extent.height()));
        let centre = Point::new(
            self.centre.x.clamp(extent.min.x + radius, extent.max.x - radius),
            self.centre.y.clamp(extent.min.y + radius, extent.max.y - radius),
        );
        let has_hole = self.corners >= LEAST_CORNERS_AROUND_HOLE && dice.chance(self.hole_chance);
        let hole_corners = if has_hole { self.corners / 6 } else { 0 };
        let shell = ring(centre, radius, (self.corners - hole_corners).max(4), dice);
        let mut row = column.row().shell(shell);
        if has_hole {
            row = row.hole(ring(centre, 0.3 * radius, hole_corners, dice));
        }
        row.finish().map(drop)
    }
}

/// Corners between 0.4 and 1 times `radius` from the centre.
fn ring(
    centre: Point,
    radius: f64,
    corners: usize,
    dice: &mut Dice,
) -> impl Iterator<Item = Point> {
    let (start, lobes) = (TAU * dice.unit(), (2 + dice.below(3)) as f64);
    let (step, mut shore) = (6.0 / (corners as f64).sqrt(), 0.0);
    (0..corners).map(move |corner| {
        let angle = TAU * (corner as f64 + 0.6 * dice.unit()) / corners as f64;
        shore = f64::clamp(shore + step * dice.signed(), -1.0, 1.0);
        let reach = radius * (0.7 + 0.17 * (lobes * angle).sin() + 0.12 * shore);
        let (sine, cosine) = (start + angle).sin_cos();
        Point::new(centre.x + reach * cosine, centre.y + reach * sine)
    })
}
