//! Tile indexes against a linear scan.

use std::sync::Arc;

use proptest::{collection::vec, prelude::*};
use tilelab_engine::{Region, TileSet};
use tilelab_indexes::tile_indexes;

/// Two tiles, and how far to miss their borders on each axis.
type Pick = (usize, usize, [u8; 8]);

/// Small and enormous domains, at the origin and at both ends of the number line.
fn domains() -> impl Strategy<Value = Region> {
    let length = prop_oneof![4 => 0..40i64, 1 => (1i64 << 60)..i64::MAX - 1];
    let axis = (length, 0..4, -50..0i64).prop_map(|(length, place, near_zero)| match place {
        0 => (i64::MIN, i64::MIN + length),
        1 => (i64::MAX - length, i64::MAX),
        _ => (near_zero, near_zero + length),
    });
    prop_oneof![vec(axis.clone(), 1..=3), vec(axis, 1..=8)]
        .prop_map(|axes| Region::from_fn(axes.len(), |axis| axes[axis]))
}

fn within(region: &Region, axis: usize, random: u64) -> i64 {
    region.lo()[axis].wrapping_add_unsigned(random % region.extent(axis))
}

/// Five tiles that no straight cut divides, or else two halves, or else the tile itself.
fn divide(tile: Region, [a, b, x, y]: [u64; 4]) -> Vec<Region> {
    let (a, b) = (a as usize % tile.rank(), b as usize % tile.rank());
    let (left, right, top, bottom) = (tile.lo()[a], tile.hi()[a], tile.lo()[b], tile.hi()[b]);
    if a != b && tile.extent(a) > 2 && tile.extent(b) > 2 {
        let x = within(&tile.with_axis(a, left + 1, right - 1), a, x);
        let y = within(&tile.with_axis(b, top + 1, bottom - 1), b, y);
        let arms = [
            (left, x, top, y - 1),
            (x + 1, right, top, y),
            (x, right, y + 1, bottom),
            (left, x - 1, y, bottom),
            (x, x, y, y),
        ];
        return arms.map(|(l, r, t, u)| tile.with_axis(a, l, r).with_axis(b, t, u)).to_vec();
    }
    match within(&tile, a, x) {
        x if x < right => vec![tile.with_axis(a, left, x), tile.with_axis(a, x + 1, right)],
        _ => vec![tile],
    }
}

fn irregular_tiles() -> impl Strategy<Value = TileSet> {
    (domains(), vec(any::<(usize, [u64; 4])>(), 0..300)).prop_map(|(domain, steps)| {
        let mut tiles = vec![domain];
        for (which, how) in steps {
            let tile = tiles.remove(which % tiles.len().isqrt());
            tiles.extend(divide(tile, how));
        }
        TileSet::from_boxes(domain, tiles).unwrap()
    })
}

fn regular_tiles() -> impl Strategy<Value = TileSet> {
    (domains(), any::<[u64; 8]>(), any::<bool>()).prop_map(|(domain, slices, as_boxes)| {
        let most = [500, 40, 12, 6, 4, 3, 3, 3][domain.rank() - 1];
        let edge = |axis: usize| domain.extent(axis).div_ceil(1 + slices[axis] % most);
        let shape: Vec<u64> = (0..domain.rank()).map(edge).collect();
        let grid = TileSet::regular(domain, &shape).unwrap();
        if as_boxes { TileSet::from_boxes(domain, grid.iter()).unwrap() } else { grid }
    })
}

fn uneven_grids() -> impl Strategy<Value = TileSet> {
    (domains(), vec(any::<(usize, u64)>(), 0..16)).prop_map(|(domain, cuts)| {
        let mut starts: Vec<Vec<i64>> = domain.lo().iter().map(|&lo| vec![lo]).collect();
        for (axis, at) in cuts.into_iter().map(|(axis, at)| (axis % domain.rank(), at)) {
            starts[axis].push(within(&domain, axis, at));
            starts[axis].sort_unstable();
            starts[axis].dedup();
        }
        TileSet::grid(domain, starts).unwrap()
    })
}

/// Boxes whose ends lie on or next to tiles' borders, some of them outside the domain.
fn query(tiles: &TileSet, (first, second, nudges): Pick) -> Region {
    let second = if second % 2 == 0 { first } else { second };
    let (first, second) = (tiles.get(first % tiles.len()), tiles.get(second % tiles.len()));
    Region::from_fn(first.rank(), |axis| {
        let nudge = i64::from(nudges[axis]);
        let a = first.lo()[axis].saturating_add(nudge % 3 - 1);
        let b = if nudge > 200 { a } else { second.hi()[axis].saturating_add(nudge / 3 % 3 - 1) };
        (a.min(b), a.max(b))
    })
}

fn check(tiles: TileSet, picks: &[Pick], is_regular: bool) {
    let tiles = Arc::new(tiles);
    let mut queries: Vec<_> = picks.iter().map(|&pick| query(&tiles, pick)).collect();
    queries.extend([*tiles.domain(), "[0,0]".parse().unwrap()]);
    for strategy in tile_indexes().iter() {
        let index = match (strategy.make)(&tiles) {
            Err(_) if strategy.name == "rc_index" && !is_regular => continue,
            index => index.unwrap(),
        };
        for query in &queries {
            let meets = |&tile: &u32| tiles.get(tile as usize).intersects(query);
            let scanned: Vec<u32> = (0..tiles.len() as u32).filter(meets).collect();
            let mut found = vec![u32::MAX];
            index.lookup(query, &mut found);
            assert_eq!(found.remove(0), u32::MAX, "a lookup appends");
            found.sort_unstable();
            assert_eq!(found, scanned, "{} on {query}", strategy.name);
        }
    }
}

proptest! {
    #![proptest_config(crate::seeded(150, 1987))]

    #[test]
    fn regular_grids_match_a_scan(tiles in regular_tiles(), picks in vec(any::<Pick>(), 20)) {
        check(tiles, &picks, true);
    }

    #[test]
    fn uneven_grids_match_a_scan(tiles in uneven_grids(), picks in vec(any::<Pick>(), 20)) {
        check(tiles, &picks, false);
    }

    #[test]
    fn pinwheels_match_a_scan(tiles in irregular_tiles(), picks in vec(any::<Pick>(), 20)) {
        check(tiles, &picks, false);
    }
}

#[test]
fn the_computed_index_refuses_uneven_tiles_and_names_the_others() {
    let tiles = TileSet::grid("[0:9]".parse().unwrap(), vec![vec![0, 2, 7]]).unwrap();
    let family = tile_indexes();
    let error = (family.get("rc_index").unwrap().make)(&Arc::new(tiles)).err().unwrap();
    for other in family.iter().filter(|strategy| strategy.name != "rc_index") {
        assert!(error.help().unwrap().contains(other.name));
    }
}
