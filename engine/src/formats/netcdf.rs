//! NetCDF's classic formats: CDF-1, CDF-2 (64-bit offsets) and CDF-5 (64-bit data).

use netcdf_reader::{
    NcAttrValue, NcFormat, NcType, NcVariable,
    classic::{ClassicFile, data::compute_record_stride},
};
use serde_json::Value;

use super::{
    damaged,
    input::Input,
    metadata::{from_cells, one_or_list},
    plain::{Layout, Plain},
    record::{Record, unsupported_type},
    variables::{self, TEXT, Variable},
};
use crate::{ArraySource, Cell, CellType, Result};

pub(super) fn open(
    input: Input,
    version: u8,
    wanted: Option<&str>,
) -> Result<Box<dyn ArraySource>> {
    let format = match version {
        1 => NcFormat::Classic,
        2 => NcFormat::Offset64,
        _ => NcFormat::Cdf5,
    };
    // This maps the file, but touches only the header and is gone before any cell is read.
    let file = ClassicFile::open(input.path(), format).map_err(damaged)?;
    let stored = &file.root_group().variables;
    let variables: Vec<_> = stored.iter().map(describe).collect();
    let chosen = variables::choose(&variables, wanted)?;
    let (variable, place) = (&variables[chosen], &stored[chosen]);
    let open = || {
        let cell_type = cell_type(&place.dtype).ok_or_else(|| unsupported_type(TEXT))?;
        let mut layout =
            Layout::new(place.data_offset, Record::number(&place.name, cell_type, true));
        if place.is_record_var {
            layout.outer_stride = Some(compute_record_stride(stored).map_err(damaged)?);
        }
        Plain::open(input, variable.schema(&layout.record)?, layout)
    };
    open().map_err(|error| variable.blame(error))
}

fn describe(variable: &NcVariable) -> Variable {
    let attributes = variable.attributes.iter();
    Variable {
        name: variable.name.clone(),
        shape: variable.shape(),
        type_name: cell_type(&variable.dtype).map_or(TEXT, CellType::name).to_owned(),
        axis_names: variable.dimensions.iter().map(|axis| axis.name.clone()).collect(),
        metadata: attributes.filter_map(|a| Some((a.name.clone(), value(&a.value)?))).collect(),
    }
}

fn cell_type(stored: &NcType) -> Option<CellType> {
    Some(match stored {
        NcType::Byte => CellType::I8,
        NcType::UByte => CellType::U8,
        NcType::Short => CellType::I16,
        NcType::UShort => CellType::U16,
        NcType::Int => CellType::I32,
        NcType::UInt => CellType::U32,
        NcType::Int64 => CellType::I64,
        NcType::UInt64 => CellType::U64,
        NcType::Float => CellType::F32,
        NcType::Double => CellType::F64,
        _ => return None,
    })
}

fn value(stored: &NcAttrValue) -> Option<Value> {
    fn numbers<T: Cell>(cells: &[T]) -> Value {
        from_cells(T::TYPE, bytemuck::cast_slice(cells))
    }
    Some(match stored {
        NcAttrValue::Chars(text) => text.trim_end_matches('\0').into(),
        NcAttrValue::Strings(texts) => one_or_list(texts.clone()),
        NcAttrValue::Bytes(cells) => numbers(cells),
        NcAttrValue::UBytes(cells) => numbers(cells),
        NcAttrValue::Shorts(cells) => numbers(cells),
        NcAttrValue::UShorts(cells) => numbers(cells),
        NcAttrValue::Ints(cells) => numbers(cells),
        NcAttrValue::UInts(cells) => numbers(cells),
        NcAttrValue::Int64s(cells) => numbers(cells),
        NcAttrValue::UInt64s(cells) => numbers(cells),
        NcAttrValue::Floats(cells) => numbers(cells),
        NcAttrValue::Doubles(cells) => numbers(cells),
        NcAttrValue::UserDefined { .. } => return None,
    })
}
