//! The tables and figures that only SS-DB has.

mod drill_down;
mod overlap;
mod picture;

pub use drill_down::drill_down;
pub use overlap::overlap;
pub use picture::picture;

use crate::results::{Estimate, Results};

/// How many times as fast as `baseline` a variant is, if both gave verified answers.
fn speed_up(
    results: &Results,
    workload: usize,
    baseline: usize,
    variant: usize,
) -> Option<Estimate> {
    let seconds = |variant: usize| {
        results
            .is_verified(variant, workload)
            .then(|| results.samples(variant, workload, "seconds"))
    };
    Some(Estimate::ratio(&seconds(baseline)?, &seconds(variant)?))
}
