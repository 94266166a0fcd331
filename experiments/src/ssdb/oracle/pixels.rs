//! Means and regrids of the source's own cells, one cell at a time.

use tilelab_engine::{ArraySource, Region, Result};

use crate::console;

const BAND_ROWS: u64 = 256;

/// A number that a correct answer may differ from by rounding alone.
#[derive(Clone, Copy, Debug)]
pub struct Near {
    pub value: f64,
    pub tolerance: f64,
}

impl Near {
    pub fn admits(&self, other: f64) -> bool {
        match self.value.is_finite() {
            true => (other - self.value).abs() <= self.tolerance,
            false => other == self.value || (other.is_nan() && self.value.is_nan()),
        }
    }
}

/// How many values there are besides NaN, and their mean.
#[derive(Default)]
pub struct Tally {
    pub count: u64,
    sum: f64,
    /// What rounding has taken from the sum (Neumaier's summation).
    lost: f64,
    largest: f64,
}

impl Tally {
    /// Values are summed at this exact fraction, so that no-data values near `f64::MIN` do not overflow.
    const SCALE: f64 = 1.0 / (1u64 << 48) as f64;

    pub fn add(&mut self, value: f64) {
        if value.is_nan() {
            return;
        }
        let value = value * Self::SCALE;
        let sum = self.sum + value;
        let (large, small) =
            if self.sum.abs() >= value.abs() { (self.sum, value) } else { (value, self.sum) };
        self.lost += if sum.is_finite() { large - sum + small } else { 0.0 };
        (self.count, self.sum, self.largest) = (self.count + 1, sum, self.largest.max(value.abs()));
    }

    /// Allows for so many roundings in the answer.
    pub fn mean(&self, roundings: u64) -> Near {
        let value = (self.sum + self.lost) / self.count as f64 / Self::SCALE;
        let own_error =
            self.count as f64 * f64::EPSILON * f64::EPSILON * self.largest / Self::SCALE;
        Near { value, tolerance: (roundings + 2) as f64 * f64::EPSILON * value.abs() + own_error }
    }
}

fn numbers(source: &dyn ArraySource, attribute: usize, region: &Region) -> Result<Vec<f64>> {
    console::check_interrupt()?;
    let cell_type = source.schema().attributes[attribute].cell_type;
    let mut bytes = vec![0; region.bytes(cell_type.bytes()) as usize];
    source.read(attribute, region, &mut bytes)?;
    Ok(bytes.chunks_exact(cell_type.bytes()).map(|cell| cell_type.to_f64(cell)).collect())
}

pub fn tally(source: &dyn ArraySource, attribute: usize, region: &Region) -> Result<Tally> {
    let mut tally = Tally::default();
    for band in region.blocks(&[1, BAND_ROWS, region.extent(2)]) {
        numbers(source, attribute, &band)?.into_iter().for_each(|value| tally.add(value));
    }
    Ok(tally)
}

/// Whether `answer` is the 10:3 regrid of a box of one image. Each pixel is cut into 3 × 3 parts,
/// and a new cell is the mean of 10 × 10 of those.
pub fn is_regrid(
    source: &dyn ArraySource,
    attribute: usize,
    region: &Region,
    answer: &[u8],
) -> Result<bool> {
    /// A whole number of new rows.
    const ROWS: u64 = 250;
    let mut cells = answer.as_chunks().0.iter().map(|&cell| f64::from_le_bytes(cell));
    for band in region.blocks(&[1, ROWS, region.extent(2)]) {
        let (pixels, width) = (numbers(source, attribute, &band)?, band.extent(2) as usize);
        let columns = shares(width);
        for rows in shares(band.extent(1) as usize) {
            for columns in &columns {
                let (mut sum, mut parts, mut largest) = (0.0, 0.0, 0.0);
                for (y, high) in &rows {
                    for (x, wide) in columns.iter().filter(|(x, _)| !pixels[y * width + x].is_nan())
                    {
                        sum += high * wide * pixels[y * width + x];
                        parts += high * wide;
                        largest = pixels[y * width + x].abs().max(largest);
                    }
                }
                let mean = Near { value: sum / parts, tolerance: 32.0 * f64::EPSILON * largest };
                if !cells.next().is_some_and(|cell| mean.admits(cell)) {
                    return Ok(false);
                }
            }
        }
    }
    Ok(cells.next().is_none())
}

/// For each new cell of an axis, its pixels and how many thirds of each it has.
fn shares(pixels: usize) -> Vec<Vec<(usize, f64)>> {
    let thirds: Vec<usize> = (0..3 * pixels).map(|third| third / 3).collect();
    let count =
        |cell: &[usize]| cell.chunk_by(|a, b| a == b).map(|it| (it[0], it.len() as f64)).collect();
    thirds.chunks(10).map(count).collect()
}
