//! The relations that a join can ask for.

use std::{fmt, str::FromStr};

use super::{
    Pattern, inquiry,
    question::SHARED,
    shape::{Shape, Slot},
};
use crate::{
    Error, Result,
    geometry::{Geometry, Rect},
    registry::unknown,
};

/// A relation of a left geometry to a right one, as OGC Simple Features defines it.
///
/// None of them holds for an empty geometry, not even `Disjoint`.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Predicate {
    /// They share a point.
    Intersects,
    /// They share none.
    Disjoint,
    /// They share a point, but their interiors do not.
    Touches,
    /// The interior of the lower dimension is partly in the other's and partly outside; or the
    /// interiors of two lines share only points.
    Crosses,
    /// They and what their interiors share have one dimension, and neither covers the other.
    Overlaps,
    /// The left is covered by the right, and their interiors meet.
    Within,
    /// The right is within the left.
    Contains,
    /// Every point of the right is in the left.
    Covers,
    /// Every point of the left is in the right.
    CoveredBy,
    /// They are the same set of points.
    Equals,
    /// They are at most this far apart, in the units of the coordinates.
    WithinDistance(f64),
    /// Their matrix matches.
    Pattern(Pattern),
}

const NAMES: [(&str, Predicate); 10] = [
    ("intersects", Predicate::Intersects),
    ("disjoint", Predicate::Disjoint),
    ("touches", Predicate::Touches),
    ("crosses", Predicate::Crosses),
    ("overlaps", Predicate::Overlaps),
    ("within", Predicate::Within),
    ("contains", Predicate::Contains),
    ("covers", Predicate::Covers),
    ("covered-by", Predicate::CoveredBy),
    ("equals", Predicate::Equals),
];

impl Predicate {
    /// Those that have a name and no argument.
    pub fn named() -> impl Iterator<Item = Self> + Clone {
        NAMES.iter().map(|(_, predicate)| *predicate)
    }

    /// Tests one pair. To test many, use [`Prepared`](super::Prepared) or a [`Refiner`](super::Refiner).
    pub fn holds(self, left: Geometry<'_>, right: Geometry<'_>) -> bool {
        let slots = <[Slot; 2]>::default();
        self.allows(&left.bounds(), &right.bounds())
            && inquiry::holds(self, &Shape::once(left, &slots[0]), &Shape::once(right, &slots[1]))
    }

    /// The same relation, from the right geometry to the left.
    #[must_use]
    pub fn transposed(self) -> Self {
        match self {
            Self::Within => Self::Contains,
            Self::Contains => Self::Within,
            Self::Covers => Self::CoveredBy,
            Self::CoveredBy => Self::Covers,
            Self::Pattern(pattern) => Self::Pattern(pattern.transposed()),
            symmetric => symmetric,
        }
    }

    /// How far a filter must grow one of the two boxes.
    #[inline]
    pub fn reach(self) -> f64 {
        if let Self::WithinDistance(distance) = self { distance } else { 0.0 }
    }

    /// Whether it can hold for geometries whose boxes are out of reach, so that no filter applies.
    #[inline]
    pub fn can_hold_apart(self) -> bool {
        match self {
            Self::Disjoint => true,
            Self::Pattern(pattern) => pattern.required & SHARED == 0,
            _ => false,
        }
    }

    /// Whether it can hold for geometries with these boxes.
    #[inline]
    pub fn allows(self, left: &Rect, right: &Rect) -> bool {
        match self {
            Self::Within | Self::CoveredBy => right.covers(left) && !left.is_empty(),
            Self::Contains | Self::Covers => left.covers(right) && !right.is_empty(),
            Self::Equals => left == right && !left.is_empty(),
            _ if self.can_hold_apart() => !left.is_empty() && !right.is_empty(),
            _ => left.grown(self.reach()).intersects(right) && !right.is_empty(),
        }
    }
}

impl FromStr for Predicate {
    type Err = Error;

    /// Reads a name in any letter case (`covered-by`, `covered_by` and `ST_CoveredBy` alike),
    /// `within-distance:D`, or a pattern.
    fn from_str(text: &str) -> Result<Self> {
        let text = text.trim();
        let (name, argument) = text.split_once([':', '=', ' ', '(']).unwrap_or((text, ""));
        let plain =
            |name: &str| name.to_lowercase().trim_start_matches("st_").replace(['-', '_'], "");
        if matches!(&*plain(name), "withindistance" | "dwithin") {
            return match argument.trim_end_matches(')').trim().parse::<f64>() {
                Ok(distance) if distance >= 0.0 && distance.is_finite() => {
                    Ok(Self::WithinDistance(distance + 0.0))
                }
                _ => Err(Error::invalid("within-distance needs a distance of 0 or more")
                    .with_help("give it in the units of the coordinates: within-distance:250")),
            };
        }
        if let Some((_, predicate)) = NAMES.iter().find(|(known, _)| plain(known) == plain(text)) {
            return Ok(*predicate);
        }
        if text.contains('*') || text.chars().filter(|c| "TFtf012".contains(*c)).count() > 5 {
            return text.parse().map(Self::Pattern);
        }
        let names = NAMES.iter().map(|(name, _)| *name).chain(["within-distance:D"]);
        Err(unknown("predicate", text, names))
    }
}

impl fmt::Display for Predicate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::WithinDistance(distance) => write!(f, "within-distance:{distance}"),
            Self::Pattern(pattern) => pattern.fmt(f),
            _ => f.write_str(NAMES.iter().find(|(_, p)| p == self).map_or("", |(name, _)| name)),
        }
    }
}
