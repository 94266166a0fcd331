//! From a box to the reads that fetch it. Real and simulated devices get the same plan.

use std::{
    ops::Range,
    sync::{Arc, Mutex},
    time::Instant,
};

use super::{QueryCounts, ReadOptions};
use crate::{
    Region, TileIndex,
    device::Request,
    store::{
        Catalog, Chunk,
        pool::{BufferPool, Frame},
    },
    sync::lock,
};

/// A chunk that a query needs.
pub(super) struct Piece {
    pub chunk: Chunk,
    /// Which of its stored bytes are read.
    pub span: Range<u32>,
    /// Where the buffer pool keeps, or is to keep, its plain bytes.
    pub frame: Option<Frame>,
    in_pool: bool,
}

impl Piece {
    /// Its bytes in the disk's file.
    pub fn extent(&self) -> Range<u64> {
        self.chunk.offset + u64::from(self.span.start)..self.chunk.offset + u64::from(self.span.end)
    }

    pub fn is_whole(&self) -> bool {
        self.span.len() == self.chunk.length as usize
    }

    /// How many plain bytes it comes to.
    pub fn plain_bytes(&self) -> u64 {
        if self.is_whole() { self.chunk.plain_length.into() } else { self.span.len() as u64 }
    }
}

/// One request and the pieces that it brings. Its tag is its place in [`Plan::reads`].
pub(super) struct Read {
    pub request: Request,
    pub pieces: Range<usize>,
}

/// Kept between queries, so that planning allocates nothing.
#[derive(Default)]
pub(super) struct Plan {
    /// No chunk appears twice. Those in the buffer pool come first, the rest by disk and offset.
    pub pieces: Vec<Piece>,
    pub reads: Vec<Read>,
    /// Whether one tile serves the whole query, out of its halo as well as its own cells.
    pub from_halo: bool,
    pub early_stop: bool,
    pub plain_bytes: u64,
    /// The cells that the pieces must supply: those of the query, once for each group.
    pub cells: u64,
    /// All but the device's traffic.
    pub counts: QueryCounts,
    tiles: Vec<u32>,
}

impl Plan {
    /// The pieces that need no read.
    pub fn in_pool(&self) -> Range<usize> {
        0..self.counts.pool_hits as usize
    }

    /// Lets go of the frames, so that those evicted from the pool are freed.
    pub fn release_frames(&mut self) {
        self.pieces.clear();
    }
}

pub(super) struct Planner {
    catalog: Arc<Catalog>,
    index: Arc<dyn TileIndex>,
    options: ReadOptions,
    pool: Mutex<Option<BufferPool>>,
}

impl Planner {
    pub fn new(catalog: Arc<Catalog>, index: Arc<dyn TileIndex>, options: &ReadOptions) -> Self {
        let pool = Mutex::new(BufferPool::new(options.buffer_pool_bytes, options.eviction));
        Self { catalog, index, options: *options, pool }
    }

    pub fn catalog(&self) -> &Catalog {
        &self.catalog
    }

    pub fn clear_pool(&self) {
        *lock(&self.pool) = BufferPool::new(self.options.buffer_pool_bytes, self.options.eviction);
    }

    /// Plans a query whose attributes and region have been checked.
    pub fn plan(&self, attributes: &[usize], region: &Region, plan: &mut Plan) {
        let start = Instant::now();
        let tiles_saved = self.find_tiles(region, &mut plan.tiles);
        plan.counts = QueryCounts { lookup_time: start.elapsed(), ..QueryCounts::default() };
        plan.from_halo = tiles_saved > 0;
        plan.early_stop = self.options.early_stop;

        plan.pieces.clear();
        plan.cells = 0;
        for (number, group) in (0..).zip(&self.catalog.groups) {
            if group.attributes.iter().any(|attribute| attributes.contains(attribute)) {
                let chunks = plan
                    .tiles
                    .iter()
                    .map(|&tile| self.catalog.chunks[self.catalog.number(tile, number)]);
                plan.pieces.extend(chunks.map(|chunk| Piece {
                    chunk,
                    span: 0..chunk.length,
                    frame: None,
                    in_pool: false,
                }));
                plan.counts.tiles_saved += tiles_saved;
                plan.cells += region.cells();
            }
        }
        plan.pieces.sort_unstable_by_key(|piece| (piece.chunk.disk, piece.chunk.offset));

        let by_disk = plan.pieces.chunk_by(|a, b| a.chunk.disk == b.chunk.disk);
        plan.counts.max_per_disk = by_disk.map(<[Piece]>::len).max().unwrap_or(0) as u64;
        plan.counts.tiles_read = plan.pieces.len() as u64;
        let cell_bytes =
            |&attribute: &usize| self.catalog.schema().attributes[attribute].cell_type.bytes();
        plan.counts.bytes_wanted = region.bytes(attributes.iter().map(cell_bytes).sum());
        if self.options.buffer_pool_bytes > 0 {
            self.consult_pool(plan);
        }
        if self.options.partial_reads {
            self.narrow(region, plan);
        }
        let plain_bytes = |pieces: &[Piece]| pieces.iter().map(Piece::plain_bytes).sum();
        plan.plain_bytes = plain_bytes(&plan.pieces);
        plan.counts.bytes_decoded = plain_bytes(&plan.pieces[plan.in_pool().end..]);
        self.merge(plan);
    }

    /// Finds the tiles to read, and says how many a halo made unnecessary.
    fn find_tiles(&self, region: &Region, tiles: &mut Vec<u32>) -> u64 {
        let design = self.catalog.design();
        tiles.clear();
        self.index.lookup(&region.grown(&design.overlap, design.tiles.domain()), tiles);
        // Threads write to the answer without locks, so a tile twice must not get through.
        tiles.sort_unstable();
        tiles.dedup();
        if !design.has_overlap() {
            return 0;
        }
        let holder = (tiles.iter().map(|&tile| (design.stored_box(tile), tile)))
            .filter(|(stored, _)| stored.contains(region))
            .min_by_key(|(stored, _)| stored.cells());
        tiles.retain(|&tile| design.tiles.get(tile as usize).intersects(region));
        match holder {
            Some((_, tile)) if tiles.len() > 1 => {
                let saved = tiles.len() as u64 - 1;
                tiles.clear();
                tiles.push(tile);
                saved
            }
            _ => 0,
        }
    }

    fn consult_pool(&self, plan: &mut Plan) {
        let mut pool = lock(&self.pool);
        let Some(pool) = pool.as_mut() else { return };
        let number = |piece: &Piece| self.catalog.number(piece.chunk.tile, piece.chunk.group);
        // Hits first, so that this query's misses do not push them out.
        for piece in &mut plan.pieces {
            piece.frame = pool.find(number(piece));
            piece.in_pool = piece.frame.as_ref().is_some_and(|frame| frame.get().is_some());
            plan.counts.pool_hits += u64::from(piece.in_pool);
        }
        for piece in plan.pieces.iter().filter(|piece| piece.frame.is_none()) {
            pool.admit(number(piece), piece.chunk.plain_length.into());
        }
        for piece in plan.pieces.iter_mut().filter(|piece| piece.frame.is_none()) {
            piece.frame = pool.peek(number(piece));
        }
        plan.pieces.sort_by_key(|piece| !piece.in_pool);
    }

    /// Leaves out the blocks before each chunk's first needed cell and after its last.
    fn narrow(&self, region: &Region, plan: &mut Plan) {
        let design = self.catalog.design();
        // The buffer pool keeps whole chunks.
        for Piece { chunk, span, .. } in
            plan.pieces.iter_mut().filter(|piece| piece.frame.is_none())
        {
            if self.catalog.block_count(chunk) == 0 || chunk.length != chunk.plain_length {
                continue;
            }
            let own = design.tiles.get(chunk.tile as usize);
            let Some(part) =
                (if plan.from_halo { Some(*region) } else { own.intersection(region) })
            else {
                continue;
            };
            let (stored, cell_bytes) =
                (design.stored_box(chunk.tile), self.catalog.group_of(chunk).cell_bytes as u32);
            let [first, last] = [part.lo(), part.hi()].map(|cell| stored.position_of(cell) as u32);
            *span = chunk.blocks_around(first * cell_bytes..(last + 1) * cell_bytes);
        }
    }

    fn merge(&self, plan: &mut Plan) {
        plan.reads.clear();
        for (place, piece) in plan.pieces.iter().enumerate().skip(plan.in_pool().end) {
            let (disk, extent) = (piece.chunk.disk(), piece.extent());
            match plan.reads.last_mut() {
                Some(Read { request, pieces }) if self.options.merges(request, disk, &extent) => {
                    request.length = extent.end - request.offset;
                    pieces.end = place + 1;
                }
                _ => {
                    let request = Request::new(
                        plan.reads.len() as u64,
                        disk,
                        extent.start,
                        extent.end - extent.start,
                    );
                    plan.reads.push(Read { request, pieces: place..place + 1 });
                }
            }
        }
    }
}
