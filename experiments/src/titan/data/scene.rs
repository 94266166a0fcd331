//! What the sensor sees: land, sea and ice under moving cloud, as 10-bit counts.

use super::{EDGE, continents::is_land};

/// The two parts of a block, which are stored apart.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Bands {
    /// Bands 1 and 2: red and near-infrared light. Cloud is bright.
    Reflected,
    /// Bands 3 to 5: heat. Cloud is cold.
    Thermal,
}

impl Bands {
    pub const NAMED: [(&str, Self); 2] = [("1-2", Self::Reflected), ("3-5", Self::Thermal)];

    pub fn name(self) -> &'static str {
        Self::NAMED[self as usize].0
    }

    pub fn count(self) -> usize {
        [2, 3][self as usize]
    }

    /// Two bytes a band for each reading, and 26 places of four bytes on each scan line: the
    /// paper's 187 KB and 270 KB, with 21 KB of geolocation in each.
    pub fn block_bytes(self) -> u64 {
        (EDGE * (EDGE * 2 * self.count() + super::stored::PLACES * 4)) as u64
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Scene {
    pub seed: u64,
}

impl Scene {
    /// The first [`Bands::count`] values are those of a reading, each from 1 to 1023.
    pub fn reading(&self, [longitude, latitude]: [f64; 2], day: f64, bands: Bands) -> [u16; 3] {
        let noise = |layer, cells| self.noise(layer, cells, longitude, latitude) - 0.5;
        let (coarse, fine) = (noise(0, 36), noise(1, 300));
        let is_land = is_land(longitude + 1.2 * fine, latitude + noise(2, 300));
        let rough_latitude = latitude.abs() + 12.0 * coarse + 3.0 * fine;
        let dryness = ramp(13.0, 5.0, (rough_latitude - 25.0).abs());
        let ice = ramp(68.0, 76.0, rough_latitude);
        let cloud = self.cloud(longitude, latitude, day);
        let values = match bands {
            Bands::Reflected => {
                let (sea, forest, desert) = ([60.0, 28.0], [55.0, 330.0], [300.0, 360.0]);
                let ground = if is_land { mix(forest, desert, dryness) } else { sea };
                let ground = mix(ground, [720.0; 2], ice).map(|value| value * (1.0 + 0.2 * fine));
                let [red, infrared] = mix(ground, [850.0; 2], cloud);
                [red, infrared, 0.0]
            }
            Bands::Thermal => {
                let land = if is_land { 70.0 + 130.0 * dryness - 220.0 * ice } else { 0.0 };
                let ground = 760.0 - 0.06 * rough_latitude * rough_latitude + land;
                mix([ground + 30.0, ground, ground - 15.0], [90.0, 40.0, 35.0], cloud)
            }
        };
        values.map(|value| value.clamp(1.0, 1023.0) as u16)
    }

    /// From 0 for a clear sky to 1. Each day has its own clouds, which drift east.
    fn cloud(&self, longitude: f64, latitude: f64, day: f64) -> f64 {
        let (first, longitude) = (3 + 3 * day as u64, longitude + 360.0 - 12.0 * day.fract());
        let noise = |octave, cells| self.noise(first + octave, cells, longitude, 1.5 * latitude);
        ramp(0.53, 0.68, 0.55 * noise(0, 22) + 0.3 * noise(1, 67) + 0.15 * noise(2, 230))
    }

    /// Smooth values from 0 to 1, on a lattice with `cells` around the equator.
    fn noise(&self, layer: u64, cells: u64, longitude: f64, latitude: f64) -> f64 {
        let scale = cells as f64 / 360.0;
        let (x, y) = ((longitude + 180.0) * scale, (latitude + 180.0) * scale);
        let (column, row) = (x as u64, y as u64);
        let corner = |column: u64, row: u64| {
            let key = (layer << 32 | row << 16 | (column % cells)).to_le_bytes();
            (xxhash_rust::xxh3::xxh3_64_with_seed(&key, self.seed) >> 40) as f64
                / f64::from(1 << 24)
        };
        let side = |column| [corner(column, row), corner(column, row + 1)];
        let [south, north] = mix(side(column), side(column + 1), ramp(0.0, 1.0, x - column as f64));
        south + (north - south) * ramp(0.0, 1.0, y - row as f64)
    }
}

/// Rises smoothly from 0 to 1 as `x` goes from `from` to `to`.
fn ramp(from: f64, to: f64, x: f64) -> f64 {
    let share = ((x - from) / (to - from)).clamp(0.0, 1.0);
    share * share * (3.0 - 2.0 * share)
}

fn mix<const N: usize>(a: [f64; N], b: [f64; N], share_of_b: f64) -> [f64; N] {
    std::array::from_fn(|n| a[n] + (b[n] - a[n]) * share_of_b)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn blocks_have_the_published_sizes() {
        assert_eq!([Bands::Reflected, Bands::Thermal].map(Bands::block_bytes), [187_680, 270_912]);
    }

    #[test]
    fn the_darkest_of_a_month_shows_the_ground_and_the_brightest_shows_cloud() {
        let month = |place| {
            (0..30).map(move |day| Scene { seed: 1 }.reading(place, day.into(), Bands::Reflected))
        };
        let places = [[-140.0, 0.0], [-60.0, -4.0], [10.0, 25.0]];
        let [pacific, amazon, sahara] = places.map(|place| month(place).min().unwrap());
        assert!(pacific[1] < pacific[0] && pacific[0] < 100, "{pacific:?}");
        assert!(amazon[1] > 4 * amazon[0] && sahara[0] > 3 * amazon[0], "{amazon:?} {sahara:?}");
        assert!(places.iter().all(|&place| month(place).max().unwrap()[0] > 500));
    }
}
