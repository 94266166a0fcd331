//! One layer's fragments, with the compressed bitmap of those in each tile.

use rayon::prelude::*;
use roaring::RoaringBitmap;
use tilelab_engine::{Error, Result, predicate::Fragment};

use crate::spatial::Entry;

pub(super) struct Table {
    fragments: Vec<Fragment>,
    bitmaps: Vec<RoaringBitmap>,
}

impl Table {
    /// Numbers the fragments tile by tile, as the thesis writes them.
    pub fn new(tiles: Vec<Vec<Fragment>>) -> Result<Self> {
        let count = u32::try_from(tiles.iter().map(Vec::len).sum::<usize>()).map_err(|_| {
            Error::invalid("there are too many fragments to number")
                .with_help("ask for fewer tiles")
        })?;
        let mut fragments = Vec::with_capacity(count as usize);
        let mut bitmaps = vec![RoaringBitmap::new(); tiles.len()];
        for (tile, bitmap) in tiles.into_iter().zip(&mut bitmaps) {
            let first = fragments.len() as u32;
            fragments.extend(tile);
            bitmap.insert_range(first..fragments.len() as u32);
            bitmap.optimize();
        }
        Ok(Self { fragments, bitmaps })
    }

    #[inline]
    pub fn get(&self, number: u32) -> &Fragment {
        &self.fragments[number as usize]
    }

    pub fn count(&self, tile: usize) -> usize {
        self.bitmaps[tile].len() as usize
    }

    /// Replaces `entries` by the numbers and grown boxes of a tile's fragments.
    pub fn list(&self, tile: usize, margin: f64, entries: &mut Vec<Entry>) {
        entries.clear();
        let numbers = self.bitmaps[tile].iter();
        entries.extend(numbers.map(|number| (number, self.get(number).bounds().grown(margin))));
    }

    /// How many of a column's `rows` have a fragment.
    pub fn distinct_rows(&self, rows: usize) -> usize {
        let mut seen = vec![false; rows];
        self.fragments.iter().for_each(|fragment| seen[fragment.row() as usize] = true);
        seen.into_iter().filter(|&seen| seen).count()
    }

    pub fn memory_bytes(&self) -> usize {
        let bitmap = |bitmap: &RoaringBitmap| size_of::<RoaringBitmap>() + bitmap.serialized_size();
        self.fragments.par_iter().map(Fragment::memory_bytes).sum::<usize>()
            + self.bitmaps.iter().map(bitmap).sum::<usize>()
    }
}
