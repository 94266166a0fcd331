//! The store against a plain array, over every registered strategy. A failure prints its case.

mod case;
mod model;

use std::{
    collections::{BTreeSet, VecDeque},
    sync::{Arc, Mutex},
};

use case::{Case, Stored, every_backend};
use tilelab_engine::{
    CellType, MAX_RANK, Region, TileSet,
    codec::{Loss, codecs},
    device::{Bytes, Completion, Device, Request},
    store::{Design, QueryCounts, Simulation, Store, TileSizes, evictions},
};
use tilelab_indexes::tile_indexes;
use tilelab_layouts::tilings;

#[test]
fn every_tiling_codec_and_backend_reads_the_slice_of_the_source() {
    let mut seeds = 0..;
    for tiling in tilings().iter() {
        for codec in codecs().iter() {
            let cases = seeds.by_ref().take(5000).filter_map(|seed| Case::new(tiling, codec, seed));
            let cases: Vec<_> = cases.filter(|case| case.design.tiles.len() > 1).take(2).collect();
            assert_eq!(cases.len(), 2, "{} refuses every example of {}", codec.name, tiling.name);
            for case in cases {
                let mut stored = Stored::new(case);
                for (_, mut options) in every_backend() {
                    options.device.threads = 2;
                    let reader = stored.reader(&options).1;
                    stored.check_queries(&reader, 2);
                }
            }
        }
    }
}

/// Cases of each tiling and codec in turn, without those that their codec refuses.
fn cases(first_seed: u64) -> impl Iterator<Item = Case> {
    let pairs: Vec<_> = (tilings().iter())
        .flat_map(|&tiling| codecs().iter().map(|&codec| (tiling, codec)).collect::<Vec<_>>())
        .collect();
    let mut seeds = first_seed..;
    pairs.into_iter().cycle().map(move |(tiling, codec)| {
        seeds
            .by_ref()
            .take(5000)
            .find_map(|seed| Case::new(&tiling, &codec, seed))
            .expect(codec.name)
    })
}

#[test]
fn any_store_follows_a_plain_array_through_updates_and_reads() {
    let mut visited = BTreeSet::new();
    for case in cases(1 << 20).take(250.max(2 * tilings().iter().count() * codecs().iter().count()))
    {
        let mut stored = Stored::new(case);
        visited.extend(features(&stored));
        for round in 0..4 {
            if round > 0 {
                stored.update();
            }
            let (names, options) = stored.case.read_options();
            let (index, reader) = stored.reader(&options);
            let counts = stored.check_queries(&reader, 3);
            visited.extend(names.into_iter().chain([index]).map(String::from));
            visited.extend((counts.pool_hits > 0).then(|| "pool hit".into()));
        }
        assert!(stored.store.verify().is_empty());
    }

    let mut wanted: Vec<String> = FEATURES.map(String::from).into();
    wanted.push("pool hit".into());
    wanted.extend((1..=MAX_RANK).map(|rank| format!("rank {rank}")));
    wanted.extend(CellType::ALL.iter().map(CellType::to_string));
    wanted.extend(tile_indexes().iter().map(|index| index.name.into()));
    wanted.extend(evictions().iter().map(|eviction| eviction.name.into()));
    wanted.extend(every_backend().iter().map(|(name, _)| name.to_string()));
    wanted.retain(|feature| !visited.contains(feature));
    assert!(wanted.is_empty(), "no case had {wanted:?}");
}

const FEATURES: [&str; 12] = [
    "overlap",
    "interleaved",
    "separate",
    "shuffle",
    "sparse",
    "lists",
    "disks",
    "staging",
    "batches",
    "spill",
    "lowest origin",
    "highest end",
];

fn features(stored: &Stored) -> Vec<String> {
    let (catalog, schema) = (stored.store.catalog(), stored.store.schema());
    let (design, chunks) = (catalog.design(), catalog.chunks());
    let is_list = |chunk| schema.attributes[catalog.attributes_of(chunk)[0]].variable_length;
    // Progress stays at 0 for each slab that is spilled, then moves on with each batch.
    let zeros = stored.progress.iter().filter(|&&done| done == 0).count();
    let has = [
        catalog.halo_bytes() > 0,
        chunks.iter().any(|chunk| catalog.attributes_of(chunk).len() > 1),
        design.storage.separate && schema.attributes.len() > 1,
        design.storage.shuffle,
        chunks.iter().any(|chunk| chunk.is_sparse() && !is_list(chunk)),
        chunks.iter().any(is_list),
        catalog.disks() > 1,
        catalog.disks() == 1 && !chunks.is_sorted_by_key(|chunk| chunk.extent().start),
        stored.progress.len() - zeros > 1 && !chunks.iter().any(is_list),
        zeros > 2,
        schema.domain.lo().contains(&i64::MIN),
        schema.domain.hi().contains(&i64::MAX),
    ];
    (FEATURES.iter().zip(has).filter(|(_, has)| *has).map(|(name, _)| name.to_string()))
        .chain(schema.attributes.iter().map(|attribute| attribute.cell_type.to_string()))
        .chain([format!("rank {}", schema.domain.rank())])
        .collect()
}

#[test]
fn a_query_inside_a_halo_reads_one_tile() {
    let mut saved = 0;
    for case in cases(2 << 20).filter(|case| case.design.has_overlap()).take(80) {
        let mut stored = Stored::new(case);
        stored.update();
        let reader = stored.reader(&Default::default()).1;
        for _ in 0..6 {
            let case = &mut stored.case;
            let (domain, tiles) = (case.example.domain(), &case.design.tiles);
            let tile = tiles.get(case.example.number(0..=tiles.len() as u64 - 1) as usize);
            let inner = case.example.region();
            let halo = Region::from_fn(domain.rank(), |axis| {
                let margin = i128::from(case.design.overlap[axis]);
                let clip =
                    |at: i128| at.clamp(domain.lo()[axis].into(), domain.hi()[axis].into()) as i64;
                (
                    clip(i128::from(tile.lo()[axis]) - margin),
                    clip(i128::from(tile.hi()[axis]) + margin),
                )
            });
            let query = halo.intersection(&inner).unwrap_or(halo);
            let touched = tiles.iter().filter(|tile| tile.intersects(&query)).count() as u64;
            let counts = stored.check(&reader, &[0], &query);
            assert_eq!(
                (counts.tiles_read, counts.requests, counts.tiles_saved),
                (1, 1, touched - 1)
            );
            saved += counts.tiles_saved;
        }
    }
    assert!(saved > 100);
}

/// Completes each read at once, without bytes.
#[derive(Default)]
struct Instant(Mutex<VecDeque<Request>>);

impl Device for Instant {
    fn submit(&self, requests: &[Request]) {
        self.0.lock().unwrap().extend(requests);
    }

    fn reap(&self) -> Option<Completion> {
        Some(Completion::new(self.0.lock().unwrap().pop_front()?, Ok(Bytes::default())))
    }
}

#[test]
fn a_simulation_of_measured_sizes_counts_what_a_reader_counts() {
    let untimed = |mut counts: QueryCounts| {
        counts.lookup_time = Default::default();
        counts
    };
    let scratch = tempfile::tempdir().unwrap();
    for mut case in cases(3 << 20).take(120) {
        let (design, options) = (case.design.clone(), case.write_options());
        let sizes = TileSizes::measure(&case.model, design, &codecs(), scratch.path(), &options);
        let catalog = sizes.unwrap().placed(&case.placement).unwrap();
        let mut stored = Stored::new(case);
        let [simulated, real] = [&catalog, stored.store.catalog()].map(|catalog| {
            catalog.chunks().iter().map(|chunk| (chunk.disk(), chunk.extent())).collect::<Vec<_>>()
        });
        assert_eq!(simulated, real);

        let options = stored.case.read_options().1;
        let reader = stored.reader(&options).1;
        let attributes = stored.case.some_attributes(|attribute| !attribute.variable_length);
        let queries: Vec<_> = (0..8).map(|_| stored.case.example.region()).collect();
        let real: Vec<_> = queries
            .iter()
            .map(|query| untimed(stored.check(&reader, &attributes, query)))
            .collect();
        let mut simulated = Vec::new();
        Simulation::new(Arc::new(catalog), stored.store.tiles().clone(), &options)
            .run(&Instant::default(), &attributes, &queries, 1, |query| {
                simulated.push(untimed(query.counts))
            })
            .unwrap();
        assert_eq!(simulated, real);
    }
}

#[test]
fn a_store_retiled_in_place_keeps_its_values() {
    let is_exact = |case: &Case| case.loss == Loss::Exact;
    for case in cases(4 << 20).filter(is_exact).take(60) {
        let mut stored = Stored::new(case);
        let source = stored.reader(&Default::default()).1;
        let domain = stored.store.schema().domain;
        let shape: Vec<_> =
            domain.shape().iter().map(|&n| stored.case.example.number(1..=n)).collect();
        let design = Design::new(TileSet::regular(domain, &shape).unwrap());
        let mut options = stored.case.write_options();
        (options.replace, options.placement) = (true, None);
        stored.store =
            Store::create(source.store().path(), &source, design, &codecs(), &options).unwrap();
        let reader = stored.reader(&Default::default()).1;
        stored.check_queries(&reader, 1);
    }
}
