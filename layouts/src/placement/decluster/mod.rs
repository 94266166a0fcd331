//! The ways to spread blocks over disks.

mod disk_modulo;
mod fieldwise_xor;
mod golden_ratio;
mod hilbert;
mod minimax;
mod minimax_local;
mod random;
mod round_robin;
mod ssp;
mod ssp_local;
mod workload;

use std::borrow::Cow;

use tilelab_engine::{Declustering, Error, Grid, PlacementInput, Result, registry::Family};

/// The built-in declustering schemes.
pub fn declusterings() -> Family<&'static dyn Declustering> {
    Family::new(
        "decluster",
        [
            round_robin::STRATEGY,
            random::STRATEGY,
            disk_modulo::STRATEGY,
            fieldwise_xor::STRATEGY,
            hilbert::STRATEGY,
            golden_ratio::STRATEGY,
            ssp::STRATEGY,
            minimax::STRATEGY,
            workload::STRATEGY,
            ssp_local::STRATEGY,
            minimax_local::STRATEGY,
        ],
    )
}

/// Deals all blocks out like cards, in the order given.
fn deal(order: &[u32], disks: usize) -> Vec<u32> {
    let mut disk_of = vec![0; order.len()];
    for (&block, disk) in order.iter().zip((0..disks as u32).cycle()) {
        disk_of[block as usize] = disk;
    }
    disk_of
}

fn grid_for<'a>(scheme: &str, input: &PlacementInput<'a>) -> Result<Cow<'a, Grid>> {
    input.blocks.grid().ok_or_else(|| {
        Error::invalid(format!("`{scheme}` needs tiles that form a grid, and these are irregular"))
            .with_help(
                "use `hilbert`, `ssp` or `minimax`, which take any boxes; or a regular tiling",
            )
    })
}
