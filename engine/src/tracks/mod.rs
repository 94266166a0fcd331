//! Moving objects: their fixes, and the table that stores them.

mod fix;
#[cfg(feature = "formats")]
mod read;
mod replay;
mod sorted;
mod table;

pub use fix::{Fix, Interval, Time};
#[cfg(feature = "formats")]
pub use read::{TrackOptions, read, read_with_time_format};
pub use sorted::{Track, Tracks};
pub use table::{LocationTable, RecordId, TableLayout, table_layouts};
