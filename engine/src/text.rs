//! The one reader of text files, and helpers for pointing into text.

use std::{fs::File, io::Read, ops::Range, path::Path};

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::{Error, IoContext, Result};

/// The largest text file that [`read`] accepts.
pub const MAX_TEXT_BYTES: u64 = 1 << 30;

/// Reads a file saved as UTF-8 or UTF-16, with every line ending turned into `\n`.
///
/// A legacy code page is accepted only in `#` comments, where a wrong guess changes nothing.
pub fn read(path: &Path) -> Result<String> {
    let mut bytes = Vec::new();
    let file = File::open(path).doing("open", path)?;
    file.take(MAX_TEXT_BYTES + 1).read_to_end(&mut bytes).doing("read", path)?;
    if bytes.len() as u64 > MAX_TEXT_BYTES {
        return Err(Error::invalid("the file is larger than 1 GiB, the limit for text")
            .within(path.display())
            .with_help("split it, or check that it is the right file"));
    }
    let text = decode(&bytes).map_err(|error| error.within(path.display()))?;
    // DOS tools end a file with Ctrl-Z.
    Ok(text.trim_end_matches('\x1a').replace("\r\n", "\n").replace('\r', "\n"))
}

fn decode(bytes: &[u8]) -> Result<String> {
    let (encoding, mark_bytes) = Encoding::for_bom(bytes).unwrap_or(match bytes {
        [1..=255, 0, ..] => (UTF_16LE, 0),
        [0, 1..=255, ..] => (UTF_16BE, 0),
        _ => (UTF_8, 0),
    });
    let bytes = &bytes[mark_bytes..];
    let (text, malformed) = encoding.decode_without_bom_handling(bytes);
    if !malformed && !text.contains('\0') {
        return Ok(text.into_owned());
    }
    let unreadable = |line: &str| {
        line.contains('\0') || line.split('#').next().is_some_and(|code| code.contains('\u{fffd}'))
    };
    match text.lines().position(unreadable) {
        None if encoding == UTF_8 => Ok(WINDOWS_1252.decode_without_bom_handling(bytes).0.into()),
        None => Ok(text.into_owned()),
        Some(line) => {
            Err(Error::invalid(format!("line {} is not {} text", line + 1, encoding.name()))
                .with_help("save the file as UTF-8"))
        }
    }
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
    fn marked_and_unmarked_unicode_decode_alike() {
        let text = "[1:2] # größe";
        let little: Vec<u8> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
        let big: Vec<u8> = text.encode_utf16().flat_map(u16::to_be_bytes).collect();
        let marked_utf8 = [b"\xef\xbb\xbf", text.as_bytes()].concat();
        for bytes in [[&b"\xff\xfe"[..], &little].concat(), little, big, marked_utf8] {
            assert_eq!(decode(&bytes).unwrap(), text);
        }
    }

    #[test]
    fn a_code_page_passes_only_in_comments() {
        assert_eq!(decode(b"a # gr\xf6\xdfe").unwrap(), "a # größe");
        assert!(decode(b"a\nname = 'gr\xf6\xdfe'").unwrap_err().message().contains("line 2"));
    }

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
