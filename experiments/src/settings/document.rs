//! TOML text to settings, and `--set` on top of them.

use std::{ops::Range, path::Path, sync::Arc};

use tilelab_engine::{
    Error, Result,
    text::{self, Decoder},
};
use toml::{
    Spanned,
    de::{DeTable, DeValue},
};

use super::{Origin, Setting, Value, passwords};
use crate::console;

impl Origin {
    fn new(name: &str, text: &str, folder: &Path) -> Arc<Self> {
        Arc::new(Self { name: name.into(), text: passwords::blank(text), folder: folder.into() })
    }
}

/// The text of an experiment or device file, with a warning if a value rests on a guessed code page.
pub fn read_file(path: &Path) -> Result<String> {
    let (text, guess) = text::read_guessing(Decoder::open(path, None)?, text::MAX_SETTINGS_BYTES)?;
    if let Some(text::Guess { line, reading, .. }) = guess {
        let path = path.display();
        let warning = format!("{path}:{line}: {reading}; if names look wrong, save it as UTF-8");
        console::warn(console::printable(&warning));
    }
    Ok(text)
}

/// As deep as the TOML parser lets a file nest.
const MAX_NESTING: usize = 80;

impl Setting {
    /// Parses a file's text. Its relative paths start from `folder`.
    pub fn from_toml(name: &str, text: &str, folder: &Path) -> Result<Self> {
        let origin = Origin::new(name, text, folder);
        let table = DeTable::parse(text).map_err(|cause| {
            let error = Error::invalid(format!("this is not valid TOML: {}", cause.message()));
            let span = cause.span().unwrap_or_default();
            let error = match remedy(text, span.start) {
                Some(help) => error.with_help(help),
                None => error,
            };
            error.at(span).in_text(name, &origin.text)
        })?;
        convert(
            "experiment",
            0..0,
            &Spanned::new(0..0, DeValue::Table(table.into_inner())),
            &origin,
        )
    }

    /// A value that no file gave: TOML if `text` reads as that, a list of bare words, or else plain text.
    pub fn from_value(name: &str, key: &str, text: &str) -> Self {
        let origin = Origin::new(name, text, Path::new(""));
        let as_toml =
            DeValue::parse(text).ok().and_then(|value| convert(key, 0..0, &value, &origin).ok());
        let span = 0..text.len();
        let plain = |value| Self::new(key, value, Arc::clone(&origin), span.clone(), span.clone());
        let word = |word: &str| plain(Value::Text(word.into()));
        let as_words =
            || Some(plain(Value::List(bare_words(text)?.into_iter().map(word).collect())));
        as_toml.or_else(as_words).unwrap_or_else(|| word(text))
    }

    fn new(
        key: &str,
        mut value: Value,
        origin: Arc<Origin>,
        key_span: Range<usize>,
        span: Range<usize>,
    ) -> Self {
        let mut secret = None;
        if let Value::Text(text) = &mut value {
            let hidden = passwords::hide(text);
            secret = (hidden != *text).then(|| std::mem::replace(text, hidden));
        }
        Self { key: passwords::hide(key), value, secret, origin, key_span, span }
    }

    /// Applies `KEY=VALUE`, where the key is dotted: `data.shape`, `workload.maps.count`.
    /// One of `sweep_keys` needs no `sweep.` before it.
    pub fn set(&mut self, assignment: &str, sweep_keys: &[&str]) -> Result<()> {
        let parts = assignment.split_once('=').filter(|(path, _)| !path.contains("://"));
        let Some((path, text)) = parts else {
            let assignment = passwords::hide(assignment);
            return Err(Error::invalid(format!("--set {assignment} has no value"))
                .with_help("write --set KEY=VALUE"));
        };
        let mut keys: Vec<&str> = path.split('.').map(str::trim).collect();
        if keys.len() > MAX_NESTING {
            return Err(Error::invalid(format!(
                "--set: a key has more than {MAX_NESTING} parts, the limit"
            ))
            .with_help("write it like workload.maps.count"));
        }
        if matches!(keys[..], [key] if sweep_keys.contains(&key)) {
            keys.insert(0, "sweep");
        }
        if let ["sweep", key] = keys[..] {
            self.warn_of_variants(key);
        }
        let name = format!("--set {path}");
        let target = keys.iter().try_fold(self, |setting, key| setting.child(key, &name))?;
        // No kind has such a key, and the error that says so would quote its value.
        let text = if target.key.eq_ignore_ascii_case("password") { "***" } else { text.trim() };
        *target = Self::from_value(&name, &target.key, text);
        Ok(())
    }

    /// Says which variants a new value of a sweep key passes by, if others take it.
    fn warn_of_variants(&self, key: &str) {
        let variants = self.get("variant").and_then(|all| all.items().ok()).unwrap_or_default();
        let own = variants.iter().filter(|variant| variant.get(key).is_some());
        let names: Vec<_> = own.filter_map(|variant| variant.get("name")?.text().ok()).collect();
        if let Some(first) = names.first() {
            console::warn(console::printable(&format!(
                "--set {key} changes only the variants that give no `{key}` themselves, and so not {}: to change one, use --set 'variant.{first}.{key}=…'",
                names.join(", ")
            )));
        }
    }

    /// The entry of a table, made if it is missing, or the item of a list that has this name.
    fn child(&mut self, key: &str, name: &str) -> Result<&mut Self> {
        let items = self.items().unwrap_or_default();
        let names: Vec<_> = items.iter().filter_map(|item| item.get("name")?.text().ok()).collect();
        let mut missing = Error::invalid(format!("{name}: there is no `{key}` in `{}`", self.key));
        if !names.is_empty() {
            missing = missing.with_help(format!("the names are: {:.400}", names.join(", ")));
        }
        match &mut self.value {
            Value::Table(entries) => {
                let place =
                    entries.iter().position(|entry| entry.key == key).unwrap_or_else(|| {
                        entries.push(Self::from_value(name, key, "{}"));
                        entries.len() - 1
                    });
                Ok(&mut entries[place])
            }
            Value::List(items) => items
                .iter_mut()
                .find(|item| item.get("name").is_some_and(|name| name.is_text(key)))
                .ok_or(missing),
            _ => Err(missing),
        }
    }
}

/// The words of `[pread,mmap]`, from which a shell has taken the quotes. A box has no letters.
fn bare_words(text: &str) -> Option<Vec<&str>> {
    let words: Vec<_> =
        text.strip_prefix('[')?.strip_suffix(']')?.split(',').map(str::trim).collect();
    let is_word = |word: &&str| {
        word.starts_with(char::is_alphabetic)
            && word.chars().all(|c| c.is_alphanumeric() || "-_:+.".contains(c))
    };
    words.iter().all(is_word).then_some(words)
}

/// What to do, if the line around byte `at` has a usual slip, or what pasting from a page leaves.
fn remedy(text: &str, at: usize) -> Option<&'static str> {
    let start = text.get(..at)?.rfind('\n').map_or(0, |end| end + 1);
    match text[start..].lines().next()? {
        line if line.starts_with("```") => Some("remove the lines with ```"),
        line if line.contains('\u{a0}') => Some("the line has a no-break space: type a plain one"),
        line if line.contains(['“', '”', '‘', '’']) => Some("use straight quotes: \"…\""),
        line if ["[workload]", "[variant]", "[claim]"].contains(&line.trim()) => {
            Some("where there are several, each has double brackets: [[workload]]")
        }
        line if line.contains('\\') => Some("put a path with backslashes in single quotes: '…'"),
        line if line.contains('*') && !line.contains(['"', '\'']) => Some("put * in quotes: \"*\""),
        _ => None,
    }
}

fn convert(
    key: &str,
    key_span: Range<usize>,
    value: &Spanned<DeValue<'_>>,
    origin: &Arc<Origin>,
) -> Result<Setting> {
    let span = value.span();
    let too_large = || {
        Error::invalid("this number does not fit in 64 bits")
            .at(value.span())
            .in_text(&origin.name, &origin.text)
    };
    let value = match value.get_ref() {
        DeValue::String(text) => Value::Text(text.to_string()),
        DeValue::Datetime(time) => Value::Text(time.to_string()),
        DeValue::Integer(number) => Value::Integer(
            i64::from_str_radix(number.as_str(), number.radix()).map_err(|_| too_large())?,
        ),
        DeValue::Float(number) => Value::Float(number.as_str().parse().map_err(|_| too_large())?),
        DeValue::Boolean(value) => Value::Boolean(*value),
        DeValue::Array(items) => Value::List(
            items
                .iter()
                .map(|item| convert(key, key_span.clone(), item, origin))
                .collect::<Result<_>>()?,
        ),
        DeValue::Table(table) => {
            let entries =
                table.iter().map(|(key, value)| convert(key.get_ref(), key.span(), value, origin));
            Value::Table(entries.collect::<Result<_>>()?)
        }
    };
    Ok(Setting::new(key, value, Arc::clone(origin), key_span, span))
}
