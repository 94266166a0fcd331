//! The blocks that each query of a workload needs.

use rayon::prelude::*;
use tilelab_engine::{Blocks, Error, Region, Result, TileIndex};
use tilelab_layouts::Finder;

use crate::console;

/// A gibibyte of block numbers.
const MAX_BLOCKS_READ: usize = 1 << 28;

/// Lets the array store's planner read free-standing blocks, so that both kinds of experiment merge
/// and queue reads alike. Block `n` is row `n` of a stand-in array of bytes, and query `q` is asked
/// as that array's `q`th cell.
pub struct Answers {
    stand_in: Region,
    /// Each query's blocks, ascending.
    pub blocks: Vec<Vec<u32>>,
    /// The first query for which a scan of all blocks disagrees with the index.
    pub first_wrong: Option<usize>,
}

impl Answers {
    pub fn find(blocks: &Blocks, queries: &Blocks, stand_in: Region) -> Result<Self> {
        let finder = Finder::new(blocks);
        let mut answers = Self { stand_in, blocks: Vec::new(), first_wrong: None };
        let mut total = 0;
        for number in 0..queries.len() {
            console::check_interrupt()?;
            let query: Vec<_> = queries.intervals(number).collect();
            let mut found = finder.find(&query);
            found.sort_unstable();
            total += found.len();
            if total > MAX_BLOCKS_READ || number as u64 >= stand_in.cells() {
                return Err(Error::invalid(format!(
                    "the workload is too large after {number} queries"
                ))
                .with_help("use fewer or smaller queries"));
            }
            if found != scan(blocks, &query) {
                answers.first_wrong.get_or_insert(number);
            }
            answers.blocks.push(found);
        }
        Ok(answers)
    }

    /// The queries as the planner takes them.
    pub fn stand_in_queries(&self) -> Vec<Region> {
        (0..self.blocks.len() as u64).map(|query| self.stand_in.cell_at(query)).collect()
    }
}

impl TileIndex for Answers {
    fn lookup(&self, region: &Region, found: &mut Vec<u32>) {
        found.extend(&self.blocks[self.stand_in.position_of(region.lo()) as usize]);
    }
}

fn scan(blocks: &Blocks, query: &[[f64; 2]]) -> Vec<u32> {
    let is_apart = |([lo, hi], &[from, to]): ([f64; 2], &[f64; 2])| hi < from || to < lo;
    let meets = |&block: &u32| !blocks.intervals(block as usize).zip(query).any(is_apart);
    (0..blocks.len() as u32).into_par_iter().with_min_len(1 << 16).filter(meets).collect()
}
