//! The statistics that aggregates, windows and regrids share.

use std::{fmt, str::FromStr};

use super::chunk::scalar_attribute;
use crate::{Attribute, Cell, CellType, Error, Region, Result, Schema, registry, with_cell_type};

/// A summary of the raw values of some cells, leaving out the empty ones.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Statistic {
    /// How many there are, as `u64`.
    Count,
    /// As `f64`; 0 if there are none.
    Sum,
    /// As `f64`; NaN if there are none.
    Mean,
    /// In their own type; empty if there are none.
    Min,
    /// In their own type; empty if there are none.
    Max,
    /// That of the population, as `f64`; NaN if there are none.
    StandardDeviation,
}

impl Statistic {
    /// Every statistic.
    pub const ALL: &[Self] =
        &[Self::Count, Self::Sum, Self::Mean, Self::Min, Self::Max, Self::StandardDeviation];

    /// As the user writes it.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Count => "count",
            Self::Sum => "sum",
            Self::Mean => "mean",
            Self::Min => "min",
            Self::Max => "max",
            Self::StandardDeviation => "std",
        }
    }

    /// The attribute that holds this statistic of `source`, with what stays true of its unit.
    fn attribute(self, source: &Attribute) -> Attribute {
        let name = format!("{}_{self}", source.name);
        let Attribute { cell_type, fill, units, scale, offset, .. } = source.clone();
        let scaled = Attribute { units, scale, ..number_attribute(&name) };
        match self {
            Self::Count => Attribute::new(name, CellType::U64),
            Self::Sum if offset.is_some_and(|offset| offset != 0.0) => number_attribute(&name),
            Self::Sum => scaled,
            Self::Mean => Attribute { offset, ..scaled },
            Self::Min | Self::Max => Attribute { cell_type, fill, offset, ..scaled },
            Self::StandardDeviation => Attribute { scale: scale.map(f64::abs), ..scaled },
        }
    }
}

impl fmt::Display for Statistic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

impl FromStr for Statistic {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        let all = || Self::ALL.iter().copied();
        all()
            .find(|statistic| statistic.name().eq_ignore_ascii_case(name))
            .ok_or_else(|| registry::unknown("statistic", name, all().map(Self::name)))
    }
}

/// An attribute of `f64` whose empty cells are NaN.
pub(super) fn number_attribute(name: &str) -> Attribute {
    Attribute { fill: Some(f64::NAN.to_le_bytes().to_vec()), ..Attribute::new(name, CellType::F64) }
}

/// The bytes of a result. Which NaN comes out of arithmetic is left open, so all become one.
#[inline]
pub(super) fn number_bytes(number: f64) -> [u8; 8] {
    if number.is_nan() { f64::NAN } else { number }.to_le_bytes()
}

/// The schema of an array with one attribute for each statistic of an attribute of `input`.
pub(super) fn schema_of(
    input: &Schema,
    wanted: &[(usize, Statistic)],
    domain: Region,
) -> Result<Schema> {
    let attribute = |&(number, statistic): &(_, Statistic)| {
        Ok(statistic.attribute(scalar_attribute(input, number)?))
    };
    let attributes = wanted.iter().map(attribute).collect::<Result<_>>()?;
    let schema = Schema { domain, axis_names: input.axis_names.clone(), attributes };
    schema.validate().map(|()| schema)
}

/// The least or the greatest value so far, as a key that is greater the more extreme it is. Keys
/// are exact for 64-bit integers, and put -0 below 0, so that no order of cells is preferred.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Extreme<const IS_MAX: bool>(Option<i64>);

impl<const IS_MAX: bool> Extreme<IS_MAX> {
    #[inline]
    pub(super) fn of<T: Cell>(value: T) -> Self {
        let key = match T::TYPE {
            CellType::F32 | CellType::F64 => order_floats(value.to_f64().to_bits().cast_signed()),
            CellType::U64 => same_bits::<T, i64>(value) ^ i64::MIN,
            CellType::I64 => same_bits(value),
            _ => value.to_f64() as i64,
        };
        Self(Some(if IS_MAX { key } else { !key }))
    }

    fn value<T: Cell>(self) -> Option<T> {
        let key = if IS_MAX { self.0? } else { !self.0? };
        Some(match T::TYPE {
            CellType::F32 | CellType::F64 => T::from_f64(same_bits(order_floats(key))),
            CellType::U64 => same_bits(key ^ i64::MIN),
            CellType::I64 => same_bits(key),
            _ => T::from_f64(key as f64),
        })
    }

    /// Fills `out` with cells of `attribute`.
    pub(super) fn write_all(extremes: &[Self], attribute: &Attribute, out: &mut [u8]) {
        with_cell_type!(attribute.cell_type, T => {
            let fill = attribute.fill.as_deref();
            let empty = fill.map_or(T::from_f64(f64::NAN), bytemuck::pod_read_unaligned);
            for (cell, extreme) in out.chunks_exact_mut(size_of::<T>()).zip(extremes) {
                cell.copy_from_slice(&extreme.value().unwrap_or(empty).to_le_bytes());
            }
        })
    }
}

/// Turns a float's bits into an integer of the same order, and back.
#[inline]
fn order_floats(bits: i64) -> i64 {
    if bits < 0 { bits ^ i64::MAX } else { bits }
}

/// For branches in which the two types have one size.
#[inline]
pub(super) fn same_bits<A: Cell, B: Cell>(value: A) -> B {
    bytemuck::pod_read_unaligned(bytemuck::bytes_of(&value))
}
