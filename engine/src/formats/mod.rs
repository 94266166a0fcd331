//! Other programs' array files, read and written a box at a time.
//!
//! A reader only works out where the cells lie. Uncompressed ones then go to `plain` and chunked
//! ones to `chunked`, which do all the reading. No file is mapped into memory.

mod chunked;
mod compression;
mod fits;
pub(crate) mod guard;
mod hdf5;
pub(crate) mod input;
mod metadata;
mod netcdf;
mod npy;
mod output;
mod plain;
mod record;
mod strided;
mod tiff;
mod variables;
mod zarr;
pub(crate) mod zip;

use std::path::{Path, PathBuf};

use input::Input;
pub use npy::write_npy;
pub use zarr::{write_zarr, write_zarr_group};

use crate::{ArraySource, Error, ErrorKind, Region, Result, Schema};

/// Opens an array file or a Zarr folder, whose format is recognised by its content.
///
/// `variable` chooses among the arrays of a file that holds several. The source has the file's
/// axis order, cell type and raw values, and its domain starts at 0.
///
/// ```
/// use tilelab_engine::{MemoryArray, Region, formats};
/// let domain: Region = "[0:1,0:2]".parse()?;
/// let array = MemoryArray::from_cells(domain, &[1_u8, 2, 3, 4, 5, 6])?;
/// let folder = tempfile::tempdir().unwrap();
/// let path = folder.path().join("small.npy");
/// formats::write_npy(&array, 0, &domain, &path)?;
///
/// let mut column = [0; 2];
/// formats::open(&path, None)?.read(0, &"[0:1,2]".parse()?, &mut column)?;
/// assert_eq!(column, [3, 6]);
/// # Ok::<(), tilelab_engine::Error>(())
/// ```
pub fn open(path: &Path, variable: Option<&str>) -> Result<Box<dyn ArraySource>> {
    guarded(path, || {
        let source = recognise(path, variable)?;
        source.schema().validate()?;
        let schema = source.schema();
        if schema.domain.bytes(schema.cell_bytes()) > i64::MAX as u64 {
            return Err(damaged(format!("the domain {} has 2^63 bytes or more", schema.domain)));
        }
        Ok(Box::new(Guarded { path: path.to_owned(), source }) as _)
    })
}

fn recognise(path: &Path, variable: Option<&str>) -> Result<Box<dyn ArraySource>> {
    if path.is_dir() {
        return zarr::open(path, variable);
    }
    let input = Input::open(path)?;
    match Format::of(&input)? {
        Some(Format::Npy) => npy::open(input, variable),
        Some(Format::NetCdf { version }) => netcdf::open(input, version, variable),
        Some(Format::Zip) => npy::archive::open(input, variable),
        Some(Format::Tiff) => tiff::open(input, variable),
        Some(Format::Fits) => fits::open(input, variable),
        Some(Format::Hdf5) => hdf5::open(input, variable),
        None if input.len() == 0 => Err(damaged("the file is empty")),
        None if input.bytes(0, input.len().min(2))? == [0x1f, 0x8b] => {
            Err(Error::invalid("the file is compressed with gzip").with_help("run `gunzip` on it"))
        }
        None => Err(Error::invalid("this is not an array file of a known format").with_help(
            "the formats are .npy, .npz, NetCDF, HDF5, TIFF, FITS and Zarr (name its folder)",
        )),
    }
}

enum Format {
    Npy,
    NetCdf { version: u8 },
    Zip,
    Tiff,
    Fits,
    Hdf5,
}

impl Format {
    fn of(input: &Input) -> Result<Option<Self>> {
        Ok(Some(match input.bytes(0, input.len().min(16))?.as_slice() {
            [0x93, b'N', b'U', b'M', b'P', b'Y', ..] => Self::Npy,
            &[b'C', b'D', b'F', version @ (1 | 2 | 5), ..] => Self::NetCdf { version },
            [b'P', b'K', 3, 4, ..] | [b'P', b'K', 5, 6, ..] => Self::Zip,
            [b'I', b'I', 42 | 43, 0, ..] | [b'M', b'M', 0, 42 | 43, ..] => Self::Tiff,
            start if start.starts_with(b"SIMPLE  =") => Self::Fits,
            _ if hdf5::has_signature(input) => Self::Hdf5,
            _ => return Ok(None),
        }))
    }
}

/// Whether this is a Zarr folder, or begins like a file that [`open`] reads. An archive may as
/// well hold a layer, so it must be named `.npz`.
pub fn holds_arrays(path: &Path) -> bool {
    if path.is_dir() {
        return ["zarr.json", ".zarray", ".zgroup"].iter().any(|name| path.join(name).is_file());
    }
    match Input::open(path).and_then(|input| Format::of(&input)) {
        Ok(Some(Format::Zip)) => {
            path.extension().is_some_and(|end| end.eq_ignore_ascii_case("npz"))
        }
        format => matches!(format, Ok(Some(_))),
    }
}

/// The error for a file that contradicts itself or its format.
pub(crate) fn damaged(fault: impl ToString) -> Error {
    Error::damaged(fault.to_string())
        .with_help("the file seems damaged or incomplete; copy or write it again")
}

/// Runs `work`, names the file in its errors, and turns a decoder's panic into one.
fn guarded<T>(path: &Path, work: impl FnOnce() -> Result<T>) -> Result<T> {
    guard::catch_quietly(work).flatten().map_err(|error| match error.kind() {
        ErrorKind::Io(_) => error,
        _ => error.within(path.display()),
    })
}

/// A source whose reads are all [`guarded`], and reach it only with boxes inside the domain.
struct Guarded {
    path: PathBuf,
    source: Box<dyn ArraySource>,
}

impl ArraySource for Guarded {
    fn schema(&self) -> &Schema {
        self.source.schema()
    }

    fn read(&self, attribute: usize, region: &Region, out: &mut [u8]) -> Result<()> {
        self.read_many(&[attribute], region, &mut [out])
    }

    fn read_many(
        &self,
        attributes: &[usize],
        region: &Region,
        out: &mut [&mut [u8]],
    ) -> Result<()> {
        self.schema().domain.check_contains(region)?;
        guarded(&self.path, || self.source.read_many(attributes, region, out))
    }

    fn chunk_shape(&self) -> Option<Vec<u64>> {
        self.source.chunk_shape()
    }
}
