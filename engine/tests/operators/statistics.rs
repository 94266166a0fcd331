//! Aggregates, windows and regrids.

use std::sync::{
    LazyLock,
    atomic::{AtomicU64, Ordering::Relaxed},
};

use proptest::{
    collection::vec,
    prelude::{ProptestConfig, Strategy, any, prop_oneof, proptest},
    sample::select,
    test_runner::RngSeed,
};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rayon::{ThreadPool, ThreadPoolBuilder};
use tilelab_engine::{
    ArraySource, Attribute, Cell, CellType, MemoryArray, Region, Result, Schema, TileSet,
    operator::{Aggregate, Collapse, Input, Regrid, Statistic, Window},
    with_cell_type,
};

use crate::{Stored, columns, numbers, oracle, tiled};

static POOLS: LazyLock<[ThreadPool; 2]> =
    LazyLock::new(|| [1, 5].map(|it| ThreadPoolBuilder::new().num_threads(it).build().unwrap()));

fn every_statistic() -> Vec<(usize, Statistic)> {
    Statistic::ALL.iter().map(|&statistic| (0, statistic)).collect()
}

/// Values of very different sizes, whose sum depends on their order, and some that are empty.
fn array(domain: Region, cell_type: CellType, random: &mut ChaCha8Rng) -> MemoryArray {
    let bytes =
        |value: f64| with_cell_type!(cell_type, T => T::from_f64(value).to_le_bytes().to_vec());
    let mut attribute = Attribute::new("v", cell_type);
    attribute.fill = random.random_bool(0.6).then(|| bytes(99.0));
    let value = |_| match random.random_range(0..200) {
        0..30 => 99.0,
        30..50 => f64::NAN,
        50 => f64::INFINITY,
        51 => f64::NEG_INFINITY,
        52..70 => -0.0,
        _ => {
            random.random_range(-1.0..1.0)
                * 2f64.powi(random.random_range(-9..8 * cell_type.bytes() as i32))
        }
    };
    let cells = (0..domain.cells()).map(value).flat_map(bytes).collect();
    MemoryArray::new(Schema::new(domain, vec![attribute]), vec![cells]).unwrap()
}

fn inner_box(domain: &Region, random: &mut ChaCha8Rng) -> Region {
    Region::from_fn(domain.rank(), |axis| {
        let third = (domain.extent(axis) / 3) as i64;
        let [low, high] = [(); 2].map(|()| random.random_range(0..=third));
        (domain.lo()[axis] + low, domain.hi()[axis] - high)
    })
}

/// Blocks that are each cut up in their own way.
fn irregular_tiles(domain: Region, random: &mut ChaCha8Rng) -> TileSet {
    let blocks: Vec<_> = domain.blocks(&[7, 5, 4, 3]).collect();
    let cut = |block: Region| block.blocks(&[(); 4].map(|()| random.random_range(1..7)));
    TileSet::from_boxes(domain, blocks.into_iter().flat_map(cut)).unwrap()
}

#[derive(Clone, Debug)]
struct Case {
    domain: Region,
    cell_type: CellType,
    seed: u64,
}

fn cases() -> impl Strategy<Value = Case> {
    let shape = prop_oneof![vec(1..60i64, 1), vec(1..14i64, 2), vec(1..7i64, 3), vec(1..4i64, 4)];
    let cell_type = prop_oneof![select(CellType::ALL), select(&[CellType::F32, CellType::F64])];
    (shape, 0..3usize, cell_type, any::<u64>()).prop_map(|(shape, place, cell_type, seed)| {
        let lo = |axis: usize| [-3, i64::MIN, i64::MAX - shape[axis] + 1][place];
        let domain = Region::from_fn(shape.len(), |a| (lo(a), lo(a) + (shape[a] - 1)));
        Case { domain, cell_type, seed }
    })
}

type Operate<'f> = &'f (dyn for<'a> Fn(&Input<'a>) -> Box<dyn ArraySource + 'a> + Sync);

/// Checks an operator against the oracle, whose `weight` is also given the input's box. Then checks
/// that no bit changes with the tiles, the overlap, the threads or the box that is read.
fn check(case: &Case, operate: Operate<'_>, weight: impl Fn(&Region, usize, i64, i64) -> f64) {
    let random = &mut ChaCha8Rng::seed_from_u64(case.seed);
    let (array, region) =
        (array(case.domain, case.cell_type, random), inner_box(&case.domain, random));
    let output = operate(&Input::new(&array).within(&region).unwrap());
    oracle::check(&array, &region, &*output, |axis, from, to| weight(&region, axis, from, to));

    let whole = output.schema().domain;
    let expected = columns(&*output, &whole);
    let expected = MemoryArray::new(output.schema().clone(), expected).unwrap();
    let grid = TileSet::regular(case.domain, &vec![3; case.domain.rank()]).unwrap();
    let stores = [
        Stored::new(&array, grid, 0),
        Stored::new(&array, irregular_tiles(case.domain, random), 2),
    ];
    for (store, pool) in stores.iter().flat_map(|store| POOLS.iter().map(move |pool| (store, pool)))
    {
        let output = operate(&store.input().within(&region).unwrap());
        for part in [whole, inner_box(&whole, random)] {
            assert_eq!(pool.install(|| columns(&*output, &part)), columns(&expected, &part));
        }
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 40,
        rng_seed: RngSeed::Fixed(2010),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn aggregates_match_the_oracle_under_any_tiling(case in cases(), is_reduced: [bool; 4]) {
        let axes: Vec<_> = (0..case.domain.rank()).filter(|&axis| is_reduced[axis]).collect();
        check(
            &case,
            &|input| Box::new(Aggregate::new(input, &every_statistic(), &axes).unwrap()),
            |_, axis, from, to| f64::from(is_reduced[axis] || from == to),
        );
    }

    #[test]
    fn windows_match_the_oracle_under_any_tiling(
        case in cases(),
        radius in vec(select(&[0, 1, 1, 2, 3, u64::MAX]), 4),
    ) {
        let radius = &radius[..case.domain.rank()];
        let window = |schema: &Schema| Window::new(schema, &every_statistic(), radius).unwrap();
        check(
            &case,
            &|input| Box::new(input.apply(window(input.schema()))),
            |_, axis, from, to| f64::from(from.abs_diff(to) <= radius[axis]),
        );
    }

    #[test]
    fn regrids_match_the_oracle_under_any_tiling(
        case in cases(),
        ratios in vec(select(&[(1, 1), (2, 1), (4, 1), (10, 3), (3, 2), (2, 3), (2, 2), (99, 1)]), 4),
    ) {
        let collapse = |&(cells, into): &(u32, u32)| Collapse::new(cells, into).unwrap();
        let collapse: Vec<_> = ratios[..case.domain.rank()].iter().map(collapse).collect();
        let regrid = |schema: &Schema| Regrid::new(schema, &every_statistic(), &collapse).unwrap();
        // Each cell is cut into slivers, which are dealt out in order.
        let weight = |region: &Region, axis: usize, from: i64, to| {
            let (cells, into) = (i64::from(ratios[axis].0), i64::from(ratios[axis].1));
            let first = (from - region.lo()[axis]) * into;
            (first..first + into).filter(|sliver| sliver / cells == to).count() as f64 / into as f64
        };
        check(&case, &|input| Box::new(input.apply(regrid(input.schema()))), weight);
    }
}

#[test]
fn a_regrid_keeps_the_cells_left_over_at_the_edge() {
    let array = MemoryArray::from_cells("[5:15]".parse().unwrap(), &[3u8; 11]).unwrap();
    let regrid = Regrid::new(array.schema(), &[(0, Statistic::Sum)], &["10:3".parse().unwrap()]);
    let sums = Input::new(&array).apply(regrid.unwrap());
    assert_eq!(numbers(&sums, 0), [10.0, 10.0, 10.0, 3.0].map(Some));
}

#[test]
fn an_aggregate_sum_is_the_exact_sum_rounded_once() {
    let random = &mut ChaCha8Rng::seed_from_u64(1);
    let term = |_| i128::from(random.random::<i32>()) << random.random_range(0..80);
    let terms: Vec<i128> = (0..3 * 5000).map(term).collect();
    let float = |n: i128| n as f64 / 2f64.powi(70);
    let cells: Vec<f64> = terms.iter().copied().map(float).collect();
    let array = MemoryArray::from_cells("[0:2,0:4999]".parse().unwrap(), &cells).unwrap();
    let sums = |axis| {
        numbers(&Aggregate::new(&Input::new(&array), &[(0, Statistic::Sum)], &[axis]).unwrap(), 0)
    };
    let columns = (0..5000).map(|x| Some(float(terms[x..].iter().step_by(5000).sum())));
    assert_eq!(sums(0), Vec::from_iter(columns));
    assert_eq!(
        sums(1),
        Vec::from_iter(terms.chunks(5000).map(|row| Some(float(row.iter().sum()))))
    );
}

#[test]
fn extremes_of_64_bit_integers_are_exact() {
    let array =
        MemoryArray::from_cells("[0:2]".parse().unwrap(), &[u64::MAX - 1, u64::MAX - 2, u64::MAX]);
    let (array, wanted) = (array.unwrap(), [(0, Statistic::Min), (0, Statistic::Max)]);
    let extremes = Aggregate::new(&Input::new(&array), &wanted, &[0]).unwrap();
    let expected = [u64::MAX - 2, u64::MAX].map(u64::to_le_bytes);
    assert_eq!(columns(&extremes, &extremes.schema().domain), expected);
}

#[test]
fn a_chunk_that_is_folded_in_parts_gives_what_small_tiles_give() {
    let domain: Region = "[0:399,0:349]".parse().unwrap();
    let array = array(domain, CellType::F32, &mut ChaCha8Rng::seed_from_u64(2));
    let results = [[400, 350], [64, 50]].map(|shape| {
        let input = tiled(&array, TileSet::regular(domain, &shape).unwrap());
        let wanted = [(0, Statistic::Mean), (0, Statistic::Min)];
        let smooth = input.apply(Window::new(input.schema(), &wanted, &[2, 3]).unwrap());
        let regrid = Regrid::new(smooth.schema(), &wanted, &["10:3".parse().unwrap(); 2]).unwrap();
        let coarse = Input::new(&smooth).apply(regrid);
        let whole = coarse.schema().domain;
        let stored = Stored::new(&coarse, TileSet::regular(whole, &shape).unwrap(), 1);
        columns(&stored.reader, &whole)
    });
    assert!(results[0] == results[1]);
}

/// Ones, which take no memory until they are read.
struct Ones {
    schema: Schema,
    largest_read_bytes: AtomicU64,
}

impl ArraySource for Ones {
    fn schema(&self) -> &Schema {
        &self.schema
    }

    fn read(&self, _: usize, region: &Region, out: &mut [u8]) -> Result<()> {
        self.largest_read_bytes.fetch_max(region.bytes(8), Relaxed);
        out.as_chunks_mut().0.fill(1u64.to_le_bytes());
        Ok(())
    }
}

#[test]
fn a_huge_tile_is_read_in_bounded_parts() {
    let domain = Region::from_shape(&[3000, 3000]).unwrap();
    let schema = Schema::new(domain, vec![Attribute::new("v", CellType::U64)]);
    let ones = Ones { schema, largest_read_bytes: AtomicU64::new(0) };
    let input = tiled(&ones, TileSet::regular(domain, &[3000, 3000]).unwrap());
    assert_eq!(
        numbers(&Aggregate::new(&input, &[(0, Statistic::Count)], &[0, 1]).unwrap(), 0),
        [Some(9e6)]
    );
    assert!(ones.largest_read_bytes.into_inner() <= 64 << 20);
}

#[test]
fn bad_settings_are_refused_with_a_remedy() {
    let attributes = vec![Attribute::new("v", CellType::U8), Attribute::list("ring", CellType::U8)];
    let schema = Schema::new(Region::from_shape(&[1 << 40, 1 << 40]).unwrap(), attributes);
    let (mean, finer) = ([(0, Statistic::Mean)], Collapse::new(1, u32::MAX).unwrap());
    for (error, fault) in [
        (Window::new(&schema, &mean, &[1]).unwrap_err(), "has 2 axes"),
        (Window::new(&schema, &mean, &[u64::MAX; 2]).unwrap_err(), "the limit"),
        (Window::new(&schema, &[(1, Statistic::Max)], &[1, 1]).unwrap_err(), "holds lists"),
        (Regrid::new(&schema, &mean, &[finer; 2]).unwrap_err(), "axis 0"),
        ("10:0".parse::<Collapse>().unwrap_err(), "10:0"),
        ("median".parse::<Statistic>().unwrap_err(), "median"),
    ] {
        assert!(error.message().contains(fault) && error.help().is_some(), "{error}");
    }
}
