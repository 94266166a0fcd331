//! Ingest of moving objects: PASTIS against rstar and its other rivals, at scale, and the tables.
//!
//! `cargo bench -p tilelab-indexes --bench moving -- [ingest] [scale] [rivals] [tables] [OBJECTS]`
//!
//! Objects (a million by default) report every 10 s. Only making the fixes is off the clock.

use std::{
    hint::black_box,
    time::{Duration, Instant},
};

use rand::{RngExt, SeedableRng, seq::SliceRandom};
use rand_chacha::ChaCha8Rng;
use rstar::{RTree, primitives::GeomWithData};
use tilelab_engine::{
    Result,
    geometry::{Point, Rect},
    tracks::{Fix, Interval, LocationTable, table_layouts},
};
use tilelab_indexes::moving::{
    MovingIndex, MovingOptions, Query, QueryKind, balancings, moving_indexes, predict,
};

/// About the size of Texas.
const SIDE_M: f64 = 1_200_000.0;
const TICK_US: i64 = 10_000_000;
const BATCH_FIXES: usize = 1 << 16;
const QUERIES: usize = 200;

/// Objects around forty towns, which report in a random order.
struct Fleet {
    fixes: Vec<Fix>,
}

impl Fleet {
    fn new(objects: u32) -> Self {
        let random = &mut ChaCha8Rng::seed_from_u64(1);
        let towns: [[f64; 2]; 40] =
            std::array::from_fn(|_| [(); 2].map(|()| random.random_range(0.1..0.9) * SIDE_M));
        let start = |object: u32| {
            let town = towns[object as usize % towns.len()];
            let position =
                town.map(|centre| centre + random.random_range(-1.0..1.0f64).powi(3) * 1e5);
            let velocity = [(); 2].map(|()| random.random_range(-25.0..25.0));
            Fix::new(object, 0, position.into()).moving(velocity)
        };
        let mut fixes: Vec<Fix> = (0..objects).map(start).collect();
        fixes.shuffle(random);
        fixes.iter_mut().zip(0..).for_each(|(fix, n)| fix.time = n * TICK_US / i64::from(objects));
        Self { fixes }
    }

    /// Gives `insert` the fixes of some ticks in batches. Returns its millions of fixes a second.
    fn drive(mut self, ticks: usize, mut insert: impl FnMut(&[Fix])) -> f64 {
        let mut spent = Duration::ZERO;
        for _ in 0..ticks {
            let start = Instant::now();
            self.fixes.chunks(BATCH_FIXES).for_each(&mut insert);
            spent += start.elapsed();
            for fix in &mut self.fixes {
                (fix.position, fix.time) = (predict(fix, fix.time + TICK_US), fix.time + TICK_US);
            }
        }
        (self.fixes.len() * ticks) as f64 / spent.as_secs_f64() / 1e6
    }
}

fn cores() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from)
}

fn options(threads: usize) -> MovingOptions {
    let mut options = MovingOptions::new(Rect::new(0.0, 0.0, SIDE_M, SIDE_M));
    options.threads = threads;
    options
}

type Loaded = (Box<dyn MovingIndex>, f64);

fn load(name: &str, options: &MovingOptions, objects: u32, ticks: usize) -> Result<Loaded> {
    let index = moving_indexes().get(name)?.make.build(options)?;
    let rate = Fleet::new(objects).drive(ticks, |batch| index.insert(batch).expect("sound fixes"));
    Ok((index, rate))
}

/// Queries of 4 km² where objects are, over 6% of the history or 30 s ahead.
fn queries(kind: QueryKind, objects: u32, ticks: usize) -> Vec<Query> {
    let end = ticks as i64 * TICK_US;
    let query = |(fix, n): (&Fix, i64)| {
        let from = n * end * 94 / 100 / QUERIES as i64;
        let around = |time| Rect::at(predict(fix, time)).grown(1000.0);
        let (at, since) = (end + 3 * TICK_US, 0);
        match kind {
            QueryKind::Past => {
                let during = Interval { from, to: from + end * 6 / 100 };
                Query::Past { area: around(from), during }
            }
            QueryKind::Present => Query::Present { area: around(end - TICK_US), since },
            _ => Query::Predictive { area: around(at), at, since },
        }
    };
    Fleet::new(objects).fixes.iter().take(QUERIES).zip(0..).map(query).collect()
}

/// The mean microseconds of a query, and the answers.
fn ask(index: &dyn MovingIndex, queries: &[Query]) -> Result<(f64, Vec<Vec<u32>>)> {
    let start = Instant::now();
    let answers = queries.iter().map(|query| index.query(query)).collect::<Result<_>>()?;
    Ok((start.elapsed().as_secs_f64() * 1e6 / queries.len() as f64, answers))
}

/// Thirteen ticks, so that PASTIS also has to seal its first interval.
fn ingest(objects: u32) -> Result<()> {
    const TICKS: usize = 13;
    println!("ingest of {} fixes, in millions a second", objects as usize * TICKS);
    let mut tree = RTree::new();
    let rstar = Fleet::new(objects).drive(TICKS, |batch| {
        for Fix { object, time, position: Point { x, y }, .. } in batch {
            // A second counts as 100 m.
            tree.insert(GeomWithData::new([*x, *y, *time as f64 / 1e4], *object));
        }
    });
    drop(black_box(tree));
    println!("  rstar, 1 thread              {rstar:7.2}");
    let family = balancings();
    let shared = family.iter().map(|balancing| (cores(), balancing.name, balancing.make));
    for (threads, name, balancing) in [(1, "", Default::default())].into_iter().chain(shared) {
        let mut options = options(threads);
        options.balancing = balancing;
        let (_, rate) = load("pastis", &options, objects, TICKS)?;
        println!("  pastis, {threads} threads {name:11}{rate:7.2}  ({:.1} × rstar)", rate / rstar);
    }
    Ok(())
}

fn scale(objects: u32) -> Result<()> {
    println!("pastis on {} threads", cores());
    for ticks in [10, 100] {
        let (index, rate) = load("pastis", &options(cores()), objects, ticks)?;
        let stats = index.stats();
        let bytes = stats.memory_bytes as f64 / stats.fixes as f64;
        println!("  {} fixes: {rate:.2} million a second, {bytes:.1} bytes each", stats.fixes);
        for &kind in QueryKind::ALL {
            let queries = queries(kind, objects, ticks);
            let (mean_us, answers) = ask(&*index, &queries)?;
            check(&queries[..4], &answers, objects, ticks);
            let found = answers.iter().map(Vec::len).sum::<usize>() / answers.len();
            println!("    {:10} {mean_us:9.1} µs for {found} objects", kind.name());
        }
        let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
        let peak = status.lines().find_map(|line| line.strip_prefix("VmHWM:"));
        println!("    peak memory of the process: {}", peak.map_or("unknown", str::trim));
    }
    Ok(())
}

/// Compares answers with a pass over the same stream, which needs no second copy of it.
fn check(queries: &[Query], answers: &[Vec<u32>], objects: u32, ticks: usize) {
    let (mut expected, last_tick) = (vec![Vec::new(); queries.len()], (ticks as i64 - 1) * TICK_US);
    Fleet::new(objects).drive(ticks, |batch| {
        for (query, found) in queries.iter().zip(&mut expected) {
            let counts = |fix: &&Fix| query.kind() == QueryKind::Past || fix.time >= last_tick;
            let hits = batch.iter().filter(counts).filter(|fix| query.accepts(fix));
            found.extend(hits.map(|fix| fix.object));
        }
    });
    for (mut expected, answer) in expected.into_iter().zip(answers) {
        expected.sort_unstable();
        expected.dedup();
        assert_eq!(&expected, answer);
    }
}

fn rivals(objects: u32) -> Result<()> {
    const TICKS: usize = 30;
    println!("{objects} objects for {TICKS} ticks on one thread");
    println!("  index     M fixes/s  bytes/fix    past µs  present µs  predictive µs");
    let mut first_answers = std::collections::HashMap::new();
    for strategy in moving_indexes().iter() {
        let (index, rate) = load(strategy.name, &options(1), objects, TICKS)?;
        let stats = index.stats();
        let bytes = stats.memory_bytes as f64 / stats.fixes as f64;
        print!("  {:9} {rate:9.2} {bytes:10.1}", strategy.name);
        for &kind in QueryKind::ALL {
            if strategy.make.answers(kind) {
                let (mean_us, answers) = ask(&*index, &queries(kind, objects, TICKS))?;
                assert!(*first_answers.entry(kind).or_insert_with(|| answers.clone()) == answers);
                print!("{mean_us:12.1}");
            } else {
                print!("{:>12}", "-");
            }
        }
        println!();
    }
    Ok(())
}

fn tables(objects: u32) -> Result<()> {
    const PASSES: usize = 10;
    let fixes = Fleet::new(objects).fixes;
    println!("appends on {} threads, in millions of fixes a second", cores());
    println!("  layout            1 at a time  1024 at a time");
    for layout in table_layouts().iter() {
        print!("  {:16}", layout.name);
        for batch in [1, 1024] {
            let (table, start) = (LocationTable::in_memory(layout.make, cores())?, Instant::now());
            let append = |fixes| _ = table.append(fixes).expect("there is memory");
            let write = || (0..PASSES).for_each(|_| fixes.chunks(batch).for_each(append));
            std::thread::scope(|scope| (0..cores()).for_each(|_| _ = scope.spawn(write)));
            print!("{:13.1}", table.fixes() as f64 / start.elapsed().as_secs_f64() / 1e6);
        }
        println!();
    }
    Ok(())
}

fn main() -> Result<()> {
    let arguments: Vec<String> = std::env::args().collect();
    let objects = arguments.iter().find_map(|word| word.parse().ok()).unwrap_or(1_000_000).max(100);
    let is_named = |part: &str| arguments.iter().any(|word| word == part);
    // `scale` is first, since it reports the peak memory of the whole process.
    let parts = [
        ("scale", scale as fn(u32) -> Result<()>, objects),
        ("ingest", ingest, objects),
        ("rivals", rivals, objects / 10),
        ("tables", tables, objects),
    ];
    let runs_all = !parts.iter().any(|part| is_named(part.0));
    let mut chosen = parts.iter().filter(|part| runs_all || is_named(part.0));
    chosen.try_for_each(|(_, run, objects)| run(*objects))
}
