//! Numbers as people write them: `-1234.5`, `−1 234,5`, `1,234.5`, `1.2345e3`.

use std::{fmt, str::FromStr};

use smallvec::SmallVec;

use super::is_missing;
use crate::{Error, Result};

/// What marks the decimals. The other of the two may group thousands.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Decimal {
    /// `1,234.5`
    Point,
    /// `1.234,5`
    Comma,
}

impl FromStr for Decimal {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        match name.to_lowercase().as_str() {
            "." | "point" | "dot" => Ok(Self::Point),
            "," | "comma" => Ok(Self::Comma),
            _ => Err(Error::invalid(format!("unknown decimal mark `{name:.40}`"))
                .with_help("use `point` or `comma`")),
        }
    }
}

impl fmt::Display for Decimal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(if *self == Self::Point { "point" } else { "comma" })
    }
}

/// Reads the numbers of one file or column, which must agree about the decimal mark.
///
/// `1,234` is read as 1.234 for the time being. The values hold only if [`check`](Self::check)
/// passes after the last.
#[derive(Clone, Debug, Default)]
pub struct Numbers {
    given: Option<Decimal>,
    has_point: bool,
    has_comma: bool,
    /// Whether some comma cannot be a thousands separator.
    comma_is_certain: bool,
}

impl Numbers {
    /// With no mark given, the numbers show it.
    pub fn new(given: Option<Decimal>) -> Self {
        Self { given, ..Self::default() }
    }

    pub(crate) fn is_mark_given(&self) -> bool {
        self.given.is_some()
    }

    /// A finite number, or `None` for one that is [missing](is_missing), NaN or infinite.
    #[inline]
    pub fn parse(&mut self, text: &str) -> Result<Option<f64>> {
        if self.given != Some(Decimal::Comma)
            && let Ok(number) = text.parse::<f64>()
        {
            self.has_point = self.has_point || text.contains('.');
            return Ok(Some(number).filter(|number| number.is_finite()));
        }
        match self.parse_local(text) {
            Some(number) => Ok(Some(number).filter(|number| number.is_finite())),
            None if is_missing(text) => Ok(None),
            None => Err(not_a_number(text)),
        }
    }

    /// The same for a number that must be there.
    pub fn require(&mut self, text: &str) -> Result<f64> {
        self.parse(text)?.ok_or_else(|| not_a_number(text))
    }

    /// A finite number with no groups of digits, for a list in which commas and spaces separate.
    pub fn plain(text: &str) -> Result<f64> {
        let number = text.parse().or_else(|_| text.replace('−', "-").parse::<f64>());
        number.ok().filter(|number| number.is_finite()).ok_or_else(|| not_a_number(text))
    }

    /// Whether a comma has been taken to mark decimals.
    pub fn has_comma(&self) -> bool {
        self.has_comma
    }

    /// Fails if the numbers so far leave the meaning of their commas open.
    pub fn check(&self) -> Result<()> {
        if self.given.is_some() || !self.has_comma || (self.comma_is_certain && !self.has_point) {
            return Ok(());
        }
        Err(Self::doubt())
    }

    pub(super) fn doubt() -> Error {
        Error::invalid("a comma in this row may mark decimals or thousands")
            .with_help("give --decimal comma or --decimal point, or write all numbers like 1234.5")
    }

    fn parse_local(&mut self, text: &str) -> Option<f64> {
        let (sign, digits) = match text.strip_prefix(['-', '−']) {
            Some(digits) => (-1.0, digits),
            None => (1.0, text.strip_prefix('+').unwrap_or(text)),
        };
        if digits.starts_with(['-', '+']) {
            return None;
        }
        let mark = self.given.or_else(|| evident_mark(digits));
        let symbol = if mark == Some(Decimal::Comma) { ',' } else { '.' };
        let (whole, fraction) = digits.split_once(symbol).unwrap_or((digits, ""));
        let mut plain = ungrouped(whole)?;
        if whole.len() < digits.len() {
            plain.push(b'.');
            plain.extend_from_slice(fraction.as_bytes());
        }
        let number: f64 = str::from_utf8(&plain).ok()?.parse().ok()?;
        self.has_point |= mark == Some(Decimal::Point);
        if mark == Some(Decimal::Comma) {
            let may_group = fraction.len() == 3 && is_first_group(whole);
            self.has_comma = true;
            self.comma_is_certain |= !may_group;
        }
        Some(sign * number)
    }
}

/// The last of the two marks, unless it is repeated and so groups thousands.
fn evident_mark(digits: &str) -> Option<Decimal> {
    let mut marks = digits.bytes().rev().filter(|byte| matches!(byte, b'.' | b','));
    let last = marks.next()?;
    let is_repeated = marks.next() == Some(last);
    Some(if (last == b',') != is_repeated { Decimal::Comma } else { Decimal::Point })
}

/// The digits before the decimal mark, if whatever separates them leaves groups of three.
fn ungrouped(whole: &str) -> Option<SmallVec<[u8; 64]>> {
    let mut groups = whole.split([',', '.', ' ', '\'', '’', '\u{a0}', '\u{202f}', '\u{2009}']);
    let first = groups.next()?;
    let mut digits = SmallVec::from_slice(first.as_bytes());
    for group in groups {
        if !is_first_group(first) || group.len() != 3 || !is_digits(group) {
            return None;
        }
        digits.extend_from_slice(group.as_bytes());
    }
    Some(digits)
}

fn is_first_group(digits: &str) -> bool {
    (1..=3).contains(&digits.len()) && !digits.starts_with('0') && is_digits(digits)
}

pub(super) fn is_digits(text: &str) -> bool {
    text.bytes().all(|byte| byte.is_ascii_digit())
}

#[cold]
fn not_a_number(text: &str) -> Error {
    let message = match text {
        "" => "a number is missing".to_owned(),
        _ => format!("`{text:.40}` is not a finite number"),
    };
    Error::invalid(message).with_help("write it like -1234.5, with no units")
}
