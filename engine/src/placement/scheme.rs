//! The two decisions of a placement: which disk, and in what order.

use std::fmt;

use super::Blocks;
use crate::Result;

/// What a scheme may look at. The same input must give the same placement on any number of threads.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct PlacementInput<'a> {
    /// What is placed.
    pub blocks: &'a Blocks,
    /// The number of disks.
    pub disks: usize,
    /// The source of every random choice.
    pub seed: u64,
    /// Queries like those that will be asked.
    pub queries: Option<&'a Blocks>,
}

impl<'a> PlacementInput<'a> {
    /// An input with no sample of queries.
    pub fn new(blocks: &'a Blocks, disks: usize, seed: u64) -> Self {
        Self { blocks, disks, seed, queries: None }
    }

    /// Adds the sample.
    #[must_use]
    pub fn with_queries(self, queries: &'a Blocks) -> Self {
        Self { queries: Some(queries), ..self }
    }
}

/// Spreads blocks over disks, so that a query keeps all of them equally busy.
pub trait Declustering: fmt::Debug + Send + Sync {
    /// The disk of each block. There is at least one disk.
    fn assign(&self, input: &PlacementInput<'_>) -> Result<Vec<u32>>;

    /// Whether it promises that none of M disks gets more than ⌈N/M⌉ of N blocks.
    fn is_balanced(&self) -> bool {
        false
    }

    /// Whether it works only on blocks that form a grid.
    fn needs_grid(&self) -> bool {
        false
    }

    /// Whether it learns from [`PlacementInput::queries`]. If not, it ignores them.
    fn needs_queries(&self) -> bool {
        false
    }
}

/// Orders the blocks of one disk, so that a query finds them side by side.
pub trait Clustering: fmt::Debug + Send + Sync {
    /// Reorders `on_disk`, which comes in input order.
    fn order(&self, input: &PlacementInput<'_>, disk: usize, on_disk: &mut [u32]) -> Result<()>;
}
