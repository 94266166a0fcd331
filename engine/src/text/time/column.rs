//! A column of times, whose values settle together what one alone leaves open.

use super::{
    DAY_US, PRINTABLE, Rule, SECOND_US, TimeFormat,
    calendar::{self, Order, Spelling},
    count::{Count, Unit},
};
use crate::{Error, Result, tracks::Time};

/// A spreadsheet's numbers for the days from 1954 to 2119.
const LIKELY_DAYS: std::ops::Range<i64> = 20_000..80_000;

/// Collects the times of one column.
///
/// `01/02/2024` is settled by any other row such as `01/31/2024`, and a number's unit by its size.
/// What no row settles is an error that asks for `--time-format`.
#[derive(Clone, Debug, Default)]
pub struct TimeColumn {
    format: Option<TimeFormat>,
    times: Vec<Time>,
    /// The order of day and month, and the value that showed it.
    order: Option<(Order, String)>,
    /// Until then: runs of rows read day first, with the days that the other order would add.
    unsettled: Vec<(std::ops::Range<usize>, i64)>,
    first_unsettled: Option<String>,
    first_short_year: Option<String>,
    numbers: Option<Numeric>,
}

/// What the numbers of a column are, going by the first.
#[derive(Clone, Debug)]
struct Numeric {
    first: String,
    /// `None` for dates in digits alone.
    unit: Option<Unit>,
    may_be_days: bool,
    /// `2020120111` is an hour of 2020 or a second of 2034.
    may_be_hours: bool,
    /// `240131143000` is a second of 2024 or a millisecond of 1977.
    may_be_short_dates: bool,
}

impl TimeColumn {
    /// With no format, the values show it.
    pub fn new(format: Option<TimeFormat>) -> Self {
        Self { format, ..Self::default() }
    }

    /// Adds a value that is not [missing](crate::text::is_missing).
    #[inline]
    pub fn push(&mut self, text: &str) -> Result<()> {
        let time = match self.format.as_ref().map(|format| (format.rule, &format.text)) {
            None => match calendar::parse_iso(text) {
                Some(time) => Some(time),
                None => self.infer(text)?,
            },
            Some((Rule::Count(unit), _)) => Count::parse(text).and_then(|count| count.time(unit)),
            Some((Rule::Calendar(order), _)) => Spelling::parse(text).and_then(|it| it.time(order)),
            Some((Rule::Pattern, pattern)) => Some(calendar::parse_pattern(text, pattern)?),
        };
        let time = time.filter(|time| PRINTABLE.contains(time));
        self.times.push(time.ok_or_else(|| self.not_a_time(text))?);
        Ok(())
    }

    /// What to tell the user, if the numbers so far are rounded, or too small to show their unit.
    pub fn warning(&self) -> Option<String> {
        let first = &self.numbers.as_ref()?.first;
        if first.split_once(['e', 'E']).is_some_and(|(digits, _)| digits.len() < 10) {
            return Some(format!(
                "times such as `{first}` seem to have lost digits in a spreadsheet; \
                 save the column as whole numbers"
            ));
        }
        self.times.iter().all(|time| time.abs() < 100_000_000 * SECOND_US).then(|| {
            format!(
                "times such as `{first}` were read as seconds since 1970; \
                 for another unit, give --time-format ms, us or ns"
            )
        })
    }

    /// The times in the order in which they came, unless the column is ambiguous.
    pub fn finish(self) -> Result<Vec<Time>> {
        self.check_order()?;
        let (first, what, format, unit) = match &self.numbers {
            Some(Numeric { first, may_be_days: true, .. }) => {
                (first, "a spreadsheet's days", "excel", "s")
            }
            Some(Numeric { first, may_be_hours: true, .. }) => {
                (first, "dates with an hour", "ymd", "s")
            }
            Some(Numeric { first, may_be_short_dates: true, .. }) => {
                (first, "dates with a short year", "%y%m%d%H%M%S", "ms")
            }
            _ => return Ok(self.times),
        };
        let counted = if unit == "s" { "seconds" } else { "milliseconds" };
        Err(Error::invalid(format!("times such as `{first}` may be {what} or {counted}"))
            .with_help(format!("give --time-format {format} or --time-format {unit}")))
    }

    pub(super) fn into_times(self) -> Vec<Time> {
        self.times
    }

    pub(super) fn check_order(&self) -> Result<()> {
        let (message, help) = match (&self.order, &self.first_unsettled, &self.first_short_year) {
            (Some((Order::MonthDayYear, _)), ..) => return Ok(()),
            (_, _, Some(first)) => (
                format!("it is not clear which part of `{first}` is the year, month or day"),
                "give --time-format dmy, mdy or ymd",
            ),
            (None, Some(first), _) => (
                format!("the day and month of `{first}` could be either way round"),
                "give --time-format dmy (day first) or --time-format mdy (month first)",
            ),
            _ => return Ok(()),
        };
        Err(Error::invalid(message).with_help(help))
    }

    fn infer(&mut self, text: &str) -> Result<Option<Time>> {
        if let Some(count) = Count::parse(text) {
            return self.infer_number(text, count);
        }
        match Spelling::parse(text) {
            Some(spelling) if spelling.is_plain() => Ok(spelling.time(Order::DayMonthYear)),
            Some(spelling) => self.infer_order(text, &spelling),
            None => Ok(None),
        }
    }

    fn infer_number(&mut self, text: &str, count: Count) -> Result<Option<Time>> {
        let numbers = self.numbers.get_or_insert_with(|| {
            let is_date = calendar::parse_compact(text).is_some();
            let may_be_hours = is_date && text.len() == 10;
            let unit = (!is_date || may_be_hours).then(|| count.likely_unit());
            Numeric {
                first: format!("{text:.40}"),
                unit,
                may_be_days: true,
                may_be_hours,
                may_be_short_dates: !is_date,
            }
        });
        numbers.may_be_days &= LIKELY_DAYS.contains(&count.whole);
        numbers.may_be_hours = numbers.may_be_hours && calendar::parse_compact(text).is_some();
        numbers.may_be_short_dates = numbers.may_be_short_dates
            && text.len() == 12
            && calendar::parse_compact(&format!("20{text}")).is_some();
        let time = match numbers.unit {
            Some(unit) if unit == count.likely_unit() => count.time(unit),
            Some(_) => None,
            None => calendar::parse_compact(text),
        };
        time.map(Some).ok_or_else(|| {
            let (first, kind) = (&numbers.first, numbers.unit.map_or("a date", Unit::name));
            Error::invalid(format!("`{first}` was read as {kind}, but `{text:.40}` is not like it"))
                .with_help("give --time-format s, ms, us or ns, or correct the value")
        })
    }

    fn infer_order(&mut self, text: &str, spelling: &Spelling) -> Result<Option<Time>> {
        if spelling.has_short_year() && self.first_short_year.is_none() {
            self.first_short_year = Some(format!("{text:.60}"));
        }
        if let Some((order, witness)) = &self.order {
            let is_date =
                || [Order::DayMonthYear, Order::MonthDayYear].map(|order| spelling.time(order));
            return match spelling.time(*order) {
                None if is_date() != [None; 2] => Err(Error::invalid(format!(
                    "`{witness}` and `{text:.60}` have day and month different ways round"
                ))
                .with_help("write all dates one way, or give --time-format")),
                time => Ok(time),
            };
        }
        Ok(match (spelling.time(Order::DayMonthYear), spelling.time(Order::MonthDayYear)) {
            (Some(time), Some(other)) => {
                if time != other {
                    self.leave_unsettled(text, (other - time) / DAY_US);
                }
                Some(time)
            }
            (Some(time), None) => Some(time).inspect(|_| self.settle(Order::DayMonthYear, text)),
            (None, Some(time)) => Some(time).inspect(|_| self.settle(Order::MonthDayYear, text)),
            (None, None) => None,
        })
    }

    fn leave_unsettled(&mut self, text: &str, shift_days: i64) {
        let row = self.times.len();
        self.first_unsettled.get_or_insert_with(|| format!("{text:.60}"));
        match self.unsettled.last_mut() {
            Some((rows, days)) if rows.end == row && *days == shift_days => rows.end += 1,
            _ => self.unsettled.push((row..row + 1, shift_days)),
        }
    }

    fn settle(&mut self, order: Order, witness: &str) {
        self.order = Some((order, format!("{witness:.60}")));
        let unsettled = std::mem::take(&mut self.unsettled);
        for (rows, days) in unsettled.into_iter().filter(|_| order == Order::MonthDayYear) {
            self.times
                .iter_mut()
                .take(rows.end)
                .skip(rows.start)
                .for_each(|time| *time += days * DAY_US);
        }
    }

    #[cold]
    fn not_a_time(&self, text: &str) -> Error {
        let format = self.format.as_ref().map(|format| format!(" in the format `{format}`"));
        Error::invalid(format!("`{text:.60}` is not a time{}", format.unwrap_or_default()))
            .with_help(
                "write it like 2024-01-31 14:30:00, with any zone as an offset like -05:00, \
                 or give a pattern such as --time-format \"%d.%m.%Y %H.%M\"",
            )
    }
}
