//! The paper's measures of a placement, which need no model of a disk (section 6.1).

use rayon::prelude::*;
use tilelab_engine::Blocks;
use tilelab_layouts::{Finder, proximity};

use crate::titan::front_end::Stored;

/// For each block, the `count` others with the greatest proximity index, nearest first.
pub fn nearest(boxes: &Blocks, count: usize) -> Vec<Vec<u32>> {
    let finder = Finder::new(boxes);
    let lengths: Vec<f64> = boxes.bounds().iter().map(|[lo, hi]| hi - lo).collect();
    // A guess at the gap, as a share of each axis, within which there are that many.
    let first_gap = 0.5 * (count as f64 / boxes.len() as f64).cbrt();
    let of_block = |block: usize| {
        let own: Vec<_> = boxes.intervals(block).zip(&lengths).collect();
        // On each axis no box has a greater factor than this one with itself.
        let share = |&([lo, hi], &length): &([f64; 2], &f64)| {
            if length > 0.0 { (hi - lo) / length } else { 0.0 }
        };
        let least_factor = own.iter().map(|axis| 1.0 + 2.0 * share(axis)).fold(3.0, f64::min);
        let ceiling = proximity(boxes, block, block) / least_factor * (1.0 + 1e-5);
        let mut gap = first_gap;
        loop {
            let around: Vec<_> = own
                .iter()
                .map(|&([lo, hi], length)| [lo - gap * length, hi + gap * length])
                .collect();
            let others = finder.find(&around).into_iter().filter(|&other| other as usize != block);
            let mut found: Vec<_> =
                others.map(|other| (proximity(boxes, block, other as usize), other)).collect();
            let nearer_first =
                |a: &(f64, u32), b: &(f64, u32)| b.0.total_cmp(&a.0).then(a.1.cmp(&b.1));
            if found.len() > count {
                found.select_nth_unstable_by(count, nearer_first);
                found.truncate(count);
            }
            found.sort_unstable_by(nearer_first);
            // A box that was not found is further than `gap` on some axis.
            let enough = found.get(count - 1).map(|&(last, _)| 1.0 - (last / ceiling).sqrt());
            if gap >= enough.unwrap_or(1.0) {
                return found.into_iter().map(|(_, other)| other).collect();
            }
            gap = enough.unwrap_or(2.0 * gap);
        }
    };
    (0..boxes.len()).into_par_iter().map(of_block).collect()
}

/// How many of each block's `k` nearest are on its disk, summed over the blocks.
pub fn neighbours_on_same_disk(nearest: &[Vec<u32>], k: usize, stored: &Stored) -> usize {
    let count = |(others, &(disk, _)): (&Vec<u32>, &(u32, u32))| {
        others.iter().take(k).filter(|&&other| stored.locations[other as usize].0 == disk).count()
    };
    nearest.iter().zip(&stored.locations).map(count).sum()
}

/// The sum of the proximities of adjacent blocks, as a mean over the disks.
pub fn path_length(boxes: &Blocks, Stored { placement, .. }: &Stored) -> f64 {
    let pairs = (0..placement.disks()).flat_map(|disk| placement.on_disk(disk).windows(2));
    let sum: f64 = pairs.map(|pair| proximity(boxes, pair[0] as usize, pair[1] as usize)).sum();
    sum / placement.disks() as f64
}

/// The most blocks, and the most runs of adjacent blocks, that a query has on one disk.
/// `is_found` marks the same blocks that `found` lists.
pub fn model_times(found: &[u32], is_found: &[bool], stored: &Stored) -> [u64; 2] {
    let mut disks = vec![[0; 2]; stored.placement.disks()];
    for &block in found {
        let (disk, position) = stored.locations[block as usize];
        let before = stored.placement.on_disk(disk as usize)[..position as usize].last();
        let [blocks, runs] = &mut disks[disk as usize];
        *blocks += 1;
        *runs += u64::from(!before.is_some_and(|&before| is_found[before as usize]));
    }
    [0, 1].map(|measure| disks.iter().map(|disk| disk[measure]).max().unwrap_or(0))
}

#[cfg(test)]
mod tests {
    use tilelab_engine::Placement;

    use super::*;
    use crate::titan::data::Swath;

    #[test]
    fn the_nearest_are_those_that_sorting_all_gives() {
        for (blocks, count) in [(1, 3), (9, 59), (400, 7)] {
            let boxes = Swath { blocks, satellites: 1 }.boxes();
            for (block, found) in nearest(&boxes, count).into_iter().enumerate() {
                let mut all: Vec<u32> =
                    (0..blocks).filter(|&other| other as usize != block).collect();
                all.sort_by_cached_key(|&other| {
                    !proximity(&boxes, block, other as usize).to_bits()
                });
                all.truncate(count);
                assert_eq!(found, all);
            }
        }
    }

    #[test]
    fn the_measures_of_a_small_placement_are_those_counted_by_eye() {
        let stored = Stored::new(Placement::new(vec![vec![0, 1, 2, 3], vec![6, 5, 4]]).unwrap());
        let is_found = [false, true, true, true, true, false, true];
        assert_eq!(model_times(&[1, 2, 3, 4, 6], &is_found, &stored), [3, 2]);
        let nearest = [vec![4, 1], vec![0, 2]];
        assert_eq!([1, 2].map(|k| neighbours_on_same_disk(&nearest, k, &stored)), [1, 3]);
    }
}
