//! The times that a user asks about, read in the light of the tracks.

use tilelab_engine::{
    Error, Result,
    text::time::{self, TimeColumn, TimeFormat},
    tracks::{Interval, Time},
};

/// Tracks that begin later than this, in 1973, have dates and not times from some start.
const FIRST_DATED: Time = 100_000_000_000_000;

/// How some tracks' times are written, and when they run.
pub struct Timeline {
    pub format: Option<TimeFormat>,
    /// `None` if there are no fixes.
    pub span: Option<Interval>,
}

impl Timeline {
    /// A time spelled as in the file or in any plain way.
    pub fn time(&self, text: &str) -> Result<Time> {
        let time = time::parse(text, self.format.as_ref())?;
        if self.span.is_some_and(|span| is_likelier_a_date(text.trim(), time, span)) {
            let time = time::rfc3339(time);
            return Err(Error::invalid(format!(
                "`{text}` looks like a date, but as a number it is {time}, far from the tracks"
            ))
            .with_help("write it in full, like 2024-01-31 or 2024-01-31T14:00"));
        }
        Ok(time)
    }

    /// One end of an interval, which is `open` if the text says so.
    pub fn end(&self, text: &str, open: Time) -> Result<Time> {
        if time::open_end(text) == Some(open) { Ok(open) } else { self.time(text) }
    }

    /// The interval from `--from` to `--to`, with no end where one is left out.
    pub fn interval(&self, from: Option<&str>, to: Option<&str>) -> Result<Interval> {
        let end = |option: &str, text: Option<&str>, open: Time| {
            text.map_or(Ok(open), |text| self.end(text, open).map_err(|e| e.within(option)))
        };
        let (from, to) = (end("--from", from, Time::MIN)?, end("--to", to, Time::MAX)?);
        if from > to {
            let (from, to) = (time::rfc3339(from), time::rfc3339(to));
            return Err(Error::invalid(format!("--from {from} is after --to {to}"))
                .with_help("give the earlier time first"));
        }
        Ok(Interval { from, to })
    }

    /// A warning, if the tracks lie wholly outside an interval.
    pub fn missed_by(&self, asked: Interval) -> Option<String> {
        let span = self.span.filter(|span| span.intersection(asked).is_none())?;
        let (from, to) = (time::rfc3339(span.from), time::rfc3339(span.to));
        Some(format!("the interval misses the tracks, which run from {from} to {to}"))
    }
}

/// Whether digits such as `2021` or `2020120110`, which were read as `time`, rather mean a date.
fn is_likelier_a_date(text: &str, time: Time, span: Interval) -> bool {
    let distance = |time: Time| time.abs_diff(time.clamp(span.from, span.to));
    let as_date = |rest: &str| {
        let mut column = TimeColumn::new("ymd".parse().ok());
        column.push(&format!("{text}{rest}")).ok()?;
        column.finish().ok()?.pop()
    };
    let is_nearer = |rest| as_date(rest).is_some_and(|date| distance(date) < distance(time));
    text.bytes().all(|byte| byte.is_ascii_digit())
        && match text.len() {
            4 => time < FIRST_DATED && span.from > FIRST_DATED,
            6 => is_nearer("01"),
            _ => is_nearer(""),
        }
}
