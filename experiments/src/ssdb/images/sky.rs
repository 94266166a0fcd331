//! Generated images: views of one endless field of stars, computed on demand.
//!
//! Only basic arithmetic and square roots are used, so every machine gives the same pixels.

use tilelab_engine::{ArraySource, Attribute, CellType, Region, Result, Schema};

use crate::generators::mix;

/// The sky is cut into plots, each of which draws its own stars. No star reaches further than this.
const PLOT_SIDE: i64 = 50;
/// Plots are rich or poor in squares of this many a side.
const PLOTS_PER_FIELD: i64 = 4;
/// The mean number of stars in a plot of a poor and of a rich field. With one field in four rich,
/// and some stars blended, a 7500² image has the paper's 2.3 × 10⁴ observations.
const STARS_PER_PLOT: [f64; 2] = [0.56, 2.8];
const GALAXY_SHARE: f64 = 0.01;
const BACKGROUND: i32 = 400;
const BACKGROUND_DEVIATION: f32 = 25.0;
const SATURATED: i32 = 65_535;
/// V1 to V5 follow from the pixel.
const OBSERVED_VALUES: usize = 5;
/// The mean and standard deviation of V6 to V11.
const OTHER_VALUES: [(i32, f32); 6] =
    [(0, 65_535.0), (32_768, 32_768.0), (-500_000_000, 1e6), (0, 10.0), (1000, 100.0), (1, 0.5)];

/// Square images with the attributes `v1` to `v11`, on the axes image, y and x.
pub struct Sky {
    schema: Schema,
    origins: Vec<[i64; 2]>,
    seed: u64,
}

/// What a sequence of random bits is for.
#[derive(Clone, Copy)]
enum Purpose {
    Fields,
    Stars,
    Shifts,
    Noise,
}

struct Star {
    centre: [f64; 2],
    radius: f64,
    peak: f64,
}

impl Sky {
    /// An image at each of `origins`, which are points of the world.
    pub fn new(side: u64, origins: Vec<[i64; 2]>, seed: u64) -> Result<Self> {
        let domain = Region::from_shape(&[origins.len() as u64, side, side])?;
        let attribute = |number| Attribute::new(format!("v{number}"), CellType::I32);
        let attributes = (1..=OBSERVED_VALUES + OTHER_VALUES.len()).map(attribute).collect();
        Ok(Self { schema: Schema::new(domain, attributes), origins, seed })
    }

    fn key(&self, purpose: Purpose, place: &[i64]) -> u64 {
        place.iter().fold(mix(self.seed, purpose as u64), |key, &at| mix(key, at as u64))
    }

    fn stars(&self, plot: [i64; 2]) -> impl Iterator<Item = Star> {
        let field = self.key(Purpose::Fields, &plot.map(|at| at.div_euclid(PLOTS_PER_FIELD)));
        let key = self.key(Purpose::Stars, &plot);
        let count = STARS_PER_PLOT[usize::from(field.is_multiple_of(4))] + uniform(key);
        (0..count as u64).map(move |star| {
            let draw = |number: usize| uniform(mix(mix(key, star), number as u64));
            let is_galaxy = draw(2) < GALAXY_SHARE;
            Star {
                centre: [0, 1].map(|axis| (plot[axis] as f64 + draw(axis)) * PLOT_SIDE as f64),
                radius: if is_galaxy { 12.0 + 36.0 * draw(3) } else { 3.0 + 3.5 * draw(3) },
                // Ten times as bright is ten times as rare.
                peak: 900.0 / draw(4).max(1e-3),
            }
        })
    }

    /// V1 in a box of one image.
    fn pixels(&self, part: &Region) -> Vec<i32> {
        let mut pixels = self.noise(0, part, (BACKGROUND, BACKGROUND_DEVIATION));
        let (image, lo, hi) = (part.lo()[0], &part.lo()[1..], &part.hi()[1..]);
        let origin = self.origins[image as usize];
        let shift = [0, 1].map(|axis| uniform(self.key(Purpose::Shifts, &[image, axis])));
        let plots = |axis: usize| {
            let plot = |at: i64| (origin[axis] + at).div_euclid(PLOT_SIDE);
            plot(lo[axis]) - 1..=plot(hi[axis]) + 1
        };
        for star in plots(0).flat_map(|y| plots(1).flat_map(move |x| self.stars([y, x]))) {
            let centre = [0, 1].map(|axis| star.centre[axis] - origin[axis] as f64 + shift[axis]);
            let lit = |axis: usize| {
                let (from, to) = (centre[axis] - star.radius, centre[axis] + star.radius);
                lo[axis].max(from as i64)..=hi[axis].min(to as i64)
            };
            for (y, x) in lit(0).flat_map(|y| lit(1).map(move |x| (y, x))) {
                let light = star.light(y as f64 - centre[0], x as f64 - centre[1]);
                let pixel = &mut pixels[part.position_of(&[image, y, x]) as usize];
                *pixel = SATURATED.min(*pixel + light);
            }
        }
        pixels
    }

    /// Near-normal values in a box of one image: each is a sum of four uniform ones.
    fn noise(&self, attribute: usize, part: &Region, (mean, deviation): (i32, f32)) -> Vec<i32> {
        const MEAN_OF_SUM: i32 = 2 * u16::MAX as i32;
        const DEVIATION_OF_SUM: f32 = 37_837.2;
        // The shift makes the cast round to nearest, below the mean as above it.
        let (scale, shift) = (deviation / DEVIATION_OF_SUM, 4 * deviation.ceil() as i32);
        let mut values = Vec::with_capacity(part.cells() as usize);
        for y in part.lo()[1]..=part.hi()[1] {
            let key = self.key(Purpose::Noise, &[attribute as i64, part.lo()[0], y]);
            values.extend((part.lo()[2]..part.hi()[2] + 1).map(|x| {
                let bits = mix(key, x as u64);
                let pairs = (bits & 0xffff_0000_ffff) + ((bits >> 16) & 0xffff_0000_ffff);
                let sum = (pairs + (pairs >> 32)) as i32 - MEAN_OF_SUM;
                mean - shift + (sum as f32 * scale + (shift as f32 + 0.5)) as i32
            }));
        }
        values
    }
}

impl Star {
    fn light(&self, dy: f64, dx: f64) -> i32 {
        let falloff = (1.0 - (dy * dy + dx * dx) / (self.radius * self.radius)).max(0.0);
        (self.peak * (falloff * falloff) * (falloff * falloff)) as i32
    }
}

fn uniform(bits: u64) -> f64 {
    (bits >> 11) as f64 / (1u64 << 53) as f64
}

fn write(values: &[i32], out: &mut [u8], derive: impl Fn(i32) -> i32) {
    let cells = out.as_chunks_mut().0.iter_mut();
    cells.zip(values).for_each(|(cell, &value)| *cell = derive(value).to_le_bytes());
}

impl ArraySource for Sky {
    fn schema(&self) -> &Schema {
        &self.schema
    }

    fn read(&self, attribute: usize, region: &Region, out: &mut [u8]) -> Result<()> {
        self.read_many(&[attribute], region, &mut [out])
    }

    fn read_many(
        &self,
        attributes: &[usize],
        region: &Region,
        out: &mut [&mut [u8]],
    ) -> Result<()> {
        // Bands of a few rows stay in the cache from one attribute to the next.
        for part in region.blocks(&[1, 2 * PLOT_SIDE as u64, region.extent(2)]) {
            let start = region.position_of(part.lo()) as usize * size_of::<i32>();
            let needs_pixels = attributes.iter().any(|&attribute| attribute < OBSERVED_VALUES);
            let pixels = if needs_pixels { self.pixels(&part) } else { Vec::new() };
            for (&attribute, out) in attributes.iter().zip(&mut *out) {
                let out = &mut out[start..];
                match attribute {
                    0 => write(&pixels, out, |pixel| pixel),
                    1 => write(&pixels, out, |pixel| (pixel as f32).sqrt() as i32),
                    2 => write(&pixels, out, |pixel| i32::from(pixel == SATURATED)),
                    3 => write(&pixels, out, |pixel| i32::from(pixel > 2 * BACKGROUND)),
                    4 => write(&pixels, out, |pixel| pixel - BACKGROUND),
                    _ => {
                        let spread = OTHER_VALUES[attribute - OBSERVED_VALUES];
                        write(&self.noise(attribute, &part, spread), out, |value| value);
                    }
                }
            }
        }
        Ok(())
    }
}
