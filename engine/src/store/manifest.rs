//! The file that says what a store holds. `docs/store-format.md` gives its bytes.

use std::{collections::HashSet, fs, path::Path, sync::Arc};

use serde::{Deserialize, Serialize};

use super::{
    Catalog, Chunk, Design, MAX_TILE_BYTES, RESTORE,
    chunk::{Form, Group, checksum},
};
use crate::{Error, IoContext, Region, Result, Schema, Storage, TileSet};

/// The version of the store format that this build writes. It reads this one and all before it.
pub const FORMAT_VERSION: u32 = 1;

pub(super) const FILE_NAME: &str = "manifest";
pub(super) const TILES_SUFFIX: &str = ".tiles";
const MAGIC: &[u8; 8] = b"TILELAB\n";
const CHUNK_RECORD_BYTES: usize = 28;

pub(super) struct Manifest {
    pub catalog: Catalog,
    /// Each disk's file: a name in the store's folder, or an absolute path.
    pub file_names: Vec<String>,
}

#[derive(Serialize, Deserialize)]
struct Header {
    schema: Schema,
    layout: String,
    index: String,
    overlap: Vec<u64>,
    storage: Storage,
    files: Vec<String>,
    tiles: TileCount,
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
enum TileCount {
    /// The number of slices along each axis.
    Grid(Vec<usize>),
    Boxes(usize),
}

impl Manifest {
    pub fn read(store: &Path) -> Result<Self> {
        let path = store.join(FILE_NAME);
        fs::metadata(store).doing("open", store)?;
        if !path.exists() {
            return Err(Error::invalid(format!(
                "{} is not a store: there is no {}",
                store.display(),
                path.display()
            ))
            .with_help(
                "make one with `tilelab import`; an import that was interrupted must be run again",
            ));
        }
        let bytes = fs::read(&path).doing("read", &path)?;
        Self::decode(&bytes).map_err(|error| match error.help() {
            Some(_) => error.within(path.display()),
            None => error.within(path.display()).with_help(RESTORE),
        })
    }

    pub fn encode(&self) -> Result<Vec<u8>> {
        let Design { tiles, overlap, storage, index, layout } = self.catalog.design().clone();
        let count = match tiles.grid_starts() {
            Some(starts) => TileCount::Grid(starts.iter().map(Vec::len).collect()),
            None => TileCount::Boxes(tiles.len()),
        };
        let (schema, files) = (self.catalog.schema().clone(), self.file_names.clone());
        let header = Header { schema, layout, index, overlap, storage, files, tiles: count };
        let header = serde_json::to_vec(&header).expect("a header is plain data");
        // JSON has no infinity, and its reader has a limit on nesting that its writer has not.
        serde_json::from_slice::<Header>(&header).map_err(|cause| {
            Error::invalid(format!("the metadata or codec options cannot be stored: {cause}"))
                .with_help("use finite options, and metadata nested at most 100 deep")
        })?;

        let mut bytes = MAGIC.to_vec();
        bytes.extend(FORMAT_VERSION.to_le_bytes());
        bytes.extend((header.len() as u32).to_le_bytes());
        bytes.extend(header);
        match tiles.grid_starts() {
            Some(starts) => starts
                .iter()
                .for_each(|starts| bytes.extend_from_slice(bytemuck::cast_slice(starts))),
            None => tiles.iter().for_each(|tile| {
                bytes.extend_from_slice(bytemuck::cast_slice(tile.lo()));
                bytes.extend_from_slice(bytemuck::cast_slice(tile.hi()));
            }),
        }
        for chunk in &self.catalog.chunks {
            bytes.extend(chunk.offset.to_le_bytes());
            bytes.extend(chunk.checksum.to_le_bytes());
            bytes.extend(chunk.length.to_le_bytes());
            bytes.extend(chunk.plain_length.to_le_bytes());
            bytes.extend(chunk.disk.to_le_bytes());
            bytes.extend([chunk.form as u8, chunk.verbatim.into()]);
        }
        for chunk in &self.catalog.chunks {
            bytes.extend_from_slice(bytemuck::cast_slice(self.catalog.block_sums(chunk)));
        }
        bytes.extend(checksum(&bytes).to_le_bytes());
        Ok(bytes)
    }

    fn decode(bytes: &[u8]) -> Result<Self> {
        let (body, sum) =
            bytes.split_last_chunk().ok_or_else(|| Error::damaged("the file is truncated"))?;
        if checksum(body) != u64::from_le_bytes(*sum) {
            return Err(Error::damaged("its checksum does not match: it is damaged or truncated"));
        }
        let mut input = Input(body);
        if input.array()? != *MAGIC {
            return Err(Error::damaged("it is not a tilelab manifest"));
        }
        let version = u32::from_le_bytes(input.array()?);
        if version != FORMAT_VERSION {
            return Err(Error::invalid(format!(
                "it has format version {version}, and this build knows {FORMAT_VERSION}"
            ))
            .with_help("upgrade tilelab"));
        }
        let header_bytes = u32::from_le_bytes(input.array()?) as usize;
        let Header { schema, layout, index, overlap, storage, files, tiles } =
            serde_json::from_slice(input.take(header_bytes, 1)?)
                .map_err(|cause| Error::damaged(format!("its header is malformed: {cause}")))?;
        schema.validate()?;
        check_file_names(&files)?;
        let tiles = Arc::new(input.tiles(schema.domain, &tiles)?);
        let records =
            input.take(tiles.len() * Group::all(&schema, &storage).len(), CHUNK_RECORD_BYTES)?;
        let design = Design { tiles, overlap, storage, index, layout };
        let mut catalog = Catalog::unplaced(schema, design, files.len())?;
        let mut records = Input(records);
        for chunk in &mut catalog.chunks {
            *chunk = records.chunk(chunk, &catalog.groups[chunk.group as usize], files.len())?;
        }
        for number in 0..catalog.chunks.len() {
            let chunk = catalog.chunks[number];
            let sums = input.take(catalog.block_count(&chunk), size_of::<u32>())?;
            catalog.set_block_sums(&chunk, bytemuck::pod_collect_to_vec(sums).into());
        }
        if !input.0.is_empty() {
            return Err(Error::damaged("it is longer than its header says"));
        }
        Ok(Self { catalog, file_names: files })
    }
}

/// Whether a file is named as a store names its files of tiles.
pub(super) fn is_tiles(file: &Path) -> bool {
    let name = file.file_name().and_then(|name| name.to_str());
    name.is_some_and(|name| name.starts_with("disk") && name.ends_with(TILES_SUFFIX))
}

/// An update appends to these files, so they must not be just any, nor one twice.
fn check_file_names(names: &[String]) -> Result<()> {
    let mut seen = HashSet::new();
    let is_sound = |file: &Path| is_tiles(file) && (file.is_absolute() || file.iter().count() == 1);
    match names.iter().map(Path::new).find(|&file| !is_sound(file) || !seen.insert(file)) {
        Some(file) => Err(Error::damaged(format!("{file:?} cannot be the file of a disk"))),
        None => Ok(()),
    }
}

pub(super) fn impossible(tile: u32) -> Error {
    Error::damaged(format!("the record of tile {tile} is impossible"))
}

/// The bytes not yet decoded. Nothing is allocated for more items than they can hold.
struct Input<'a>(&'a [u8]);

impl<'a> Input<'a> {
    fn take(&mut self, count: usize, item_bytes: usize) -> Result<&'a [u8]> {
        self.0
            .split_off(..count.saturating_mul(item_bytes))
            .ok_or_else(|| Error::damaged("its header claims more than the file holds"))
    }

    fn array<const N: usize>(&mut self) -> Result<[u8; N]> {
        Ok(self.take(1, N)?.try_into().expect("N bytes were taken"))
    }

    fn tiles(&mut self, domain: Region, count: &TileCount) -> Result<TileSet> {
        let numbers = bytemuck::pod_collect_to_vec::<u8, i64>;
        match *count {
            TileCount::Grid(ref slices) => {
                let starts =
                    slices.iter().map(|&slices| self.take(slices, size_of::<i64>()).map(numbers));
                TileSet::grid(domain, starts.collect::<Result<_>>()?)
            }
            TileCount::Boxes(count) => {
                let rank = domain.rank();
                let corners = numbers(self.take(count, 2 * rank * size_of::<i64>())?);
                let boxes = || {
                    corners
                        .chunks_exact(2 * rank)
                        .map(|ends| Region::new(&ends[..rank], &ends[rank..]))
                };
                boxes().try_for_each(|tile| tile.map(drop))?;
                TileSet::from_boxes(domain, boxes().flatten())
            }
        }
    }

    /// The record of the chunk that would be `dense` if it were dense and uncompressed.
    fn chunk(&mut self, dense: &Chunk, group: &Group, disks: usize) -> Result<Chunk> {
        let offset = u64::from_le_bytes(self.array()?);
        let checksum = u64::from_le_bytes(self.array()?);
        let length = u32::from_le_bytes(self.array()?);
        let plain_length = u32::from_le_bytes(self.array()?);
        let disk = u16::from_le_bytes(self.array()?);
        let [form, verbatim] = self.array()?;
        let form = match (form, group.holds_lists) {
            (0, false) if plain_length == dense.plain_length => Form::Dense,
            (1, false) if plain_length <= dense.plain_length && group.fill.is_some() => {
                Form::Sparse
            }
            (2, true) if u64::from(plain_length) <= MAX_TILE_BYTES => Form::Lists,
            _ => return Err(impossible(dense.tile)),
        };
        if usize::from(disk) >= disks || offset > i64::MAX as u64 || verbatim > 1 {
            return Err(impossible(dense.tile));
        }
        Ok(Chunk {
            offset,
            checksum,
            length,
            plain_length,
            disk,
            form,
            verbatim: verbatim == 1,
            ..*dense
        })
    }
}
