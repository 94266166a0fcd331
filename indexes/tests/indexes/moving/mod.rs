//! Every moving-object index against the definitions of the queries.

mod ageing;
mod concurrent;
mod oracle;
mod world;

use proptest::prelude::*;
use tilelab_engine::{
    geometry::{Point, Rect},
    tracks::{Fix, Interval},
};
use tilelab_indexes::moving::{MovingIndex, MovingOptions, Query, QueryKind, moving_indexes};
use world::World;

const SQUARE: Rect = Rect::new(0.0, 0.0, 100.0, 100.0);

fn build(name: &str, options: &MovingOptions) -> Box<dyn MovingIndex> {
    moving_indexes().get(name).unwrap().make.build(options).unwrap()
}

fn everywhere(area: Rect) -> [Query; 3] {
    [
        Query::Past { area, during: Interval::ALWAYS },
        Query::Present { area, since: i64::MIN },
        Query::Predictive { area, at: 0, since: i64::MIN },
    ]
}

proptest! {
    #![proptest_config(ProptestConfig {
        max_shrink_iters: 0,
        ..crate::seeded(ProptestConfig::default().cases / 4, 8)
    })]

    #[test]
    fn every_index_equals_a_plain_loop(seed: u64) {
        let (mut world, family) = (World::new(seed), moving_indexes());
        let indexes: Vec<_> = family.iter().map(|s| (s, build(s.name, &world.options))).collect();
        for _ in 0..12 {
            let batch = world.batch();
            indexes.iter().for_each(|(_, index)| index.insert(&batch).unwrap());
            for query in (0..4).flat_map(|_| world.queries()).collect::<Vec<_>>() {
                let expected = oracle::answer(&world.fixes, &query);
                for (strategy, index) in indexes.iter().filter(|i| i.0.make.answers(query.kind())) {
                    let found = index.query(&query).unwrap();
                    prop_assert_eq!(&found, &expected, "{}: {:?}", strategy.name, query);
                }
            }
        }
        for (_, index) in indexes {
            prop_assert_eq!(index.stats().fixes, world.fixes.len() as u64);
        }
    }
}

/// Enough fixes in a tick for deep trees, and for batches to be cut into pieces.
#[test]
fn every_index_equals_a_plain_loop_on_one_large_batch() {
    let fix = |n: u32| {
        let (object, tick) = (n % 11_000, n / 11_000);
        let place = |step: u32| f64::from((object * step + tick * 40) % 10_007) / 100.0;
        let velocity = [(object % 7) as f32 - 3.0, (n % 5) as f32 - 2.0];
        let time = i64::from(tick) * 10_000_000 + i64::from(object);
        Fix::new(object, time, Point::new(place(37), place(4099))).moving(velocity)
    };
    let fixes: Vec<Fix> = (0..42_000).map(fix).collect();
    let area = Rect::new(20.0, 31.5, 47.0, 50.0);
    let queries = [
        Query::Past { area, during: Interval { from: 10_005_000, to: 30_008_500 } },
        Query::Present { area, since: 20_010_000 },
        Query::Predictive { area, at: 35_000_000, since: 0 },
    ];
    let answers = queries.map(|query| (query, oracle::answer(&fixes, &query)));
    assert!(answers.iter().all(|(_, objects)| objects.len() > 100));
    for strategy in moving_indexes().iter() {
        let index = build(strategy.name, &MovingOptions::new(SQUARE));
        index.insert(&fixes).unwrap();
        for (query, expected) in answers.iter().filter(|a| strategy.make.answers(a.0.kind())) {
            assert_eq!(&index.query(query).unwrap(), expected, "{}", strategy.name);
        }
    }
}

#[test]
fn an_index_answers_the_kinds_that_it_declares_and_refuses_the_rest() {
    for strategy in moving_indexes().iter() {
        let index = build(strategy.name, &MovingOptions::new(SQUARE));
        let fixes = [0, u32::MAX].map(|object| Fix::new(object, 5, Point::new(1.0, 1.0)));
        index.insert(&fixes).unwrap();
        assert!(index.stats().memory_bytes > 0);
        for query in everywhere(SQUARE) {
            match index.query(&query) {
                Ok(found) => assert_eq!(found, [0, u32::MAX], "{}", strategy.name),
                Err(error) => assert!(error.message().contains(query.kind().name())),
            }
            assert_eq!(index.query(&query).is_ok(), strategy.make.answers(query.kind()));
        }
        for &kind in QueryKind::ALL {
            assert_eq!(strategy.summary.contains(kind.name()), strategy.make.answers(kind));
        }
    }
}

#[test]
fn a_batch_with_a_number_that_is_not_finite_is_refused_whole() {
    let sound = Fix::new(1, 0, Point::new(1.0, 1.0));
    for strategy in moving_indexes().iter() {
        let index = build(strategy.name, &MovingOptions::new(SQUARE));
        for bad in [Fix::new(2, 0, Point::new(f64::NAN, 0.0)), sound.moving([0.0, f32::INFINITY])] {
            assert!(index.insert(&[sound, bad]).unwrap_err().message().contains("not finite"));
        }
        let found = everywhere(Rect::PLANE).into_iter().filter_map(|q| index.query(&q).ok());
        assert_eq!(found.flatten().count(), 0);
    }
}

#[test]
fn empty_areas_and_intervals_hold_nothing() {
    let index = build("pastis", &MovingOptions::new(SQUARE));
    index.insert(&[Fix::new(1, 5, Point::new(1.0, 1.0))]).unwrap();
    let backwards = Query::Past { area: SQUARE, during: Interval { from: 9, to: 0 } };
    let areas = [Rect::EMPTY, Rect::new(9.0, 0.0, 0.0, 9.0), Rect::new(f64::NAN, 0.0, 9.0, 9.0)];
    for query in areas.into_iter().flat_map(everywhere).chain([backwards]) {
        assert!(index.query(&query).unwrap().is_empty());
    }
}

#[test]
fn senseless_options_are_refused_with_a_remedy() {
    let changes: [fn(&mut MovingOptions); 9] = [
        |options| options.cells_per_side = 0,
        |options| options.cells_per_side = 48,
        |options| options.cells_per_side = 1 << 20,
        |options| options.interval_us = 0,
        |options| options.tick_us = -1,
        |options| options.roll_up = 0,
        |options| options.disk_horizon_us = Some(-1),
        |options| options.threads = 0,
        |options| options.writers = 100_000,
    ];
    for change in changes {
        let mut options = MovingOptions::new(SQUARE);
        change(&mut options);
        for strategy in moving_indexes().iter() {
            assert!(strategy.make.build(&options).err().unwrap().help().is_some());
        }
    }
}
