//! A region with the tiles that meet it, and where to cut it in two.

use std::cmp::Reverse;

use tilelab_engine::{Region, TileSet, rows::Runs};

pub(super) struct Part<'a> {
    pub(super) region: Region,
    members: Members<'a>,
}

enum Members<'a> {
    /// A block of a grid's slices, which can be halved without looking at any tile.
    Block {
        starts: &'a [Vec<i64>],
        slices: Region,
    },
    List(Vec<u32>),
}

impl<'a> Part<'a> {
    pub(super) fn whole(tiles: &'a TileSet) -> Self {
        let members = match tiles.grid_starts() {
            Some(starts) => Members::Block { starts, slices: all_slices(starts) },
            None => Members::List((0..tiles.len() as u32).collect()),
        };
        Self { region: *tiles.domain(), members }
    }

    pub(super) fn len(&self) -> usize {
        match &self.members {
            Members::Block { slices, .. } => slices.cells() as usize,
            Members::List(list) => list.len(),
        }
    }

    /// Calls `visit` with each tile's number and whether its low corner lies in this part.
    pub(super) fn for_each_tile(&self, tiles: &TileSet, mut visit: impl FnMut(u32, bool)) {
        match &self.members {
            Members::Block { starts, slices } => {
                let runs = Runs::new(slices, &all_slices(starts), slices);
                runs.for_each(|first, _| {
                    (first..first + runs.run_cells()).for_each(|tile| visit(tile as u32, true));
                });
            }
            Members::List(list) => list.iter().for_each(|&number| {
                let tile = tiles.get(number as usize);
                visit(number, tile.lo().iter().zip(self.region.lo()).all(|(lo, edge)| lo >= edge));
            }),
        }
    }

    /// Cuts a part of two or more tiles into two that each have fewer.
    pub(super) fn halves(self, tiles: &TileSet) -> [Self; 2] {
        let (axis, at, members) = match self.members {
            Members::Block { starts, slices } => {
                let axis = (0..slices.rank()).max_by_key(|&a| slices.extent(a)).unwrap_or(0);
                let middle = slices.lo()[axis] + (slices.extent(axis) / 2) as i64;
                let halves =
                    cut(&slices, axis, middle).map(|slices| Members::Block { starts, slices });
                (axis, starts[axis][middle as usize], halves)
            }
            Members::List(mut low) => {
                let (axis, at) = choose_cut(&sample(&low, tiles));
                let mut high = Vec::with_capacity(low.len() / 2);
                low.retain(|&number| {
                    let tile = tiles.get(number as usize);
                    high.extend((tile.hi()[axis] >= at).then_some(number));
                    tile.lo()[axis] < at
                });
                (axis, at, [low, high].map(Members::List))
            }
        };
        let ([low_region, high_region], [low, high]) = (cut(&self.region, axis, at), members);
        [Self { region: low_region, members: low }, Self { region: high_region, members: high }]
    }
}

fn all_slices(starts: &[Vec<i64>]) -> Region {
    Region::from_fn(starts.len(), |axis| (0, starts[axis].len() as i64 - 1))
}

/// The cells before `at`, and the rest.
fn cut(region: &Region, axis: usize, at: i64) -> [Region; 2] {
    [
        region.with_axis(axis, region.lo()[axis], at - 1),
        region.with_axis(axis, at, region.hi()[axis]),
    ]
}

/// One tile from each stretch of the list, at a varying place so as not to fall in step with rows.
fn sample(list: &[u32], tiles: &TileSet) -> Vec<Region> {
    let stretches = list.chunks(list.len().div_ceil(32 + list.len().isqrt()));
    let pick = |(stretch, i): (&[u32], u64)| {
        let scattered = i.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 33;
        tiles.get(stretch[scattered as usize % stretch.len()] as usize)
    };
    stretches.zip(0..).map(pick).collect()
}

/// The axis and place of a cut with a whole tile on either side. It crosses few tiles and is
/// roughly even; among such cuts, it divides the axis with the most slices, to keep nodes square.
fn choose_cut(tiles: &[Region]) -> (usize, i64) {
    let count = tiles.len();
    let best_on = |axis: usize| {
        let mut lows: Vec<i64> = tiles.iter().map(|tile| tile.lo()[axis]).collect();
        let mut highs: Vec<i64> = tiles.iter().map(|tile| tile.hi()[axis]).collect();
        lows.sort_unstable();
        highs.sort_unstable();
        let candidates = || (1..count).filter(|&i| lows[i - 1] < lows[i]);
        let slices = candidates().count();
        let ranked = candidates().filter_map(|started| {
            let (at, above) = (lows[started], count - started);
            let below = highs.partition_point(|&hi| hi < at);
            let (crossed, imbalance) = (started - below, below.abs_diff(above));
            let cost = 2 * crossed + imbalance.saturating_sub(count / 4);
            (below > 0).then_some((cost, Reverse(slices), imbalance, axis, at))
        });
        ranked.min()
    };
    let best = (0..tiles[0].rank()).filter_map(best_on).min();
    let (.., axis, at) = best.expect("some axis separates any two tiles");
    (axis, at)
}
