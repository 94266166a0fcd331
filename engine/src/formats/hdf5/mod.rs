//! HDF5 data sets, and NetCDF-4, which is HDF5 with named dimensions.
//!
//! `hdf5-reader` parses the metadata and undoes the standard filters. The cells take the same path
//! as those of every other format.

mod catalog;
mod chunks;
mod types;

use hdf5_reader::{
    Dataset, Hdf5File,
    io::Cursor,
    messages::{HdfMessage, layout::DataLayout},
};

use self::{
    catalog::Catalog,
    chunks::{Constant, Indexed},
};
use super::{
    chunked::{Chunked, Grid},
    damaged,
    input::Input,
    plain::{Layout, Plain},
    record::Record,
    variables,
};
use crate::{ArraySource, Error, Result};

/// Whether the signature is at the start, or after a user block of 512, 1024, 2048… bytes.
pub(super) fn has_signature(input: &Input) -> bool {
    let places = [0].into_iter().chain((9..63).map(|bits| 1 << bits));
    places.map_while(|at| input.bytes(at, 8).ok()).any(|bytes| bytes == b"\x89HDF\r\n\x1a\n")
}

pub(super) fn open(input: Input, wanted: Option<&str>) -> Result<Box<dyn ArraySource>> {
    let file = Hdf5File::open(input.path()).map_err(unreadable)?;
    input.check(0, file.superblock().eof_address)?;
    let catalog = catalog::list(&file, wanted)?;
    let chosen = variables::choose(&catalog.variables, wanted)?;
    open_dataset(input, &file, &catalog, chosen).map_err(|e| catalog.variables[chosen].blame(e))
}

fn open_dataset(
    input: Input,
    file: &Hdf5File,
    catalog: &Catalog,
    chosen: usize,
) -> Result<Box<dyn ArraySource>> {
    let (dataset, variable) = (&catalog.datasets[chosen], &catalog.variables[chosen]);
    let record = types::record(dataset.dtype(), variables::leaf(&variable.name))?;
    types::check_precision(dataset)?;
    let mut schema = variable.schema(&record)?;
    let stated = stated_fill(dataset, &record)?;
    // NetCDF states a default even for bytes, where it is an ordinary value.
    if let Some(fill) = stated.as_ref().filter(|_| !catalog.is_netcdf) {
        record.offer_fill(fill, &mut schema);
    }
    let missing = stated.unwrap_or_else(|| vec![0; record.bytes]);
    let grid = |chunk_shape| Grid { missing, ..Grid::new(chunk_shape, record.clone()) };
    let (layout, filters) = storage(file, dataset)?;
    let superblock = file.superblock();
    let is_written = |address| !Cursor::is_undefined_offset(address, superblock.offset_size);
    let total_bytes = schema.domain.bytes(record.bytes);
    match layout {
        DataLayout::Compact { data } => {
            Chunked::open(Constant(Some(data)), schema, grid(variable.shape.clone()))
        }
        DataLayout::Contiguous { address, size } if is_written(address) => {
            if size != total_bytes {
                return Err(damaged(format!("it holds {size} bytes instead of {total_bytes}")));
            }
            let start = address.saturating_add(superblock.base_address);
            Plain::open(input, schema, Layout::new(start, record))
        }
        DataLayout::Chunked { address, chunk_indexing, .. } if is_written(address) => {
            let grid = grid(dataset.chunks().into_iter().flatten().map(u64::from).collect());
            grid.chunk_bytes(&schema.domain)?;
            let entries = chunks::entries(file, dataset, address, chunk_indexing, record.bytes)?;
            let chunks = Indexed::new(input, superblock.base_address, dataset, &grid, filters)?;
            Chunked::open(chunks.with_entries(entries)?, schema, grid)
        }
        _ => {
            let chunk_shape = schema.domain.slab_shape(&[], 4096);
            Chunked::open(Constant(None), schema, grid(chunk_shape))
        }
    }
}

/// The record of the cells that were never written, if it is not zero by default.
fn stated_fill(dataset: &Dataset, record: &Record) -> Result<Option<Vec<u8>>> {
    match dataset.fill_value().and_then(|fill| fill.value.as_deref()) {
        None | Some([]) => Ok(None),
        Some(fill) if fill.len() == record.bytes => Ok(Some(fill.to_vec())),
        Some(_) => Err(damaged("its fill value has another type than its cells")),
    }
}

fn storage(file: &Hdf5File, dataset: &Dataset) -> Result<(DataLayout, chunks::Filters)> {
    let (mut layout, mut filters) = (None, Vec::new());
    for message in &file.get_or_parse_header(dataset.address()).map_err(unreadable)?.messages {
        match message {
            HdfMessage::DataLayout(message) => layout = Some(message.layout.clone()),
            HdfMessage::FilterPipeline(message) => filters.clone_from(&message.filters),
            HdfMessage::ExternalFiles(_) => {
                return Err(Error::invalid("its cells lie in other files").with_help(REPACK));
            }
            _ => {}
        }
    }
    Ok((layout.ok_or_else(|| damaged("it has no layout"))?, filters))
}

const REPACK: &str = "copy it to an ordinary data set, plain or gzip-compressed, with h5py";

fn unreadable(cause: hdf5_reader::error::Error) -> Error {
    let message =
        format!("cannot read it as HDF5: {cause}").replace("layout class 3", "virtual data set");
    if message.contains("unsupported") {
        Error::invalid(message).with_help(REPACK)
    } else {
        damaged(message)
    }
}
