//! Zarr's JSON documents, and its spellings of a fill value.

use std::path::Path;

use base64::prelude::{BASE64_STANDARD, Engine};
use serde::de::DeserializeOwned;
use serde_json::Value;

use crate::{
    CellType, Result,
    formats::{damaged, metadata, record::Record},
    text,
};

/// The document at `name` within the store, if there is one.
pub(super) fn read<T: DeserializeOwned>(root: &Path, name: &Path) -> Result<Option<T>> {
    let path = root.join(name);
    if !path.is_file() {
        return Ok(None);
    }
    serde_json::from_str(&quote_bare_floats(&text::read(&path)?))
        .map_err(|cause| damaged(cause).within(name.display()))
}

/// Python writes `NaN` and `Infinity` without quotes, which is not JSON.
fn quote_bare_floats(mut text: &str) -> String {
    let mut out = String::with_capacity(text.len());
    let (mut in_string, mut escaped) = (false, false);
    while let Some(next) = text.chars().next() {
        let bare = |word: &&str| !in_string && text.starts_with(word);
        if let Some(word) = ["NaN", "Infinity", "-Infinity"].into_iter().find(bare) {
            out.extend(["\"", word, "\""]);
            text = &text[word.len()..];
            continue;
        }
        in_string ^= next == '"' && !escaped;
        escaped = next == '\\' && !escaped;
        out.push(next);
        text = &text[next.len_utf8()..];
    }
    out
}

/// The stored record that `fill_value` stands for, unless it is null.
pub(super) fn fill_record(value: &Value, record: &Record) -> Result<Option<Vec<u8>>> {
    let bytes = match (value, &record.fields[..]) {
        (Value::Null, _) => return Ok(None),
        (_, [field]) if record.is_number() => {
            let cell = bit_pattern(value, record.bytes);
            cell.or_else(|| metadata::to_cell(field.cell_type, value)).map(|mut cell| {
                field.swap(&mut cell);
                cell
            })
        }
        _ => None,
    };
    match bytes.or_else(|| BASE64_STANDARD.decode(value.as_str()?).ok()) {
        Some(bytes) if bytes.len() == record.bytes => Ok(Some(bytes)),
        _ => Err(damaged(format!("its fill value {value} does not suit its type"))),
    }
}

fn bit_pattern(value: &Value, width: usize) -> Option<Vec<u8>> {
    let digits = value.as_str()?.strip_prefix("0x").filter(|digits| digits.len() == 2 * width)?;
    Some(u64::from_str_radix(digits, 16).ok()?.to_le_bytes()[..width].to_vec())
}

/// The `fill_value` for a cell. An unusual NaN is written by its bits, so that they survive.
pub(super) fn fill_value(cell_type: CellType, cell: &[u8]) -> Value {
    let value = metadata::from_cell(cell_type, cell);
    if metadata::to_cell(cell_type, &value).is_some_and(|again| again == cell) {
        return value;
    }
    cell.iter().rev().fold("0x".to_owned(), |text, byte| format!("{text}{byte:02x}")).into()
}

/// The `_FillValue` attribute as xarray wants it in Zarr v3: a float is a double in base64.
pub(super) fn to_xarray_fill(cell_type: CellType, cell: &[u8]) -> Value {
    match cell_type.is_float() {
        true => BASE64_STANDARD.encode(cell_type.to_f64(cell).to_le_bytes()).into(),
        false => metadata::from_cell(cell_type, cell),
    }
}

/// The float that xarray wrote in base64.
pub(super) fn from_xarray_fill(value: &Value) -> Option<Value> {
    let bytes = BASE64_STANDARD.decode(value.as_str()?).ok()?;
    Some(metadata::float(f64::from_le_bytes(bytes.try_into().ok()?)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_floats_outside_strings_are_quoted() {
        let quoted = quote_bare_floats(r#"{"é \" NaN \\": [NaN, -Infinity, -1]}"#);
        assert_eq!(quoted, r#"{"é \" NaN \\": ["NaN", "-Infinity", -1]}"#);
    }
}
