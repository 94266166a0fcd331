//! What the benchmark suites share: tables that can be a user's own files, coordinates in metres,
//! and answers that any contestant can give.

mod answer;
mod metres;
mod table;

pub use answer::{Answer, Tolerance};
pub use metres::to_metres;
pub use table::{ColumnKind, ColumnSpec, Table, TableSpec};
