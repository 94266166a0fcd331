//! Carrying out a plan. Every thread does the same: decode what has arrived, or else reap.

use std::{
    cell::Cell,
    collections::VecDeque,
    io,
    ops::Range,
    sync::{
        Arc, Mutex,
        atomic::{AtomicBool, AtomicU64, Ordering::SeqCst},
    },
};

use super::{
    answer::{Answer, Slot},
    plan::{Piece, Plan},
    window::Window,
};
use crate::{
    Error, Result,
    device::{Bytes, Completion, Device},
    store::{Store, chunk::ChunkCoder, scratch::with_scratch, verify::unreadable},
    sync::{Signal, lock},
};

/// A thread takes small tiles in runs of up to this size, so that it seldom needs the lock.
const MAX_SHARE_BYTES: u64 = 256 << 10;

thread_local! {
    static PLAIN: Cell<Vec<u8>> = const { Cell::new(Vec::new()) };
}

/// Pieces that are ready to be decoded.
#[derive(Clone)]
struct Arrival {
    pieces: Range<usize>,
    /// Their read's offset and bytes, unless they are in the buffer pool.
    read: Option<(u64, Arc<Bytes>)>,
}

struct Progress {
    arrivals: VecDeque<Arrival>,
    unclaimed_pieces: usize,
    failure: Option<Error>,
}

pub(super) struct Fetch<'a> {
    store: &'a Store,
    plan: &'a Plan,
    window: Mutex<&'a mut Window>,
    device: &'a dyn Device,
    answer: &'a Answer<'a>,
    share_bytes: u64,
    progress: Mutex<Progress>,
    cells_delivered: AtomicU64,
    /// Nothing is left to claim, or the query has failed.
    over: AtomicBool,
    news: Signal,
}

impl<'a> Fetch<'a> {
    /// Submits the first reads.
    pub fn start(
        store: &'a Store,
        plan: &'a Plan,
        window: &'a mut Window,
        device: &'a dyn Device,
        answer: &'a Answer<'a>,
        threads: usize,
    ) -> Self {
        window.open(plan, device);
        let in_pool = Some(Arrival { pieces: plan.in_pool(), read: None })
            .filter(|hits| !hits.pieces.is_empty());
        let arrivals = in_pool.into_iter().collect();
        Self {
            store,
            plan,
            window: Mutex::new(window),
            device,
            answer,
            share_bytes: (plan.plain_bytes / (8 * threads as u64)).min(MAX_SHARE_BYTES),
            progress: Mutex::new(Progress {
                arrivals,
                unclaimed_pieces: plan.pieces.len(),
                failure: None,
            }),
            cells_delivered: AtomicU64::new(0),
            over: AtomicBool::new(plan.pieces.is_empty()),
            news: Signal::default(),
        }
    }

    /// Works until every piece has been claimed by some thread.
    pub fn work(&self) {
        let _also_on_panic = EndsQuery(self);
        loop {
            let seen = self.news.epoch();
            if self.over.load(SeqCst) {
                return;
            }
            let step = if let Some(share) = self.claim() {
                self.deliver_all(&share)
            } else if let Some(completion) = self.device.reap() {
                self.receive(completion)
            } else {
                self.news.wait(seen);
                Ok(())
            };
            if let Err(error) = step {
                lock(&self.progress).failure.get_or_insert(error);
                return;
            }
        }
    }

    /// The outcome, once no thread is working any more.
    pub fn finish(self) -> Result<()> {
        lock(&self.progress).failure.take().map_or(Ok(()), Err)?;
        if self.cells_delivered.load(SeqCst) == self.plan.cells {
            return Ok(());
        }
        let region = self.answer.region();
        Err(Error::invalid(format!("the tile index missed some of the tiles of {region}"))
            .with_help("build the index from this store's tiles"))
    }

    fn end(&self) {
        self.over.store(true, SeqCst);
        self.news.notify();
    }

    fn claim(&self) -> Option<Arrival> {
        let mut progress = lock(&self.progress);
        let arrival = progress.arrivals.front_mut()?;
        let mut share = arrival.clone();
        let mut bytes = 0;
        while bytes <= self.share_bytes
            && let Some(piece) = arrival.pieces.next()
        {
            bytes += self.plan.pieces[piece].plain_bytes() + 1;
        }
        share.pieces.end = arrival.pieces.start;
        if arrival.pieces.is_empty() {
            progress.arrivals.pop_front();
        }
        progress.unclaimed_pieces -= share.pieces.len();
        if progress.unclaimed_pieces == 0 {
            self.end();
        }
        Some(share)
    }

    fn receive(&self, completion: Completion) -> Result<()> {
        let read = &self.plan.reads[completion.request.tag as usize];
        let bytes = match completion.result {
            Ok(bytes) if bytes.len() as u64 == read.request.length => bytes,
            Ok(_) => {
                return Err(self.blame_read(&read.pieces, &io::ErrorKind::UnexpectedEof.into()));
            }
            Err(cause) => return Err(self.blame_read(&read.pieces, &cause)),
        };
        let arrival = Arrival {
            pieces: read.pieces.clone(),
            read: Some((read.request.offset, Arc::new(bytes))),
        };
        lock(&self.progress).arrivals.push_back(arrival);
        self.news.notify();
        if lock(&self.window).slide(read.request.disk, self.plan, self.device) {
            self.news.notify();
        }
        Ok(())
    }

    /// Names the first tile that the file's end cuts off, or else the read's first.
    fn blame_read(&self, pieces: &Range<usize>, cause: &io::Error) -> Error {
        let pieces = &self.plan.pieces[pieces.clone()];
        let file = self.store.files()[pieces[0].chunk.disk as usize].file();
        let length = file.metadata().map_or(u64::MAX, |metadata| metadata.len());
        let piece = pieces.iter().find(|piece| piece.extent().end > length).unwrap_or(&pieces[0]);
        self.store.blame(&piece.chunk, unreadable(cause))
    }

    fn deliver_all(&self, share: &Arrival) -> Result<()> {
        let mut cells = 0;
        for piece in &self.plan.pieces[share.pieces.clone()] {
            let (chunk, blame) = (&piece.chunk, |error| self.store.blame(&piece.chunk, error));
            let stored = share.read.as_ref().map(|(offset, bytes)| {
                &bytes[(piece.extent().start - offset) as usize..][..piece.span.len()]
            });
            let Some(slot) = self.answer.slot(self.store.catalog(), chunk, self.plan.from_halo)
            else {
                let fault = "the tile index named it for a box that it does not touch";
                return Err(blame(Error::invalid(fault)));
            };
            self.deliver(piece, &slot, stored).map_err(blame)?;
            cells += slot.part.cells();
        }
        self.cells_delivered.fetch_add(cells, SeqCst);
        Ok(())
    }

    fn deliver(&self, piece: &Piece, slot: &Slot<'_>, stored: Option<&[u8]>) -> Result<()> {
        let (chunk, coder) = (&piece.chunk, &self.store.coder);
        let Some(stored) = stored else {
            return slot.fill_from(
                piece.frame.as_ref().and_then(|frame| frame.get()).expect("it is in the pool"),
            );
        };
        if !piece.is_whole() {
            self.store.catalog().check_blocks(chunk, piece.span.start, stored)?;
            slot.fill_from_cells(stored, piece.span.start as usize);
            return Ok(());
        }
        ChunkCoder::check(chunk, stored)?;
        let decode =
            |plain: &mut [u8]| coder.decode(chunk, slot.group, &slot.stored, stored, plain);
        if let Some(frame) = &piece.frame {
            let mut plain = vec![0; chunk.plain_length as usize];
            decode(&mut plain)?;
            slot.fill_from(frame.get_or_init(|| plain))
        } else if coder.is_plain(chunk) {
            slot.fill_from(stored)
        } else if let Some(decoded) = slot.fill_in_place(decode) {
            decoded
        } else {
            with_scratch(&PLAIN, chunk.plain_length as usize, |plain| {
                if self.plan.early_stop && coder.can_stop_early(chunk) {
                    coder.decode_start(
                        chunk,
                        slot.group,
                        &slot.stored,
                        stored,
                        plain,
                        slot.needed_bytes(),
                    )?;
                } else {
                    decode(plain)?;
                }
                slot.fill_from(plain)
            })
        }
    }
}

/// However a thread leaves, the others must not wait for it.
struct EndsQuery<'a, 'b>(&'a Fetch<'b>);

impl Drop for EndsQuery<'_, '_> {
    fn drop(&mut self) {
        self.0.end();
    }
}
