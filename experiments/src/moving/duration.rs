//! Lengths of time as people write them.

use std::time::Duration;

use jiff::{Span, SpanRelativeTo};
use tilelab_engine::{Error, Result, tracks::Time};

use crate::settings::Setting;

/// Parses seconds, or `90s`, `15m`, `1h 30m`, `1.5d`, `00:15:00` or `PT15M`.
pub fn parse_duration(text: &str) -> Result<Duration> {
    let spelled = |text: &str| {
        let length = text.parse::<Span>().ok()?.to_duration(SpanRelativeTo::days_are_24_hours());
        Duration::try_from(length.ok()?).ok()
    };
    // A span has no fractions of a day.
    let days = |text: &str| {
        let number = ["d", "day", "days"].iter().find_map(|unit| text.strip_suffix(unit))?;
        Duration::try_from_secs_f64(number.trim_end().parse::<f64>().ok()? * 86_400.0).ok()
    };
    let duration = match text.trim().parse::<f64>() {
        Ok(seconds) => Duration::try_from_secs_f64(seconds).ok(),
        Err(_) => spelled(text.trim()).or_else(|| days(text.trim())),
    };
    duration.ok_or_else(|| {
        Error::invalid(format!("`{text}` is not a length of time"))
            .with_help("give seconds that are not negative, or write it like 90s, 15m, 1.5h or 2d")
    })
}

/// A number of seconds, or such text.
pub fn read_duration(setting: &Setting) -> Result<Duration> {
    match setting.text() {
        Ok(_) => setting.parse(parse_duration),
        Err(_) => parse_duration(&setting.number()?.to_string()).map_err(|e| setting.locate(e)),
    }
}

/// The same in microseconds, short enough to be added to any time.
pub fn read_microseconds(setting: &Setting) -> Result<Time> {
    const CENTURY: Duration = Duration::from_secs(36_525 * 86_400);
    match read_duration(setting)? {
        length if length <= CENTURY => Ok(length.as_micros() as Time),
        _ => {
            Err(setting.error(format!("`{}` is too long", setting.key()), "use at most a century"))
        }
    }
}
