//! The daytime swaths of sun-synchronous satellites, cut into blocks.
//!
//! The orbit is a circle and the globe a sphere. Each orbit's lit half, from south to north, is 33
//! rows of two blocks, one on each side of the ground track.

use std::{f64::consts::TAU, sync::LazyLock};

use tilelab_engine::{Blocks, Result};
use tilelab_indexes::globe::{Footprint, Point, Quadrilateral};

use crate::settings::Setting;

/// The scan lines of a block, and its readings on each.
pub const EDGE: usize = 204;

const MAX_BLOCKS: u32 = 2_000_000;
const MAX_SATELLITES: u32 = 16;
const ROWS_PER_ORBIT: u32 = 33;
const PERIOD_DAYS: f64 = 102.0 / 1440.0;
const INCLINATION_DEGREES: f64 = 98.9;
/// From the ground track to the swath's edge, seen from the centre of the globe.
const HALF_SWATH_DEGREES: f64 = 12.5;
/// How far west of the one before it each further satellite flies.
const SPACING_DEGREES: f64 = 37.0;

/// The sine and cosine of the angle from the ground track, at every half reading of a scan line.
static ACROSS: LazyLock<Vec<(f64, f64)>> = LazyLock::new(|| {
    let share = |step: usize| step as f64 / (2 * EDGE) as f64 - 1.0;
    (0..=4 * EDGE).map(|step| (share(step) * HALF_SWATH_DEGREES).to_radians().sin_cos()).collect()
});

/// All blocks, in order of orbit, satellite, row and side.
#[derive(Clone, Copy, Debug, serde::Serialize)]
pub struct Swath {
    pub blocks: u32,
    pub satellites: u32,
}

#[derive(Clone, Copy, Debug)]
pub struct Block {
    pub satellite: u32,
    orbit: u32,
    row: u32,
    side: usize,
}

/// A block's half of one sweep of the sensor, which is an arc of a great circle.
#[derive(Clone, Copy, Debug)]
pub struct ScanLine {
    pub day: f64,
    nadir: [f64; 3],
    sideways: [f64; 3],
    side: usize,
}

impl Swath {
    /// Two months of one satellite, as Titan held.
    pub const TITAN: Self = Self { blocks: 55_602, satellites: 1 };

    /// From a table's `satellites`, and its key for the number of blocks.
    pub fn read(table: &Setting, blocks: &str) -> Result<Self> {
        let count = |key, most| table.optional(key, |count| count.integer(1..=most));
        Ok(Self {
            blocks: count(blocks, MAX_BLOCKS)?.unwrap_or(Self::TITAN.blocks),
            satellites: count("satellites", MAX_SATELLITES)?.unwrap_or(Self::TITAN.satellites),
        })
    }

    pub fn block(&self, number: u32) -> Block {
        let (pass, row) = (number / 2 / ROWS_PER_ORBIT, number / 2 % ROWS_PER_ORBIT);
        let (orbit, satellite) = (pass / self.satellites, pass % self.satellites);
        Block { satellite, orbit, row, side: number as usize % 2 }
    }

    pub fn iter(&self) -> impl Iterator<Item = Block> {
        (0..self.blocks).map(|number| self.block(number))
    }

    /// From the first reading to the end of the last orbit.
    pub fn days(&self) -> f64 {
        f64::from(self.block(self.blocks - 1).orbit + 1) * PERIOD_DAYS
    }

    pub fn footprints(&self) -> Vec<Footprint> {
        let footprint =
            |block: Block| Footprint::new(block.outline(), block.days(), block.satellite);
        self.iter().map(footprint).collect()
    }

    /// What placement schemes see: the box of each block's corners in longitude, latitude and
    /// days. A block across the date line keeps the side that has its middle.
    pub fn boxes(&self) -> Blocks {
        let intervals = |block: Block| {
            let [middle, _] = block.middle().degrees();
            let corners = block.corners().map(Point::degrees);
            let near =
                |longitude: f64| middle + (longitude - middle + 180.0).rem_euclid(360.0) - 180.0;
            let longitudes = corners.map(|corner| near(corner[0]).clamp(-180.0, 180.0));
            let span = |mut values: [f64; 4]| {
                values.sort_by(f64::total_cmp);
                [values[0], values[3]]
            };
            [span(longitudes), span(corners.map(|corner| corner[1])), block.days()]
        };
        Blocks::new(3, self.iter().flat_map(intervals).collect()).expect("the boxes are finite")
    }
}

impl Block {
    /// No reading is further than this from the block's middle.
    pub const RADIUS_DEGREES: f64 = 7.5;

    /// How much of its orbit has passed at a distance of `lines` from the block's leading edge.
    fn share_of_orbit(&self, lines: f64) -> f64 {
        (f64::from(self.row) + lines / EDGE as f64) / f64::from(2 * ROWS_PER_ORBIT)
    }

    fn day_at(&self, lines: f64) -> f64 {
        (f64::from(self.orbit) + self.share_of_orbit(lines)) * PERIOD_DAYS
    }

    fn line_at(&self, lines: f64) -> ScanLine {
        let day = self.day_at(lines);
        let (sin_along, cos_along) = (TAU * (self.share_of_orbit(lines) - 0.25)).sin_cos();
        let (sin_tilt, cos_tilt) = INCLINATION_DEGREES.to_radians().sin_cos();
        // The orbit keeps its angle to the sun, so the globe turns under it once a solar day.
        let turn = TAU * day.fract() + (f64::from(self.satellite) * SPACING_DEGREES).to_radians();
        let (sin_turn, cos_turn) = turn.sin_cos();
        let turned =
            |[x, y, z]: [f64; 3]| [x * cos_turn + y * sin_turn, y * cos_turn - x * sin_turn, z];
        let nadir = turned([cos_along, sin_along * cos_tilt, sin_along * sin_tilt]);
        ScanLine { day, nadir, sideways: turned([0.0, -sin_tilt, cos_tilt]), side: self.side }
    }

    /// The time of one of its scan lines.
    pub fn day_of(&self, line: usize) -> f64 {
        self.day_at(line as f64 + 0.5)
    }

    pub fn line(&self, line: usize) -> ScanLine {
        self.line_at(line as f64 + 0.5)
    }

    /// Halfway between a scan line and the one before.
    pub fn line_before(&self, line: usize) -> ScanLine {
        self.line_at(line as f64)
    }

    /// The times of its first and last scan line.
    pub fn days(&self) -> [f64; 2] {
        [self.day_of(0), self.day_of(EDGE - 1)]
    }

    pub fn middle(&self) -> Point {
        self.line_before(EDGE / 2).before(EDGE / 2)
    }

    fn corners(&self) -> [Point; 4] {
        let [first, last] = [0, EDGE].map(|line| self.line_before(line));
        [first.before(0), first.before(EDGE), last.before(EDGE), last.before(0)]
    }

    /// It lies half a reading outside the outermost ones, which is more than the swath's sides bend.
    pub fn outline(&self) -> Quadrilateral {
        Quadrilateral::new(self.corners()).expect("a block is convex")
    }
}

impl ScanLine {
    fn at(&self, half_readings: usize) -> Point {
        let (sin, cos) = ACROSS[2 * EDGE * self.side + half_readings];
        Point::towards([0, 1, 2].map(|axis| cos * self.nadir[axis] + sin * self.sideways[axis]))
    }

    /// Where one of its readings lies.
    pub fn reading(&self, column: usize) -> Point {
        self.at(2 * column + 1)
    }

    /// Halfway between a reading and the one before.
    pub fn before(&self, column: usize) -> Point {
        self.at(2 * column)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn degrees_between(a: Point, b: Point) -> f64 {
        let [[lon_a, lat_a], [lon_b, lat_b]] =
            [a, b].map(|point| point.degrees().map(f64::to_radians));
        let cosine = lat_a.sin() * lat_b.sin() + lat_a.cos() * lat_b.cos() * (lon_a - lon_b).cos();
        cosine.acos().to_degrees()
    }

    #[test]
    fn every_reading_on_a_blocks_rim_is_inside_its_outline_and_radius() {
        // Every orbit is the first one, turned about the axis.
        for block in Swath::TITAN.iter().take(66) {
            let rim = (0..EDGE).flat_map(|n| [(0, n), (EDGE - 1, n), (n, 0), (n, EDGE - 1)]);
            let (outline, middle) = (block.outline(), block.middle());
            for point in rim.map(|(line, column)| block.line(line).reading(column)) {
                assert!(outline.contains(point), "{block:?}");
                assert!(degrees_between(point, middle) < Block::RADIUS_DEGREES);
            }
        }
    }

    #[test]
    fn the_track_goes_north_and_moves_west_by_the_globes_turn() {
        let nadir =
            |block, line| Swath::TITAN.block(block).line_before(line).before(EDGE).degrees();
        assert!((nadir(0, 0)[1] + 81.1).abs() < 1e-9 && (nadir(64, EDGE)[1] - 81.1).abs() < 1e-9);
        let [first, second] = [32, 32 + 66].map(|block| nadir(block, EDGE / 2));
        assert!(first[1].abs() < 1e-9 && (first[0] - second[0] - 25.5).abs() < 1e-9);
        assert_eq!(Swath::TITAN.days().round(), 60.0);
    }
}
