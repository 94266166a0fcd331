//! Seeded property checks over a whole family, for this crate's tests and for yours.

mod example;
mod placement;
mod tiling;

pub use example::Example;
pub use placement::placements;
#[cfg(test)]
pub(crate) use placement::random_boxes;
use tilelab_engine::{Error, Result};
pub use tiling::tilings;

fn ensure(holds: bool, fault: impl FnOnce() -> String) -> Result<()> {
    if holds { Ok(()) } else { Err(Error::invalid(fault())) }
}
