//! NumPy's descriptions of cell types, which Zarr v2 uses too.

use serde::Deserialize;
use serde_json::Value;

use crate::{
    CellType, Error, Result, Schema,
    formats::{
        damaged,
        record::{self, Field, Record, unsupported_type},
        variables::TEXT,
    },
};

const MAX_RECORD_BYTES: usize = 1 << 20;

/// The record for a type string such as `<f4`, whose field is called `name`, or for a list of
/// fields. Nested fields are called `outer.inner`, and those with a shape `name[0]`, `name[1]`…
pub fn record(description: &Value, name: &str) -> Result<Record> {
    let mut record = Record { fields: Vec::new(), bytes: 0 };
    append(&mut record, description, if description.is_string() { name } else { "" })?;
    if record.fields.is_empty() { Err(unsupported_type("void")) } else { Ok(record) }
}

/// A short name for any type, supported or not.
pub fn type_name(description: &Value) -> String {
    match (record(description, "value"), description.as_str()) {
        (Ok(record), _) => record.type_name(),
        (_, Some(code)) if code.contains(['S', 'U']) => TEXT.to_owned(),
        (_, code) => code.unwrap_or("record").to_owned(),
    }
}

fn append(record: &mut Record, description: &Value, name: &str) -> Result<()> {
    match description {
        Value::String(code) => append_number(record, code, name)?,
        Value::Array(members) if !members.is_empty() => {
            members.iter().try_for_each(|member| append_member(record, member, name))?;
        }
        _ => return Err(malformed(description)),
    }
    if record.fields.len() > Schema::MAX_ATTRIBUTES || record.bytes > MAX_RECORD_BYTES {
        return Err(Error::invalid("a cell has more than 4096 fields, or more than 1 MiB")
            .with_help("save the fields that you need as an array of their own"));
    }
    Ok(())
}

fn append_member(record: &mut Record, member: &Value, outer: &str) -> Result<()> {
    let Some([name, description, shape @ ..]) = member.as_array().map(Vec::as_slice) else {
        return Err(malformed(member));
    };
    // A field with a title is named by the pair of both.
    let name = name.as_str().or(name[1].as_str()).ok_or_else(|| malformed(member))?;
    let name = if outer.is_empty() { name.to_owned() } else { format!("{outer}.{name}") };
    let Some(shape) = shape.first() else {
        return append(record, description, &name);
    };
    let shape = Vec::<u64>::deserialize(shape).map_err(|_| malformed(member))?;
    match shape.iter().fold(1, |count: u64, &edge| count.saturating_mul(edge)) {
        0 => Err(unsupported_type(&member.to_string())),
        count => (0..count).try_for_each(|i| append(record, description, &format!("{name}[{i}]"))),
    }
}

fn append_number(record: &mut Record, code: &str, name: &str) -> Result<()> {
    let mut letters = code.trim_start_matches(['<', '>', '|', '=']).chars();
    let cell_type = match (letters.next(), letters.as_str().parse::<usize>()) {
        // A field without a name is padding.
        (Some('V'), Ok(bytes @ 1..)) if name.is_empty() || name.ends_with('.') => {
            record.bytes = record.bytes.saturating_add(bytes);
            return Ok(());
        }
        (Some('b'), Ok(1)) => CellType::U8,
        (Some(kind @ ('i' | 'u' | 'f')), Ok(bytes)) => record::cell_type(kind, bytes)?,
        _ => return Err(unsupported_type(&format!("`{code}`"))),
    };
    let (big_endian, offset) = (code.starts_with('>'), record.bytes);
    record.fields.push(Field { name: name.to_owned(), cell_type, big_endian, offset });
    record.bytes += cell_type.bytes();
    Ok(())
}

fn malformed(description: &Value) -> Error {
    damaged(format!("{:.80} is not a NumPy type", description.to_string()))
}
