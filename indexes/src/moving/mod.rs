//! Indexes of moving objects, which answer range queries while fixes stream in.
//!
//! ```
//! use tilelab_engine::{geometry::{Point, Rect}, tracks::Fix};
//! use tilelab_indexes::moving::{MovingOptions, Query, moving_indexes};
//!
//! let options = MovingOptions::new(Rect::new(0.0, 0.0, 100.0, 100.0));
//! let index = moving_indexes().get("pastis")?.make.build(&options)?;
//! index.insert(&[Fix::new(7, 0, Point::new(10.0, 10.0)).moving([2.0, 0.0])])?;
//! let area = Rect::new(25.0, 0.0, 35.0, 20.0);
//! assert_eq!(index.query(&Query::Predictive { area, at: 10_000_000, since: 0 })?, [7]);
//! # Ok::<(), tilelab_engine::Error>(())
//! ```

mod bx_tree;
mod by_object;
mod checked;
mod grid;
mod lattice;
mod lock;
mod motion;
mod options;
mod pastis;
mod query;
mod rtree;
mod scan;
mod serial;
mod tb_tree;
mod tpr_tree;

pub use checked::MakeMovingIndex;
pub use options::MovingOptions;
pub use pastis::{Balancing, balancings};
pub use query::{Query, QueryKind, predict, supersedes};
use tilelab_engine::{Result, registry::Family, tracks::Fix};

/// The built-in moving-object indexes.
pub fn moving_indexes() -> Family<MakeMovingIndex> {
    Family::new(
        "moving-index",
        [
            pastis::STRATEGY,
            scan::STRATEGY,
            grid::STRATEGY,
            rtree::STRATEGY,
            tb_tree::STRATEGY,
            bx_tree::STRATEGY,
            tpr_tree::STRATEGY,
        ],
    )
}

/// An index that any number of threads may update and query at once.
///
/// A query sees every fix whose `insert` returned before the query began. It may see any of the
/// fixes whose `insert` overlaps it, and sees no others. Each object is in the answer exactly if the
/// fixes seen of it put it there.
pub trait MovingIndex: Send + Sync {
    /// Adds fixes, in any order and from anywhere. Batches of thousands are the fastest.
    fn insert(&self, fixes: &[Fix]) -> Result<()>;

    /// The objects that the query asks for, in rising order and each once.
    fn query(&self, query: &Query) -> Result<Vec<u32>>;

    /// Makes the fixes so far survive a crash, if the index keeps its location table in files.
    fn flush(&self) -> Result<()> {
        Ok(())
    }

    /// Its size. This may walk the whole index.
    fn stats(&self) -> MovingStats;
}

/// What an index holds. A figure that does not apply to it is zero or empty.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct MovingStats {
    /// The fixes inserted.
    pub fixes: u64,
    /// All that it holds in memory, with its location table even if that is a mapped file.
    pub memory_bytes: u64,
    /// The location table's share of that.
    pub table_bytes: u64,
    /// The share of the sealed intervals' sets of objects.
    pub bitmap_bytes: u64,
    /// What it has written to disk past the horizon.
    pub disk_bytes: u64,
    /// Intervals of all cells that are not yet sealed.
    pub open_intervals: u64,
    /// Sealed fine intervals in memory.
    pub fine_intervals: u64,
    /// Rolled-up intervals in memory.
    pub coarse_intervals: u64,
    /// Intervals on disk.
    pub disk_intervals: u64,
    /// The fixes that each of the index's own threads has filed.
    pub fixes_per_thread: Vec<u64>,
}

/// Puts the objects that a search found into the form of an answer.
fn distinct(mut objects: Vec<u32>) -> Vec<u32> {
    let words = objects.iter().max().map_or(0, |&last| last as usize / 64 + 1);
    if objects.len() < words / 4 {
        objects.sort_unstable();
        objects.dedup();
        return objects;
    }
    let mut marks = vec![0u64; words];
    objects.drain(..).for_each(|object| marks[object as usize / 64] |= 1 << (object % 64));
    for (mut word, number) in marks.into_iter().zip(0u32..) {
        while word != 0 {
            objects.push(number * 64 + word.trailing_zeros());
            word &= word - 1;
        }
    }
    objects
}

fn capacity_bytes<T>(values: &Vec<T>) -> u64 {
    (values.capacity() * size_of::<T>()) as u64
}
