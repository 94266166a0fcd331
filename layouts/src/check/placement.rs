//! What every declustering and clustering scheme must do.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use tilelab_engine::{
    Blocks, Clustering, Declustering, Error, MAX_RANK, Placement, PlacementInput, Region, Result,
    TileSet, registry::Family,
};

use super::ensure;
use crate::place;

/// Places `cases` random sets of blocks with each declustering and the clusterings in turn.
///
/// Each block must be placed once, a promised balance must hold, clustering must leave each block
/// on its disk, and one thread must give the same placement as three.
pub fn placements(
    declusterings: &Family<&'static dyn Declustering>,
    clusterings: &Family<&'static dyn Clustering>,
    cases: u64,
) -> Result<()> {
    let pool = |threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build();
        pool.map_err(|cause| Error::invalid(format!("cannot start threads: {cause}")))
    };
    let pools = [pool(1)?, pool(3)?];
    let orders: Vec<_> = clusterings.iter().collect();
    for seed in 0..cases {
        let (blocks, queries) = example(seed)?;
        let disks = [2, 7, 1, 4, 33, 3, 500][seed as usize % 7];
        let input = PlacementInput::new(&blocks, disks, seed).with_queries(&queries);
        let suited =
            declusterings.iter().filter(|s| !s.make.needs_grid() || blocks.grid().is_some());
        for (spread, order) in suited.zip(orders.iter().cycle().skip(seed as usize)) {
            let run =
                |pool: &rayon::ThreadPool| pool.install(|| place(&input, spread.make, order.make));
            let checked = run(&pools[0]).and_then(|placement| {
                ensure(run(&pools[1])? == placement, || "a second run differs".to_owned())?;
                check_disks(&input, spread.make, &placement)
            });
            checked.map_err(|e| {
                e.within(format_args!("{} with {}, case {seed}", spread.name, order.name))
            })?;
        }
    }
    Ok(())
}

fn check_disks(
    input: &PlacementInput<'_>,
    scheme: &dyn Declustering,
    placement: &Placement,
) -> Result<()> {
    let (count, mut disks_of) = (input.blocks.len(), vec![Vec::new(); input.blocks.len()]);
    for disk in 0..input.disks {
        let held = placement.on_disk(disk);
        let is_fair = !scheme.is_balanced() || held.len() <= count.div_ceil(input.disks);
        ensure(is_fair, || format!("disk {disk} holds {} of {count} blocks", held.len()))?;
        held.iter().for_each(|&block| disks_of[block as usize].push(disk as u32));
    }
    let assigned = scheme.assign(input)?;
    let is_as_assigned = disks_of.iter().zip(assigned).all(|(disks, disk)| *disks == [disk]);
    ensure(is_as_assigned, || "a block is not on the one disk that it was given".to_owned())
}

/// Blocks and queries: a grid of tiles, or points, small boxes, large ones, or all the same.
fn example(seed: u64) -> Result<(Blocks, Blocks)> {
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    let rank = random.random_range(1..=MAX_RANK);
    let count = random.random_range(0..300);
    let blocks = match seed % 5 {
        0 | 1 => {
            let longest = [300, 20, 7, 4, 3, 3, 2, 2][rank - 1];
            let domain = Region::from_fn(rank, |_| (0, random.random_range(0..longest)));
            Blocks::from_tiles(&TileSet::regular(domain, &vec![1; rank])?)
        }
        2 => Blocks::new(rank, vec![[-f64::MAX, f64::MAX]; rank * count])?,
        _ => random_boxes(seed, rank, count, [0.0, 0.1, 1.0][random.random_range(0..3)]),
    };
    let unit = random_boxes(!seed, rank, 12, 1.0);
    let stretch = |(ends, [lo, hi]): ([f64; 2], &[f64; 2])| {
        let [a, b] = ends.map(|t| lo * (1.0 - t) + hi * t);
        [a.min(b), a.max(b)]
    };
    let queries = (0..unit.len()).flat_map(|q| unit.intervals(q).zip(blocks.bounds()).map(stretch));
    let queries = Blocks::new(rank, queries.collect())?;
    Ok((blocks, queries))
}

/// Boxes in the unit cube with sides of up to `widest`.
pub(crate) fn random_boxes(seed: u64, rank: usize, count: usize, widest: f64) -> Blocks {
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    let interval = |_| {
        let side = widest * random.random::<f64>();
        let lo = (1.0 - side) * random.random::<f64>();
        [lo, lo + side]
    };
    Blocks::new(rank, (0..rank * count).map(interval).collect()).expect("the ends are in order")
}
