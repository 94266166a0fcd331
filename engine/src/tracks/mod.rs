//! Moving objects: their fixes, and the table that stores them.

mod fix;
mod sorted;

pub use fix::{Fix, Interval, Time};
pub use sorted::{Track, Tracks};
