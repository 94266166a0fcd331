//! The real methods against the oracle's, on random inputs.

use std::sync::Arc;

use proptest::{prelude::*, test_runner::RngSeed};
use rand::{Rng, RngExt};
use tilelab_engine::{ArraySource, MemoryArray, Region, TileSet, operator::Input};

use super::{
    cook::{Cooked, Id, Recipe, cook},
    group::{Motion, Rule, Sighting, group},
    images::{Images, Sky, read_columns},
    oracle::{groups, objects},
    queries::{crowded_windows, geometry},
};
use crate::{experiment::random, settings::Setting};

const MEDIUM: Recipe = Recipe { threshold: 1000.0, max_side: 50, max_edges: 50 };

fn config(cases: u32) -> ProptestConfig {
    ProptestConfig {
        cases,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Default::default()
    }
}

/// Cuts a box in two, again and again, so that tiles meet at T-junctions and may be single pixels.
fn cut(region: Region, depth: u32, rng: &mut impl Rng) -> Vec<Region> {
    let axis = rng.random_range(1..3);
    let (lo, hi) = (region.lo()[axis], region.hi()[axis]);
    if depth == 0 || lo == hi {
        return vec![region];
    }
    let last = rng.random_range(lo..hi);
    let halves = [region.with_axis(axis, lo, last), region.with_axis(axis, last + 1, hi)];
    halves.into_iter().flat_map(|half| cut(half, depth - 1, rng)).collect()
}

/// Near a share of 0.4, objects grow as large as the image, with holes and pinches.
fn speckled(domain: Region, bright_share: f64, rng: &mut impl Rng) -> MemoryArray {
    let pixel = |_| match rng.random_bool(bright_share) {
        true => rng.random_range(1000.001..1e6),
        false => [f32::NAN, f32::INFINITY, -5.0, 1000.0][rng.random_range(0..4)],
    };
    MemoryArray::from_cells(domain, &(0..domain.cells()).map(pixel).collect::<Vec<f32>>()).unwrap()
}

fn cook_whole(source: &dyn ArraySource, recipe: &Recipe) -> Cooked {
    cook(&Input::new(source), &[], recipe).unwrap()
}

fn rectangle(rng: &mut impl Rng, max_corner: i64, max_side: i64) -> Region {
    Region::from_fn(2, |_| {
        let lo = rng.random_range(0..max_corner);
        (lo, lo + rng.random_range(0..max_side))
    })
}

proptest! {
    #![proptest_config(config(150))]

    #[test]
    fn cooking_is_that_of_a_flood_fill_under_any_tiling_overlap_and_threads(
        seed: u64, height in 1..30u64, width in 1..80u64, share in 0.05..0.6, depth in 0..8u32,
        overlap in [0..1u64, 0..6u64, 0..6u64], threads in 1..4usize,
        max_side in prop_oneof![1..12, Just(100)], max_edges in prop_oneof![4..30usize, Just(9999)],
    ) {
        let (mut rng, domain) = (random(seed, ""), Region::from_shape(&[2, height, width]).unwrap());
        let images = speckled(domain, share, &mut rng);
        let recipe = Recipe { max_side, max_edges, ..MEDIUM };
        let planes = [0, 1].map(|image| domain.with_axis(0, image, image));
        let tiles = planes.iter().flat_map(|&plane| cut(plane, depth, &mut rng));
        let tiles = Arc::new(TileSet::from_boxes(domain, tiles).unwrap());
        let input = Input::new(&images).with_tiles(tiles.clone(), tiles).unwrap();
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        let found = pool.install(|| cook(&input, &overlap, &recipe)).unwrap().observations;

        let right = planes.iter().flat_map(|plane| objects::find(&images, plane, &recipe).unwrap());
        let right: Vec<_> = right.collect();
        prop_assert_eq!(found.len(), right.len());
        for (found, right) in found.iter().zip(&right) {
            prop_assert!(right.is(found), "{found:?} is not {right:?}");
        }
    }

    #[test]
    fn a_polygon_overlaps_a_slab_if_a_pixel_that_it_covers_does(seed: u64, share in 0.2..0.6) {
        let (mut rng, domain) = (random(seed, ""), Region::from_shape(&[1, 12, 12]).unwrap());
        let (image, recipe) = (speckled(domain, share, &mut rng), Recipe { max_edges: 999, ..MEDIUM });
        let objects = objects::find(&image, &domain, &recipe).unwrap();
        for (found, object) in cook_whole(&image, &recipe).observations.iter().zip(objects) {
            for slab in (0..10).map(|_| rectangle(&mut rng, 13, 3)) {
                let corners = found.polygon.iter().map(|corner| corner.map(i64::from));
                let right = object.pixels().any(|pixel| groups::holds(&slab, pixel.map(i64::from)));
                prop_assert_eq!(geometry::polygon_overlaps(corners, &slab), right);
            }
        }
    }

    #[test]
    fn a_path_meets_a_slab_if_a_fine_walk_along_it_does(
        seed: u64, points in prop::collection::vec([0..12i64, 0..12i64], 1..4),
    ) {
        let mut rng = random(seed, "");
        for slab in (0..20).map(|_| rectangle(&mut rng, 12, 4)) {
            let right = groups::meets_path(&slab, &points);
            prop_assert_eq!(geometry::path_meets(points.iter().copied(), &slab), right);
        }
    }

    #[test]
    fn grouping_by_a_grid_is_grouping_by_all_pairs(
        mut seen in prop::collection::vec((0..12u32, [-8..8i64, 0..16i64]), 0..60),
        tenths in 0..9u32, rule in prop_oneof![Just(Rule::Text), Just(Rule::Appendix)],
    ) {
        seen.sort_unstable();
        let sighting = |(&(image, centre), x)| Sighting { id: Id { image, pixel: [0, x] }, centre };
        let sightings: Vec<_> = seen.iter().zip(0..).map(sighting).collect();
        let motion = Motion { speed_millionths: tenths * 100_000, rule };
        let right = groups::find(&sightings, &motion, true);
        prop_assert_eq!(&groups::find(&sightings, &motion, false), &right);
        let members = |group: &Vec<usize>| group.iter().map(|&it| sightings[it]).collect();
        prop_assert_eq!(group(&sightings, &motion), right.iter().map(members).collect::<Vec<Vec<_>>>());
    }

    #[test]
    fn the_sweep_finds_the_windows_that_counting_finds(
        points in prop::collection::vec([3..25i64, -4..20i64], 0..80), side in 1..26i64, crowd in 0..6usize,
    ) {
        let slab: Region = "[3:24,-4:19]".parse().unwrap();
        let found = crowded_windows(points.clone(), &slab, side, crowd);
        let rows = found.iter().flat_map(|it| it.blocks(&[1, it.extent(1)]));
        let mut rows: Vec<_> = rows.map(|it| [it.lo()[0], it.lo()[1], it.hi()[1]]).collect();
        rows.sort_unstable();
        prop_assert_eq!(rows, groups::crowded_rows(&points, &slab, side, crowd));
    }
}

#[test]
fn a_known_object_has_the_figures_worked_out_by_hand_and_is_stitched_only_without_overlap() {
    let domain = Region::from_shape(&[1, 2, 4]).unwrap();
    let image = MemoryArray::from_cells(domain, &[0u8, 10, 0, 2, 0, 0, 30, 0]).unwrap();
    let tiles = Arc::new(TileSet::regular(domain, &[1, 2, 2]).unwrap());
    let input = Input::new(&image).with_tiles(tiles.clone(), tiles).unwrap();
    for (overlap, stitched) in [(0, 1), (2, 0)] {
        let cooked = cook(&input, &[0, 0, overlap], &Recipe { threshold: 2.0, ..MEDIUM }).unwrap();
        let [found] = &cooked.observations[..] else { panic!("{cooked:?}") };
        assert_eq!((found.centre, found.pixel_sum, cooked.stitched), ([1, 2], 40.0, stitched));
        assert!((found.average_distance - 0.375 * 2f64.sqrt()).abs() < 1e-12);
        assert_eq!(found.polygon, [[0, 1], [0, 2], [1, 2], [1, 3], [2, 3], [2, 2], [1, 2], [1, 1]]);
    }
}

#[test]
fn a_distance_that_equals_the_limit_is_too_far_only_by_the_text() {
    let at = |image, x| Sighting { id: Id { image, pixel: [0, 0] }, centre: [0, x] };
    let count =
        |rule, later| group(&[at(0, 0), later], &Motion { speed_millionths: 100_000, rule }).len();
    assert_eq!([count(Rule::Text, at(30, 3)), count(Rule::Text, at(31, 3))], [2, 1]);
    assert_eq!([count(Rule::Appendix, at(89, 3)), count(Rule::Appendix, at(90, 3))], [2, 1]);
}

#[test]
fn a_generated_cell_depends_on_the_seed_but_not_on_the_box() {
    let sky = |seed| Sky::new(300, vec![[0, 0], [49_999_990, 77]], seed).unwrap();
    let (whole, part): (Region, Region) =
        ("[0:1,0:299,0:299]".parse().unwrap(), "[1,93:260,41:222]".parse().unwrap());
    let all = MemoryArray::new(sky(1).schema().clone(), read_columns(&sky(1), &whole).unwrap());
    let cells = read_columns(&sky(1), &part).unwrap();
    assert!(cells == read_columns(&all.unwrap(), &part).unwrap());
    assert!(cells != read_columns(&sky(2), &part).unwrap());

    let values: Vec<i32> = bytemuck::pod_collect_to_vec(&cells[9]);
    let mean = |of: fn(f64) -> f64| {
        values.iter().map(|&it| of(it.into())).sum::<f64>() / values.len() as f64
    };
    assert!((mean(|it| it) - 1000.0).abs() < 2.0);
    assert!((mean(|it| (it - 1000.0).powi(2)).sqrt() - 100.0).abs() < 2.0);
}

#[test]
fn the_generator_has_the_papers_density_and_polygons() {
    let found = cook_whole(&Sky::new(3000, vec![[1 << 20, 0]], 1).unwrap(), &MEDIUM).observations;
    let per_image = found.len() as f64 * (7500.0f64 / 3000.0).powi(2);
    let edges = found.iter().map(|it| it.polygon.len()).sum::<usize>() as f64 / found.len() as f64;
    assert!((per_image / 2.3e4 - 1.0).abs() < 0.15, "{per_image} observations");
    assert!((edges - 12.0).abs() < 1.5, "{edges} edges");
}

/// The figures are those of scipy 1.17 on astropy's pixels: `ndimage.label` with a 3 × 3 structure,
/// then the total of `ndimage.sum_labels`, and that of their squares.
#[test]
#[ignore = "needs TILELAB_TEST_DATA"]
fn the_objects_in_real_images_are_those_that_scipy_finds() {
    let folder = std::env::var_os("TILELAB_TEST_DATA").expect("TILELAB_TEST_DATA names the data");
    for (name, threshold, count, totals) in [
        ("gc_2mass_k", 700.0, 15_905, [32107921.902160645, 2626909042615.0425]),
        ("gc_2mass_k", 1000.0, 4643, [9652020.568847656, 141928942553.1001]),
        ("spitzer_example_image", 10.0, 6404, [3098973.8241147995, 89610730618.74034]),
        ("spitzer_example_image", 30.0, 2054, [2408433.935022354, 59197336684.42476]),
    ] {
        let text = format!("data.images = 'arrays/{name}.fits'");
        let images =
            Images::read(&Setting::from_toml("", &text, folder.as_ref()).unwrap(), 1).unwrap();
        let tiles = Arc::new(TileSet::regular(images.schema().domain, &[1, 64, 50]).unwrap());
        let input = Input::new(&*images.source).with_tiles(tiles.clone(), tiles).unwrap();
        let recipe = Recipe { threshold, max_side: i32::MAX, max_edges: usize::MAX };
        let found = cook(&input, &[0, 3, 3], &recipe).unwrap().observations;
        assert_eq!(found.len(), count, "{name}");
        for (power, total) in (1..).zip(totals) {
            let own: f64 = found.iter().map(|it| it.pixel_sum.powi(power)).sum();
            // astropy scales in single precision, which rounds once more.
            assert!((own / total - 1.0).abs() < 1e-7, "{name}: {own} is not {total}");
        }
    }
}
