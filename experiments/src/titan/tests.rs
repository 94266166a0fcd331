//! Seeded properties of whole runs, and faults that the oracle must notice.

use std::{cell::RefCell, collections::HashMap, time::Duration};

use proptest::{prelude::*, strategy::Strategy, test_runner::RngSeed};
use tilelab_engine::{
    device::Request,
    host::{Host, Notice, Parcel},
};
use tilelab_sim::Farm;

use super::{
    back_end::{BackEnd, IMAGE_PART, Work},
    choice::Model,
    data::EDGE,
    outcome::Outcome,
    query::{Area, Composite},
    *,
};
use crate::{Registry, experiment::random, settings::Sweep};

fn titan(text: &str, seed: u64) -> Titan {
    let (registry, file) =
        (Registry::default(), Setting::from_toml("t.toml", text, Path::new("")).unwrap());
    let variants = Sweep(SWEEP_KEYS).variants(&file).unwrap();
    Titan::read(&Setup { registry: &registry, file: &file, variants: &variants, seed }).unwrap()
}

fn run(titan: &Titan, variant: usize) -> Outcome {
    let choice = &titan.choices[variant];
    simulated::run(&titan.database, choice, model(choice), &titan.queries[0], 0).unwrap().0
}

fn model(choice: &Choice) -> &Model {
    let Hardware::Simulated(model) = &choice.hardware else { panic!("not simulated") };
    model
}

/// Every reading of every block, sorted into its cell. It skips no block and knows no outline.
fn brute_force(titan: &Titan) -> Vec<u16> {
    let (query, Database { swath, scene, .. }) = (&titan.queries[0], &titan.database);
    let (frame, Area { west, width, south, north }) = (query.frame, query.frame.area);
    let mut cells = vec![Vec::new(); frame.columns * frame.rows];
    let steps = || (0..EDGE).step_by(query.stride);
    for block in
        swath.iter().filter(|block| query.satellite.unwrap_or(block.satellite) == block.satellite)
    {
        for line in steps()
            .map(|line| block.line(line))
            .filter(|line| (query.days[0]..=query.days[1]).contains(&line.day))
        {
            for place @ [longitude, latitude] in
                steps().map(|column| line.reading(column).degrees())
            {
                let east = (longitude - west + 360.0) % 360.0;
                if east < width && south < latitude && latitude < north {
                    let [column, row] = [east, north - latitude]
                        .map(|degrees| (degrees / frame.resolution) as usize);
                    cells[row * frame.columns + column].push(scene.reading(
                        place,
                        line.day,
                        query.bands,
                    ));
                }
            }
        }
    }
    let value = |readings: &[[u16; 3]], band: usize| {
        let values = readings.iter().map(|reading| reading[band]);
        if query.composite == Composite::Max { values.max() } else { values.min() }.unwrap_or(0)
    };
    cells
        .iter()
        .flat_map(|readings| (0..query.bands.count()).map(|band| value(readings, band)))
        .collect()
}

/// Three orbits of two satellites, and a query that often has a pole or the date line.
fn experiments() -> impl Strategy<Value = String> {
    let latitudes = prop_oneof![(-90..0, 1..=90), (Just(-90), -80..0), (40..80, Just(90))];
    let sensor = (
        prop::sample::select(&["", "satellite = 0", "satellite = 1"][..]),
        prop::sample::select(&["1-2", "3-5"][..]),
        prop::sample::select(&["max", "min"][..]),
    );
    ((-180..180, 30..360), latitudes, (0.0..0.05, 0.1..0.2), sensor, 1.5..25.0, 23..40).prop_map(
        |((west, width), (south, north), (from, to), (satellite, bands, composite), resolution, stride)| {
            let east = (west + width + 180) % 360 - 180;
            format!(
                "data = {{ blocks = 380, satellites = 2 }}\nsynthetic.region = {{ name = 'all' }}\n\
                 [[workload]]\nname = 'q'\nlongitude = [{west}, {east}]\nlatitude = [{south}, {north}]\n\
                 days = [{from:?}, {to:?}]\n{satellite}\nbands = '{bands}'\ncomposite = '{composite}'\n\
                 resolution = {resolution:?}\nstride = {stride}\n[sweep]\npartitioning = ['output', 'input']\n"
            )
        },
    )
}

fn config(cases: u32) -> ProptestConfig {
    ProptestConfig {
        cases,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    }
}

/// Checks every variant that can run, and says how many could.
fn check_composites(titan: &mut Titan) -> usize {
    let expected = brute_force(titan);
    let runnable: Vec<_> =
        (0..titan.choices.len()).filter(|&variant| titan.plan(variant).is_ok()).collect();
    for &variant in &runnable {
        assert_eq!(titan.measure(variant, 0, 0).unwrap().failure, None);
        assert!(
            titan.images[0].take().unwrap().values == expected,
            "{}",
            titan.variants[variant].label
        );
    }
    runnable.len()
}

proptest! {
    #![proptest_config(config(2))]

    #[test]
    fn the_composite_is_a_direct_pass_under_every_placement(text in experiments(), seed in 0..1000u64) {
        let registry = Registry::default();
        let declusterings = registry.declusterings.iter().filter(|scheme| !scheme.make.needs_grid());
        let spreads: Vec<_> = declusterings.map(|scheme| scheme.name).collect();
        let orders: Vec<_> = registry.clusterings.iter().map(|scheme| scheme.name).collect();
        let text = format!("{text}disks = 6\nnodes = 3\ndecluster = {spreads:?}\ncluster = {orders:?}");
        prop_assert_eq!(check_composites(&mut titan(&text, seed)), 2 * spreads.len() * orders.len());
    }
}

proptest! {
    #![proptest_config(config(24))]

    #[test]
    fn the_composite_is_a_direct_pass_on_any_cluster(
        text in experiments(),
        (nodes, each) in (1..20usize, 1..4usize),
        (io, communication) in any::<(bool, bool)>(),
    ) {
        let cluster = format!("nodes = {nodes}\ndisks = {}\nio = {io}\ncommunication = {communication}", nodes * each);
        prop_assert_eq!(check_composites(&mut titan(&format!("{text}{cluster}\ndecluster = 'random'"), 1)), 2);
    }

    #[test]
    fn buffers_stay_within_their_bounds_and_the_fewest_do_not_deadlock(
        text in experiments(),
        nodes in 1..12usize,
        [buffers, receives, depth] in prop_oneof![Just([1usize; 3]), [1..9usize, 1..4usize, 1..4usize]],
    ) {
        let limits = format!("buffers = {buffers}\nreceive_buffers = {receives}\nqueue_depth = {depth}");
        let titan = titan(&format!("{text}nodes = {nodes}\ndisks = {}\ndecluster = 'random'\n{limits}", 2 * nodes), 1);
        for choice in &titan.choices {
            for ledger in watched_run(&titan, choice) {
                let [most_buffers, most_receives, deepest] = ledger.peaks;
                prop_assert!(most_buffers <= buffers && most_receives <= receives && deepest <= depth);
                prop_assert!(ledger.held.is_empty() && ledger.receives == 0 && ledger.consumers.is_empty());
            }
        }
    }
}

/// One node's buffers, as seen from outside its loop.
#[derive(Default)]
struct Ledger {
    /// Of each block that is not yet being read.
    consumers: HashMap<u64, usize>,
    /// The consumers that each read buffer has yet to serve.
    held: HashMap<u64, usize>,
    receives: usize,
    on_disk: HashMap<u32, usize>,
    peaks: [usize; 3],
}

impl Ledger {
    fn serve(&mut self, tag: u64) {
        *self.held.get_mut(&tag).unwrap() -= 1;
        self.held.retain(|_, left| *left > 0);
    }
}

struct Watched<'a>(&'a mut dyn Host, &'a RefCell<Ledger>);

impl Host for Watched<'_> {
    fn start_read(&mut self, request: Request) {
        let Ledger { consumers, held, on_disk, peaks, .. } = &mut *self.1.borrow_mut();
        held.insert(request.tag, consumers.remove(&request.tag).unwrap());
        *on_disk.entry(request.disk).or_default() += 1;
        *peaks = [peaks[0].max(held.len()), peaks[1], peaks[2].max(on_disk[&request.disk])];
        self.0.start_read(request);
    }

    fn start_send(&mut self, to: u32, parcel: Parcel) {
        self.0.start_send(to, parcel);
    }

    fn post_receive(&mut self) {
        let Ledger { receives, peaks, .. } = &mut *self.1.borrow_mut();
        *receives += 1;
        peaks[1] = peaks[1].max(*receives);
        self.0.post_receive();
    }

    fn poll(&mut self) -> Result<Option<Notice>> {
        let (notice, mut ledger) = (self.0.poll()?, self.1.borrow_mut());
        match &notice {
            Some(Notice::Read(request, _)) => *ledger.on_disk.get_mut(&request.disk).unwrap() -= 1,
            Some(Notice::Sent(tag)) if *tag != IMAGE_PART => ledger.serve(*tag),
            _ => {}
        }
        Ok(notice)
    }

    fn charge(&mut self, time: Duration) {
        self.0.charge(time);
    }
}

impl Work for &RefCell<Ledger> {
    fn process(&mut self, block: u32, _: &[u8]) -> Result<Duration> {
        let mut ledger = self.borrow_mut();
        match ledger.held.contains_key(&block.into()) {
            true => ledger.serve(block.into()),
            false => ledger.receives -= 1,
        }
        Ok(Duration::from_millis(u64::from(block % 7) * 30))
    }

    fn export(&self, _: u32) -> Vec<u8> {
        vec![0; 1000]
    }

    fn merge(&mut self, _: &[u8]) -> Duration {
        self.borrow_mut().receives -= 1;
        Duration::from_millis(1)
    }
}

fn watched_run(titan: &Titan, choice: &Choice) -> Vec<Ledger> {
    let (database, query) = (&titan.database, &titan.queries[0]);
    let (stored, parts) =
        (database.stored(&choice.schemes).unwrap(), query.frame.parts(choice.nodes));
    let node = |orders: front_end::Orders| {
        let consumers =
            orders.requests.iter().map(|block| (block.read.tag, block.consumers.len())).collect();
        let ledger = RefCell::new(Ledger { consumers, ..Ledger::default() });
        (BackEnd::new(orders, choice.limits, &mut random(1, "")), ledger)
    };
    let orders = front_end::plan(database.index(), &stored, query, &parts, choice.partitioning);
    let mut nodes: Vec<_> = orders.into_iter().map(node).collect();
    let turn = |node: u32, host: &mut dyn Host| {
        let (back_end, ledger) = &mut nodes[node as usize];
        back_end.turn(&mut Watched(host, ledger), &mut &*ledger)
    };
    model(choice).cluster.run(&Farm::new(&model(choice).farm, 1).unwrap(), turn).unwrap();
    nodes.into_iter().map(|(_, ledger)| ledger.into_inner()).collect()
}

#[test]
fn every_single_reading_is_found_around_the_pole_and_the_date_line() {
    // The first rows of an orbit begin over the south pole.
    let text = "data.blocks = 6\nsweep = { nodes = 12, disks = 12, partitioning = ['output', 'input'] }\n\
                workload = { name = 'q', longitude = [60, -100], latitude = [-90, -70], stride = 1 }";
    let mut titan = titan(text, 1);
    assert_eq!(check_composites(&mut titan), 2);
    assert!(run(&titan, 0).nodes.iter().map(|node| node.composited).sum::<u64>() > 50_000);
}

#[test]
fn the_oracle_notices_planted_faults() {
    let text = "data.blocks = 66\nsweep = { nodes = 2, disks = 4 }\nworkload = { name = 'q', stride = 50, resolution = 9 }";
    let titan = titan(text, 1);
    let (database, choice) = (&titan.database, &titan.choices[0]);
    let verdict = |plant: fn(&mut Outcome)| {
        let (mut outcome, stored) = (run(&titan, 0), database.stored(&choice.schemes).unwrap());
        plant(&mut outcome);
        Oracle::default()
            .check(database, &stored, choice, &titan.queries[0], &outcome)
            .err()
            .unwrap_or_default()
    };
    assert_eq!(verdict(|_| {}), "");
    assert!(verdict(|outcome| _ = outcome.nodes[1].traffic.reads.pop()).starts_with("node 1 read"));
    assert!(verdict(|outcome| outcome.nodes[0].processed.push(3)).starts_with("node 0 got"));
    assert!(
        verdict(|outcome| outcome.image.as_mut().unwrap().values[9] += 1).starts_with("cell 4")
    );
    assert!(verdict(|outcome| outcome.nodes[0].composited -= 1).contains("readings"));
}
