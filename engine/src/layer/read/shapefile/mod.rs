//! Esri shapefiles: geometries in `.shp`, their places in `.shx`, attributes in `.dbf`.

mod code_page;
mod dbf;
mod rings;
mod shape;

use std::{
    fs::{self, File},
    io::{BufReader, Read},
    path::{Path, PathBuf},
};

use bytemuck::pod_read_unaligned;
use dbf::Dbf;

use super::{Loader, extension, loader::System};
use crate::{
    Error, IoContext, Result,
    formats::{damaged, input::Input},
    path::folder_of,
    text,
};

const MAGIC: [u8; 4] = [0, 0, 0x27, 0x0a];
const HEADER_BYTES: u64 = 100;

pub(super) fn read(path: &Path, loader: &mut Loader<'_>) -> Result<()> {
    let shp = match extension(path).as_str() {
        "shx" | "dbf" | "prj" => beside(path, "shp").ok_or_else(|| {
            Error::invalid("there is no .shp file beside it").with_help("copy all of its files")
        })?,
        _ => path.to_owned(),
    };
    let mut shapes = Shapes::open(&shp)?;
    let mut table = beside(&shp, "dbf").map(|dbf| Dbf::open(&dbf, loader)).transpose()?;
    if table.is_none() && loader.wants_attributes() {
        loader.warnings.push("there is no .dbf file beside it, so it has no attributes".into());
    }
    if let Some(prj) = beside(&shp, "prj") {
        // Only the names in it can be other than ASCII.
        let lossy = |_| fs::read(&prj).map(|bytes| String::from_utf8_lossy(&bytes).into_owned());
        loader.system = System::Stated(text::read(&prj).or_else(lossy).doing("read", &prj)?);
    }
    while add_record(&mut shapes, table.as_mut(), loader).map_err(|error| loader.locate(error))? {}
    table.map_or(Ok(()), |table| table.finish(loader))
}

/// Tells whether there was one.
fn add_record(
    shapes: &mut Shapes,
    table: Option<&mut Dbf>,
    loader: &mut Loader<'_>,
) -> Result<bool> {
    let Some(content) = shapes.next()? else { return Ok(false) };
    match table.map(|table| table.add_record(loader)).transpose()? {
        Some(dbf::Record::Deleted) => loader.add_deleted()?,
        _ => loader.add(|row| shape::add(row, content))?,
    }
    Ok(true)
}

/// The file of the same name with that extension, in any letter case.
fn beside(path: &Path, extension: &str) -> Option<PathBuf> {
    let wanted = path.with_extension(extension);
    if wanted.is_file() {
        return Some(wanted);
    }
    let name = wanted.file_name()?;
    let entries = fs::read_dir(folder_of(path)).ok()?.flatten();
    entries.filter(|entry| entry.file_name().eq_ignore_ascii_case(name)).map(|e| e.path()).min()
}

/// Lengths and offsets are big-endian, and count 16-bit words.
fn words_as_bytes(field: &[u8]) -> u64 {
    2 * u64::from(u32::from_be(pod_read_unaligned(field)))
}

/// Checks the header of a `.shp` or `.shx` file, and gives the length that it claims.
fn claimed_bytes(input: &Input) -> Result<u64> {
    let header = input.bytes(0, HEADER_BYTES)?;
    if !header.starts_with(&MAGIC) {
        return Err(damaged("it does not begin like a shapefile"));
    }
    Ok(words_as_bytes(&header[24..28]))
}

/// The records of a `.shp` file.
struct Shapes {
    input: Input,
    reader: BufReader<File>,
    position: u64,
    end: u64,
    /// From the `.shx` file. An editor may have left gaps, or moved a record to the end.
    offsets: Option<std::vec::IntoIter<u64>>,
    content: Vec<u8>,
}

impl Shapes {
    fn open(path: &Path) -> Result<Self> {
        let input = Input::open(path)?;
        let claimed = claimed_bytes(&input)?;
        let offsets = beside(path, "shx").map(|shx| offsets(&shx)).transpose();
        let offsets = offsets.map_err(|error| {
            error.within("its .shx file").with_help("copy it again, or remove it: it is optional")
        })?;
        let mut reader = BufReader::with_capacity(1 << 18, File::open(path).doing("open", path)?);
        reader.seek_relative(HEADER_BYTES as i64).doing("read", path)?;
        let (end, offsets) = (claimed.max(input.len()), offsets.map(Vec::into_iter));
        Ok(Self { input, reader, position: HEADER_BYTES, end, offsets, content: Vec::new() })
    }

    fn next(&mut self) -> Result<Option<&[u8]>> {
        let start = match &mut self.offsets {
            Some(offsets) => offsets.next(),
            None => Some(self.position).filter(|&position| position < self.end),
        };
        let Some(start) = start else { return Ok(None) };
        self.fill(start, 8)?;
        self.fill(start + 8, words_as_bytes(&self.content[4..]))?;
        Ok(Some(&self.content))
    }

    fn fill(&mut self, start: u64, bytes: u64) -> Result<()> {
        self.input.check(start, bytes)?;
        self.content.resize(bytes as usize, 0);
        (self.reader.seek_relative(start as i64 - self.position as i64))
            .and_then(|()| self.reader.read_exact(&mut self.content))
            .doing("read", self.input.path())?;
        self.position = start + bytes;
        Ok(())
    }
}

fn offsets(shx: &Path) -> Result<Vec<u64>> {
    let input = Input::open(shx)?;
    let end = claimed_bytes(&input)?.max(input.len());
    let entries = input.bytes(HEADER_BYTES, end - HEADER_BYTES)?;
    Ok(entries.as_chunks::<8>().0.iter().map(|entry| words_as_bytes(&entry[..4])).collect())
}
