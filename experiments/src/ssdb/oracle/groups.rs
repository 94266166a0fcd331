//! Grouping and the tests on points, by the definitions.

use std::collections::BTreeSet;

use tilelab_engine::Region;

use crate::ssdb::group::{Motion, Rule, Sighting};

/// Up to this many observations, every pair is tried.
pub const MAX_FOR_ALL_PAIRS: usize = 3000;

fn may_be_same(old: &Sighting, new: &Sighting, motion: &Motion) -> bool {
    let periods = i128::from(new.id.image) - i128::from(old.id.image);
    let [dy, dx] = [0, 1].map(|axis| i128::from(new.centre[axis] - old.centre[axis]));
    let (squared, limit) = (dy * dy + dx * dx, i128::from(motion.speed_millionths) * periods);
    periods > 0
        && match motion.rule {
            Rule::Text => squared * 1_000_000_000_000 < limit * limit,
            Rule::Appendix => squared * 1_000_000 <= limit,
        }
}

/// Each group's members, as places in `sightings`. Without `all_pairs`, the candidates for a match
/// come from a list sorted by row and column, a nearby row at a time.
pub fn find(sightings: &[Sighting], motion: &Motion, all_pairs: bool) -> Vec<Vec<usize>> {
    let mut sorted: Vec<([i64; 2], usize)> =
        sightings.iter().map(|it| it.centre).zip(0..).collect();
    sorted.sort_unstable();
    let mut groups: Vec<Vec<usize>> = Vec::new();
    let mut groups_of: Vec<Vec<usize>> = Vec::new();
    for (number, new) in sightings.iter().enumerate() {
        // No less than the distance that either rule allows.
        let reach = i64::from(motion.speed_millionths) * i64::from(new.id.image) / 1_000_000 + 1;
        let [y, x] = new.centre;
        let in_row = |row: i64| {
            let rest = &sorted[sorted.partition_point(|it| it.0 < [row, x - reach])..];
            rest.iter().take_while(move |it| it.0 <= [row, x + reach]).map(|it| it.1)
        };
        let candidates: Vec<usize> = match all_pairs {
            true => (0..number).collect(),
            false => (y - reach..=y + reach).flat_map(in_row).collect(),
        };
        let matches =
            candidates.into_iter().filter(|&old| may_be_same(&sightings[old], new, motion));
        let mut joined: BTreeSet<usize> = matches.flat_map(|old| groups_of[old].clone()).collect();
        if joined.is_empty() {
            joined.insert(groups.len());
            groups.push(Vec::new());
        }
        joined.iter().for_each(|&group| groups[group].push(number));
        groups_of.push(joined.into_iter().collect());
    }
    groups
}

pub fn holds(slab: &Region, point: [i64; 2]) -> bool {
    (0..2).all(|axis| slab.lo()[axis] <= point[axis] && point[axis] <= slab.hi()[axis])
}

/// Whether the mean of the points lies in the slab.
pub fn holds_mean(slab: &Region, points: &[[i64; 2]]) -> bool {
    (0..2).all(|axis| {
        let (sum, count): (i64, _) = (points.iter().map(|it| it[axis]).sum(), points.len() as i64);
        slab.lo()[axis] * count <= sum && sum <= slab.hi()[axis] * count
    })
}

/// Walks each segment in steps so fine that it stops wherever it crosses a row or a column.
pub fn meets_path(slab: &Region, points: &[[i64; 2]]) -> bool {
    let meets = |pair: &[[i64; 2]]| {
        let span = [0, 1].map(|axis| pair[1][axis] - pair[0][axis]);
        let steps = span[0].abs().max(1) * span[1].abs().max(1);
        let is_near = |axis: usize| {
            let length = span[axis].abs();
            (slab.lo()[axis] - length..=slab.hi()[axis] + length).contains(&pair[0][axis])
        };
        (0..2).all(is_near)
            && (0..=steps).any(|step| {
                (0..2).all(|axis| {
                    let [lo, hi] =
                        [slab.lo(), slab.hi()].map(|end| (end[axis] - pair[0][axis]) * steps);
                    (lo..=hi).contains(&(span[axis] * step))
                })
            })
    };
    holds(slab, points[0]) || points.windows(2).any(meets)
}

/// Counts the points in the window at every position. Gives `[y, first x, last x]` for each longest
/// run of crowded ones.
pub fn crowded_rows(points: &[[i64; 2]], slab: &Region, side: i64, crowd: usize) -> Vec<[i64; 3]> {
    let mut rows: Vec<[i64; 3]> = Vec::new();
    for y in slab.lo()[0]..=slab.hi()[0] - side + 1 {
        let mut before = vec![0; slab.extent(1) as usize + 1];
        for point in points.iter().filter(|point| (y..y + side).contains(&point[0])) {
            before[(point[1] - slab.lo()[1]) as usize + 1] += 1;
        }
        (1..before.len()).for_each(|column| before[column] += before[column - 1]);
        for (x, window) in (slab.lo()[1]..).zip(before.windows(side as usize + 1)) {
            match rows.last_mut() {
                _ if window[side as usize] - window[0] <= crowd => {}
                Some(run) if (run[0], run[2]) == (y, x - 1) => run[2] = x,
                _ => rows.push([y, x, x]),
            }
        }
    }
    rows
}
