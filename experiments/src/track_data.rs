//! The keys of an experiment file that say how to read tracks and other delimited text.

use std::str::FromStr;

use tilelab_engine::{Error, Result, text::table::TableOptions, tracks::TrackOptions};

use crate::settings::Setting;

/// The keys that [`table_options`] reads.
pub const TABLE_KEYS: [&str; 4] = ["delimiter", "encoding", "decimal", "header"];
/// The keys that [`options`] reads.
pub const KEYS: [&str; 9] =
    ["object", "time", "x", "y", "time_format", "delimiter", "encoding", "decimal", "header"];

/// How to read the tracks that this table names.
pub fn options(table: &Setting) -> Result<TrackOptions> {
    let column = |key| table.optional(key, |name| name.text().map(String::from));
    let mut options = TrackOptions::default();
    options.object = column("object")?;
    options.time = column("time")?;
    options.x = column("x")?;
    options.y = column("y")?;
    options.time_format = parsed(table, "time_format")?;
    options.table = table_options(table)?;
    Ok(options)
}

/// How to read the delimited text that this table names.
pub fn table_options(table: &Setting) -> Result<TableOptions> {
    let mut options = TableOptions::default();
    options.delimiter = parsed(table, "delimiter")?;
    options.encoding = parsed(table, "encoding")?;
    options.decimal = parsed(table, "decimal")?;
    options.header = table.optional("header", |names| names.text().map(String::from))?;
    Ok(options)
}

fn parsed<T: FromStr<Err = Error>>(table: &Setting, key: &str) -> Result<Option<T>> {
    table.optional(key, |value| value.parse(str::parse))
}
