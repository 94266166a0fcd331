//! Spatial joins: all pairs of rows from two columns for which a predicate holds.
//!
//! Every algorithm runs on rayon's current pool, and gives the same pairs, each once, in any order.
//!
//! ```
//! use tilelab_engine::{geometry::{Geometries, Point}, predicate::Predicate};
//! use tilelab_indexes::join::{AUTO, JoinOptions, join_pairs};
//!
//! let mut roads = Geometries::default();
//! roads.row().line([[0.0, 0.0], [2.0, 2.0]].map(Point::from)).finish()?;
//! roads.row().line([[0.0, 2.0], [2.0, 0.0]].map(Point::from)).finish()?;
//! let (pairs, _) = join_pairs(&AUTO, &roads, Predicate::Crosses, &roads, &JoinOptions::default())?;
//! assert_eq!(pairs, [(0, 1), (1, 0)]);
//! # Ok::<(), tilelab_engine::Error>(())
//! ```

mod auto;
mod clone_join;
mod inlj;
mod nested_loop;
mod options;
mod run;
mod sample;
mod spinoja;
mod stats;
mod sweep;
mod tiled;
mod touch;
mod two_layer;
mod worker;

use std::sync::Mutex;

pub use auto::AUTO;
pub use options::{JoinOptions, Schedule};
use rayon::prelude::*;
pub use run::Join;
pub use stats::{JoinStats, TileStats};
use tilelab_engine::{
    Result,
    geometry::Geometries,
    predicate::Predicate,
    registry::{Family, Strategy},
    sync::lock,
};
pub use worker::Worker;

/// A left and a right row number.
pub type Pair = (u32, u32);

/// Takes the answer in batches, from several threads at once. An error ends the join.
pub type Sink<'a> = dyn Fn(&[Pair]) -> Result<()> + Sync + 'a;

/// A join algorithm. It builds what it needs, then [offers](Worker::offer) each pair whose boxes
/// meet exactly once, in [`Join::in_parallel`].
pub type RunJoin = fn(&Join<'_>) -> Result<()>;

/// The built-in joins.
pub fn joins() -> Family<RunJoin> {
    let members = [
        AUTO,
        nested_loop::STRATEGY,
        inlj::STRATEGY,
        clone_join::STRATEGY,
        touch::STRATEGY,
        two_layer::STRATEGY,
        spinoja::STRATEGY,
    ];
    Family::new("join", members)
}

/// Streams to `sink` every pair for which `predicate` holds from the left row to the right one.
///
/// For a self-join, pass the same reference twice: each row is then prepared once, and a symmetric
/// predicate is tested once for both orders of a pair.
pub fn join(
    algorithm: &Strategy<RunJoin>,
    left: &Geometries,
    predicate: Predicate,
    right: &Geometries,
    options: &JoinOptions,
    sink: &Sink<'_>,
) -> Result<JoinStats> {
    // Started from one of the pool's threads, a short parallel step does not wait for one to wake.
    rayon::scope(|_| Join::run(algorithm, left, predicate, right, options, sink))
}

/// Like [`join`], but gives all pairs at once, sorted.
pub fn join_pairs(
    algorithm: &Strategy<RunJoin>,
    left: &Geometries,
    predicate: Predicate,
    right: &Geometries,
    options: &JoinOptions,
) -> Result<(Vec<Pair>, JoinStats)> {
    let pairs = Mutex::new(Vec::new());
    let stats = join(algorithm, left, predicate, right, options, &|batch| {
        lock(&pairs).extend_from_slice(batch);
        Ok(())
    })?;
    let mut pairs = std::mem::take(&mut *lock(&pairs));
    pairs.par_sort_unstable();
    Ok((pairs, stats))
}
