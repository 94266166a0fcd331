//! One record of delimited text to its fields.

use std::{fmt, ops::Range, str::FromStr};

use crate::{Error, Result};

/// The most fields that a row can have.
pub const MAX_COLUMNS: usize = 1 << 16;

/// What separates fields: `comma`, `semicolon`, `tab`, `pipe`, `space`, or any punctuation mark.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Delimiter(u8);

impl Delimiter {
    /// Any run of spaces and tabs.
    pub const SPACE: Self = Self(b' ');
    /// The whole line is one field.
    pub(super) const NONE: Self = Self(b'\n');
    pub(super) const USUAL: [Self; 4] = [Self(b','), Self(b';'), Self(b'\t'), Self(b'|')];
    const NAMES: [(&str, u8); 6] = [
        ("comma", b','),
        ("semicolon", b';'),
        ("tab", b'\t'),
        ("pipe", b'|'),
        ("space", b' '),
        ("none", b'\n'),
    ];

    /// As it stands in the file.
    pub fn character(self) -> char {
        self.0.into()
    }
}

impl FromStr for Delimiter {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let named = Self::NAMES.iter().find(|(name, _)| name.eq_ignore_ascii_case(text));
        match (named, text.as_bytes()) {
            (Some(&(_, byte)), _) => Ok(Self(byte)),
            (_, b"\\t" | b"\t") => Ok(Self(b'\t')),
            (_, &[byte]) if byte == b' ' || (byte.is_ascii_punctuation() && byte != b'"') => {
                Ok(Self(byte))
            }
            _ => Err(Error::invalid(format!("`{text:.40}` cannot separate fields"))
                .with_help("use comma, semicolon, tab, pipe, space or one punctuation mark")),
        }
    }
}

impl fmt::Display for Delimiter {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match Self::NAMES.iter().find(|(_, byte)| *byte == self.0) {
            Some((name, _)) => f.write_str(name),
            None => write!(f, "{}", self.character()),
        }
    }
}

/// The fields of a record. Most point into its text; those with doubled quotes are copies.
#[derive(Debug, Default)]
pub(super) struct Fields {
    spans: Vec<Span>,
    copies: String,
    /// The record's length, with its last line end.
    pub bytes: usize,
    pub lines: u64,
}

#[derive(Debug)]
struct Span {
    bytes: Range<usize>,
    is_copy: bool,
}

/// Why a text holds no whole record.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Stop {
    /// More text may complete it.
    Unfinished,
    /// A quote was closed by one that belongs to a later row.
    RunsOn,
    TooWide,
}

impl Fields {
    /// Splits the record with which `text` begins.
    pub fn split(&mut self, text: &str, Delimiter(delimiter): Delimiter) -> Result<(), Stop> {
        self.spans.clear();
        self.copies.clear();
        self.lines = 1;
        let bytes = text.as_bytes();
        let is_spaced = delimiter == b' ';
        let also = if is_spaced { b'\t' } else { delimiter };
        let is_padding = |byte: u8| byte == b' ' || (byte == b'\t' && delimiter != b'\t');
        let is_end = |byte: u8| (byte == delimiter) | (byte == also) | (byte == b'\n');
        let mut at = 0;
        loop {
            let start = find(bytes, at, |byte| !is_padding(byte))?;
            if bytes[start] == b'"' {
                let closed = find_closing_quote(text, start + 1)?;
                at = find(bytes, closed + 1, is_end)?;
                self.push_quoted(text, start + 1..closed, at)?;
            } else {
                at = find(bytes, start, is_end)?;
                if !(is_spaced && at == start) {
                    self.spans.push(Span { bytes: start..at, is_copy: false });
                }
            }
            at += 1;
            if self.spans.len() > MAX_COLUMNS {
                return Err(Stop::TooWide);
            } else if bytes[at - 1] == b'\n' {
                self.bytes = at;
                return Ok(());
            }
        }
    }

    fn push_quoted(&mut self, text: &str, inner: Range<usize>, end: usize) -> Result<(), Stop> {
        let (content, tail) = (&text[inner.clone()], &text[inner.end + 1..end]);
        let breaks = content.bytes().filter(|&byte| byte == b'\n').count() as u64;
        self.lines += breaks;
        let span = match (tail.trim().is_empty(), breaks) {
            (true, _) if content.contains('"') => {
                let start = self.copies.len();
                self.copies.extend(content.split("\"\"").flat_map(|part| [part, "\""]));
                self.copies.pop();
                Span { bytes: start..self.copies.len(), is_copy: true }
            }
            (true, _) => Span { bytes: inner, is_copy: false },
            // The quotes are part of the value, as in `"Big" Joe`.
            (false, 0) => Span { bytes: inner.start - 1..end, is_copy: false },
            (false, _) => return Err(Stop::RunsOn),
        };
        self.spans.push(span);
        Ok(())
    }

    pub fn len(&self) -> usize {
        self.spans.len()
    }

    /// A field of the text that was split, without its padding.
    #[inline]
    pub fn get<'a>(&'a self, text: &'a str, index: usize) -> &'a str {
        let span = &self.spans[index];
        let field = &(if span.is_copy { &self.copies } else { text })[span.bytes.clone()];
        match field.as_bytes() {
            [b'!'..=b'~', .., b'!'..=b'~'] | [b'!'..=b'~'] => field,
            _ => field.trim_matches(is_filler),
        }
    }

    /// Where a field begins in the text that was split, if it is known.
    pub fn place(&self, index: usize) -> Option<Range<usize>> {
        Some(&self.spans[index]).filter(|span| !span.is_copy).map(|span| span.bytes.clone())
    }

    /// The number of fields up to the last that is not empty.
    #[inline]
    pub fn filled(&self, text: &str) -> usize {
        (0..self.len()).rfind(|&index| !self.get(text, index).is_empty()).map_or(0, |last| last + 1)
    }
}

/// Besides spaces: the padding of fixed-width exports, DOS's end of file, and the byte-order
/// marks of files that were joined.
fn is_filler(c: char) -> bool {
    c.is_whitespace() || matches!(c, '\0' | '\x1a' | '\u{feff}')
}

#[inline]
fn find(bytes: &[u8], from: usize, is_wanted: impl Fn(u8) -> bool) -> Result<usize, Stop> {
    let found = bytes[from..].iter().position(|&byte| is_wanted(byte));
    found.map(|offset| from + offset).ok_or(Stop::Unfinished)
}

fn find_closing_quote(text: &str, mut from: usize) -> Result<usize, Stop> {
    loop {
        let quote = from + text[from..].find('"').ok_or(Stop::Unfinished)?;
        if text.as_bytes().get(quote + 1) != Some(&b'"') {
            return Ok(quote);
        }
        from = quote + 2;
    }
}
