//! A cursor over the text of a layout.

use std::{ops::Range, str::FromStr};

use tilelab_engine::{Error, MAX_RANK, Result, registry};

use super::size;

/// A cursor over the text of a layout. Words match in any letter case.
///
/// It remembers the words that were tried, so a misspelt one is reported with the nearest of them
/// and a tiling's parser needs no code for that.
#[derive(Clone, Debug)]
pub struct Tokens<'a> {
    text: &'a str,
    /// The span of the last token or phrase taken.
    taken: Range<usize>,
    /// The furthest place at which a word did not match, and the words tried there.
    stuck_at: usize,
    tried: Vec<String>,
}

impl<'a> Tokens<'a> {
    pub(super) fn new(text: &'a str) -> Self {
        Self { text, taken: 0..0, stuck_at: 0, tried: Vec::new() }
    }

    /// Takes the words of `phrase` if all of them come next.
    pub fn eat(&mut self, phrase: &str) -> bool {
        let start = self.token_at(self.taken.end).start;
        let mut end = start;
        for word in phrase.split(' ') {
            let span = self.token_at(end);
            if !self.text[span.clone()].eq_ignore_ascii_case(word) {
                self.note_tried(span.start, word);
                return false;
            }
            end = span.end;
        }
        self.taken = start..end;
        true
    }

    /// Takes a number. `what` describes it in the error: "a number of cells".
    pub fn number<T: FromStr>(&mut self, what: &str) -> Result<T> {
        let number = self.peek().parse().map_err(|_| self.expected(what))?;
        self.take();
        Ok(number)
    }

    /// Takes a name: one word, or any text in quotes.
    pub fn name(&mut self, what: &str) -> Result<&'a str> {
        let token = self.peek();
        let quoted = |quote| token.strip_prefix(quote)?.strip_suffix(quote);
        let bare = || (!token.is_empty() && token.chars().all(is_word_char)).then_some(token);
        let name = quoted('"').or(quoted('\'')).or_else(bare).ok_or_else(|| self.expected(what))?;
        self.take();
        Ok(name)
    }

    /// Takes `tile size` and its number of bytes, if they come next.
    pub fn tile_size(&mut self) -> Result<Option<u64>> {
        if self.eat("tile size") { size::parse(self).map(Some) } else { Ok(None) }
    }

    /// Takes `[a,b,…]`, reading each entry with `entry`, whose errors will point at that entry.
    pub fn list<T>(&mut self, what: &str, entry: impl Fn(&str) -> Result<T>) -> Result<Vec<T>> {
        if !self.at_list() {
            return Err(self.expected(what));
        }
        let inner = self.take()[1..].strip_suffix(']').ok_or_else(|| {
            Error::invalid("this `[` is never closed").at(self.span()).with_help("add a `]`")
        })?;
        let mut offset = self.taken.start + 1;
        let read = |text: &str| {
            let start = offset + text.len() - text.trim_start().len();
            offset += text.len() + 1;
            entry(text.trim()).map_err(|error| error.at(start..start + text.trim().len()))
        };
        inner.split(',').map(read).collect()
    }

    /// Like [`Tokens::list`], for a list with one entry per axis.
    pub fn per_axis<T>(&mut self, what: &str, entry: impl Fn(&str) -> Result<T>) -> Result<Vec<T>> {
        let entries = self.list(what, entry)?;
        if entries.len() <= MAX_RANK {
            return Ok(entries);
        }
        let message = format!("there are {} axes, and the limit is {MAX_RANK}", entries.len());
        Err(Error::invalid(message).at(self.span()).with_help("give one entry per axis"))
    }

    /// Whether a list in square brackets comes next.
    pub fn at_list(&self) -> bool {
        self.peek().starts_with('[')
    }

    /// Whether another list follows the last one, with or without a comma, which it takes.
    pub fn another_list(&mut self) -> bool {
        let comma = self.peek() == ",";
        if comma {
            self.take();
        }
        comma || self.at_list()
    }

    /// The bytes that were taken last, for [`Error::at`].
    pub fn span(&self) -> Range<usize> {
        self.taken.clone()
    }

    /// The error for a next token that is not `what`.
    pub fn expected(&self, what: &str) -> Error {
        self.expected_at(what, self.token_at(self.taken.end))
    }

    fn expected_at(&self, what: &str, span: Range<usize>) -> Error {
        let found = match &self.text[span.clone()] {
            "" => "the end of the layout".to_owned(),
            token => format!("`{}`", token.chars().take(40).collect::<String>()),
        };
        Error::invalid(format!("expected {what}, but found {found}")).at(span)
    }

    /// The error for a token that is none of the words tried, with the nearest of them.
    pub(super) fn unknown(&self, what: &str) -> Error {
        let span = self.token_at(self.stuck_at.max(self.taken.end));
        let token = &self.text[span.clone()];
        if token.starts_with(char::is_alphabetic) {
            return registry::unknown(what, token, self.tried.iter().map(String::as_str)).at(span);
        }
        let article = if what.starts_with(['a', 'e', 'i', 'o', 'u']) { "an" } else { "a" };
        self.expected_at(&format!("{article} {what}"), span)
            .with_help(format!("the choices here are: {}", self.tried.join(", ")))
    }

    /// Takes the longest of `names` that comes next.
    pub(super) fn eat_any(&mut self, names: &[&'static str]) -> Option<&'static str> {
        let mut names = names.to_vec();
        names.sort_by_key(|name| std::cmp::Reverse(name.split(' ').count()));
        names.into_iter().find(|name| self.eat(name))
    }

    /// Takes `phrase` with digits joined to its end, as in `daubechies4`, and leaves the digits.
    pub(super) fn eat_before_digits(&mut self, phrase: &str) -> bool {
        let last = (1..phrase.split(' ').count())
            .fold(self.token_at(self.taken.end), |span, _| self.token_at(span.end));
        let stem = self.text[last.clone()].trim_end_matches(|c: char| c.is_ascii_digit());
        let mut ahead = Self::new(&self.text[..last.start + stem.len()]);
        ahead.taken = self.taken.start.min(last.start)..self.taken.end.min(last.start);
        let found = ahead.eat(phrase);
        if found {
            self.taken = ahead.taken;
        }
        found
    }

    /// The next token, which is empty at the end.
    pub(super) fn peek(&self) -> &'a str {
        &self.text[self.token_at(self.taken.end)]
    }

    pub(super) fn take(&mut self) -> &'a str {
        self.taken = self.token_at(self.taken.end);
        &self.text[self.span()]
    }

    fn note_tried(&mut self, at: usize, word: &str) {
        if at > self.stuck_at {
            self.stuck_at = at;
            self.tried.clear();
        }
        if at == self.stuck_at && self.tried.iter().all(|tried| tried != word) {
            self.tried.push(word.to_owned());
        }
    }

    /// A token is a word or number, a list in brackets, a quoted text, or one other character.
    fn token_at(&self, from: usize) -> Range<usize> {
        let rest = self.text[from..].trim_start();
        let length = match rest.chars().next() {
            None => 0,
            Some('[') => match rest[1..].find(['[', ']']) {
                Some(at) if rest[1 + at..].starts_with(']') => at + 2,
                _ => 1,
            },
            Some(quote @ ('"' | '\'')) => rest[1..].find(quote).map_or(1, |at| at + 2),
            Some(c) if is_word_char(c) => rest.find(|c| !is_word_char(c)).unwrap_or(rest.len()),
            Some(c) => c.len_utf8(),
        };
        let start = self.text.len() - rest.len();
        start..start + length
    }
}

fn is_word_char(c: char) -> bool {
    c.is_alphanumeric() || "_-+.".contains(c)
}

/// `name` as [`Tokens::name`] reads it.
pub(crate) fn quoted(name: &str) -> String {
    if !name.is_empty() && name.chars().all(is_word_char) {
        name.to_owned()
    } else if name.contains('"') {
        format!("'{name}'")
    } else {
        format!("\"{name}\"")
    }
}
