//! A date in one column and a clock in another.

use crate::{Error, Result};

/// A column of dates that may complete the column of times.
pub(super) struct Dates {
    pub column: usize,
    /// Whether the user named both columns.
    is_asked: bool,
    /// Otherwise the first time settles it, so that a count passing 1000 does not become 10:00.
    has_clocks: Option<bool>,
}

impl Dates {
    pub fn new(column: usize, is_asked: bool) -> Self {
        Self { column, is_asked, has_clocks: None }
    }

    /// The clock in a time, if it is to be joined with the date.
    pub fn clock<'a>(&mut self, time: &'a str) -> Result<Option<&'a str>> {
        if self.has_clocks == Some(false) {
            return Ok(None);
        }
        let clock = without_day_zero(time);
        if self.is_asked || is_clock(clock) {
            self.has_clocks = Some(true);
            return Ok(Some(clock));
        }
        match self.has_clocks.get_or_insert(false) {
            false => Ok(None),
            true => {
                Err(Error::invalid(format!("`{time:.60}` is not a clock like the times above"))
                    .with_help(
                        "write it like 09:30:00, or give --time DATE,CLOCK or --time-format s",
                    ))
            }
        }
    }
}

/// Whether a value is like `9:30`, `09:30:00.5+01:00`, `0930` or `093000.00`.
fn is_clock(text: &str) -> bool {
    let is_digit = |c: char| c.is_ascii_digit();
    let rest = text.trim_start_matches(is_digit);
    let zone = rest.strip_prefix(['.', ',']).map_or(rest, |it| it.trim_start_matches(is_digit));
    match text.len() - rest.len() {
        1 | 2 => rest.starts_with(':') && !text.contains('/'),
        4 | 6 => ["", "Z"].contains(&zone),
        _ => false,
    }
}

/// A spreadsheet's clock is a time on its day 0.
fn without_day_zero(time: &str) -> &str {
    let days = ["1899-12-30", "1899/12/30", "12/30/1899", "30/12/1899", "30.12.1899"];
    let clock = days.iter().find_map(|day| time.strip_prefix(day)?.strip_prefix([' ', 'T']));
    clock.unwrap_or(time)
}

/// A spreadsheet's date is a time at midnight.
pub(super) fn without_midnight(date: &str) -> &str {
    let is_midnight = |clock: &str| {
        clock.contains(':') && clock.trim_end_matches('Z').chars().all(|c| "0:.".contains(c))
    };
    match date.rsplit_once([' ', 'T']) {
        Some((day, clock)) if is_midnight(clock) => day,
        _ => date.strip_suffix(" 12:00:00 AM").unwrap_or(date),
    }
}
