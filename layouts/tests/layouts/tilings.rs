use std::{collections::BTreeMap, fmt, sync::Arc};

use proptest::prelude::*;
use tilelab_engine::{
    Region, Result, TileSet, Tiling, TilingInput,
    registry::{self, Family},
};
use tilelab_layouts::{ParseTiling, check, tilings};

use crate::language::parse;

fn tile(domain: &str, cell_bytes: u64, layout: &str) -> Result<TileSet> {
    parse(layout)?.tiling.tile(&TilingInput::new(domain.parse()?, cell_bytes))
}

fn boxes(domain: &str, layout: &str) -> String {
    let tiles = tile(domain, 1, layout).unwrap();
    tiles.iter().map(|tile| tile.to_string()).collect::<Vec<_>>().join(" ")
}

fn tile_for(domain: Region, log: &[Region], layout: &str) -> Result<TileSet> {
    let workloads = BTreeMap::from([("log".to_owned(), log.to_vec())]);
    parse(layout)?.tiling.tile(&TilingInput::new(domain, 1).with_workloads(&workloads))
}

#[test]
fn every_registered_tiling_keeps_its_promises() {
    check::tilings(&tilings(), 800).unwrap();
}

#[test]
fn the_check_catches_a_broken_promise() {
    #[derive(Debug)]
    struct Whole(Option<u64>);
    impl Tiling for Whole {
        fn tile(&self, input: &TilingInput<'_>) -> Result<TileSet> {
            TileSet::from_boxes(input.domain, [input.domain])
        }
        fn max_tile_bytes(&self) -> Option<u64> {
            self.0
        }
    }
    impl fmt::Display for Whole {
        fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
            f.write_str("whole")
        }
    }
    let fault = |example| {
        let make = ParseTiling::new(|tokens| Ok(Arc::new(Whole(tokens.tile_size()?))), example);
        let family = Family::new("tiling", [registry::Strategy::new("whole", "", make)]);
        check::tilings(&family, 10).unwrap_err().to_string()
    };
    assert!(fault(|_| "whole tile size 1".into()).contains("exceeds"));
    assert!(fault(|_| "whole tile size 1G".into()).contains("prints as"));
    let inexact = |example: &mut check::Example| {
        let area = example.region();
        example.promise_exact(area);
        "whole".to_owned()
    };
    assert!(fault(inexact).contains("crosses"));
}

#[test]
fn known_answers() {
    let quarters = tile("[0:1023,0:1023]", 3, "aligned [1,1] tile size 786432").unwrap();
    assert_eq!((quarters.len(), quarters.regular_shape()), (4, Some(vec![512, 512])));
    assert_eq!(boxes("[0:2251,0:2301,0:0]", ""), "[0:1821,0:2301,0:0] [1822:2251,0:2301,0:0]");
    assert_eq!(
        boxes("[0:1,0:2]", "aligned [0:*,0:*] tile size 2"),
        "[0:0,0:1] [0:0,2:2] [1:1,0:1] [1:1,2:2]"
    );
    let grid = tile("[0:299,0:299]", 1, "directional [0,100,299],[0,50,80,100,200,299]").unwrap();
    assert_eq!(grid.grid_starts().unwrap(), [vec![0, 101], vec![0, 51, 81, 101, 201]]);
    assert_eq!(
        boxes("[0:299,0:517]", "directional [0,100,299],[*] tile size 10000"),
        "[0:100,0:517] [101:299,0:517]"
    );
}

#[test]
fn shapes_follow_the_rules() {
    for (layout, shape) in [
        ("aligned [9,10,10] tile size 1000", [9, 10, 10]),
        ("aligned [1,30,30] tile size 1000", [1, 30, 30]),
        ("aligned [1,30,30] tile size 1001", [1, 31, 31]),
        ("aligned [1,1,1] tile size 1000", [10, 10, 10]),
        ("aligned [*,2,3] tile size 100000", [100, 2, 3]),
        ("aligned [*,4,4] tile size 900", [100, 2, 4]),
        ("aligned [*,4,*] tile size 900", [9, 1, 100]),
        ("regular [*,7,200]", [100, 7, 100]),
        ("directional [0,99],[*],[0,99] with subtiling tile size 2600", [5, 100, 5]),
        ("directional [*],[*],[0,99] with subtiling tile size 2600", [26, 100, 1]),
        ("directional [*],[*],[*] with subtiling tile size 2600", [1, 26, 100]),
        ("area of interest [*,*,*] tile size 2600", [1, 26, 100]),
    ] {
        let tiles = tile("[0:99,0:99,0:99]", 1, layout).unwrap();
        assert_eq!(tiles.regular_shape().unwrap(), shape, "{layout}");
    }
}

#[test]
fn only_oversized_blocks_are_subtiled() {
    assert_eq!(
        boxes("[0:4,0:3]", "directional [0,0,4],[0,3] with subtiling tile size 4"),
        "[0:0,0:3] [1:2,0:1] [1:2,2:3] [3:4,0:1] [3:4,2:3]"
    );
}

#[test]
fn layouts_that_do_not_suit_the_domain_are_refused() {
    for (layout, fault) in [
        ("regular [4,4] tile size 15", "more than the tile size"),
        ("aligned [1]", "axis 1 is missing"),
        ("directional [0,9],[*],[*]", "no axis 2"),
        ("directional [0,5,10],[*]", "end them with 9"),
        ("area of interest [0:3,4:10]", "axis 1: 4:10 is outside"),
        ("statistic workload maps", "list the boxes"),
    ] {
        let error = tile("[0:9,0:9]", 1, layout).unwrap_err().to_string();
        assert!(error.contains(fault), "{layout}: {error}");
    }
}

#[test]
fn too_many_tiles_are_refused() {
    let huge = format!("[{}]", ["-4611686018427387904:4611686018427387902"; 8].join(","));
    for layout in [
        "",
        "regular [9,9,9,9,9,9,9,9]",
        "aligned [1,2,3,4,5,6,7,9223372036854775807] tile size 18446744073709551615",
        "directional [*],[*],[*],[*],[*],[*],[*],[*] with subtiling",
        "area of interest [1,1,1,1,1,1,1,1]",
        "statistic [1,1,1,1,1,1,1,1]",
    ] {
        assert!(tile(&huge, 8, layout).unwrap_err().message().contains("limit"), "{layout}");
    }
    let nested: Vec<_> = (0..3000).map(|i| Region::from_fn(4, |_| (-i, i))).collect();
    let error = tile_for(nested[2999], &nested, "area of interest workload log").unwrap_err();
    assert!(error.message().contains("limit"));
}

#[test]
fn thousands_of_areas_need_no_full_grid() {
    let diagonal: Vec<_> = (0..5000).map(|i| Region::from_fn(3, |_| (4 * i, 4 * i + 1))).collect();
    let domain = Region::from_shape(&[20_000; 3]).unwrap();
    for tiling in [
        "area of interest workload log",
        "statistic workload log border threshold 3 interest threshold 0",
    ] {
        let tiles = tile_for(domain, &diagonal, &format!("{tiling} tile size 1T")).unwrap();
        assert_eq!(tiles.len(), 6 * 5000 - 2);
    }
}

/// The paper's steps on single cells: merge equal neighbours along each axis, last first.
fn merged_cells(domain: Region, areas: &[Region]) -> Vec<Region> {
    let inside = |block: &Region| areas.iter().map(|area| area.contains(block)).collect::<Vec<_>>();
    let mut blocks: Vec<Region> = (0..domain.cells()).map(|cell| domain.cell_at(cell)).collect();
    for axis in (0..domain.rank()).rev() {
        let mut merged: Vec<Region> = Vec::new();
        for block in blocks {
            let joins = |old: &&mut Region| {
                old.hi()[axis] + 1 == block.lo()[axis]
                    && old.with_axis(axis, 0, 0) == block.with_axis(axis, 0, 0)
                    && inside(old) == inside(&block)
            };
            match merged.iter_mut().find(joins) {
                Some(old) => *old = old.hull(&block),
                None => merged.push(block),
            }
        }
        blocks = merged;
    }
    blocks
}

/// Hot spots by comparing every pair of boxes until the groups stop changing.
fn hot_spots(log: &[Region], border: u64, percent: usize) -> Vec<Region> {
    let bounds = |i: usize| log[i].lo().iter().chain(log[i].hi());
    let mut group: Vec<usize> = (0..log.len()).collect();
    for (i, j) in (0..log.len()).flat_map(|i| (0..i).map(move |j| (i, j))) {
        if bounds(i).zip(bounds(j)).all(|(a, b)| a.abs_diff(*b) <= border) {
            let (from, to) = (group[i], group[j]);
            group.iter_mut().filter(|g| **g == from).for_each(|g| *g = to);
        }
    }
    let members = |g| (0..log.len()).filter(|&i| group[i] == g).map(|i| log[i]).collect::<Vec<_>>();
    let hot = (0..log.len()).map(members).filter(|m| m.len() * 100 >= percent * log.len());
    hot.filter_map(|members| members.into_iter().reduce(|a, b| a.hull(&b))).collect()
}

fn logs(edge: i64, most: usize) -> impl Strategy<Value = (Region, Vec<Region>)> {
    let corners = prop::collection::vec(
        [(0..edge, 0..edge), (0..edge, 0..edge), (0..edge, 0..edge)],
        1..most,
    );
    (1..=3usize, corners).prop_map(move |(rank, corners)| {
        let region = |c: &[(i64, i64); 3]| {
            Region::from_fn(rank, |a| (c[a].0.min(c[a].1), c[a].0.max(c[a].1)))
        };
        (Region::from_fn(rank, |_| (0, edge - 1)), corners.iter().map(region).collect())
    })
}

proptest! {
    #![proptest_config(crate::seeded(150))]

    #[test]
    fn areas_of_interest_merge_as_in_the_paper((domain, areas) in logs(6, 6)) {
        let tiles = tile_for(domain, &areas, "area of interest workload log").unwrap();
        prop_assert_eq!(tiles.iter().collect::<Vec<_>>(), merged_cells(domain, &areas));
    }

    #[test]
    fn statistic_tiles_around_the_hot_spots((domain, log) in logs(20, 60), border in 0..8u64, percent in 0..30usize) {
        let share = percent as f64 / 100.0;
        let layout = format!("statistic workload log border threshold {border} interest threshold {share}");
        let expected = tile_for(domain, &hot_spots(&log, border, percent), "area of interest workload log");
        prop_assert_eq!(tile_for(domain, &log, &layout).unwrap(), expected.unwrap());
    }
}
