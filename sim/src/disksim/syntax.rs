//! The syntax of DiskSim's files: `kind name { Some key = value, … }`.

use std::{
    ops::Range,
    path::{Path, PathBuf},
    rc::Rc,
};

use tilelab_engine::{Error, Result, text};

/// Blocks, lists and `source` files within each other. Real files have 6.
const MAX_DEPTH: usize = 12;
/// So that files which name each other many times over come to an end.
const MAX_SOURCES: usize = 16;

pub(super) struct File {
    pub path: PathBuf,
    pub text: String,
}

impl File {
    pub fn read(path: &Path) -> Result<Rc<Self>> {
        Ok(Rc::new(Self { path: path.into(), text: text::read_settings(path)? }))
    }
}

/// Some bytes of a file.
#[derive(Clone)]
pub(super) struct Place {
    pub file: Rc<File>,
    pub span: Range<usize>,
}

impl Place {
    pub fn text(&self) -> &str {
        &self.file.text[self.span.clone()]
    }

    pub fn blame(&self, error: Error) -> Error {
        error.at(self.span.clone()).in_text(self.file.path.display(), &self.file.text)
    }

    pub fn error(&self, message: impl Into<String>) -> Error {
        self.blame(Error::invalid(message))
    }

    /// Reads the file that is named here, relative to this one.
    pub fn open(&self) -> Result<Rc<File>> {
        File::read(&self.file.path.with_file_name(self.text())).map_err(|error| self.blame(error))
    }
}

/// A word or number, a list (placed at its bracket) or a block (placed at its kind).
pub(super) struct Value {
    pub place: Place,
    pub content: Content,
}

pub(super) enum Content {
    Word,
    List(Vec<Value>),
    Block(Vec<(Place, Value)>),
}

/// The one block that the file at `path` holds.
pub(super) fn parse(path: &Path) -> Result<Value> {
    Parser { file: File::read(path)?, at: 0, sources: &mut 0 }.whole_file(0)
}

struct Parser<'a> {
    file: Rc<File>,
    at: usize,
    sources: &'a mut usize,
}

impl Parser<'_> {
    fn whole_file(&mut self, depth: usize) -> Result<Value> {
        let value = self.value(depth)?;
        match self.peek() {
            None => Ok(value),
            Some(_) => Err(self.expected("the end of the file, which describes one drive")),
        }
    }

    fn value(&mut self, depth: usize) -> Result<Value> {
        if depth > MAX_DEPTH || *self.sources > MAX_SOURCES {
            return Err(self.here().error("too many blocks or `source` files within each other"));
        }
        if self.peek() == Some('[') {
            let place = self.here();
            self.at += 1;
            let items = self.items(']', |parser| parser.value(depth + 1))?;
            return Ok(Value { place, content: Content::List(items) });
        }
        let place = self.word("a value")?;
        if place.text() == "source" {
            *self.sources += 1;
            let file = self.word("a file name")?.open()?;
            return Parser { file, at: 0, sources: self.sources }.whole_file(depth + 1);
        }
        let after_word = self.at;
        // A block may have a name, which nothing here needs.
        _ = self.take(|c| !ends_word(c));
        if !self.eat('{') {
            self.at = after_word;
            return Ok(Value { place, content: Content::Word });
        }
        let entries = self.items('}', |parser| parser.entry(depth + 1))?;
        Ok(Value { place, content: Content::Block(entries) })
    }

    fn entry(&mut self, depth: usize) -> Result<(Place, Value)> {
        let key = self.take(|c| !"=,{}[]#\n".contains(c));
        if key.span.is_empty() || !self.eat('=') {
            return Err(key.error("expected `name = value`"));
        }
        Ok((key, self.value(depth)?))
    }

    fn items<T>(&mut self, close: char, item: impl Fn(&mut Self) -> Result<T>) -> Result<Vec<T>> {
        let mut items = Vec::new();
        while !self.eat(close) {
            items.push(item(self)?);
            if !self.eat(',') && self.peek() != Some(close) {
                return Err(self.expected(&format!("`,` or `{close}` before this")));
            }
        }
        Ok(items)
    }

    fn word(&mut self, what: &str) -> Result<Place> {
        let word = self.take(|c| !ends_word(c));
        if word.span.is_empty() { Err(self.expected(what)) } else { Ok(word) }
    }

    fn take(&mut self, belongs: impl Fn(char) -> bool) -> Place {
        self.peek();
        let rest = &self.file.text[self.at..];
        let length = rest[..rest.find(|c| !belongs(c)).unwrap_or(rest.len())].trim_end().len();
        self.at += length;
        Place { file: self.file.clone(), span: self.at - length..self.at }
    }

    fn eat(&mut self, mark: char) -> bool {
        let found = self.peek() == Some(mark);
        self.at += usize::from(found);
        found
    }

    /// Skips spaces and comments.
    fn peek(&mut self) -> Option<char> {
        let mut rest = self.file.text[self.at..].trim_start();
        while rest.starts_with('#') {
            rest = rest.split_once('\n').map_or("", |(_, next)| next).trim_start();
        }
        self.at = self.file.text.len() - rest.len();
        rest.chars().next()
    }

    fn here(&self) -> Place {
        Place { file: self.file.clone(), span: self.at..self.at }
    }

    fn expected(&self, what: &str) -> Error {
        let ended = if self.at == self.file.text.len() { ", but the file ends" } else { "" };
        self.here().error(format!("expected {what}{ended}"))
    }
}

fn ends_word(c: char) -> bool {
    c.is_whitespace() || "=,{}[]#".contains(c)
}
