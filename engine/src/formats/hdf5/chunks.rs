//! Finding and decoding the chunks of a data set.

use hdf5_reader::{
    Dataset, FilterRegistry, Hdf5File,
    btree_v1::{BTreeV1Key, collect_btree_v1_leaves_storage},
    chunk_index::{self, ChunkEntry},
    extensible_array::collect_extensible_array_chunk_entries_storage,
    filters,
    fixed_array::collect_fixed_array_chunk_entries_storage,
    messages::{filter_pipeline::FilterDescription, layout::ChunkIndexing},
};

use super::{REPACK, unreadable};
use crate::{
    Error, Region, Result,
    formats::{
        chunked::{Chunks, Grid},
        compression::{self, Decompress},
        damaged,
        input::Input,
    },
};

pub(super) type Filters = Vec<FilterDescription>;

/// A data set that lies in its header, or was never written.
pub(super) struct Constant(pub Option<Vec<u8>>);

impl Chunks for Constant {
    fn load(&self, _: usize, _: &[u64]) -> Result<Option<Vec<u8>>> {
        Ok(self.0.clone())
    }
}

/// Reads the whole chunk index at `address`, which is of one of six kinds.
pub(super) fn entries(
    file: &Hdf5File,
    dataset: &Dataset,
    address: u64,
    kind: Option<ChunkIndexing>,
    cell_bytes: usize,
) -> Result<Vec<ChunkEntry>> {
    let (storage, superblock) = (file.storage(), file.superblock());
    let (offsets, lengths) = (superblock.offset_size, superblock.length_size);
    let (shape, limits, rank) = (dataset.shape(), dataset.max_dims(), dataset.ndim());
    let chunk = &dataset.chunks().unwrap_or_default();
    // Indexes of a fixed size number their chunks over the largest shape the data set may take.
    let largest = limits.unwrap_or(shape);
    match kind {
        None => {
            let rank = Some(rank as u32);
            collect_btree_v1_leaves_storage(storage, address, offsets, lengths, rank, chunk, None)
                .map(|leaves| leaves.into_iter().filter_map(leaf_entry).collect())
        }
        Some(ChunkIndexing::SingleChunk { filtered_size, filters }) => {
            Ok(vec![chunk_index::single_chunk_entry(address, filtered_size, filters, rank)])
        }
        Some(ChunkIndexing::Implicit) => {
            let end = storage.len();
            chunk_index::collect_implicit_chunk_entries(
                address, largest, chunk, cell_bytes, None, end,
            )
        }
        Some(ChunkIndexing::FixedArray { .. }) => collect_fixed_array_chunk_entries_storage(
            storage, address, offsets, lengths, largest, chunk, None,
        ),
        Some(ChunkIndexing::ExtensibleArray { .. }) => {
            collect_extensible_array_chunk_entries_storage(
                storage, address, offsets, lengths, shape, limits, chunk, None,
            )
        }
        Some(ChunkIndexing::BTreeV2) => {
            let collect = chunk_index::collect_v2_chunk_entries_storage;
            collect(storage, address, offsets, lengths, rank as u32, chunk, None)
        }
    }
    .map_err(unreadable)
}

fn leaf_entry((key, address): (BTreeV1Key, u64)) -> Option<ChunkEntry> {
    let BTreeV1Key::RawData { chunk_size, filter_mask, mut offsets } = key else {
        return None;
    };
    // The last offset is into the cell.
    offsets.pop();
    Some(ChunkEntry { address, size: chunk_size.into(), filter_mask, offsets })
}

/// Filters beyond the six of the standard, by their registered numbers.
const PLUGINS: [(u16, Decompress); 3] =
    [(32000, compression::lzf), (32001, compression::blosc), (32015, compression::zstd)];

fn is_supported(filter: u16) -> bool {
    (1..=6).contains(&filter) || PLUGINS.iter().any(|plugin| plugin.0 == filter)
}

fn registry(limit: usize) -> FilterRegistry {
    let mut registry = FilterRegistry::new();
    for (id, decompress) in PLUGINS {
        let failed = |error: Error| hdf5_reader::error::Error::InvalidData(error.message().into());
        registry
            .register(id, Box::new(move |_, stored, _| decompress(stored, limit).map_err(failed)));
    }
    registry
}

struct Place {
    /// The chunk's position in the grid's C order.
    number: u64,
    address: u64,
    stored_bytes: u64,
    skipped_filters: u32,
}

pub(super) struct Indexed {
    input: Input,
    base_address: u64,
    /// The data set's own shape, which its NetCDF variable may exceed.
    shape: Vec<u64>,
    chunk: Region,
    cell_bytes: usize,
    filters: Filters,
    registry: FilterRegistry,
    /// Sorted by number.
    places: Vec<Place>,
}

impl Indexed {
    pub fn new(
        input: Input,
        base_address: u64,
        dataset: &Dataset,
        grid: &Grid,
        filters: Filters,
    ) -> Result<Self> {
        if let Some(filter) = filters.iter().find(|filter| !is_supported(filter.id)) {
            let name = filter.name.as_deref().unwrap_or("unnamed");
            let message = format!("the HDF5 filter {} ({name}) is not supported", filter.id);
            return Err(Error::invalid(message).with_help(REPACK));
        }
        let (shape, cell_bytes) = (dataset.shape().to_vec(), grid.record.bytes);
        let chunk = Region::from_shape(&grid.chunk_shape)?;
        let registry = registry(compression::stage_limit(chunk.bytes(cell_bytes) as usize));
        Ok(Self {
            input,
            base_address,
            shape,
            chunk,
            cell_bytes,
            filters,
            registry,
            places: vec![],
        })
    }

    pub fn with_entries(mut self, entries: Vec<ChunkEntry>) -> Result<Self> {
        let edges = self.chunk.shape();
        for ChunkEntry { address, size, filter_mask, offsets } in entries {
            let on_grid = offsets.iter().zip(&edges).all(|(offset, edge)| offset % edge == 0);
            if offsets.len() != edges.len() || !on_grid {
                return Err(damaged(format!("the chunk at {offsets:?} is off the grid")));
            }
            let position: Vec<_> = offsets.iter().zip(&edges).map(|(at, edge)| at / edge).collect();
            // A data set that has shrunk may keep chunks outside its shape.
            if let Some(number) = self.number(&position) {
                let address = address.saturating_add(self.base_address);
                let stored_bytes = if size == 0 { self.chunk_bytes() } else { size };
                self.input.check(address, stored_bytes)?;
                self.places.push(Place {
                    number,
                    address,
                    stored_bytes,
                    skipped_filters: filter_mask,
                });
            }
        }
        self.places.sort_unstable_by_key(|place| place.number);
        if self.places.windows(2).any(|pair| pair[0].number == pair[1].number) {
            return Err(damaged("its index lists a chunk twice"));
        }
        Ok(self)
    }

    fn chunk_bytes(&self) -> u64 {
        self.chunk.bytes(self.cell_bytes)
    }

    fn number(&self, position: &[u64]) -> Option<u64> {
        position.iter().enumerate().try_fold(0, |number: u64, (axis, &index)| {
            let count = self.shape[axis].div_ceil(self.chunk.extent(axis));
            (index < count).then(|| number.saturating_mul(count).saturating_add(index))
        })
    }
}

impl Chunks for Indexed {
    fn load(&self, _: usize, position: &[u64]) -> Result<Option<Vec<u8>>> {
        let find = |number| self.places.binary_search_by_key(&number, |place| place.number).ok();
        let Some(place) = self.number(position).and_then(find).map(|at| &self.places[at]) else {
            return Ok(None);
        };
        let stored = self.input.bytes(place.address, place.stored_bytes)?;
        if self.filters.is_empty() {
            return Ok(Some(stored));
        }
        let limit = Some(compression::stage_limit(self.chunk_bytes() as usize));
        let (skipped, cell_bytes) = (place.skipped_filters, self.cell_bytes);
        let (filters, registry) = (&self.filters, Some(&self.registry));
        filters::apply_pipeline_with_limit(&stored, filters, skipped, cell_bytes, registry, limit)
            .map(Some)
            .map_err(unreadable)
    }
}
