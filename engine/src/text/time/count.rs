//! Times that are numbers.

use super::{DAY_US, SECOND_US};
use crate::{text::number::is_digits, tracks::Time};

const BILLION: i128 = 1_000_000_000;

/// What a number counts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Unit {
    Seconds,
    Milliseconds,
    Microseconds,
    Nanoseconds,
    /// Days since 30 December 1899.
    SpreadsheetDays,
}

impl Unit {
    pub fn name(self) -> &'static str {
        match self {
            Self::Seconds => "seconds",
            Self::Milliseconds => "milliseconds",
            Self::Microseconds => "microseconds",
            Self::Nanoseconds => "nanoseconds",
            Self::SpreadsheetDays => "days",
        }
    }
}

/// A decimal number. A float would lose the last digits of nanoseconds since 1970.
#[derive(Clone, Copy, Debug)]
pub(super) struct Count {
    /// Rounded down.
    pub whole: i64,
    billionths: i64,
}

impl Count {
    /// Reads `1606822299`, `-1.5`, `1606822299,5` or `1.606822299e9`.
    #[inline]
    pub fn parse(text: &str) -> Option<Self> {
        match text.parse() {
            Ok(whole) => Some(Self { whole, billionths: 0 }),
            Err(_) => Self::parse_fraction(text),
        }
    }

    fn parse_fraction(text: &str) -> Option<Self> {
        let (sign, text) = text.strip_prefix('-').map_or((1, text), |rest| (-1, rest));
        let (digits, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
        let (whole, fraction) = digits.split_once(['.', ',']).unwrap_or((digits, ""));
        let may_group = digits.contains(',') && fraction.len() == 3 && whole.len() <= 3;
        let is_empty = whole.is_empty() && fraction.is_empty();
        if is_empty || !is_digits(whole) || !is_digits(fraction) || (may_group && whole != "0") {
            return None;
        }
        let places = whole.len() as i64 + i64::from(exponent.parse::<i8>().ok()?) + 9;
        let digits = whole.bytes().chain(fraction.bytes()).chain(std::iter::repeat(b'0'));
        let scaled = digits.take(places.max(0) as usize).try_fold(0i128, |sum, digit| {
            sum.checked_mul(10)?.checked_add((digit - b'0').into())
        })? * sign;
        let whole = scaled.div_euclid(BILLION).try_into().ok()?;
        Some(Self { whole, billionths: scaled.rem_euclid(BILLION) as i64 })
    }

    /// The unit in which this is a time between 1973 and 5138. Anything smaller is seconds.
    #[inline]
    pub fn likely_unit(self) -> Unit {
        match self.whole.unsigned_abs() {
            ..100_000_000_000 => Unit::Seconds,
            100_000_000_000..100_000_000_000_000 => Unit::Milliseconds,
            100_000_000_000_000..100_000_000_000_000_000 => Unit::Microseconds,
            _ => Unit::Nanoseconds,
        }
    }

    #[inline]
    pub fn time(self, unit: Unit) -> Option<Time> {
        let Self { whole, billionths } = self;
        match unit {
            Unit::Seconds => whole.checked_mul(SECOND_US)?.checked_add((billionths + 500) / 1000),
            Unit::Milliseconds => whole.checked_mul(1000)?.checked_add(billionths / 1_000_000),
            Unit::Microseconds => Some(whole),
            Unit::Nanoseconds => Some(whole.div_euclid(1000)),
            Unit::SpreadsheetDays => {
                // A spreadsheet's times are good to a millisecond.
                let milliseconds = (billionths * 864 + 5000) / 10_000;
                whole.checked_sub(25_569)?.checked_mul(DAY_US)?.checked_add(milliseconds * 1000)
            }
        }
    }
}
