//! Tracks from delimited text and GPX.

mod clock;
mod columns;
mod delimited;
mod gpx;
mod names;
mod sort;

use std::path::Path;

use super::{LocationTable, Tracks};
use crate::{
    Error, Result,
    text::{Decoder, table::TableOptions, time::TimeFormat},
};

/// How to read a file of tracks. Whatever is left out is found from the file.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct TrackOptions {
    /// The column of ids, or several with commas between them, whose values are joined with `-`.
    pub object: Option<String>,
    /// The column of times, or a column of dates and one of clock times with a comma between them.
    pub time: Option<String>,
    /// The column of eastings or longitudes.
    pub x: Option<String>,
    /// The column of northings or latitudes.
    pub y: Option<String>,
    /// How times are written.
    pub time_format: Option<TimeFormat>,
    /// How the text is written.
    pub table: TableOptions,
}

/// Reads delimited text, GPX or a location table, and gives the tracks with what the user should be
/// warned of.
///
/// Objects are numbered as they first appear with a usable fix. A fix with no position, time or id
/// is dropped, and of an object's fixes at one time the first in the file stays.
pub fn read(path: &Path, options: &TrackOptions) -> Result<(Tracks, Vec<String>)> {
    read_with_time_format(path, options).map(|(tracks, _, warnings)| (tracks, warnings))
}

/// Like [`read`], but also gives the format of the times, if the options or the header name one.
pub fn read_with_time_format(
    path: &Path,
    options: &TrackOptions,
) -> Result<(Tracks, Option<TimeFormat>, Vec<String>)> {
    if path.is_dir() {
        let table = LocationTable::open(path)?;
        let tracks = Tracks::from_fixes(&table.names(), table.iter().collect());
        let tracks = tracks.map_err(|error| error.within(path.display()))?;
        return Ok((tracks, options.time_format.clone(), Vec::new()));
    }
    let mut decoder = Decoder::open(path, options.table.encoding)?;
    let mut notes = Notes { path, warnings: Vec::new() };
    let start = decoder.peek()?.trim_start();
    if start.starts_with('{') {
        return Err(Error::invalid("this is JSON, and not a file of fixes")
            .within(path.display())
            .with_help("tracks are delimited text or GPX, and come before the polygons"));
    }
    let is_xml = ["<?", "<!", "<gpx"].iter().any(|mark| start.starts_with(mark));
    let (fixes, format) = match is_xml {
        true => (gpx::read(decoder, options, &mut notes)?, options.time_format.clone()),
        false => delimited::read(decoder, options, &mut notes)?,
    };
    let tracks = fixes.into_tracks(&mut notes);
    if tracks.fixes() == 0 {
        notes.add("there are no fixes");
    }
    Ok((tracks, format, notes.warnings))
}

/// The warnings about one file.
struct Notes<'a> {
    path: &'a Path,
    warnings: Vec<String>,
}

impl Notes<'_> {
    fn add(&mut self, warning: impl std::fmt::Display) {
        self.warnings.push(format!("{}: {warning}", self.path.display()));
    }

    /// Says what became of some fixes, unless there are none.
    fn count(&mut self, rows: &Rows, fate: &str) {
        let first: Vec<String> = rows.first.iter().map(usize::to_string).collect();
        let (first, more) = (first.join(", "), if rows.count > first.len() { ", …" } else { "" });
        match rows.count {
            0 => {}
            1 => self.add(format_args!("1 fix {fate} (row {first}, counting from 0)")),
            n => self.add(format_args!("{n} fixes {fate} (rows {first}{more}, counting from 0)")),
        }
    }
}

/// A count of rows, and the first of them.
#[derive(Default)]
struct Rows {
    count: usize,
    first: Vec<usize>,
}

impl Rows {
    fn add(&mut self, row: usize) {
        self.count += 1;
        if self.first.len() < 5 {
            self.first.push(row);
        }
    }
}
