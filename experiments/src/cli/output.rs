//! Standard output: text for people, one JSON object, or the CSV of `--out -`.

use std::{
    fs::{self, File},
    io::{self, BufWriter, Write},
    path::{Path, PathBuf},
};

use clap::builder::{PathBufValueParser, TypedValueParser};
use serde_json::Value as Json;
use tilelab_engine::{Error, IoContext, Result};

use crate::console::{self, printable};

/// What errors call it.
pub const STANDARD_OUTPUT: &str = "standard output";

pub struct Output<'a> {
    writer: BufWriter<&'a mut dyn Write>,
    pub is_json: bool,
    /// Whether it is kept for CSV, so that the text goes to standard error.
    holds_csv: bool,
}

impl<'a> Output<'a> {
    pub fn new(writer: &'a mut dyn Write, is_json: bool) -> Self {
        Self { writer: BufWriter::new(writer), is_json, holds_csv: false }
    }

    /// Prints whichever form was asked for. The text ends with its own newline.
    pub fn print(&mut self, json: &Json, text: &str) -> Result<()> {
        let text = if self.is_json { format!("{json}\n") } else { printable(text) };
        if self.holds_csv {
            console::note(text.trim_end());
            return Ok(());
        }
        self.stream(|writer| writer.write_all(text.as_bytes()))
    }

    /// The file that `--out` names, or `None` for `-`, which keeps standard output for the CSV.
    pub fn csv_file<'p>(&mut self, out: &'p Path) -> Result<Option<&'p Path>> {
        self.holds_csv = is_dash(out);
        if self.holds_csv && self.is_json {
            return Err(Error::invalid("--out - and --json would both write to standard output")
                .with_help("give --out the name of a file, or leave out --json"));
        }
        Ok((!self.holds_csv).then_some(out))
    }

    /// Writes to what [`csv_file`](Self::csv_file) gave.
    pub fn write_csv(
        &mut self,
        file: Option<&Path>,
        write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) -> Result<()> {
        let Some(path) = file else { return self.stream(write) };
        let mut file = BufWriter::new(File::create(path).doing("write", path)?);
        let written = write(&mut file).and_then(|()| file.flush());
        if written.is_err() && path.symlink_metadata().is_ok_and(|it| it.is_file()) {
            // A table that is cut off would pass for a whole one.
            drop(fs::remove_file(path));
        }
        written.doing("write", path)
    }

    /// For a caller that has errors of its own, and flushes.
    pub fn writer(&mut self) -> &mut dyn Write {
        &mut self.writer
    }

    /// For results that are too long to be held in memory.
    pub fn stream(&mut self, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
        write(&mut self.writer)
            .and_then(|()| self.writer.flush())
            .doing("write to", STANDARD_OUTPUT.as_ref())
    }
}

fn is_dash(path: &Path) -> bool {
    path.as_os_str() == "-"
}

/// For clap: an `--out` that is no CSV, and so cannot be `-`.
pub fn named_path() -> impl TypedValueParser<Value = PathBuf> {
    PathBufValueParser::new().try_map(|path| match is_dash(&path) {
        true => Err("only CSV can go to standard output: give a name, or ./- for that one"),
        false => Ok(path),
    })
}
