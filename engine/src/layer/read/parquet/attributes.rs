//! The columns of a Parquet file that hold one plain value in each row.

use jiff::Timestamp;
use parquet::{
    basic::{ConvertedType, LogicalType, TimeUnit, Type},
    data_type::{
        BoolType, ByteArrayType, DataType, DoubleType, FixedLenByteArrayType, FloatType, Int32Type,
        Int64Type, Int96Type,
    },
    file::reader::RowGroupReader,
    schema::types::{ColumnDescPtr, ColumnDescriptor},
};

use super::column::Column;
use crate::{
    Result,
    layer::read::{Loader, columns::Cell, loader::in_row},
};

const DAY_NANOSECONDS: i128 = 86_400_000_000_000;

pub(super) struct Attribute {
    leaf: usize,
    column: usize,
    physical: Type,
    meaning: Meaning,
}

/// What the stored values stand for.
#[derive(Clone, Copy, PartialEq)]
enum Meaning {
    Signed,
    Unsigned,
    Real,
    Text,
    Decimal { scale: i32 },
    Time { unit_nanoseconds: i128 },
}

pub(super) fn choose(
    leaves: &[ColumnDescPtr],
    is_attribute: impl Fn(&ColumnDescriptor) -> bool,
    loader: &mut Loader<'_>,
) -> Vec<Attribute> {
    let attribute = |(number, leaf): (usize, &ColumnDescPtr)| {
        let meaning = Meaning::of(leaf);
        let column = loader.add_column(&leaf.path().string(), meaning.map(Meaning::example))?;
        Some(Attribute { leaf: number, column, physical: leaf.physical_type(), meaning: meaning? })
    };
    leaves.iter().enumerate().filter(|(_, leaf)| is_attribute(leaf)).filter_map(attribute).collect()
}

impl Meaning {
    fn of(leaf: &ColumnDescriptor) -> Option<Self> {
        use ConvertedType as C;
        let time = |unit_nanoseconds| Self::Time { unit_nanoseconds };
        let is_in_nanoseconds = matches!(
            leaf.logical_type_ref(),
            Some(LogicalType::Timestamp(stamp)) if stamp.unit == TimeUnit::NANOS
        );
        Some(match (leaf.converted_type(), leaf.physical_type()) {
            _ if leaf.max_rep_level() > 0 => return None,
            (_, physical) if is_in_nanoseconds || physical == Type::INT96 => time(1),
            (C::TIMESTAMP_MICROS, _) => time(1_000),
            (C::TIMESTAMP_MILLIS, _) => time(1_000_000),
            (C::DATE, _) => time(DAY_NANOSECONDS),
            (C::DECIMAL, _) if leaf.type_precision() <= 38 => {
                Self::Decimal { scale: leaf.type_scale() }
            }
            (C::UINT_32 | C::UINT_64, _) => Self::Unsigned,
            (C::UTF8 | C::ENUM | C::JSON, _) | (_, Type::BOOLEAN) => Self::Text,
            (_, Type::INT32 | Type::INT64) => Self::Signed,
            (_, Type::FLOAT | Type::DOUBLE) => Self::Real,
            _ => return None,
        })
    }

    fn example(self) -> Cell<'static> {
        match self {
            Self::Signed | Self::Unsigned | Self::Decimal { scale: 0 } => Cell::Integer(0),
            Self::Real | Self::Decimal { .. } => Cell::Real(0.0),
            Self::Text | Self::Time { .. } => Cell::Text(""),
        }
    }

    /// `bits` is the width in which the number was stored.
    fn whole(self, number: i128, bits: u32, spelled: &mut String) -> Cell<'_> {
        *spelled = match self {
            Self::Signed => return Cell::Integer(number as i64),
            Self::Unsigned => number.rem_euclid(1 << bits.min(64)).to_string(),
            Self::Decimal { scale: scale @ 1.. } => format!("{number}e-{scale}"),
            Self::Time { unit_nanoseconds } => {
                let nanoseconds = number.saturating_mul(unit_nanoseconds);
                let range = Timestamp::MIN.as_nanosecond()..=Timestamp::MAX.as_nanosecond();
                let time =
                    range.contains(&nanoseconds).then(|| Timestamp::from_nanosecond(nanoseconds));
                *spelled = time.and_then(Result::ok).map(|t| t.to_string()).unwrap_or_default();
                let day = spelled.split('T').next().filter(|_| unit_nanoseconds == DAY_NANOSECONDS);
                return Cell::Text(day.unwrap_or(spelled));
            }
            _ => number.to_string(),
        };
        Cell::number(spelled)
    }

    fn bytes<'a>(self, bytes: &[u8], spelled: &'a mut String) -> Cell<'a> {
        if self == Self::Text {
            spelled.clear();
            spelled.push_str(&String::from_utf8_lossy(bytes));
            return Cell::Text(spelled);
        }
        // A decimal, in big-endian two's complement.
        let sign = -i128::from(bytes.first().is_some_and(|&byte| byte >= 0x80));
        self.whole(bytes.iter().fold(sign, |all, &byte| all << 8 | i128::from(byte)), 128, spelled)
    }
}

impl Attribute {
    pub fn add_cells(
        &self,
        group: &dyn RowGroupReader,
        first_row: usize,
        loader: &mut Loader<'_>,
    ) -> Result<()> {
        let meaning = self.meaning;
        let mut fill = Filling { attribute: self, group, row: first_row, loader };
        let filled = match self.physical {
            Type::BOOLEAN => fill.with::<BoolType>(|&value, _| Cell::boolean(value)),
            Type::INT32 => fill.with::<Int32Type>(|&v, text| meaning.whole(v.into(), 32, text)),
            Type::INT64 => fill.with::<Int64Type>(|&v, text| meaning.whole(v.into(), 64, text)),
            Type::INT96 => {
                fill.with::<Int96Type>(|v, text| meaning.whole(v.to_nanos().into(), 64, text))
            }
            Type::FLOAT => fill.with::<FloatType>(|&value, _| Cell::Real(value.into())),
            Type::DOUBLE => fill.with::<DoubleType>(|&value, _| Cell::Real(value)),
            Type::BYTE_ARRAY => fill.with::<ByteArrayType>(|v, text| meaning.bytes(v.data(), text)),
            Type::FIXED_LEN_BYTE_ARRAY => {
                fill.with::<FixedLenByteArrayType>(|v, text| meaning.bytes(v.data(), text))
            }
        };
        filled.map_err(|error| in_row(error, fill.row))
    }
}

struct Filling<'a, 'o> {
    attribute: &'a Attribute,
    group: &'a dyn RowGroupReader,
    row: usize,
    loader: &'a mut Loader<'o>,
}

impl Filling<'_, '_> {
    /// `cell` may spell its value in the string that it is lent.
    fn with<T: DataType>(
        &mut self,
        cell: impl for<'s> Fn(&T::T, &'s mut String) -> Cell<'s>,
    ) -> Result<()> {
        let Attribute { leaf, column, .. } = *self.attribute;
        let (mut values, mut spelled) = (Column::<T>::open(self.group, leaf)?, String::new());
        while values.advance()? {
            for entry in values.entries() {
                if let Some(value) = entry.value {
                    self.loader.columns.set(column, self.row, cell(value, &mut spelled))?;
                }
                self.row += 1;
            }
        }
        Ok(())
    }
}
