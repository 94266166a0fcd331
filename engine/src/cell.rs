//! The numeric types of cells.

use std::{fmt, str::FromStr};

use serde::{Deserialize, Serialize};

use crate::{Error, Result, registry};

/// A Rust number that can be a cell.
pub trait Cell: bytemuck::Pod + PartialOrd + fmt::Display + FromStr + Send + Sync {
    /// Its run-time name.
    const TYPE: CellType;
    /// The nearest `f64`.
    fn to_f64(self) -> f64;
    /// The nearest value of this type: integers round and saturate, and NaN becomes 0.
    fn from_f64(value: f64) -> Self;
}

macro_rules! cell_types {
    ($($variant:ident $rust:ident $round:path,)*) => {
        /// The numeric type of an attribute. Cells are little-endian everywhere.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
        #[serde(rename_all = "lowercase")]
        #[non_exhaustive]
        pub enum CellType {
            $(#[doc = concat!("`", stringify!($rust), "`")] $variant,)*
        }

        impl CellType {
            /// Every type.
            pub const ALL: &[Self] = &[$(Self::$variant),*];

            /// The size of one value.
            pub const fn bytes(self) -> usize {
                match self { $(Self::$variant => size_of::<$rust>(),)* }
            }

            /// The name, as in Rust.
            pub const fn name(self) -> &'static str {
                match self { $(Self::$variant => stringify!($rust),)* }
            }
        }

        $(impl Cell for $rust {
            const TYPE: CellType = CellType::$variant;
            #[inline]
            fn to_f64(self) -> f64 { self as f64 }
            #[inline]
            fn from_f64(value: f64) -> Self { $round(value) as Self }
        })*
    };
}

cell_types! {
    U8 u8 f64::round,
    I8 i8 f64::round,
    U16 u16 f64::round,
    I16 i16 f64::round,
    U32 u32 f64::round,
    I32 i32 f64::round,
    U64 u64 f64::round,
    I64 i64 f64::round,
    F32 f32 std::convert::identity,
    F64 f64 std::convert::identity,
}

/// Evaluates an expression with a type name bound to the Rust type of a [`CellType`].
///
/// ```
/// use tilelab_engine::{CellType, with_cell_type};
/// assert_eq!(with_cell_type!(CellType::I16, T => size_of::<T>()), 2);
/// ```
#[macro_export]
macro_rules! with_cell_type {
    ($cell_type:expr, $T:ident => $body:expr) => {
        $crate::with_cell_type!(@ $cell_type, $T, $body;
            U8 u8, I8 i8, U16 u16, I16 i16, U32 u32, I32 i32, U64 u64, I64 i64, F32 f32, F64 f64)
    };
    (@ $cell_type:expr, $T:ident, $body:expr; $($variant:ident $rust:ident),*) => {
        match $cell_type {
            $($crate::CellType::$variant => { type $T = $rust; $body })*
            #[allow(unreachable_patterns)]
            _ => unreachable!("the macro lists every cell type"),
        }
    };
}

impl CellType {
    /// Whether it is `f32` or `f64`.
    pub const fn is_float(self) -> bool {
        matches!(self, Self::F32 | Self::F64)
    }

    /// Whether it holds negative numbers.
    pub const fn is_signed(self) -> bool {
        !matches!(self, Self::U8 | Self::U16 | Self::U32 | Self::U64)
    }

    /// The value in `cell`, which is [`CellType::bytes`] long, as the nearest `f64`.
    pub fn to_f64(self, cell: &[u8]) -> f64 {
        with_cell_type!(self, T => bytemuck::pod_read_unaligned::<T>(cell).to_f64())
    }

    /// The value in `cell`, exactly, as text.
    pub fn format(self, cell: &[u8]) -> String {
        with_cell_type!(self, T => format!("{:?}", bytemuck::pod_read_unaligned::<T>(cell)))
    }
}

impl fmt::Display for CellType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

impl FromStr for CellType {
    type Err = Error;

    /// Accepts Rust's names and NumPy's (`float32`, `uint8`).
    fn from_str(name: &str) -> Result<Self> {
        let short =
            name.to_lowercase().replace("uint", "u").replace("int", "i").replace("float", "f");
        let types = || Self::ALL.iter().copied();
        types()
            .find(|cell_type| cell_type.name() == short)
            .ok_or_else(|| registry::unknown("cell type", name, types().map(Self::name)))
    }
}
