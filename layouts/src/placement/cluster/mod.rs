//! The ways to order the blocks of one disk.

mod hilbert;
mod random;
mod row_major;
mod ssp;
mod ssp_local;
mod z_order;

use tilelab_engine::{Clustering, registry::Family};

/// The built-in clustering schemes.
pub fn clusterings() -> Family<&'static dyn Clustering> {
    Family::new(
        "cluster",
        [
            row_major::STRATEGY,
            random::STRATEGY,
            z_order::STRATEGY,
            hilbert::STRATEGY,
            ssp::STRATEGY,
            ssp_local::STRATEGY,
        ],
    )
}
