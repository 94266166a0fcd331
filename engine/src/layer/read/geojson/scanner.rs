//! JSON from a stream, a token at a time.
//!
//! Unlike `serde_json`, it takes the `NaN` and `Infinity` that Python and GDAL write.

use crate::{Error, Result, formats::damaged, text::Decoder};

const MAX_WORD_BYTES: usize = 1024;
const MAX_NESTING: usize = 100;
/// RFC 8142 puts it before each text of a sequence.
const RECORD_SEPARATOR: u8 = 0x1e;
/// DOS tools end a file with it.
const CONTROL_Z: u8 = 0x1a;

pub(super) struct Scanner {
    source: Decoder,
    buffer: String,
    at: usize,
    line: u64,
    depth: usize,
}

impl Scanner {
    pub fn new(source: Decoder) -> Self {
        Self { source, buffer: String::new(), at: 0, line: 1, depth: 0 }
    }

    /// Counted from 1.
    pub fn line(&self) -> u64 {
        self.line
    }

    pub fn warning(&self) -> Option<String> {
        self.source.warning().map(Into::into)
    }

    /// Reads on, keeping what is unread, and tells whether there was more.
    #[cold]
    fn refill(&mut self) -> Result<bool> {
        self.buffer.drain(..std::mem::take(&mut self.at));
        self.source.append_to(&mut self.buffer)
    }

    /// The first byte of the next token.
    #[inline]
    pub fn peek(&mut self) -> Result<Option<u8>> {
        loop {
            match self.buffer.as_bytes().get(self.at).copied() {
                Some(b' ' | b'\t' | b'\r' | RECORD_SEPARATOR | CONTROL_Z) => self.at += 1,
                Some(b'\n') => (self.at, self.line) = (self.at + 1, self.line + 1),
                None if self.refill()? => {}
                next => return Ok(next),
            }
        }
    }

    #[inline]
    pub fn eat(&mut self, mark: u8) -> Result<bool> {
        let is_next = self.peek()? == Some(mark);
        self.at += usize::from(is_next);
        Ok(is_next)
    }

    #[inline]
    fn expect(&mut self, mark: u8, what: &str) -> Result<()> {
        if self.eat(mark)? { Ok(()) } else { Err(self.expected(what)) }
    }

    #[cold]
    pub fn expected(&self, what: &str) -> Error {
        let found: String = self.buffer[self.at..].chars().take(16).collect();
        match found.lines().next() {
            None => damaged(format!("the file ends where it needs {what}")),
            Some(found) => Error::invalid(format!("the file has `{found}` where it needs {what}"))
                .with_help("correct the GeoJSON there, or write the file again"),
        }
    }

    /// Reads `[` or `{`, and tells whether an item follows. If none does, it reads the end too.
    #[inline]
    pub fn open(&mut self, bracket: u8) -> Result<bool> {
        self.expect(bracket, if bracket == b'[' { "`[`" } else { "`{`" })?;
        if self.depth == MAX_NESTING {
            return Err(self.expected("less nesting"));
        }
        let has_item = !self.eat(if bracket == b'[' { b']' } else { b'}' })?;
        self.depth += usize::from(has_item);
        Ok(has_item)
    }

    /// After an item, tells whether another follows. If none does, it reads the closing `bracket`.
    #[inline]
    pub fn more(&mut self, bracket: u8) -> Result<bool> {
        if self.eat(b',')? {
            return Ok(true);
        }
        self.depth -= 1;
        self.expect(bracket, if bracket == b']' { "`,` or `]`" } else { "`,` or `}`" })?;
        Ok(false)
    }

    /// Reads a member's name and its colon.
    pub fn key(&mut self, out: &mut String) -> Result<()> {
        self.string(out)?;
        self.expect(b':', "`:`")
    }

    /// The length of the number or literal that comes next, all of which is then in the buffer.
    #[inline]
    fn word_bytes(&mut self) -> Result<usize> {
        self.peek()?;
        if self.buffer.len() - self.at < MAX_WORD_BYTES {
            self.refill()?;
        }
        let rest = &self.buffer.as_bytes()[self.at..];
        let is_end = |byte: &u8| !matches!(byte, b'0'..=b'9' | b'.' | b'-' | b'+' | b'a'..=b'z' | b'A'..=b'Z');
        Ok(rest.iter().position(is_end).unwrap_or(rest.len()))
    }

    /// Reads a number. A `null`, which JavaScript writes for NaN, is one.
    #[inline]
    pub fn number(&mut self) -> Result<f64> {
        let bytes = self.word_bytes()?;
        let word = &self.buffer[self.at..self.at + bytes];
        let number = word.parse().ok().or_else(|| (word == "null").then_some(f64::NAN));
        let number = number.ok_or_else(|| self.expected("a number"))?;
        self.at += bytes;
        Ok(number)
    }

    /// Reads a number, `true`, `false` or `null`, as it is spelled.
    pub fn word(&mut self) -> Result<&str> {
        let bytes = self.word_bytes()?;
        let word = &self.buffer[self.at..self.at + bytes];
        if !matches!(word, "true" | "false" | "null") && word.parse::<f64>().is_err() {
            return Err(self.expected("a value"));
        }
        self.at += bytes;
        Ok(word)
    }

    /// Reads a `null` if one comes next.
    pub fn eat_null(&mut self) -> Result<bool> {
        let is_next = self.word_bytes()? == 4 && self.buffer[self.at..].starts_with("null");
        self.at += if is_next { 4 } else { 0 };
        Ok(is_next)
    }

    /// Reads a string with its quotes and escapes.
    fn quoted(&mut self) -> Result<&str> {
        if self.peek()? != Some(b'"') {
            return Err(self.expected("text in double quotes"));
        }
        let mut length = 1;
        loop {
            match self.buffer.as_bytes().get(self.at + length).copied() {
                Some(b'"') => break,
                Some(b'\\') => length += 2,
                Some(b'\n') => return Err(self.expected("text that ends on its line")),
                Some(_) => length += 1,
                None if self.refill()? => {}
                None => return Err(damaged("the file ends inside quotes")),
            }
        }
        self.at += length + 1;
        Ok(&self.buffer[self.at - length - 1..self.at])
    }

    pub fn string(&mut self, out: &mut String) -> Result<()> {
        let quoted = self.quoted()?;
        if quoted.contains('\\') {
            *out = serde_json::from_str(quoted).map_err(|_| damaged("a text has a bad escape"))?;
        } else {
            quoted[1..quoted.len() - 1].clone_into(out);
        }
        Ok(())
    }

    /// Reads any value, and adds it to `copy` without its spaces.
    pub fn value(&mut self, copy: &mut Option<&mut String>) -> Result<()> {
        let put = |copy: &mut Option<&mut String>, text: &str| {
            copy.iter_mut().for_each(|copy| copy.push_str(text));
        };
        let (open, close) = match self.peek()? {
            Some(b'[') => ("[", "]"),
            Some(b'{') => ("{", "}"),
            Some(b'"') => return self.quoted().map(|text| put(copy, text)),
            _ => return self.word().map(|word| put(copy, word)),
        };
        put(copy, open);
        let mut more = self.open(open.as_bytes()[0])?;
        while more {
            if open == "{" {
                self.value(copy)?;
                self.expect(b':', "`:`")?;
                put(copy, ":");
            }
            self.value(copy)?;
            more = self.more(close.as_bytes()[0])?;
            put(copy, if more { "," } else { "" });
        }
        put(copy, close);
        Ok(())
    }
}
