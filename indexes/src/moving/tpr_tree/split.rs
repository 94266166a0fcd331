//! The R*-tree's choices, with each measure taken over the horizon instead of at one time.
//!
//! All bounds that these functions are given must be stated at the present.

use super::{
    Entry, MIN_ENTRIES,
    bounds::{Bounds, Horizon},
};

/// The entry whose area grows least by taking in `added`, and of those the smallest.
pub(super) fn best_fit(
    choices: impl Iterator<Item = Bounds>,
    added: &Bounds,
    over: Horizon,
) -> usize {
    least(choices.map(|bounds| {
        let area = over.area(&bounds);
        [over.area(&bounds.union(added)) - area, area]
    }))
}

/// Takes out the `count` entries that stay farthest from the middle of `all`, the nearest first.
pub(super) fn evict(
    entries: &mut Vec<Entry>,
    all: &Bounds,
    count: usize,
    over: Horizon,
) -> Vec<Entry> {
    sort_by(entries, |bounds| over.distance_squared(bounds, all));
    entries.split_off(entries.len() - count)
}

/// Takes out one half, cut along whichever position or velocity gives the least margins, and at the
/// place with the least overlap.
pub(super) fn split(entries: &mut Vec<Entry>, over: Horizon) -> Vec<Entry> {
    const KEYS: [fn(&Bounds) -> f64; 4] = [
        |bounds| bounds.area.centre().x,
        |bounds| bounds.area.centre().y,
        |bounds| bounds.motion.velocities.centre().x,
        |bounds| bounds.motion.velocities.centre().y,
    ];
    let margins = KEYS.map(|key| {
        sort_by(entries, key);
        [cuts(entries).map(|(a, b)| over.margin(&a) + over.margin(&b)).sum(), 0.0]
    });
    sort_by(entries, KEYS[least(margins.into_iter())]);
    let costs = cuts(entries).map(|(a, b)| [over.overlap(&a, &b), over.area(&a) + over.area(&b)]);
    let cut = MIN_ENTRIES + least(costs);
    entries.split_off(cut)
}

/// The bounds on either side of each cut that leaves both sides enough entries.
fn cuts(entries: &[Entry]) -> impl Iterator<Item = (Bounds, Bounds)> + use<> {
    let grow = |all: &mut Option<Bounds>, entry: &Entry| {
        *all = Some(all.map_or(entry.bounds, |all| all.union(&entry.bounds)));
        *all
    };
    let count = entries.len();
    let heads: Vec<Bounds> = entries.iter().scan(None, grow).collect();
    let tails: Vec<Bounds> = entries.iter().rev().scan(None, grow).collect();
    (MIN_ENTRIES..=count - MIN_ENTRIES).map(move |cut| (heads[cut - 1], tails[count - cut - 1]))
}

fn sort_by(entries: &mut [Entry], key: impl Fn(&Bounds) -> f64) {
    // The integers that `f64::total_cmp` compares, so that each key is worked out once.
    entries.sort_by_cached_key(|entry| {
        let bits = key(&entry.bounds).to_bits() as i64;
        bits ^ ((bits >> 63) as u64 >> 1) as i64
    });
}

/// The place of the least cost. One that has overflowed to NaN is never less.
#[inline]
fn least(costs: impl Iterator<Item = [f64; 2]>) -> usize {
    let keep =
        |best: (usize, [f64; 2]), next: (usize, _)| if next.1 < best.1 { next } else { best };
    costs.enumerate().fold((0, [f64::INFINITY; 2]), keep).0
}
