//! Times in their usual spellings. A time without a zone is in UTC.
//!
//! ```
//! use tilelab_engine::text::time::{self, TimeColumn};
//!
//! let mut column = TimeColumn::new(None);
//! column.push("01/02/2024 10:30")?;
//! column.push("01/31/2024 9:00 PM -05:00")?;
//! let times = column.finish()?;
//! assert_eq!(time::rfc3339(times[0]).to_string(), "2024-01-02T10:30:00Z");
//! assert_eq!(time::rfc3339(times[1]).to_string(), "2024-02-01T02:00:00Z");
//! # Ok::<(), tilelab_engine::Error>(())
//! ```

mod calendar;
mod column;
mod count;

use std::{fmt, ops::RangeInclusive, str::FromStr};

use calendar::{Order, Spelling};
pub use column::TimeColumn;
use count::Unit;

use crate::{Error, Result, tracks::Time};

const SECOND_US: i64 = 1_000_000;
const DAY_US: i64 = 86_400 * SECOND_US;
/// The years 1 to 9999, as far as RFC 3339 can write them in every zone.
const PRINTABLE: RangeInclusive<Time> = -719_162 * DAY_US..=2_932_895 * DAY_US;

/// What `--time-format` says: a unit since 1970 (`s`, `ms`, `us`, `ns`), `excel` for a spreadsheet's
/// days, an order (`dmy`, `mdy`, `ymd`), or a pattern of `strptime` such as `%d/%m/%Y %H:%M`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct TimeFormat {
    text: String,
    rule: Rule,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Rule {
    Count(Unit),
    Calendar(Order),
    Pattern,
}

impl TimeFormat {
    /// Whether times are numbers that count some unit.
    pub fn is_unit(&self) -> bool {
        matches!(self.rule, Rule::Count(_))
    }
}

impl FromStr for TimeFormat {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let rule = match text.trim().to_lowercase().as_str() {
            "s" | "seconds" | "epoch" | "unix" => Rule::Count(Unit::Seconds),
            "ms" | "milliseconds" => Rule::Count(Unit::Milliseconds),
            "us" | "µs" | "μs" | "microseconds" => Rule::Count(Unit::Microseconds),
            "ns" | "nanoseconds" => Rule::Count(Unit::Nanoseconds),
            "excel" => Rule::Count(Unit::SpreadsheetDays),
            "dmy" => Rule::Calendar(Order::DayMonthYear),
            "mdy" => Rule::Calendar(Order::MonthDayYear),
            "ymd" | "iso" => Rule::Calendar(Order::YearMonthDay),
            pattern if pattern.contains('%') => Rule::Pattern,
            _ => {
                return Err(Error::invalid(format!("unknown time format `{text:.40}`")).with_help(
                    "use dmy, mdy, ymd, s, ms, us, ns, excel, or a pattern like \"%d/%m/%Y %H:%M\"",
                ));
            }
        };
        Ok(Self { text: text.into(), rule })
    }
}

impl fmt::Display for TimeFormat {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}

/// One time, as after `--from`. It may be spelled in the `format` of a file, or in any way that
/// needs none. A date alone is its first moment.
pub fn parse(text: &str, format: Option<&TimeFormat>) -> Result<Time> {
    let read = |format: Option<&TimeFormat>| {
        let mut column = TimeColumn::new(format.cloned());
        column.push(text.trim())?;
        column.check_order()?;
        Ok(column.into_times()[0])
    };
    read(format).or_else(|error| read(None).map_err(|_| error))
}

/// What databases write for an end that is open: [`Time::MAX`] for `infinity` or the last day of
/// 9999, and [`Time::MIN`] for `-infinity`.
pub fn open_end(text: &str) -> Option<Time> {
    let text = text.trim();
    let is = |word| text.eq_ignore_ascii_case(word);
    let is_last_day = |spelling: Spelling| {
        let time = spelling.time(Order::DayMonthYear).or(spelling.time(Order::MonthDayYear));
        time.is_some_and(|time| time > *PRINTABLE.end())
    };
    if is("infinity") || is("+infinity") || Spelling::parse(text).is_some_and(is_last_day) {
        return Some(Time::MAX);
    }
    is("-infinity").then_some(Time::MIN)
}

/// Prints like `2020-12-01T11:31:39Z`, with a fraction if there is one. Beyond the year 9999, which
/// no file is read as, it prints the microseconds.
pub fn rfc3339(time: Time) -> impl fmt::Display {
    fmt::from_fn(move |f| match jiff::Timestamp::from_microsecond(time) {
        Ok(timestamp) => write!(f, "{timestamp}"),
        Err(_) => write!(f, "{time}"),
    })
}
