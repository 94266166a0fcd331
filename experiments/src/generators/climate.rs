//! Air temperature in kelvin on (time, …, latitude, longitude): smooth waves under instrument noise.

use std::f64::consts::{PI, TAU};

use tilelab_engine::{Region, registry::Strategy};

use super::{FillRow, Generate, row_bits};

pub(super) const STRATEGY: Strategy<Generate> = Strategy::new(
    "climate",
    "temperatures near 280 with seasons and noise, in steps of 1/16",
    generate,
);

const STEPS_PER_YEAR: f64 = 48.0;
const NOISE_KELVIN: f64 = 0.3;

fn generate<'a>(seed: u64, domain: &'a Region, region: &'a Region) -> Box<FillRow<'a>> {
    let last = domain.rank() - 1;
    let steps = |axis: usize, at: i64| at.abs_diff(domain.lo()[axis]) as f64;
    let share = move |axis: usize, at: i64| steps(axis, at) / domain.extent(axis) as f64;
    let longitudes: Vec<_> = (region.lo()[last]..=region.hi()[last])
        .map(|at| (3.0 * TAU * share(last, at)).sin_cos())
        .collect();
    Box::new(move |start, row| {
        let latitude = last.checked_sub(1).map_or(0.5, |axis| share(axis, start[axis]));
        let season = TAU
            * (0..last.saturating_sub(1)).map(|axis| steps(axis, start[axis])).sum::<f64>()
            / STEPS_PER_YEAR;
        let mean =
            255.0 + 40.0 * (PI * latitude).sin() + 12.0 * (PI * latitude).cos() * season.sin();
        let (sin_drift, cos_drift) = (4.0 * season + 5.0 * latitude).sin_cos();
        for ((value, (sin, cos)), bits) in
            row.iter_mut().zip(&longitudes).zip(row_bits(seed, start))
        {
            // The sum of two uniform numbers, scaled to a standard deviation of 1.
            let noise = (f64::from(bits as i32) + f64::from((bits >> 32) as i32))
                * (6f64.sqrt() / 2f64.powi(32));
            let kelvin = mean + 6.0 * (sin * cos_drift + cos * sin_drift) + NOISE_KELVIN * noise;
            *value = f64::from((kelvin * 16.0) as i32) / 16.0;
        }
    })
}
