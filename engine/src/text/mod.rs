//! The one reader of text files, and helpers for pointing into text.
//!
//! [`Decoder`] turns any file into UTF-8. On it stand [`read`], for files that are parsed whole, and
//! [`table`], which streams delimited text. [`number`] and [`time`] read the values.

mod decode;
pub mod number;
pub mod table;
pub mod time;

use std::{ops::Range, path::Path};

pub use decode::{Decoder, Encoding};

use crate::{Error, Result};

/// The largest text file that [`read`] accepts.
pub const MAX_TEXT_BYTES: u64 = 1 << 30;
/// The largest that [`read_settings`] accepts.
pub const MAX_SETTINGS_BYTES: u64 = 16 << 20;

/// Reads a file saved as UTF-8 or UTF-16, with every line ending turned into `\n`.
///
/// A legacy code page is accepted only in `#` comments, where a wrong guess changes nothing.
pub fn read(path: &Path) -> Result<String> {
    read_whole(Decoder::open(path, None)?, MAX_TEXT_BYTES)
}

/// The same for a file of settings, which is never large, so that a wrong file is refused at once.
pub fn read_settings(path: &Path) -> Result<String> {
    read_whole(Decoder::open(path, None)?, MAX_SETTINGS_BYTES)
}

/// The same for a decoder of which nothing has been read, up to a limit of whole MiB.
pub fn read_whole(decoder: Decoder, limit_bytes: u64) -> Result<String> {
    let path = decoder.path().to_owned();
    match read_guessing(decoder, limit_bytes)? {
        (text, None) => Ok(text),
        (_, Some(Guess { line, .. })) => Err(not_text(&path, line)),
    }
}

/// Text outside `#` comments that is right only if its code page was guessed right.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Guess {
    /// The first such line, from 1.
    pub line: usize,
    /// What was guessed, in words.
    pub reading: String,
}

/// The same as [`read_whole`], but a legacy code page is accepted anywhere.
pub fn read_guessing(mut decoder: Decoder, limit_bytes: u64) -> Result<(String, Option<Guess>)> {
    let (path, mut text) = (decoder.path().to_owned(), String::new());
    let mut size_bytes = path.metadata().map_or(0, |file| file.len());
    while size_bytes <= limit_bytes && decoder.append_to(&mut text)? {
        size_bytes = text.len() as u64;
    }
    if size_bytes > limit_bytes {
        let message = format!("the file is larger than {} MiB, the limit", limit_bytes >> 20);
        return Err(Error::invalid(message)
            .within(path.display())
            .with_help("split it, or check that it is the right file"));
    }
    if let Some(line) = text.lines().position(|line| line.contains('\0')) {
        return Err(not_text(&path, line + 1));
    }
    let guess = decoder.guess().and_then(|reading| {
        let in_doubt = |line: &str| !line.split('#').next().unwrap_or("").is_ascii();
        Some(Guess { line: text.lines().position(in_doubt)? + 1, reading: reading.into() })
    });
    // DOS tools end a file with Ctrl-Z.
    text.truncate(text.trim_end_matches('\x1a').len());
    Ok((text, guess))
}

fn not_text(path: &Path, line: usize) -> Error {
    Error::invalid(format!("line {line} is not UTF-8 text"))
        .within(path.display())
        .with_help("save the file as UTF-8")
}

/// Whether a value is empty, or one of the usual spellings of "none": `NA`, `null`, `#DIV/0!`…
#[inline]
pub fn is_missing(value: &str) -> bool {
    const WORDS: [&str; 12] =
        ["", "-", "?", "na", "n/a", "#n/a", "<na>", "nan", "nat", "null", "none", "\\n"];
    (value.len() <= 4 && WORDS.iter().any(|word| value.eq_ignore_ascii_case(word)))
        || (value.starts_with('#') && value.ends_with(['!', '?']))
}

/// The lines that hold something besides a `#` comment, trimmed, each with its byte offset.
pub fn content_lines(text: &str) -> impl Iterator<Item = (usize, &str)> {
    text.split_inclusive('\n')
        .scan(0, |offset, line| {
            let start = *offset;
            *offset += line.len();
            let content = line.split('#').next().unwrap_or_default();
            Some((start + content.len() - content.trim_start().len(), content.trim()))
        })
        .filter(|(_, content)| !content.is_empty())
}

/// The same for a list with an item a line, without what a spreadsheet or a chat puts around the
/// items: quotes, delimiters at the end of a line, and code fences.
pub fn listed_items(text: &str) -> impl Iterator<Item = (usize, &str)> {
    let items = content_lines(text).map(|(offset, line)| {
        let item = line.trim_end_matches([',', ';', '|', '\t', ' ']);
        let inner = item.strip_prefix('"').and_then(|rest| rest.strip_suffix('"'));
        inner
            .filter(|inner| !inner.contains('"'))
            .map_or((offset, item), |inner| (offset + 1, inner))
    });
    items.filter(|(_, item)| !item.is_empty() && !item.starts_with("```"))
}

/// The [`listed_items`] of a list of boxes, without a title or a column's name above the first.
pub fn listed_boxes(text: &str) -> impl Iterator<Item = (usize, &str)> {
    let is_title = |line: &str| line.starts_with(char::is_alphabetic) && !line.contains(['[', ']']);
    listed_items(text).skip_while(move |(_, line)| is_title(line))
}

/// What a box such as `[0:9,*]` has for each axis, with its byte offset, unless it lacks its
/// brackets. If there is a semicolon, those separate the axes.
pub fn box_ranges(text: &str) -> Option<impl Iterator<Item = (usize, &str)> + Clone> {
    let inner = text.trim().strip_prefix('[')?.strip_suffix(']')?;
    let separator = if inner.contains(';') { ';' } else { ',' };
    let offset = move |range: &str| range.as_ptr().addr() - text.as_ptr().addr();
    Some(inner.split(separator).map(move |range| (offset(range), range)))
}

/// The line and column (from 1) where `span` starts, and that line with the span underlined.
pub(crate) fn excerpt(text: &str, span: Range<usize>) -> (usize, usize, String) {
    const CONTEXT_CHARS: usize = 60;
    let start = text.floor_char_boundary(span.start);
    let line_start = text[..start].rfind('\n').map_or(0, |at| at + 1);
    let line_end = text[start..].find('\n').map_or(text.len(), |at| start + at);
    let end = text.floor_char_boundary(span.end.clamp(start, line_end));
    let line = text[..start].matches('\n').count() + 1;
    let column = text[line_start..start].chars().count();
    let marked = text[start..end].chars().count().clamp(1, CONTEXT_CHARS);
    let skipped = column.saturating_sub(CONTEXT_CHARS);
    let shown: String = text[line_start..line_end]
        .chars()
        .skip(skipped)
        .take(column - skipped + marked + CONTEXT_CHARS)
        .map(|c| if c.is_control() { ' ' } else { c })
        .collect();
    let underline = " ".repeat(column - skipped) + &"^".repeat(marked);
    (line, column + 1, format!("  | {shown}\n  | {underline}"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_error_shows_its_line_with_the_word_underlined() {
        let error = Error::invalid("no").at(6..9).in_text("f", "one\né two\n");
        assert_eq!(error.to_string(), "f:2:2: no\n  | é two\n  |  ^^^");
    }

    #[test]
    fn content_lines_skip_comments_and_know_their_offsets() {
        let lines: Vec<_> = content_lines("# c\n\n  a b # d\nc").collect();
        assert_eq!(lines, [(7, "a b"), (15, "c")]);
    }
}
