//! Equal tiles, whatever the data.

use tilelab_engine::{
    Result,
    partition::{PartitionInput, Partitioner, Partitioning},
    registry::Strategy,
};

pub(super) const STRATEGY: Strategy<&dyn Partitioner> =
    Strategy::new("grid", "equal tiles, as nearly square as may be", &Grid);

#[derive(Debug)]
struct Grid;

impl Partitioner for Grid {
    fn partition(&self, input: &PartitionInput<'_>) -> Result<Partitioning> {
        input.check()?;
        Ok(Partitioning::grid(input.extent, input.tiles))
    }
}
