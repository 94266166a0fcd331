//! Moving objects: their fixes, and the table that stores them.

mod fix;
#[cfg(feature = "formats")]
mod read;
mod sorted;

pub use fix::{Fix, Interval, Time};
#[cfg(feature = "formats")]
pub use read::{TrackOptions, read};
pub use sorted::{Track, Tracks};
