//! Choosing an algorithm from the sizes of the layers and a sample of their boxes.

use tilelab_engine::{Result, partition::Partitioning, registry::Strategy};

use super::{Join, RunJoin, inlj, nested_loop, sample::Sample, two_layer};

/// The default algorithm, which needs no partitioners in its options.
pub const AUTO: Strategy<RunJoin> =
    Strategy::new("auto", "chooses nested-loop, inlj or two-layer from the data", run);

/// So many comparisons of boxes take less time than building anything.
const FEW_COMPARISONS: usize = 1 << 14;
/// A tree over so few rows is two levels deep, and searching it is as quick as finding a tile.
const FEW_ROWS: usize = 256;
/// A tile is one thread's task, so a fuller one would leave the others idle.
const CROWDED_SHARE: f64 = 0.125;
/// With more copies of each row than this, a tree is smaller and no slower.
const MOST_REPLICATION: f64 = 8.0;
/// About what a search of a tree costs, in comparisons of a sweep.
const SEARCH_COMPARISONS: f64 = 200.0;

fn run(join: &Join<'_>) -> Result<()> {
    let choose = |algorithm: Strategy<RunJoin>, reason: &str| {
        let mut stats = join.stats();
        (stats.algorithm, stats.reason) = (algorithm.name, Some(reason.to_owned()));
        algorithm.make
    };
    let (left, right) = (join.left.len(), join.right.len());
    if left.saturating_mul(right) <= FEW_COMPARISONS || join.extent().is_empty() {
        return choose(nested_loop::STRATEGY, "there are few boxes to compare")(join);
    }
    if left.min(right) <= FEW_ROWS {
        return choose(inlj::STRATEGY, "one layer has few rows")(join);
    }
    let sample = Sample::of(join);
    let grid = Partitioning::grid(join.extent(), sample.tiles(0));
    if sample.fullest_share(&grid) > CROWDED_SHARE {
        return choose(inlj::STRATEGY, "the rows would crowd into few tiles of a grid")(join);
    }
    if sample.replication(&grid) > MOST_REPLICATION {
        return choose(inlj::STRATEGY, "the boxes are too large for a grid")(join);
    }
    if sample.vain_comparisons(&grid) > SEARCH_COMPARISONS {
        return choose(inlj::STRATEGY, "a sweep would compare many boxes that do not meet")(join);
    }
    choose(two_layer::STRATEGY, "the boxes spread well over a grid");
    join.stats().partitioner = Some("grid");
    two_layer::run_on(join, &grid)
}
