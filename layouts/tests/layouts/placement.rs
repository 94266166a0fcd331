use proptest::prelude::*;
use rand::{RngExt, SeedableRng, seq::SliceRandom};
use rand_chacha::ChaCha8Rng;
use tilelab_engine::{
    Blocks, Declustering, Placement, PlacementInput, Region, Result, TileSet, TilingInput,
    registry::{self, Family},
};
use tilelab_layouts::{Finder, check, clusterings, declusterings, place, proximity, score};

fn run(input: PlacementInput<'_>, decluster: &str, cluster: &str) -> Result<Placement> {
    place(&input, declusterings().get(decluster)?.make, clusterings().get(cluster)?.make)
}

fn disks_of(blocks: &Blocks, disks: usize, decluster: &str) -> Vec<u32> {
    let placement = run(PlacementInput::new(blocks, disks, 1), decluster, "row-major").unwrap();
    placement.locations().iter().map(|&(disk, _)| disk).collect()
}

fn grid(shape: &[u64]) -> Blocks {
    let domain = Region::from_shape(shape).unwrap();
    Blocks::from_tiles(&TileSet::regular(domain, &vec![1; shape.len()]).unwrap())
}

/// Boxes of these sides, anywhere in the unit square.
fn scattered(seed: u64, count: usize, sides: [f64; 2]) -> Blocks {
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    let interval = |side: &f64| {
        let lo = random.random::<f64>() * (1.0 - side);
        [lo, lo + side]
    };
    Blocks::new(2, sides.iter().cycle().take(2 * count).map(interval).collect()).unwrap()
}

#[test]
fn every_registered_scheme_keeps_its_promises() {
    check::placements(&declusterings(), &clusterings(), 10).unwrap();
}

#[test]
#[ignore = "slow"]
fn so_it_does_with_every_sort_of_blocks_on_every_number_of_disks() {
    check::placements(&declusterings(), &clusterings(), 35).unwrap();
}

#[test]
fn the_check_catches_imbalance_and_dependence_on_threads() {
    #[derive(Debug)]
    struct OneDisk(fn() -> usize);
    impl Declustering for OneDisk {
        fn assign(&self, input: &PlacementInput<'_>) -> Result<Vec<u32>> {
            Ok(vec![(self.0() % input.disks) as u32; input.blocks.len()])
        }
        fn is_balanced(&self) -> bool {
            true
        }
    }
    let fault = |scheme: &'static dyn Declustering| {
        let family = Family::new("decluster", [registry::Strategy::new("one", "", scheme)]);
        check::placements(&family, &clusterings(), 5).unwrap_err().to_string()
    };
    assert!(fault(&OneDisk(|| 0)).contains("disk 0 holds"));
    assert!(fault(&OneDisk(|| rayon::current_num_threads() / 2)).contains("differs"));
}

#[test]
fn schemes_follow_their_formulas() {
    let blocks = grid(&[3, 4]);
    assert_eq!(disks_of(&blocks, 5, "round-robin"), [0, 1, 2, 3, 4, 0, 1, 2, 3, 4, 0, 1]);
    assert_eq!(disks_of(&blocks, 4, "disk-modulo"), [0, 1, 2, 3, 1, 2, 3, 0, 2, 3, 0, 1]);
    assert_eq!(disks_of(&blocks, 4, "fieldwise-xor"), [0, 1, 2, 3, 1, 0, 3, 2, 2, 3, 0, 1]);
    // k/φ has the fractions 0, .62, .24, .85 and .47, whose ranks are 0, 3, 1, 4 and 2.
    assert_eq!(disks_of(&blocks, 5, "golden-ratio"), [0, 2, 4, 1, 1, 3, 0, 2, 2, 4, 1, 3]);
    let square = grid(&[4, 1, 4]);
    let order = |name| run(PlacementInput::new(&square, 1, 1), "hilbert", name).unwrap();
    assert_eq!(order("z-order").on_disk(0)[..8], [0, 1, 4, 5, 2, 3, 6, 7]);
    assert_eq!(order("hilbert").on_disk(0)[..8], [0, 4, 5, 1, 2, 3, 7, 6]);
}

#[test]
fn a_seed_gives_the_same_choices_in_every_release() {
    assert_eq!(disks_of(&grid(&[8]), 8, "random"), [7, 5, 3, 0, 1, 2, 6, 4]);
}

#[test]
fn golden_ratio_stays_within_its_bound() {
    check_golden_ratio((1..=40).chain([94]));
}

#[test]
#[ignore = "slow"]
fn so_it_does_on_every_number_of_disks_that_the_bound_is_for() {
    check_golden_ratio(41..94);
}

fn check_golden_ratio(numbers_of_disks: impl Iterator<Item = usize>) {
    // The pattern repeats after M slices and shifts with x, so these boxes stand for all.
    for disks in numbers_of_disks {
        let disk_of = disks_of(&grid(&[disks as u64 + 1, 2 * disks as u64]), disks, "golden-ratio");
        let bound = if disks <= 22 { 1 } else { 2 };
        for (first, width) in (0..disks).flat_map(|y| (1..=disks).map(move |width| (y, width))) {
            let (mut loads, mut busiest) = (vec![0; disks], 0);
            for x in 0..disks {
                for &disk in &disk_of[x * 2 * disks + first..][..width] {
                    loads[disk as usize] += 1;
                    busiest = busiest.max(loads[disk as usize]);
                }
                assert!(busiest <= ((x + 1) * width).div_ceil(disks) + bound, "{disks} disks");
            }
        }
    }
}

#[test]
fn proximity_is_the_chance_that_a_random_query_touches_both() {
    let boxes = [[[0.0, 4.0], [-1.0, 0.0]], [[2.0, 7.0], [-0.5, 1.0]], [[9.0, 10.0], [0.5, 0.5]]];
    let blocks = Blocks::new(2, boxes.concat()).unwrap();
    let mut random = ChaCha8Rng::seed_from_u64(1);
    // Any length up to the axis's, at any place where it meets the axis.
    let mut side = |[lo, hi]: [f64; 2]| loop {
        let length = random.random_range(0.0..hi - lo);
        let start = random.random_range(2.0 * lo - hi..hi);
        if start + length >= lo {
            return [start, start + length];
        }
    };
    let queries: Vec<_> = (0..100_000).map(|_| [side([0.0, 10.0]), side([-1.0, 1.0])]).collect();
    for (a, b) in [(0, 0), (0, 1), (0, 2), (1, 2)] {
        let touches = |q: &[[f64; 2]; 2], n: usize| {
            q.iter().zip(boxes[n]).all(|(q, [lo, hi])| q[0] <= hi && lo <= q[1])
        };
        let share = queries.iter().filter(|q| touches(q, a) && touches(q, b)).count() as f64 / 1e5;
        let standard_error = (share * (1.0 - share) / 1e5).sqrt();
        assert!((share - proximity(&blocks, a, b)).abs() < 4.0 * standard_error, "{a} and {b}");
    }
}

#[test]
fn boxes_in_any_order_can_be_a_grid() {
    let mut cells: Vec<(u32, u32)> = (0..12).map(|cell| (cell / 4, cell % 4)).collect();
    cells.shuffle(&mut ChaCha8Rng::seed_from_u64(1));
    let blocks = |cells: &[(u32, u32)]| {
        let interval = |slice: u32| [0.1 * f64::from(slice), 0.1 * f64::from(slice) + 0.1];
        Blocks::new(2, cells.iter().flat_map(|&(x, y)| [x, y].map(interval)).collect()).unwrap()
    };
    let sums: Vec<u32> = cells.iter().map(|(x, y)| (x + y) % 3).collect();
    assert_eq!(disks_of(&blocks(&cells), 3, "disk-modulo"), sums);
    assert!(blocks(&cells[1..]).grid().is_none());
    cells[0] = cells[1];
    assert!(blocks(&cells).grid().is_none());
}

#[test]
fn errors_say_what_to_use_instead() {
    let (irregular, large, wide) = (scattered(1, 20, [0.1; 2]), grid(&[800, 800]), grid(&[9000]));
    let advice = |blocks, disks, decluster, cluster| {
        let error = run(PlacementInput::new(blocks, disks, 1), decluster, cluster).unwrap_err();
        error.help().unwrap().to_owned()
    };
    for scheme in declusterings().iter() {
        assert!(advice(&irregular, 0, scheme.name, "ssp").contains("at least 1 disk"));
        if scheme.make.needs_grid() || scheme.make.needs_queries() {
            assert!(advice(&irregular, 4, scheme.name, "ssp").contains("`minimax`"));
        }
    }
    assert!(advice(&large, 4, "minimax", "hilbert").contains("`minimax-local`"));
    assert!(advice(&large, 4, "ssp", "hilbert").contains("`ssp-local`"));
    assert!(advice(&large, 1, "round-robin", "ssp").contains("`ssp-local`"));
    assert!(advice(&wide, 5000, "minimax-local", "ssp").contains("`hilbert`"));
    let input = PlacementInput::new(&irregular, 4, 1).with_queries(&wide);
    assert!(run(input, "workload", "ssp").unwrap_err().message().contains("axes"));
    assert!(Blocks::new(1, vec![[0.0, f64::NAN]]).is_err());
}

#[test]
fn scores_are_titans_measures() {
    let placement = Placement::new(vec![vec![0, 2, 5, 1], vec![3, 4]]).unwrap();
    let queries = Blocks::new(1, vec![[0.5, 3.5], [7.0, 8.0], [4.0, 4.0]]).unwrap();
    let score = score(&grid(&[6]), &placement, &queries).unwrap();
    assert_eq!((score.queries, score.blocks, score.max_per_disk, score.runs), (2, 6, 3 + 2, 3 + 1));
    assert_eq!((score.busiest_over_ideal, score.runs_per_disk), ((1.5 + 2.0) / 2.0, 1.0));
}

#[test]
fn near_linear_variants_lose_little() {
    let (blocks, queries) = (scattered(1, 12_000, [0.004; 2]), scattered(2, 1500, [0.06; 2]));
    let measure = |disks, decluster, cluster| {
        let placement = run(PlacementInput::new(&blocks, disks, 1), decluster, cluster).unwrap();
        score(&blocks, &placement, &queries).unwrap()
    };
    let load = |name| measure(32, name, "row-major").busiest_over_ideal;
    for (exact, local) in
        [(load("minimax"), load("minimax-local")), (load("ssp"), load("ssp-local"))]
    {
        assert!(local < 1.05 * exact && exact < 0.7 * load("random"), "{exact} {local}");
    }
    let [exact, local, random] =
        ["ssp", "ssp-local", "random"].map(|name| measure(1, "random", name).runs);
    assert!(local * 10 < exact * 11 && exact * 4 < random, "{exact} {local} {random}");
}

#[test]
fn workload_beats_minimax_on_queries_that_it_has_not_seen() {
    let blocks = scattered(1, 1000, [0.0; 2]);
    let [sample, unseen] =
        [(2, 60), (3, 1000)].map(|(seed, count)| scattered(seed, count, [0.9, 0.03]));
    let [minimax, workload] = ["minimax", "workload"].map(|name| {
        let input = PlacementInput::new(&blocks, 8, 1).with_queries(&sample);
        score(&blocks, &run(input, name, "row-major").unwrap(), &unseen).unwrap().busiest_over_ideal
    });
    assert!(workload < 0.9 * minimax, "{workload} {minimax}");
}

proptest! {
    #![proptest_config(crate::seeded(60))]

    #[test]
    fn queries_meet_just_the_tiles_that_they_share_cells_with(
        layout in prop::sample::select(vec!["regular [1,1]", "regular [7,3]", "area of interest [*,5:9],[-9223372036854775800:*,7:30] tile size 9"]),
        corners in [(0..40i64, 0..40i64), (0..40i64, 0..40i64)],
    ) {
        let origin = [i64::MIN, 0];
        let domain = Region::from_fn(2, |a| (origin[a], origin[a] + 39));
        let ends = |a: usize| (origin[a] + corners[a].0, origin[a] + corners[a].1);
        let query = Region::from_fn(2, |a| (ends(a).0.min(ends(a).1), ends(a).0.max(ends(a).1)));
        let tiles = crate::language::parse(layout)?.tiling.tile(&TilingInput::new(domain, 1))?;
        let asked: Vec<_> = Blocks::from_queries(&domain, &[query])?.intervals(0).collect();
        let mut found = Finder::new(&Blocks::from_tiles(&tiles)).find(&asked);
        found.sort_unstable();
        let needed = (0..).zip(tiles.iter()).filter(|(_, tile)| tile.intersects(&query));
        prop_assert_eq!(found, needed.map(|(number, _)| number).collect::<Vec<u32>>());
    }
}
