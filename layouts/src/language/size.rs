//! Numbers of bytes, with or without a unit.

use tilelab_engine::{Error, Result, registry};

use super::Tokens;

const UNITS: [(&str, u64); 14] = [
    ("B", 1),
    ("bytes", 1),
    ("k", 1 << 10),
    ("KiB", 1 << 10),
    ("KB", 1_000),
    ("M", 1 << 20),
    ("MiB", 1 << 20),
    ("MB", 1_000_000),
    ("G", 1 << 30),
    ("GiB", 1 << 30),
    ("GB", 1_000_000_000),
    ("T", 1 << 40),
    ("TiB", 1 << 40),
    ("TB", 1_000_000_000_000),
];

pub(super) fn parse(tokens: &mut Tokens<'_>) -> Result<u64> {
    if !tokens.peek().starts_with(|c: char| c.is_ascii_digit()) {
        return Err(tokens.expected("a size such as 65536 or 4MiB"));
    }
    let token = tokens.take();
    let span = tokens.span();
    let (number, unit) = token.split_at(token.find(char::is_alphabetic).unwrap_or(token.len()));
    let unit_bytes = if unit.is_empty() {
        UNITS.iter().find(|(name, _)| tokens.eat(name)).map_or(1, |unit| unit.1)
    } else {
        let unknown = || registry::unknown("unit", unit, UNITS.map(|unit| unit.0)).at(span.clone());
        UNITS.iter().find(|(name, _)| name.eq_ignore_ascii_case(unit)).ok_or_else(unknown)?.1
    };
    scale(number, unit_bytes).filter(|&bytes| bytes > 0).ok_or_else(|| {
        Error::invalid(format!("`{token}` is not a tile size")).at(span).with_help(
            "give at least 1 byte and fewer than 2^64, with no separators; a fraction needs a unit",
        )
    })
}

/// A decimal number of units in whole bytes, rounded down.
fn scale(number: &str, unit_bytes: u64) -> Option<u64> {
    let (whole, fraction) = number.split_once('.').unwrap_or((number, ""));
    if unit_bytes == 1 && !fraction.is_empty() {
        return None;
    }
    let digits: u128 = format!("{whole}{fraction}").replace('_', "").parse().ok()?;
    let divisor = 10u128.checked_pow(fraction.replace('_', "").len().try_into().ok()?)?;
    (digits.checked_mul(unit_bytes.into())? / divisor).try_into().ok()
}
