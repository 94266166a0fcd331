//! Bytes in any encoding to UTF-8, a piece at a time.

use std::{
    fmt,
    fs::File,
    io::{Cursor, Read},
    path::{Path, PathBuf},
    str::FromStr,
};

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{DecoderResult, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use flate2::read::MultiGzDecoder;

use crate::{Error, IoContext, Result};

const PIECE_BYTES: usize = 1 << 18;

/// A character encoding, named as on the web (`windows-1251`, `shift_jis`) or by Windows (`cp932`).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Encoding(&'static encoding_rs::Encoding);

impl FromStr for Encoding {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        let lower = name.trim().to_lowercase();
        let label = match lower.as_str() {
            "cp932" => "shift_jis",
            "cp936" => "gbk",
            "cp949" => "euc-kr",
            "cp950" => "big5",
            "latin-1" => "latin1",
            "utf16" => "utf-16",
            "utf-8-sig" => "utf-8",
            other => other,
        };
        encoding_rs::Encoding::for_label_no_replacement(label.as_bytes()).map(Self).ok_or_else(
            || {
                Error::invalid(format!("unknown encoding `{name:.40}`"))
                    .with_help("use a name such as utf-8, utf-16le, windows-1252, shift_jis or gbk")
            },
        )
    }
}

impl fmt::Display for Encoding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.0.name())
    }
}

/// A file's text in pieces, as UTF-8 with every line ending turned into `\n`. It unpacks gzip.
///
/// The encoding is that of a byte-order mark, else the one given, else that of an XML declaration.
/// Failing these it is UTF-8, or a guess with a [`warning`](Self::warning).
pub struct Decoder {
    path: PathBuf,
    source: Box<dyn Read + Send>,
    /// Read but not yet decoded.
    bytes: Vec<u8>,
    state: State,
    decoded: String,
    peeked: String,
    is_after_return: bool,
    is_finished: bool,
    guess: Option<String>,
    warning: Option<String>,
}

enum State {
    /// Nothing so far tells the encodings apart.
    Ascii,
    Utf8,
    Other(encoding_rs::Decoder),
}

impl Decoder {
    /// Opens a file or a pipe.
    pub fn open(path: &Path, encoding: Option<Encoding>) -> Result<Self> {
        Self::new(path, File::open(path).doing("open", path)?, encoding)
    }

    /// Decodes bytes from elsewhere, which errors call `path`.
    pub fn new(
        path: &Path,
        source: impl Read + Send + 'static,
        encoding: Option<Encoding>,
    ) -> Result<Self> {
        let mut source: Box<dyn Read + Send> = Box::new(source);
        let mut head = Vec::new();
        source.by_ref().take(1024).read_to_end(&mut head).doing("read", path)?;
        if head.starts_with(b"\x1f\x8b") {
            source = Box::new(MultiGzDecoder::new(Cursor::new(head.split_off(0)).chain(source)));
            source.by_ref().take(1024).read_to_end(&mut head).doing("unpack", path)?;
        }
        let unmarked = || encoding.map(|given| given.0).or_else(|| evident_encoding(&head));
        let (encoding, mark_bytes) = match encoding_rs::Encoding::for_bom(&head) {
            Some((marked, mark_bytes)) => (Some(marked), mark_bytes),
            None => (unmarked(), 0),
        };
        let is_wide = encoding.is_some_and(|encoding| [UTF_16LE, UTF_16BE].contains(&encoding));
        check_is_text(&head, is_wide).map_err(|error| error.within(path.display()))?;
        let state = match encoding {
            None => State::Ascii,
            Some(encoding) if encoding == UTF_8 => State::Utf8,
            Some(encoding) => State::Other(encoding.new_decoder_without_bom_handling()),
        };
        Ok(Self {
            path: path.into(),
            source,
            bytes: head.split_off(mark_bytes),
            state,
            decoded: String::new(),
            peeked: String::new(),
            is_after_return: false,
            is_finished: false,
            guess: None,
            warning: None,
        })
    }

    /// The file.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// What to tell the user, if the encoding of the text so far had to be guessed.
    pub fn warning(&self) -> Option<&str> {
        self.warning.as_deref()
    }

    pub(super) fn guess(&self) -> Option<&str> {
        self.guess.as_deref()
    }

    /// The next piece, which stays to be read. It is empty only at the end.
    pub fn peek(&mut self) -> Result<&str> {
        let mut piece = String::new();
        while piece.is_empty() && self.append_to(&mut piece)? {}
        self.peeked = piece;
        Ok(&self.peeked)
    }

    /// Adds the next piece to `text`, or gives false if there is none.
    pub fn append_to(&mut self, text: &mut String) -> Result<bool> {
        if !self.peeked.is_empty() {
            text.push_str(&std::mem::take(&mut self.peeked));
            return Ok(true);
        } else if self.is_finished {
            return Ok(false);
        }
        self.bytes.reserve(PIECE_BYTES);
        let mut piece = self.source.by_ref().take(PIECE_BYTES as u64);
        self.is_finished =
            piece.read_to_end(&mut self.bytes).doing("read", &self.path)? < PIECE_BYTES;
        self.decode()?;
        if self.decoded.is_empty() {
            return Ok(true);
        }
        for (index, part) in self.decoded.split('\r').enumerate() {
            if index > 0 {
                text.push('\n');
            }
            let follows_return = index > 0 || self.is_after_return;
            text.push_str(part.strip_prefix('\n').filter(|_| follows_return).unwrap_or(part));
        }
        self.is_after_return = self.decoded.ends_with('\r');
        Ok(true)
    }

    fn decode(&mut self) -> Result<()> {
        self.decoded.clear();
        if matches!(self.state, State::Ascii) && !self.bytes.is_ascii() {
            // A guess needs more than the first letter, so leave that for the next piece.
            let plain = encoding_rs::Encoding::ascii_valid_up_to(&self.bytes);
            if plain > PIECE_BYTES / 2 && !self.is_finished {
                self.decode_utf8(plain - 16);
                return Ok(());
            }
            self.choose_encoding();
        }
        let State::Other(decoder) = &mut self.state else {
            self.decode_utf8(self.bytes.len());
            return Ok(());
        };
        self.decoded.reserve(3 * self.bytes.len() + 16);
        let (bytes, text) = (&self.bytes, &mut self.decoded);
        let (outcome, _) =
            decoder.decode_to_string_without_replacement(bytes, text, self.is_finished);
        self.bytes.clear();
        if outcome == DecoderResult::InputEmpty {
            return Ok(());
        }
        let before = self.decoded.rsplit('\n').next().unwrap_or_default();
        let before = &before[before.floor_char_boundary(before.len().saturating_sub(40))..];
        let encoding = decoder.encoding().name();
        Err(Error::invalid(format!("what follows `{before}` is not {encoding} text"))
            .within(self.path.display())
            .with_help("save the file as UTF-8, or name its encoding with --encoding"))
    }

    fn choose_encoding(&mut self) {
        let (mut valid, mut invalid) = (0, 0);
        for chunk in self.bytes.utf8_chunks() {
            valid += chunk.valid().chars().filter(|c| !c.is_ascii()).count();
            invalid += usize::from(!chunk.invalid().is_empty());
        }
        // East Asian code pages hold some valid UTF-8 by chance, but much more that is not.
        if valid >= invalid {
            self.state = State::Utf8;
            return;
        }
        let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
        detector.feed(&self.bytes, self.is_finished);
        let guess = detector.guess(None, Utf8Detection::Deny);
        self.state = State::Other(guess.new_decoder_without_bom_handling());
        self.warn(&format!("the file is not UTF-8, and was read as {}", guess.name()));
    }

    /// Decodes up to `length` bytes, and keeps a character that the piece cuts for the next.
    fn decode_utf8(&mut self, length: usize) {
        let (mut rest, mut has_strays) = (&self.bytes[..length], false);
        while !rest.is_empty() {
            let fault = match str::from_utf8(rest) {
                Ok(text) => {
                    self.decoded.push_str(text);
                    rest = &[];
                    break;
                }
                Err(fault) => fault,
            };
            self.decoded.push_str(&String::from_utf8_lossy(&rest[..fault.valid_up_to()]));
            rest = &rest[fault.valid_up_to()..];
            if fault.error_len().is_none() && !self.is_finished {
                break;
            }
            self.decoded.push_str(&WINDOWS_1252.decode_without_bom_handling(&rest[..1]).0);
            (rest, has_strays) = (&rest[1..], true);
        }
        self.bytes.drain(..length - rest.len());
        if has_strays {
            self.warn("some bytes are not UTF-8, and were read as windows-1252");
        }
    }

    fn warn(&mut self, guess: &str) {
        let path = self.path.display();
        self.warning = Some(format!("{path}: {guess}; if names look wrong, give --encoding"));
        self.guess = Some(guess.into());
    }
}

/// UTF-16 shows in the zeros of its first character, and XML may declare a code page.
fn evident_encoding(head: &[u8]) -> Option<&'static encoding_rs::Encoding> {
    match head {
        [1..=255, 0, ..] => return Some(UTF_16LE),
        [0, 1..=255, ..] => return Some(UTF_16BE),
        _ => {}
    }
    let declaration = head.strip_prefix(b"<?xml")?.split(|&byte| byte == b'>').next()?;
    let (_, rest) = str::from_utf8(declaration).ok()?.split_once("encoding")?;
    let declared: Encoding = rest.split(['"', '\'']).nth(1)?.parse().ok()?;
    // Editors change a file's encoding and leave its declaration.
    Some(declared.0).filter(|encoding| ![UTF_8, UTF_16LE, UTF_16BE].contains(encoding))
}

fn check_is_text(head: &[u8], is_wide: bool) -> Result<()> {
    let controls = head.iter().filter(|byte| matches!(byte, 1..=8 | 14..=25)).count();
    let zeros = head.iter().filter(|&&byte| byte == 0).count();
    let is_binary = !is_wide && (controls > 2 + head.len() / 50 || zeros > head.len() / 2);
    let (what, help) = match head {
        [b'P', b'K', 3, 4, ..] => ("a zip archive or a workbook", "unpack it, or save it as CSV"),
        [0xd0, 0xcf, 0x11, 0xe0, ..] => ("an Office document", "save it as CSV"),
        [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] => ("UTF-32", "save the file as UTF-8"),
        _ if is_binary => ("binary data", "check that it is the right file"),
        _ => return Ok(()),
    };
    Err(Error::invalid(format!("this is {what}, not UTF-8 text")).with_help(help))
}
