//! What files say about their arrays, as JSON values and as the fields of an [`Attribute`].

use std::collections::BTreeMap;

use serde_json::Value;

use crate::{Attribute, CellType, with_cell_type};

pub(super) type Metadata = BTreeMap<String, Value>;

/// A float as JSON, which has no numbers for NaN and the infinities. Zarr spells them this way.
pub(super) fn float(number: f64) -> Value {
    match number {
        f64::INFINITY => "Infinity".into(),
        f64::NEG_INFINITY => "-Infinity".into(),
        _ if number.is_nan() => "NaN".into(),
        _ => number.into(),
    }
}

/// A little-endian cell as JSON, exactly.
pub(super) fn from_cell(cell_type: CellType, cell: &[u8]) -> Value {
    match cell_type {
        CellType::U64 => bytemuck::pod_read_unaligned::<u64>(cell).into(),
        CellType::I64 => bytemuck::pod_read_unaligned::<i64>(cell).into(),
        _ if cell_type.is_float() => float(cell_type.to_f64(cell)),
        _ => (cell_type.to_f64(cell) as i64).into(),
    }
}

/// Packed little-endian cells as one value or a list.
pub(super) fn from_cells(cell_type: CellType, cells: &[u8]) -> Value {
    one_or_list(cells.chunks_exact(cell_type.bytes()).map(|cell| from_cell(cell_type, cell)))
}

/// The only value, or else a list of them.
pub(super) fn one_or_list(values: impl IntoIterator<Item = impl Into<Value>>) -> Value {
    let mut values: Vec<Value> = values.into_iter().map(Into::into).collect();
    if values.len() == 1 { values.remove(0) } else { values.into() }
}

/// The cell that a number, or a number in a string, stands for, if the type can hold it.
pub(super) fn to_cell(cell_type: CellType, value: &Value) -> Option<Vec<u8>> {
    let text = match value {
        Value::Number(number) => number.to_string(),
        Value::String(text) => text.trim().to_owned(),
        Value::Bool(flag) => u8::from(*flag).to_string(),
        _ => return None,
    };
    let parse = |text: &str| {
        with_cell_type!(cell_type, T => {
            text.parse::<T>().ok().map(|cell| cell.to_le_bytes().to_vec())
        })
    };
    // An integer may have been written as `-9999.0` or `1e3`, which prints without the point.
    parse(&text).or_else(|| parse(&text.parse::<f64>().ok()?.to_string()))
}

/// Gives `attribute` its metadata. What the CF conventions define moves to the fields for it.
pub(super) fn describe(attribute: &mut Attribute, mut metadata: Metadata) {
    let cell = |value: &Value| to_cell(attribute.cell_type, value);
    attribute.fill = take(&mut metadata, "_FillValue", cell)
        .or_else(|| metadata.get("missing_value").and_then(cell));
    attribute.units = take(&mut metadata, "units", |value| value.as_str().map(str::to_owned));
    attribute.scale = take(&mut metadata, "scale_factor", Value::as_f64);
    attribute.offset = take(&mut metadata, "add_offset", Value::as_f64);
    attribute.metadata = metadata;
}

/// Removes an entry, but only if `convert` understands it.
pub(super) fn take<T>(
    metadata: &mut Metadata,
    key: &str,
    convert: impl Fn(&Value) -> Option<T>,
) -> Option<T> {
    let converted = convert(metadata.get(key)?)?;
    metadata.remove(key);
    Some(converted)
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn a_fill_value_is_exact_or_absent() {
        let cell = |cell_type, value| to_cell(cell_type, &value);
        assert_eq!(cell(CellType::U64, json!(u64::MAX - 1)).unwrap(), (u64::MAX - 1).to_le_bytes());
        assert_eq!(cell(CellType::I16, json!(-9999.0)).unwrap(), (-9999_i16).to_le_bytes());
        assert_eq!(cell(CellType::F32, json!("-Infinity")).unwrap(), [0, 0, 0x80, 0xff]);
        assert_eq!(cell(CellType::F32, float(1e20_f32.into())).unwrap(), 1e20_f32.to_le_bytes());
        for unfit in [json!(256), json!(-1), json!(0.5), json!("NaN"), json!([1, 2])] {
            assert_eq!(cell(CellType::U8, unfit), None);
        }
    }
}
