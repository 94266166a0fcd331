//! HDF5's types of cells and of attributes.

use hdf5_reader::{Attribute, ByteOrder, Dataset, Datatype, VarLenKind};
use serde_json::Value;

use super::unreadable;
use crate::{
    CellType, Result,
    formats::{
        damaged,
        input::unsigned,
        metadata,
        record::{self, Field, Record, unsupported_type},
        variables::TEXT,
    },
};

/// The record for a number, whose field is called `name`, or for a compound of numbers.
pub(super) fn record(datatype: &Datatype, name: &str) -> Result<Record> {
    let Datatype::Compound { size, fields: members } = datatype else {
        let (cell_type, big_endian) = number(datatype)?;
        return Ok(Record::number(name, cell_type, big_endian));
    };
    let mut record = Record { fields: Vec::new(), bytes: *size as usize };
    for member in members {
        let (cell_type, big_endian) = number(&member.datatype)?;
        let (name, offset) = (member.name.clone(), member.byte_offset as usize);
        if offset + cell_type.bytes() > record.bytes {
            return Err(damaged(format!("the field `{name}` lies outside its cell")));
        }
        record.fields.push(Field { name, cell_type, big_endian, offset });
    }
    match (record.fields.len(), record.bytes) {
        (1.., ..=0x10_0000) => Ok(record),
        _ => Err(unsupported_type("compound")),
    }
}

fn number(datatype: &Datatype) -> Result<(CellType, bool)> {
    let (kind, size, order) = match datatype {
        Datatype::FixedPoint { size, signed: true, byte_order } => ('i', size, byte_order),
        Datatype::FixedPoint { size, byte_order, .. } | Datatype::Bitfield { size, byte_order } => {
            ('u', size, byte_order)
        }
        Datatype::FloatingPoint { size, byte_order } => ('f', size, byte_order),
        // This is how h5py stores booleans.
        Datatype::Enum { base, members }
            if members.iter().map(|member| &member.name).eq(["FALSE", "TRUE"])
                && matches!(**base, Datatype::FixedPoint { size: 1, .. }) =>
        {
            return Ok((CellType::U8, false));
        }
        Datatype::Enum { base, .. } => return number(base),
        other => return Err(unsupported_type(class_name(other))),
    };
    Ok((record::cell_type(kind, usize::from(*size))?, *order == ByteOrder::BigEndian))
}

fn class_name(datatype: &Datatype) -> &'static str {
    match datatype {
        Datatype::String { .. } | Datatype::VarLen { kind: VarLenKind::String, .. } => TEXT,
        Datatype::VarLen { .. } => "list",
        Datatype::Compound { .. } => "compound",
        Datatype::Array { .. } => "array",
        Datatype::Reference { .. } => "reference",
        Datatype::FloatingPoint { .. } => "float",
        _ => "opaque",
    }
}

pub(super) fn type_name(datatype: &Datatype) -> String {
    record(datatype, "").map_or_else(|_| class_name(datatype).into(), |record| record.type_name())
}

/// Refuses numbers that use only some of their bits, which [`Datatype`] does not tell.
pub(super) fn check_precision(dataset: &Dataset) -> Result<()> {
    let (Datatype::FixedPoint { size, .. } | Datatype::FloatingPoint { size, .. }) =
        *dataset.dtype()
    else {
        return Ok(());
    };
    let message = dataset.raw_datatype().map_err(unreadable)?;
    match message.get(8..12).map(|bits| (unsigned(&bits[..2], false), unsigned(&bits[2..], false)))
    {
        Some((first_bit, bits)) if first_bit != 0 || bits != u64::from(size) * 8 => {
            Err(unsupported_type(&format!("{bits}-bit number")))
        }
        _ => Ok(()),
    }
}

/// An attribute that holds text or numbers, as JSON.
pub(super) fn value(attribute: &Attribute) -> Option<Value> {
    if class_name(&attribute.datatype) == TEXT {
        let texts = attribute.decoded_strings.clone().or_else(|| attribute.read_strings().ok());
        return texts.map(metadata::one_or_list);
    }
    let (cell_type, big_endian) = number(&attribute.datatype).ok()?;
    let mut cells = attribute.raw_data.clone();
    if big_endian {
        record::swap_bytes(&mut cells, cell_type.bytes());
    }
    Some(metadata::from_cells(cell_type, &cells))
}
