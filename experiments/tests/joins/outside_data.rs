//! TIGER and Natural Earth, against the pairs that shapely found.

use std::{collections::HashMap, path::PathBuf};

use tilelab::Registry;
use tilelab_engine::layer::{self, LayerOptions};
use tilelab_indexes::join::join_pairs;

/// From `shapely_pairs.py`: left file, predicate, right file, count and digest.
const SHAPELY: &str = include_str!("shapely_pairs.txt");

#[test]
#[ignore = "needs TILELAB_TEST_DATA"]
fn every_join_finds_the_pairs_of_shapely() {
    let data = std::env::var_os("TILELAB_TEST_DATA").expect("TILELAB_TEST_DATA names the data");
    let (folder, registry) = (PathBuf::from(data).join("vectors"), Registry::default());
    let mut options = LayerOptions::default();
    options.skip_attributes = true;
    let mut layers = HashMap::new();
    assert_eq!(SHAPELY.lines().count(), 14);
    for line in SHAPELY.lines() {
        let [left, predicate, right, count, digest] = line.split(' ').collect::<Vec<_>>()[..]
        else {
            panic!("not five fields: {line}");
        };
        for name in [left, right] {
            let read = || layer::read(&folder.join(name), &options).unwrap().0.geometries;
            layers.entry(name).or_insert_with(read);
        }
        let (left, predicate, right) = (&layers[left], predicate.parse().unwrap(), &layers[right]);
        for join in registry.joins.iter() {
            let (pairs, _) =
                join_pairs(join, left, predicate, right, &registry.join_options()).unwrap();
            let ours = pairs.iter().fold(0u64, |digest, &(a, b)| {
                digest.wrapping_mul(1_000_003).wrapping_add(u64::from(a) << 32 | u64::from(b))
            });
            let theirs = (count.parse().unwrap(), digest.parse().unwrap());
            assert_eq!((pairs.len(), ours), theirs, "{}: {line}", join.name);
        }
    }
}
