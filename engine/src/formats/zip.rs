//! The directory of a ZIP archive, with its 64-bit extensions.

use std::io::Read;

use flate2::read::DeflateDecoder;

use crate::{
    Error, Result,
    formats::{
        damaged,
        input::{Input, unsigned},
    },
};

const END_BYTES: usize = 22;
const LOCATOR_BYTES: u64 = 20;
const ENTRY_BYTES: usize = 46;
const LOCAL_HEADER_BYTES: u64 = 30;

pub(crate) struct Member {
    pub name: String,
    pub checksum: u32,
    /// Once it is inflated.
    pub bytes: u64,
    method: u64,
    is_encrypted: bool,
    header_start: u64,
}

fn number(record: &[u8], at: usize, width: usize) -> u64 {
    unsigned(&record[at..at + width], false)
}

pub(crate) fn members(input: &Input) -> Result<Vec<Member>> {
    let directory = directory(input)?;
    let (mut rest, mut members) = (&directory[..], Vec::new());
    while !rest.is_empty() {
        members.push(member(&mut rest).ok_or_else(|| damaged("its ZIP directory is malformed"))?);
    }
    Ok(members)
}

fn directory(input: &Input) -> Result<Vec<u8>> {
    // A comment may follow the end record.
    let tail_start = input.len().saturating_sub(END_BYTES as u64 + u64::from(u16::MAX));
    let tail = input.bytes(tail_start, input.len() - tail_start)?;
    let end = (tail.windows(END_BYTES).rposition(|record| record.starts_with(b"PK\x05\x06")))
        .ok_or_else(|| damaged("its ZIP directory is missing"))?;
    let locator = (tail_start + end as u64).checked_sub(LOCATOR_BYTES);
    match locator.map(|at| input.bytes(at, LOCATOR_BYTES)).transpose()? {
        Some(locator) if locator.starts_with(b"PK\x06\x07") => {
            let end = input.bytes(number(&locator, 8, 8), 56)?;
            input.bytes(number(&end, 48, 8), number(&end, 40, 8))
        }
        _ => input.bytes(number(&tail, end + 16, 4), number(&tail, end + 12, 4)),
    }
}

fn member(rest: &mut &[u8]) -> Option<Member> {
    let entry = rest.split_off(..ENTRY_BYTES).filter(|entry| entry.starts_with(b"PK\x01\x02"))?;
    let [name, extras, _comment] =
        [28, 30, 32].map(|at| rest.split_off(..number(entry, at, 2) as usize));
    let mut wide = wide_numbers(extras?).chunks_exact(8);
    // A number that is all ones stands for the next of the wide ones.
    let [bytes, _stored_bytes, header_start] = [24, 20, 42].map(|at| match number(entry, at, 4) {
        0xffff_ffff => wide.next().map(|bytes| unsigned(bytes, false)),
        narrow => Some(narrow),
    });
    Some(Member {
        name: String::from_utf8_lossy(name?).into_owned(),
        checksum: number(entry, 16, 4) as u32,
        bytes: bytes?,
        method: number(entry, 10, 2),
        is_encrypted: number(entry, 8, 2) & 1 != 0,
        header_start: header_start?,
    })
}

fn wide_numbers(mut extras: &[u8]) -> &[u8] {
    const ZIP64: u64 = 1;
    while let Some(header) = extras.split_off(..4) {
        let content = extras.split_off(..number(header, 2, 2) as usize).unwrap_or_default();
        if number(header, 0, 2) == ZIP64 {
            return content;
        }
    }
    &[]
}

impl Member {
    /// Where its stored bytes begin.
    pub fn start(&self, input: &Input) -> Result<u64> {
        let header = input.bytes(self.header_start, LOCAL_HEADER_BYTES)?;
        Ok(self.header_start + LOCAL_HEADER_BYTES + number(&header, 26, 2) + number(&header, 28, 2))
    }

    /// Its bytes, inflated if need be. They may go on past its end.
    pub fn content<'a>(&self, input: &'a Input) -> Result<Box<dyn Read + 'a>> {
        let stored = input.stream_from(self.start(input)?)?;
        Ok(if self.is_deflated()? {
            Box::new(DeflateDecoder::new(stored))
        } else {
            Box::new(stored)
        })
    }

    pub fn is_deflated(&self) -> Result<bool> {
        match (self.method, self.is_encrypted) {
            (0, false) => Ok(false),
            (8, false) => Ok(true),
            _ => {
                Err(Error::invalid("it is encrypted, or compressed by another method than deflate")
                    .with_help("unpack the archive, and use the file in it"))
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sizes_and_offsets_beyond_four_gib_come_from_the_extra_field() {
        let mut entry = b"PK\x01\x02".to_vec();
        entry.resize(ENTRY_BYTES, 0);
        entry[24..28].fill(0xff);
        entry[42..46].fill(0xff);
        (entry[28], entry[30]) = (1, 25);
        entry.extend(b"a\x09\x00\x01\x00?\x01\x00\x10\x00");
        entry.extend([5 << 32, 6 << 32].map(u64::to_le_bytes).concat());
        let found = member(&mut &entry[..]).unwrap();
        assert_eq!((&*found.name, found.bytes, found.header_start), ("a", 5 << 32, 6 << 32));
        assert!(member(&mut &entry[..entry.len() - 1]).is_none());
    }
}
