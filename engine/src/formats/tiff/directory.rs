//! The image file directories of TIFF and BigTIFF: one table of tags for each image.

use std::collections::{BTreeMap, HashSet};

use serde_json::Value;

use crate::{
    Result,
    formats::{
        damaged,
        input::{Input, unsigned},
        metadata,
    },
};

/// A tag's number and name.
#[derive(Clone, Copy)]
pub(super) struct Tag(pub u16, pub &'static str);

struct Entry {
    type_code: u64,
    count: u64,
    /// The values if they fit, or else where they lie.
    field: Vec<u8>,
}

pub(super) struct Directory<'a> {
    input: &'a Input,
    pub big_endian: bool,
    entries: BTreeMap<u16, Entry>,
}

/// The chain of directories that begins in the file's header.
pub(super) fn read_all(input: &Input) -> Result<Vec<Directory<'_>>> {
    let big_endian = input.bytes(0, 2)? == b"MM";
    let number = |at, length| input.bytes(at, length).map(|bytes| unsigned(&bytes, big_endian));
    let (word, count_bytes) = if number(2, 2)? == 43 { (8, 8) } else { (4, 2) };
    let entry_bytes = 4 + 2 * word;
    let (mut directories, mut seen, mut total_bytes) = (Vec::new(), HashSet::new(), 0);
    let mut at = number(word, word)?;
    while at != 0 {
        let table_bytes = number(at, count_bytes)?.saturating_mul(entry_bytes);
        let table = input.bytes(at + count_bytes, table_bytes)?;
        total_bytes += table_bytes;
        if !seen.insert(at) || total_bytes > input.len() {
            return Err(damaged("its image directories overlap"));
        }
        let entries = table.chunks(entry_bytes as usize).map(|entry| {
            let (count, field) = entry[4..].split_at(word as usize);
            let [tag, type_code, count] =
                [&entry[..2], &entry[2..4], count].map(|bytes| unsigned(bytes, big_endian));
            (tag as u16, Entry { type_code, count, field: field.to_vec() })
        });
        directories.push(Directory { input, big_endian, entries: entries.collect() });
        at = number(at + count_bytes + table_bytes, word)?;
    }
    Ok(directories)
}

impl Directory<'_> {
    pub fn has(&self, tag: Tag) -> bool {
        self.entries.contains_key(&tag.0)
    }

    /// The bytes of a tag's values, and the size of each, which `width` gives for a type code.
    fn values(&self, tag: Tag, width: fn(u64) -> Option<usize>) -> Result<(Vec<u8>, usize)> {
        let Some(entry) = self.entries.get(&tag.0) else {
            return Ok((Vec::new(), 1));
        };
        let width = width(entry.type_code)
            .ok_or_else(|| damaged(format!("the tag {} has the wrong type", tag.1)))?;
        let length = entry.count.saturating_mul(width as u64);
        let bytes = match entry.field.get(..length as usize) {
            Some(bytes) => bytes.to_vec(),
            None => self.input.bytes(unsigned(&entry.field, self.big_endian), length)?,
        };
        Ok((bytes, width))
    }

    /// Like the other getters, this gives nothing for an absent tag.
    pub fn integers(&self, tag: Tag) -> Result<Vec<u64>> {
        let (bytes, width) = self.values(tag, |type_code| match type_code {
            1 => Some(1),
            3 | 8 => Some(2),
            4 | 9 => Some(4),
            16 | 17 => Some(8),
            _ => None,
        })?;
        Ok(bytes.chunks(width).map(|bytes| unsigned(bytes, self.big_endian)).collect())
    }

    pub fn integer(&self, tag: Tag) -> Result<Option<u64>> {
        Ok(self.integers(tag)?.first().copied())
    }

    /// A length in pixels, which must be there.
    pub fn length(&self, tag: Tag) -> Result<u64> {
        let length = self.integer(tag)?.filter(|length| (1..=u32::MAX.into()).contains(length));
        length.ok_or_else(|| damaged(format!("the tag {} is missing or out of range", tag.1)))
    }

    pub fn doubles(&self, tag: Tag) -> Result<Vec<f64>> {
        let (bytes, _) = self.values(tag, |type_code| (type_code == 12).then_some(8))?;
        Ok(bytes.chunks(8).map(|bytes| f64::from_bits(unsigned(bytes, self.big_endian))).collect())
    }

    pub fn bytes(&self, tag: Tag) -> Result<Vec<u8>> {
        Ok(self.values(tag, |type_code| matches!(type_code, 1 | 2 | 7).then_some(1))?.0)
    }

    pub fn text(&self, tag: Tag) -> Result<String> {
        Ok(String::from_utf8_lossy(&self.bytes(tag)?).trim_end_matches('\0').to_owned())
    }

    /// A tag of text, doubles or unsigned integers as JSON.
    pub fn value(&self, tag: Tag) -> Result<Option<Value>> {
        Ok(match self.entries.get(&tag.0).map(|entry| entry.type_code) {
            Some(2) => Some(self.text(tag)?.into()),
            Some(12) => Some(self.doubles(tag)?.into_iter().map(metadata::float).collect()),
            Some(1 | 3 | 4 | 16) => Some(metadata::one_or_list(self.integers(tag)?)),
            _ => None,
        })
    }
}
