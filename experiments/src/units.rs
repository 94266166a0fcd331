//! Numbers as people read them.

use serde::{Deserialize, Serialize};
use tilelab_engine::{Error, Result};

/// What a number counts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Unit {
    Count,
    Bytes,
    Seconds,
    Microseconds,
    Ratio,
    /// So many a second.
    Rate,
}

impl Unit {
    pub fn format(self, value: f64) -> String {
        match self {
            Self::Count if value.abs() >= 100.0 || value.fract() == 0.0 => {
                count(value.round() as u64)
            }
            Self::Count => digits(value),
            Self::Bytes => scaled(value, 1024.0, &["B", "KiB", "MiB", "GiB", "TiB", "PiB"]),
            Self::Seconds if value == 0.0 => "0 s".into(),
            Self::Seconds => scaled(value * 1e9, 1000.0, &["ns", "µs", "ms", "s"]),
            Self::Microseconds => Self::Seconds.format(value / 1e6),
            Self::Rate => scaled(value, 1000.0, &["/s", "k/s", "M/s", "G/s"]),
            Self::Ratio => format!("{}×", digits(value)),
        }
    }
}

pub fn bytes(bytes: u64) -> String {
    Unit::Bytes.format(bytes as f64)
}

/// A whole number with commas.
pub fn count(number: u64) -> String {
    match number {
        0..1000 => number.to_string(),
        _ => format!("{},{:03}", count(number / 1000), number % 1000),
    }
}

/// `1 tile`, `2 tiles`.
pub fn counted(number: usize, noun: &str) -> String {
    format!("{} {noun}{}", count(number as u64), if number == 1 { "" } else { "s" })
}

/// Three significant digits, or all before the point.
pub fn digits(value: f64) -> String {
    let decimals = if value == 0.0 {
        0.0
    } else {
        (2.0 - (value.abs() * 1.0005).log10().floor()).clamp(0.0, 9.0)
    };
    format!("{value:.*}", decimals as usize)
}

fn scaled(mut value: f64, step: f64, units: &[&str]) -> String {
    let mut unit = 0;
    while value >= step && unit + 1 < units.len() {
        (value, unit) = (value / step, unit + 1);
    }
    if unit == 0 {
        format!("{value:.0} {}", units[0])
    } else {
        format!("{} {}", digits(value), units[unit])
    }
}

/// Parses `4096`, `64KiB` or `1.5 GB`. As in layouts, `4k` is 4096.
pub fn parse_bytes(text: &str) -> Result<u64> {
    let binary =
        if text.trim().ends_with(['k', 'K', 'm', 'M', 'g', 'G', 't', 'T']) { "iB" } else { "" };
    format!("{}{binary}", text.trim())
        .parse::<bytesize::ByteSize>()
        .map(|size| size.as_u64())
        .map_err(|_| {
            Error::invalid(format!("`{text}` is not a size"))
                .with_help("write it like 4096, 64KiB or 1.5GB (1KB is 1000 bytes)")
        })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_kb_and_its_like_are_decimal() {
        assert_eq!(
            ["4k", "4 KiB", "4KB", "4"].map(|text| parse_bytes(text).unwrap()),
            [4096, 4096, 4000, 4]
        );
    }

    #[test]
    fn numbers_keep_three_digits_in_a_fitting_unit() {
        assert_eq!(Unit::Seconds.format(0.012_345), "12.3 ms");
        assert_eq!(Unit::Seconds.format(4321.0), "4321 s");
        assert_eq!(Unit::Bytes.format(1536.0), "1.50 KiB");
        assert_eq!(Unit::Ratio.format(0.009_999_9), "0.0100×");
        assert_eq!(Unit::Count.format(1_002_003.0), "1,002,003");
    }
}
