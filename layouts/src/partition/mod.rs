//! Ways to cut the plane for a join.

mod grid;
mod mod_quadtree;
mod niharika;
mod quarters;

use tilelab_engine::{partition::Partitioner, registry::Family};

/// The built-in partitioners.
pub fn partitioners() -> Family<&'static dyn Partitioner> {
    Family::new("partitioner", [grid::STRATEGY, niharika::STRATEGY, mod_quadtree::STRATEGY])
}
