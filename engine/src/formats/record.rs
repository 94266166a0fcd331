//! How a file spells a cell: one number, or a record of several, in either byte order.

use super::strided::{self, Strides};
use crate::{Attribute, CellType, Error, Region, Result, Schema};

/// One number of a [`Record`].
#[derive(Clone, Debug)]
pub(super) struct Field {
    pub name: String,
    pub cell_type: CellType,
    pub big_endian: bool,
    pub offset: usize,
}

/// The stored form of a cell. Each field becomes an attribute.
#[derive(Clone, Debug)]
pub(super) struct Record {
    pub fields: Vec<Field>,
    pub bytes: usize,
}

impl Record {
    /// A cell that is one number.
    pub fn number(name: &str, cell_type: CellType, big_endian: bool) -> Self {
        let field = Field { name: name.to_owned(), cell_type, big_endian, offset: 0 };
        Self { fields: vec![field], bytes: cell_type.bytes() }
    }

    /// Whether a cell is one number, without padding.
    pub fn is_number(&self) -> bool {
        matches!(&self.fields[..], [field] if field.cell_type.bytes() == self.bytes)
    }

    /// The types of the fields, for a list of variables.
    pub fn type_name(&self) -> String {
        self.fields.iter().map(|field| field.cell_type.name()).collect::<Vec<_>>().join("+")
    }

    pub fn attributes(&self) -> Vec<Attribute> {
        self.fields.iter().map(|field| Attribute::new(&field.name, field.cell_type)).collect()
    }

    /// Makes a stored record the fill value of those attributes that have none.
    pub fn offer_fill(&self, stored: &[u8], schema: &mut Schema) {
        for (field, attribute) in self.fields.iter().zip(&mut schema.attributes) {
            let mut fill = stored[field.offset..][..field.cell_type.bytes()].to_vec();
            field.swap(&mut fill);
            attribute.fill.get_or_insert(fill);
        }
    }
}

impl Field {
    /// Copies this field from the records of `part` to its place in `out`, which holds `region`.
    pub fn copy(
        &self,
        part: &Region,
        (records, from): (&[u8], &Strides),
        (out, region): (&mut [u8], &Region),
    ) {
        let width = self.cell_type.bytes();
        let to = strided::c_strides(region, width);
        let target = &mut out[strided::offset(part, region, &to)..];
        strided::copy(part, width, (&records[self.offset..], from), (target, &to));
    }

    /// Turns packed values of this field from the file's byte order to the engine's, or back.
    pub fn swap(&self, values: &mut [u8]) {
        if self.big_endian {
            swap_bytes(values, self.cell_type.bytes());
        }
    }
}

/// Reverses the byte order of packed numbers.
pub(super) fn swap_bytes(values: &mut [u8], width: usize) {
    macro_rules! swap {
        ($word:ty) => {
            for word in values.as_chunks_mut().0 {
                *word = <$word>::from_be_bytes(*word).to_le_bytes();
            }
        };
    }
    match width {
        2 => swap!(u16),
        4 => swap!(u32),
        8 => swap!(u64),
        _ => {}
    }
}

/// NumPy's letter for the kind of a type.
pub(super) fn kind_of(cell_type: CellType) -> char {
    match (cell_type.is_float(), cell_type.is_signed()) {
        (true, _) => 'f',
        (false, true) => 'i',
        (false, false) => 'u',
    }
}

/// The type of that NumPy kind and size.
pub(super) fn cell_type(kind: char, bytes: usize) -> Result<CellType> {
    let matches = |candidate: &CellType| kind_of(*candidate) == kind && candidate.bytes() == bytes;
    let name = || format!("{kind}{}", bytes.saturating_mul(8));
    CellType::ALL.iter().copied().find(matches).ok_or_else(|| unsupported_type(&name()))
}

pub(super) fn unsupported_type(name: &str) -> Error {
    Error::invalid(format!("cells of type {name} are not supported"))
        .with_help("convert them to integers of 8 to 64 bits, or to floats of 32 or 64 bits")
}
