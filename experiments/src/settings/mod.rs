//! Experiment files as a tree of values that remember their place, so that every error has a line.

mod document;
pub mod passwords;
mod sweep;

use std::{
    ops::{Range, RangeInclusive},
    path::{Path, PathBuf},
    sync::Arc,
};

pub use document::read_file;
use serde_json::Value as Json;
pub use sweep::{Sweep, Variant};
use tilelab_engine::{Error, Result, registry};

use crate::units;

/// Keys that end up in a table when they are added at the end of a file.
const TOP_KEYS: [&str; 5] = ["description", "kind", "repeats", "scratch", "seed"];

/// A key and its value.
#[derive(Clone, Debug)]
pub struct Setting {
    key: String,
    /// Text here has stars for its passwords, so whatever shows or saves it is safe.
    value: Value,
    /// The text as it was written, if that differs.
    secret: Option<String>,
    origin: Arc<Origin>,
    key_span: Range<usize>,
    span: Range<usize>,
}

#[derive(Clone, Debug)]
enum Value {
    Text(String),
    Integer(i64),
    Float(f64),
    Boolean(bool),
    List(Vec<Setting>),
    Table(Vec<Setting>),
}

/// The text that settings were read from, with stars for its passwords.
#[derive(Debug)]
struct Origin {
    name: String,
    text: String,
    /// What relative paths are relative to.
    folder: PathBuf,
}

impl Setting {
    pub fn key(&self) -> &str {
        &self.key
    }

    /// Puts an error at this value's line.
    pub fn locate(&self, error: Error) -> Error {
        error.without_span().at(self.span.clone()).in_text(&self.origin.name, &self.origin.text)
    }

    /// An error at this value's line.
    pub fn error(&self, message: impl Into<String>, help: impl Into<String>) -> Error {
        self.locate(Error::invalid(message).with_help(help))
    }

    fn expected(&self, what: &str, example: &str) -> Error {
        self.error(format!("`{}` must be {what}", self.key), format!("for example, {example}"))
    }

    pub fn text(&self) -> Result<&str> {
        match &self.value {
            Value::Text(text) => Ok(text),
            _ => Err(self.expected("text in quotes", &format!("{} = \"…\"", self.key))),
        }
    }

    /// This text with its passwords, which must reach nothing but their server.
    pub fn secret_text(&self) -> Result<&str> {
        self.secret.as_deref().map_or_else(|| self.text(), Ok)
    }

    /// Parses this text. An error that points into it then points at that word in the file.
    pub fn parse<T>(&self, parse: impl FnOnce(&str) -> Result<T>) -> Result<T> {
        let text = self.text()?;
        parse(text).map_err(|error| match self.origin.text[self.span.clone()].find(text) {
            Some(offset) if error.span().is_some() => error
                .shifted(self.span.start + offset)
                .in_text(&self.origin.name, &self.origin.text),
            _ => self.locate(error),
        })
    }

    /// The value that this text names.
    pub fn choice<T: Copy>(&self, choices: &[(&str, T)]) -> Result<T> {
        self.parse(|text| match choices.iter().find(|(name, _)| name.eq_ignore_ascii_case(text)) {
            Some(&(_, value)) => Ok(value),
            None => Err(registry::unknown(&self.key, text, choices.iter().map(|(name, _)| *name))),
        })
    }

    /// The folder that paths in this setting are relative to.
    pub fn folder(&self) -> &Path {
        &self.origin.folder
    }

    pub fn path(&self) -> Result<PathBuf> {
        Ok(self.folder().join(self.text()?))
    }

    /// A folder that exists: one made from a mistyped path would be on another disk.
    pub fn directory(&self) -> Result<PathBuf> {
        match self.path()? {
            path if path.is_dir() => Ok(path),
            path => Err(self.error(
                format!("{} is not a directory", path.display()),
                "make it, or correct the path",
            )),
        }
    }

    pub fn is_text(&self, word: &str) -> bool {
        matches!(&self.value, Value::Text(text) if text == word)
    }

    /// Reads this, unless it is that word, such as `auto`.
    pub fn unless<T>(
        &self,
        word: &str,
        read: impl FnOnce(&Self) -> Result<T>,
    ) -> Result<Option<T>> {
        (!self.is_text(word)).then(|| read(self)).transpose()
    }

    pub fn integer<T>(&self, range: RangeInclusive<T>) -> Result<T>
    where
        T: TryFrom<i64> + PartialOrd + std::fmt::Display,
    {
        let Value::Integer(number) = self.value else {
            if let Some(list) = self.text().ok().filter(|text| text.contains(',')) {
                return Err(self.expected("a whole number", &format!("a list of them is [{list}]")));
            }
            return Err(
                self.expected("a whole number", &format!("{}, without quotes", range.start()))
            );
        };
        T::try_from(number).ok().filter(|number| range.contains(number)).ok_or_else(|| {
            let help = format!("use at least {} and at most {}", range.start(), range.end());
            self.error(format!("`{}` cannot be {number}", self.key), help)
        })
    }

    /// A finite number that is not negative.
    pub fn number(&self) -> Result<f64> {
        match self.value {
            Value::Integer(number) if number >= 0 => Ok(number as f64),
            Value::Float(number) if number.is_finite() && number >= 0.0 => Ok(number),
            _ => Err(self.expected("a number that is not negative", "1.5")),
        }
    }

    pub fn bytes(&self) -> Result<u64> {
        match self.value {
            Value::Text(_) => self.parse(units::parse_bytes),
            Value::Integer(bytes) if bytes >= 0 => Ok(bytes as u64),
            _ => Err(self.expected("a size", "4096 or \"64KiB\"")),
        }
    }

    pub fn boolean(&self) -> Result<bool> {
        match self.value {
            Value::Boolean(value) => Ok(value),
            _ => Err(self.expected("true or false", "true, without quotes")),
        }
    }

    /// The items of a list that is not empty. A single value is a list of one.
    pub fn items(&self) -> Result<&[Setting]> {
        match &self.value {
            Value::List(items) if items.is_empty() => {
                Err(self
                    .error(format!("`{}` is an empty list", self.key), "give at least one value"))
            }
            Value::List(items) => Ok(items),
            _ => Ok(std::slice::from_ref(self)),
        }
    }

    /// Reads each of [`Setting::items`].
    pub fn each<T>(&self, read: impl FnMut(&Setting) -> Result<T>) -> Result<Vec<T>> {
        self.items()?.iter().map(read).collect()
    }

    fn entries(&self) -> Result<&[Setting]> {
        match &self.value {
            Value::Table(entries) => Ok(entries),
            _ => {
                Err(self.expected("a table", &format!("a section that starts with [{}]", self.key)))
            }
        }
    }

    /// Checks that this is a table with no other keys than these.
    pub fn allow<'a>(&self, keys: impl IntoIterator<Item = &'a str> + Clone) -> Result<&Self> {
        let Some(entry) = self.stray(keys.clone())? else { return Ok(self) };
        let error = registry::unknown("key", &entry.key, keys);
        Err(entry.locate_key(match TOP_KEYS.contains(&entry.key()) {
            true => error.with_help("move it to the top of the file, above the first [section]"),
            false => error,
        }))
    }

    /// The first entry of this table that has none of these keys.
    pub fn stray<'a>(
        &self,
        keys: impl IntoIterator<Item = &'a str> + Clone,
    ) -> Result<Option<&Self>> {
        let is_known = |entry: &Self| keys.clone().into_iter().any(|key| key == entry.key);
        Ok(self.entries()?.iter().find(|entry| !is_known(entry)))
    }

    /// Puts an error at this value's key.
    pub fn locate_key(&self, error: Error) -> Error {
        error.at(self.key_span.clone()).in_text(&self.origin.name, &self.origin.text)
    }

    pub fn get(&self, key: &str) -> Option<&Setting> {
        self.entries().ok()?.iter().find(|entry| entry.key == key)
    }

    /// Reads a key of this table, if it is there.
    pub fn optional<'a, T>(
        &'a self,
        key: &str,
        read: impl FnOnce(&'a Setting) -> Result<T>,
    ) -> Result<Option<T>> {
        self.get(key).map(read).transpose()
    }

    /// A key of this table that must be there. `example` shows what to add.
    pub fn require(&self, key: &str, example: &str) -> Result<&Setting> {
        self.entries()?;
        self.get(key)
            .ok_or_else(|| self.error(format!("`{key}` is missing"), format!("add {example}")))
    }

    /// The one of `keys` that this table has.
    pub fn one_of(&self, keys: &[&str]) -> Result<&Setting> {
        let help = format!("give exactly one of: {}", keys.join(", "));
        let mut present = self.entries()?.iter().filter(|entry| keys.contains(&entry.key.as_str()));
        match (present.next(), present.next()) {
            (Some(only), None) => Ok(only),
            (Some(a), Some(b)) => {
                Err(b.error(format!("`{}` and `{}` exclude each other", a.key, b.key), help))
            }
            _ => Err(self.error(format!("this {} is incomplete", self.key), help)),
        }
    }

    pub fn to_json(&self) -> Json {
        match &self.value {
            Value::Text(text) => text.as_str().into(),
            Value::Integer(number) => (*number).into(),
            Value::Float(number) => (*number).into(),
            Value::Boolean(value) => (*value).into(),
            Value::List(items) => items.iter().map(Self::to_json).collect(),
            Value::Table(entries) => {
                entries.iter().map(|entry| (entry.key.clone(), entry.to_json())).collect()
            }
        }
    }
}
