//! The dBASE table of a shapefile.

use std::{
    borrow::Cow,
    fs::{self, File},
    io::{BufReader, Read},
    ops::Range,
    path::Path,
};

use super::{beside, code_page::Decoder};
use crate::{
    IoContext, Result,
    formats::damaged,
    layer::read::{Loader, columns::Cell},
};

const DESCRIPTOR_BYTES: usize = 32;
const END_OF_DESCRIPTORS: u8 = 0x0d;

pub(super) enum Record {
    Live,
    Deleted,
}

pub(super) struct Dbf {
    reader: BufReader<File>,
    records: usize,
    record: Vec<u8>,
    /// Empty if no attributes are wanted.
    fields: Vec<Field>,
    decoder: Decoder,
}

struct Field {
    column: usize,
    kind: u8,
    bytes: Range<usize>,
}

impl Dbf {
    pub fn open(path: &Path, loader: &mut Loader<'_>) -> Result<Self> {
        let mut reader = BufReader::with_capacity(1 << 18, File::open(path).doing("open", path)?);
        let malformed = || damaged("the header of its .dbf file is malformed or cut short");
        let mut header = [0; 32];
        reader.read_exact(&mut header).map_err(|_| malformed())?;
        let short = |at: usize| usize::from(u16::from_le_bytes([header[at], header[at + 1]]));
        let mut descriptors = vec![0; short(8).checked_sub(header.len()).ok_or_else(malformed)?];
        reader.read_exact(&mut descriptors).map_err(|_| malformed())?;
        let label =
            beside(path, "cpg").map(|cpg| fs::read(&cpg).doing("read", &cpg)).transpose()?;
        let mut table = Self {
            reader,
            records: short(4) | short(6) << 16,
            record: vec![0; short(10).max(1)],
            fields: Vec::new(),
            decoder: Decoder::new(label.as_deref(), header[29]),
        };
        if loader.wants_attributes() {
            let descriptors = descriptors.as_chunks().0.iter();
            (descriptors.take_while(|descriptor| descriptor[0] != END_OF_DESCRIPTORS))
                .for_each(|descriptor| table.add_field(descriptor, loader));
        }
        match table.fields.last() {
            Some(last) if last.bytes.end > table.record.len() => Err(malformed()),
            _ => Ok(table),
        }
    }

    fn add_field(&mut self, descriptor: &[u8; DESCRIPTOR_BYTES], loader: &mut Loader<'_>) {
        let name = descriptor[..11].split(|&byte| byte == 0).next().unwrap_or_default();
        let (kind, width, decimals) = (descriptor[11], descriptor[16], descriptor[17]);
        let example = match kind {
            b'N' | b'F' if decimals > 0 => Cell::Real(0.0),
            b'N' | b'F' | b'I' => Cell::Integer(0),
            _ => Cell::Text(""),
        };
        let column = loader.columns.add(self.decoder.decode(name).trim(), example);
        // The first byte of a record marks its deletion.
        let start = self.fields.last().map_or(1, |before| before.bytes.end);
        self.fields.push(Field { column, kind, bytes: start..start + usize::from(width) });
    }

    /// Reads the attributes of the loader's next row.
    pub fn add_record(&mut self, loader: &mut Loader<'_>) -> Result<Record> {
        let row = loader.rows();
        if row >= self.records {
            return Err(damaged(format!("its .dbf file has only {} records", self.records)));
        }
        (self.reader.read_exact(&mut self.record))
            .map_err(|_| damaged("its .dbf file is cut short"))?;
        if self.record[0] == b'*' {
            return Ok(Record::Deleted);
        }
        for field in &self.fields {
            let bytes = &self.record[field.bytes.clone()];
            if let (b'I', Ok(binary)) = (field.kind, bytes.try_into()) {
                let cell = Cell::Integer(i32::from_le_bytes(binary).into());
                loader.columns.set(field.column, row, cell)?;
                continue;
            }
            let unpadded = bytes.split(|&byte| byte == 0).next().unwrap_or_default().trim_ascii();
            let text = spell(field.kind, self.decoder.decode(unpadded));
            let cell = match field.kind {
                _ if text.is_empty() => continue,
                b'N' | b'F' => Cell::number(&text),
                _ => Cell::Text(&text),
            };
            loader.columns.set(field.column, row, cell)?;
        }
        Ok(Record::Live)
    }

    pub fn finish(self, loader: &mut Loader<'_>) -> Result<()> {
        if loader.rows() < self.records {
            let fault = format!("it is missing, though the .dbf file has {} records", self.records);
            return Err(loader.locate(damaged(fault)));
        }
        loader.warnings.extend(self.decoder.warning());
        Ok(())
    }
}

/// A value in its usual spelling, which is empty for a null.
fn spell(kind: u8, text: Cow<'_, str>) -> Cow<'_, str> {
    match (kind, &*text) {
        (b'N' | b'F', number) if number.starts_with('*') => "".into(),
        (b'N' | b'F', number) if number.contains(',') => number.replace(',', ".").into(),
        (b'L', "T" | "t" | "Y" | "y") => "true".into(),
        (b'L', "F" | "f" | "N" | "n") => "false".into(),
        (b'L', _) | (b'D', "00000000") => "".into(),
        (b'D', date) if date.len() == 8 && date.bytes().all(|byte| byte.is_ascii_digit()) => {
            format!("{}-{}-{}", &date[..4], &date[4..6], &date[6..]).into()
        }
        _ => text,
    }
}
