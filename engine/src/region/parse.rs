//! Boxes as users write them: `[lo:hi,*,n]`.

use std::{num::IntErrorKind, str::FromStr};

use super::{Region, check_interval, check_rank};
use crate::{Error, Result, text};

/// How the upper end of a written range is meant.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Bounds {
    /// `0:9` is ten cells, as in rasql.
    #[default]
    Inclusive,
    /// `0:10` is ten cells, as in NumPy. An end can be left out, and on an axis that starts at 0
    /// a negative number counts from the end.
    HalfOpen,
}

const HALF_OPEN: &str = "for NumPy slices, give --half-open or bounds = \"half-open\"";

impl FromStr for Region {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        parse(text, None, Bounds::Inclusive)
    }
}

impl Region {
    /// Parses a box that gives both ends of every axis. Errors point into `text`.
    pub fn parse(text: &str, bounds: Bounds) -> Result<Self> {
        parse(text, None, bounds)
    }

    /// Parses a box inside this domain, where `*` is a whole axis. Errors point into `text`.
    pub fn parse_box(&self, text: &str, bounds: Bounds) -> Result<Self> {
        parse(text, Some(self), bounds)
    }

    /// Parses a query file: a box per line, without a title, blank lines and `#` comments.
    pub fn parse_boxes(&self, text: &str, bounds: Bounds) -> Result<Vec<Self>> {
        text::listed_boxes(text)
            .map(|(offset, line)| self.parse_box(line, bounds).map_err(|e| e.shifted(offset)))
            .collect()
    }
}

fn parse(text: &str, domain: Option<&Region>, bounds: Bounds) -> Result<Region> {
    let everything = 0..text.len();
    let Some(ranges) = text::box_ranges(text) else {
        return Err(Error::invalid("expected a box in square brackets")
            .at(everything)
            .with_help("write it like [0:9,*,5]"));
    };
    if ranges.clone().any(|(_, range)| range.contains("...") || range.matches(':').count() > 1) {
        return Err(Error::invalid("a box has no steps and no `...`").at(everything).with_help(
            "give each axis as lo:hi, one number or `*`, with commas between the axes",
        ));
    }
    let rank = ranges.clone().count();
    match domain {
        Some(domain) if domain.rank != rank => Err(domain.wrong_rank(rank)),
        _ => check_rank(rank),
    }
    .map_err(|error| error.at(everything))?;

    let mut ends = Vec::with_capacity(rank);
    for (axis, (offset, range)) in ranges.enumerate() {
        let start = offset + range.len() - range.trim_start().len();
        let span = start..start + range.trim().len();
        let whole = domain.map(|domain| (domain.lo[axis], domain.hi[axis]));
        let (lo, hi) = parse_range(range.trim(), whole, bounds)
            .map_err(|error| error.within(format_args!("axis {axis}")).at(span.clone()))?;
        if let Some(domain) = domain {
            let outside = |error| outside(error, domain, axis, range.trim(), hi, bounds).at(span);
            domain.check_axis(axis, lo, hi).map_err(outside)?;
        }
        ends.push((lo, hi));
    }
    Ok(Region::from_fn(rank, |axis| ends[axis]))
}

/// The `error` for a `range` beyond the domain, in the convention that the user wrote or meant.
fn outside(
    error: Error,
    domain: &Region,
    axis: usize,
    range: &str,
    hi: i64,
    bounds: Bounds,
) -> Error {
    let (first, end) = (domain.lo[axis], i128::from(domain.hi[axis]) + 1);
    match bounds {
        Bounds::HalfOpen => Error::invalid(format!("axis {axis}: {range} is outside the domain"))
            .with_help(format!("as a half-open slice, all of axis {axis} is {first}:{end}")),
        Bounds::Inclusive if range.contains(':') && i128::from(hi) == end => {
            let help = format!("{}; {HALF_OPEN}", error.help().unwrap_or_default());
            error.with_help(help)
        }
        Bounds::Inclusive => error,
    }
}

fn parse_range(range: &str, whole: Option<(i64, i64)>, bounds: Bounds) -> Result<(i64, i64)> {
    let numpy = bounds == Bounds::HalfOpen;
    let axis = || {
        whole.ok_or_else(|| Error::invalid("`*` has no meaning here").with_help("give both ends"))
    };
    let is_open = |word: &str| word == "*" || (numpy && word.is_empty());
    let coordinate = |word: &str| {
        let number = parse_integer(word)?;
        Ok(match whole {
            Some((0, last)) if numpy && number < 0 => number + last + 1,
            _ => number,
        })
    };
    let (lo, hi) = match range.split_once(':').map(|(lo, hi)| (lo.trim(), hi.trim())) {
        None if range == "*" => axis()?,
        None => coordinate(range).map(|at| (at, at))?,
        Some((lo, hi)) => {
            let lo = if is_open(lo) { axis()?.0 } else { coordinate(lo)? };
            if is_open(hi) {
                (lo, axis()?.1)
            } else if !numpy {
                (lo, coordinate(hi)?)
            } else {
                let end = coordinate(hi)?;
                if end <= lo {
                    return Err(Error::invalid(format!("the slice {range} is empty"))
                        .with_help("a half-open range leaves out its upper end"));
                }
                (lo, end - 1)
            }
        }
    };
    check_interval(lo, hi)?;
    Ok((lo, hi))
}

fn parse_integer(word: &str) -> Result<i64> {
    word.parse().map_err(|cause: std::num::ParseIntError| match cause.kind() {
        IntErrorKind::PosOverflow | IntErrorKind::NegOverflow => {
            Error::invalid(format!("{word} does not fit in 64 bits"))
        }
        IntErrorKind::Empty => Error::invalid("a number is missing")
            .with_help(format!("write `*` for an open end; {HALF_OPEN}")),
        _ => Error::invalid(format!("`{word}` is not a whole number"))
            .with_help("each axis is lo:hi, one number or `*`, with commas between the axes"),
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn inside(text: &str, bounds: Bounds) -> Result<String> {
        let domain: Region = "[0:9,-5:5]".parse().unwrap();
        domain.parse_box(text, bounds).map(|region| region.to_string())
    }

    #[test]
    fn stars_numbers_and_slices() {
        assert_eq!(inside(" [ * , -3 ] ", Bounds::Inclusive).unwrap(), "[0:9,-3:-3]");
        assert_eq!(inside("[1;2:3]", Bounds::Inclusive).unwrap(), "[1:1,2:3]");
        assert_eq!(inside("[2:*,*:0]", Bounds::Inclusive).unwrap(), "[2:9,-5:0]");
        assert_eq!(inside("[0:10,:]", Bounds::HalfOpen).unwrap(), "[0:9,-5:5]");
        assert_eq!(inside("[-3:-1,-2:0]", Bounds::HalfOpen).unwrap(), "[7:8,-2:-1]");
    }

    #[test]
    fn errors_name_the_axis_and_point_at_its_range() {
        let outside = inside("[1, 0:6]", Bounds::Inclusive).unwrap_err();
        assert!(outside.message().starts_with("axis 1"));
        assert_eq!(outside.span(), Some(4..7));
        for (text, fault) in
            [("[1]", "axis 1 is missing"), ("[1,1,1]", "no axis 2"), ("[3:2,0]", "empty")]
        {
            assert!(inside(text, Bounds::Inclusive).unwrap_err().message().contains(fault));
        }
        assert!(inside("[3:3,0]", Bounds::HalfOpen).is_err());
        assert!("[-9223372036854775808:9223372036854775807]".parse::<Region>().is_err());
    }
}
