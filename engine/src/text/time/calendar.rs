//! Times that are a date, perhaps with a clock and a zone.

use jiff::{civil::Date, fmt::strtime};

use super::{DAY_US, SECOND_US};
use crate::{Error, Result, text::number::is_digits, tracks::Time};

const MONTHS: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];
const WEEKDAYS: [&str; 7] =
    ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"];

/// Which part of a date in digits comes first.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Order {
    DayMonthYear,
    MonthDayYear,
    YearMonthDay,
}

/// A run of digits.
#[derive(Clone, Copy, Debug, Default)]
struct Part {
    value: u32,
    digits: usize,
}

/// A time as it is written, before it is known which of its numbers is the day.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Spelling {
    parts: [Part; 3],
    count: usize,
    named_month: Option<u32>,
    clock_us: Option<i64>,
    offset_us: Option<i64>,
}

impl Spelling {
    pub fn parse(text: &str) -> Option<Self> {
        let (mut spelling, mut rest) = (Self::default(), text);
        while let Some(first) = rest.chars().next() {
            let has_clock = spelling.clock_us.is_some();
            match first {
                '0'..='9' => spelling.take_number(&mut rest)?,
                'a'..='z' | 'A'..='Z' => spelling.take_word(&mut rest)?,
                '+' | '-' | '−' if has_clock && spelling.is_dated() => {
                    spelling.take_offset(&mut rest)?
                }
                // The name of the zone whose offset was just given.
                '[' | '(' if spelling.offset_us.is_some() && rest.ends_with([']', ')']) => break,
                '-' | '/' | '.' | ',' | ':' | '_' | '年' | '月' | '日' => {
                    rest = &rest[first.len_utf8()..]
                }
                _ if first.is_whitespace() => rest = rest.trim_start(),
                _ => return None,
            }
        }
        (spelling.count + usize::from(spelling.named_month.is_some()) == 3).then_some(spelling)
    }

    /// Whether day and month have been read. The year may follow the clock, as in `ctime`.
    fn is_dated(&self) -> bool {
        self.count == 3 || (self.named_month.is_some() && self.count > 0)
    }

    fn take_number(&mut self, rest: &mut &str) -> Option<()> {
        let digits = take(rest, |byte| byte.is_ascii_digit());
        let may_be_clock = self.clock_us.is_none() && (self.is_dated() || self.count == 0);
        match digits.len() {
            1 | 2 if may_be_clock && (rest.starts_with(':') || self.count == 3) => {
                // In `11-05` the second number could be minutes or a zone.
                (!rest.starts_with('-')).then_some(())?;
                let minutes = take_after_colon(rest).unwrap_or("0");
                let seconds = take_after_colon(rest).unwrap_or("0");
                self.set_clock([digits, minutes, seconds], rest)
            }
            4 | 6 if may_be_clock && self.count == 3 => self.set_compact_clock(digits, rest),
            8 | 10 | 12 | 14 if self.count == 0 => {
                [&digits[..4], &digits[4..6], &digits[6..8]]
                    .iter()
                    .try_for_each(|d| self.push(d))?;
                if digits.len() == 8 {
                    Some(())
                } else {
                    self.set_compact_clock(&digits[8..], rest)
                }
            }
            1 | 2 | 4 => self.push(digits),
            _ => None,
        }
    }

    fn push(&mut self, digits: &str) -> Option<()> {
        *self.parts.get_mut(self.count)? =
            Part { value: digits.parse().ok()?, digits: digits.len() };
        self.count += 1;
        Some(())
    }

    fn set_compact_clock(&mut self, digits: &str, rest: &mut &str) -> Option<()> {
        self.set_clock([0, 2, 4].map(|at| digits.get(at..at + 2).unwrap_or("0")), rest)
    }

    fn set_clock(&mut self, parts: [&str; 3], rest: &mut &str) -> Option<()> {
        let [hours, minutes, seconds] = parts.map(|digits| digits.parse::<i64>().ok());
        let mut fraction_us = 0;
        if let [b'.' | b',', b'0'..=b'9', ..] = rest.as_bytes() {
            // A fraction of an hour or minute is more likely a clock with other marks, as in 11.30.
            (parts[2].len() == 2).then_some(())?;
            *rest = &rest[1..];
            let digits = take(rest, |byte| byte.is_ascii_digit()).bytes().chain([b'0'; 6]);
            fraction_us = digits.take(6).fold(0, |sum, digit| sum * 10 + i64::from(digit - b'0'));
        }
        self.clock_us = Some(clock_us(hours?, minutes?, seconds?)? + fraction_us);
        Some(())
    }

    fn take_word(&mut self, rest: &mut &str) -> Option<()> {
        const NOON_US: i64 = DAY_US / 2;
        let word = take(rest, |byte| byte.is_ascii_alphabetic());
        let is = |words: &[&str]| words.iter().any(|known| word.eq_ignore_ascii_case(known));
        let begins = |name: &&str| {
            word.len() >= 3 && name.get(..word.len()).is_some_and(|s| s.eq_ignore_ascii_case(word))
        };
        if is(&["t", "at", "of", "st", "nd", "rd", "th"]) || WEEKDAYS.iter().any(begins) {
        } else if is(&["z", "utc", "gmt", "ut"]) {
            self.offset_us.get_or_insert(0);
        } else if is(&["am", "pm"]) {
            let clock_us = self.clock_us.filter(|&clock_us| clock_us < NOON_US + DAY_US / 24)?;
            self.clock_us = Some(clock_us % NOON_US + if is(&["pm"]) { NOON_US } else { 0 });
        } else if self.named_month.replace(MONTHS.iter().position(begins)? as u32 + 1).is_some() {
            return None;
        }
        Some(())
    }

    fn take_offset(&mut self, rest: &mut &str) -> Option<()> {
        let sign = if rest.starts_with('+') { 1 } else { -1 };
        *rest = rest.strip_prefix(['+', '-', '−'])?;
        let digits = take(rest, |byte| byte.is_ascii_digit());
        let (hours, minutes) = match digits.len() {
            1 | 2 => (digits, take_after_colon(rest).unwrap_or("0")),
            4 => digits.split_at(2),
            _ => return None,
        };
        let offset_us = clock_us(hours.parse().ok()?, minutes.parse().ok()?, 0)?;
        let before = self.offset_us.replace(sign * offset_us);
        (offset_us < DAY_US && before.unwrap_or(0) == 0).then_some(())
    }

    /// Whether the date reads the same in every [`Order`].
    pub fn is_plain(&self) -> bool {
        self.named_month.is_some() || self.parts[0].digits == 4
    }

    pub fn has_short_year(&self) -> bool {
        self.parts.iter().all(|part| part.digits < 4)
    }

    /// The time, if there is such a date.
    pub fn time(&self, order: Order) -> Option<Time> {
        let [a, b, c] = self.parts;
        let is_year_first =
            a.digits == 4 || (order == Order::YearMonthDay && self.has_short_year());
        let (year, month, day) = match (self.named_month, order) {
            (Some(month), _) if is_year_first => (a, month, b),
            (Some(month), _) => (b, month, a),
            _ if is_year_first => (a, b.value, c),
            (_, Order::DayMonthYear) => (c, b.value, a),
            (_, Order::MonthDayYear) => (c, a.value, b),
            (_, Order::YearMonthDay) => return None,
        };
        let year = match year {
            Part { digits: 4, value } => value,
            Part { digits: 2, value } => value + if value < 69 { 2000 } else { 1900 },
            _ => return None,
        };
        let midnight = midnight(year.into(), month.into(), day.value.into())?;
        Some(midnight + self.clock_us.unwrap_or(0) - self.offset_us.unwrap_or(0))
    }
}

fn take<'a>(rest: &mut &'a str, is_wanted: impl Fn(u8) -> bool) -> &'a str {
    let taken;
    (taken, *rest) = rest.split_at(rest.bytes().take_while(|&byte| is_wanted(byte)).count());
    taken
}

fn take_after_colon<'a>(rest: &mut &'a str) -> Option<&'a str> {
    *rest = rest.strip_prefix(':')?;
    Some(take(rest, |byte| byte.is_ascii_digit()))
}

#[inline]
fn midnight(year: i64, month: i64, day: i64) -> Option<Time> {
    let date =
        Date::new(year.try_into().ok()?, month.try_into().ok()?, day.try_into().ok()?).ok()?;
    Some(date.duration_since(Date::constant(1970, 1, 1)).as_secs() * SECOND_US)
}

/// A leap second is the first of the next minute, as in POSIX.
#[inline]
fn clock_us(hours: i64, minutes: i64, seconds: i64) -> Option<i64> {
    let exists =
        (hours < 24 && minutes < 60 && seconds <= 60) || (hours, minutes, seconds) == (24, 0, 0);
    exists.then(|| ((hours * 60 + minutes) * 60 + seconds) * SECOND_US)
}

/// The spelling of most large files, `2020-12-01T11:31:39`, without the search for its parts.
#[inline]
pub(super) fn parse_iso(text: &str) -> Option<Time> {
    let bytes: &[u8; 19] = text.strip_suffix('Z').unwrap_or(text).as_bytes().try_into().ok()?;
    let marks = [bytes[4], bytes[7], bytes[10], bytes[13], bytes[16]];
    if !matches!(marks, [b'-', b'-', b'T' | b' ', b':', b':']) {
        return None;
    }
    let pair = |at: usize| {
        let (tens, ones) = (bytes[at].wrapping_sub(b'0'), bytes[at + 1].wrapping_sub(b'0'));
        (tens < 10 && ones < 10).then(|| i64::from(tens * 10 + ones))
    };
    let midnight = midnight(pair(0)? * 100 + pair(2)?, pair(5)?, pair(8)?)?;
    Some(midnight + clock_us(pair(11)?, pair(14)?, pair(17)?)?)
}

/// A number that spells a date of these two centuries: `20201201`, `20201201113139`.
pub(super) fn parse_compact(text: &str) -> Option<Time> {
    let whole = text.split('.').next()?;
    let is_likely = (text.starts_with("19") || text.starts_with("20")) && is_digits(whole);
    let is_whole = whole.len() == 14 || (whole.len() >= 8 && whole == text);
    Spelling::parse(Some(text).filter(|_| is_likely && is_whole)?)?.time(Order::YearMonthDay)
}

pub(super) fn parse_pattern(text: &str, pattern: &str) -> Result<Time> {
    let read = || {
        let fields = strtime::parse(pattern, text)?;
        if fields.offset().is_some()
            || fields.timestamp().is_some()
            || fields.iana_time_zone().is_some()
        {
            return Ok(fields.to_timestamp()?.as_microsecond());
        }
        let epoch = Date::constant(1970, 1, 1).at(0, 0, 0, 0);
        Ok(fields.to_datetime()?.duration_since(epoch).as_micros() as Time)
    };
    read().map_err(|cause: jiff::Error| {
        Error::invalid(format!("`{text:.60}` does not fit the format `{pattern:.60}`: {cause}"))
            .with_help("correct --time-format")
    })
}
