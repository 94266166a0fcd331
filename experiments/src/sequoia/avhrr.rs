//! Look-alike AVHRR composites: ten bits of terrain, season and noise, each value repeated in
//! 2 × 2 cells, since the paper's data was oversampled.

use std::f64::consts::TAU;

use tilelab_engine::Region;

use crate::generators::{FillRow, mix};

pub const TIMES: u64 = 26;
pub const BANDS: usize = 5;
pub const CELL_METRES: f64 = 500.0;

pub fn generate<'a>(seed: u64, _: &'a Region, region: &'a Region) -> Box<FillRow<'a>> {
    // Waves of three lengths, in kilometres, whose phases differ from band to band.
    let relief = move |axis: u64, cell: i64| {
        let wave = |(number, length): (u64, f64)| {
            let phase = (mix(seed, 3 * axis + number) % 1000) as f64 / 1000.0;
            (TAU * ((cell / 2) as f64 / length + phase)).sin() / (number + 1) as f64
        };
        (0..).zip([310.0, 67.0, 13.0]).map(wave).sum::<f64>()
    };
    let columns: Vec<f64> = (region.lo()[2]..=region.hi()[2]).map(|x| relief(0, x)).collect();
    Box::new(move |start, row| {
        let season = (TAU * start[0] as f64 / TIMES as f64).cos();
        let height = relief(1, start[1]) * (90.0 - 20.0 * season);
        let key = mix(mix(seed, start[0] as u64), start[1] as u64 / 2);
        for ((value, column), x) in row.iter_mut().zip(&columns).zip(start[2] as u64..) {
            let noise = f64::from(mix(key, x / 2) as u8 % 32);
            *value = f64::from((490.0 - 80.0 * season + height * column + noise) as u16);
        }
    })
}
