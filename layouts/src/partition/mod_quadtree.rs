//! SPINOJA's MOD-Quadtree: it quarters the tile with the most estimated work, and the geometries
//! in it too, so that a large one weighs in each tile only with what it has there.

use tilelab_engine::{
    Result,
    geometry::Rect,
    partition::{Decomposition, Fragments, PartitionInput, Partitioner, Partitioning, WorkMetric},
    predicate::Fragment,
    registry::{Parameter, Strategy},
};

use super::quarters::{Contents, quarter_busiest};

pub(super) const STRATEGY: Strategy<&dyn Partitioner> = Strategy::new(
    "mod-quadtree",
    "quarters the tile whose fragments promise the most work",
    &ModQuadtree as &dyn Partitioner,
)
.citing("Ray's thesis, section 5.2.2")
.with_parameters(&[Parameter::new(
    "metric",
    "psc-num-pts",
    "the estimate of work; or psc-select-num-pts or area-of-mbr",
)]);

#[derive(Debug)]
struct ModQuadtree;

impl Partitioner for ModQuadtree {
    fn partition(&self, input: &PartitionInput<'_>) -> Result<Partitioning> {
        Ok(self.decompose(input)?.partitioning)
    }

    fn decompose(&self, input: &PartitionInput<'_>) -> Result<Decomposition> {
        input.check()?;
        let (partitioning, fragments) = quarter_busiest(input, Fragments::of(input))?;
        Ok(Decomposition::new(partitioning, fragments))
    }
}

impl Contents for Fragments {
    fn shares(&self, input: &PartitionInput<'_>, tiles: &[Rect]) -> Vec<Self> {
        self.divide(input, tiles)
    }

    fn copies(&self) -> usize {
        self.count()
    }

    fn work(&self, input: &PartitionInput<'_>, tile: &Rect) -> Option<(f64, usize)> {
        let vertices: usize = self.iter().map(Fragment::vertices).sum();
        let sweep = vertices as f64 * (vertices.max(1) as f64).ln();
        let work = match input.metric {
            WorkMetric::AreaOfMbr => self.iter().map(|fragment| fragment.bounds().area()).sum(),
            WorkMetric::PscSelectNumPts => {
                selectivity(self, input.reach, tile) * self.count() as f64 * sweep
            }
            _ => sweep,
        };
        (vertices > 1).then_some((work, vertices))
    }
}

/// The chance that a left and a right box of mean size meet, if they lie anywhere in the tile.
fn selectivity(fragments: &Fragments, reach: f64, tile: &Rect) -> f64 {
    if fragments.left.is_empty() || fragments.right.is_empty() {
        return 0.0;
    }
    let along = |length: fn(&Rect) -> f64| {
        let mean = |side: &[Fragment]| {
            side.iter().map(|fragment| length(&fragment.bounds())).sum::<f64>() / side.len() as f64
        };
        let needed = mean(&fragments.left) + mean(&fragments.right) + 2.0 * reach;
        if needed < length(tile) { needed / length(tile) } else { 1.0 }
    };
    along(Rect::width) * along(Rect::height)
}
