//! Independent values, on which no codec finds a pattern.

use tilelab_engine::{Region, registry::Strategy};

use super::{FillRow, Generate, row_bits};

pub(super) const STRATEGY: Strategy<Generate> =
    Strategy::new("noise", "uniform between 0 and 255", generate);

fn generate<'a>(seed: u64, _: &'a Region, _: &'a Region) -> Box<FillRow<'a>> {
    Box::new(move |start, row| {
        for (value, bits) in row.iter_mut().zip(row_bits(seed, start)) {
            *value = (bits >> 11) as f64 * (255.0 / 2f64.powi(53));
        }
    })
}
