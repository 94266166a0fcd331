//! Standard output: text for people, or one JSON object.

use std::io::{self, BufWriter, Write};

use serde_json::Value as Json;
use tilelab_engine::{IoContext, Result};

use crate::console::printable;

pub struct Output<'a> {
    writer: BufWriter<&'a mut dyn Write>,
    pub is_json: bool,
}

impl<'a> Output<'a> {
    pub fn new(writer: &'a mut dyn Write, is_json: bool) -> Self {
        Self { writer: BufWriter::new(writer), is_json }
    }

    /// Prints whichever form was asked for. The text ends with its own newline.
    pub fn print(&mut self, json: &Json, text: &str) -> Result<()> {
        let text = if self.is_json { format!("{json}\n") } else { printable(text) };
        self.stream(|writer| writer.write_all(text.as_bytes()))
    }

    /// For results that are too long to be held in memory.
    pub fn stream(&mut self, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
        write(&mut self.writer)
            .and_then(|()| self.writer.flush())
            .doing("write to", "standard output".as_ref())
    }
}
