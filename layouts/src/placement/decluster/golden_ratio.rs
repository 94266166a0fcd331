//! Each row of a grid is striped, and shifted by a permutation that the golden ratio makes.

use tilelab_engine::{Declustering, MAX_RANK, PlacementInput, Result, registry::Strategy};

use super::grid_for;

pub(super) const STRATEGY: Strategy<&dyn Declustering> = Strategy::<&dyn Declustering>::new(
    "golden-ratio",
    "stripes each row of a grid, shifted by a golden-ratio sequence",
    &GoldenRatio,
);

#[derive(Debug)]
struct GoldenRatio;

impl Declustering for GoldenRatio {
    fn assign(&self, input: &PlacementInput<'_>) -> Result<Vec<u32>> {
        let (grid, disks) = (grid_for(STRATEGY.name, input)?, input.disks);
        // An axis of one slice is no dimension: a single map is still a 2-D grid.
        let axes: Vec<usize> = (0..grid.shape().len()).filter(|&a| grid.shape()[a] > 1).collect();
        let (&first, others) = axes.split_first().unwrap_or((&0, &[]));
        let shifts: Vec<_> =
            others.iter().zip(steps()).map(|(&a, step)| (a, ranks(step, disks))).collect();
        let disk = |block| {
            let back =
                shifts.iter().map(|(a, ranks)| disks - ranks[grid.coordinate(block, *a) % disks]);
            ((grid.coordinate(block, first) + back.sum::<usize>()) % disks) as u32
        };
        Ok((0..input.blocks.len()).map(disk).collect())
    }

    fn needs_grid(&self) -> bool {
        true
    }
}

/// 1/φ, then square roots that are independent of it and of each other: a Kronecker sequence.
fn steps() -> [f64; MAX_RANK - 1] {
    let root = f64::sqrt;
    [(root(5.0) - 1.0) / 2.0, root(2.0), root(3.0), root(7.0), root(11.0), root(13.0), root(17.0)]
}

/// For each k below `count`, the rank of the fractional part of k × `step`.
fn ranks(step: f64, count: usize) -> Vec<usize> {
    let fraction = |k: usize| (k as f64 * step).fract();
    let mut ascending: Vec<usize> = (0..count).collect();
    ascending.sort_by(|&a, &b| fraction(a).total_cmp(&fraction(b)));
    let mut ranks = vec![0; count];
    ascending.into_iter().enumerate().for_each(|(rank, k)| ranks[k] = rank);
    ranks
}
