//! The schedulers on simulated workers, and `kind = "niharika"`.

use proptest::{prelude::*, test_runner::RngSeed};
use tilelab_engine::{
    Result,
    schedule::{
        Board, Coordinator, Core, MakeScheduler, ScheduleInput, Scheduler, Task, WorkerNode,
    },
};
use tilelab_sim::workers::{PartitionCost, WorkerRun, WorkerSpec, Workers};

use crate::workspace::{Workspace, number};

const SMALL: &str = r#"
kind = "niharika"
repeats = 1
layers.edges = { generator = "tiger-edges", count = 1500 }
layers.water = { generator = "tiger-areawater", count = 150 }
workload = [
  { name = "meet", left = "edges", predicate = "intersects", right = "water" },
  { name = "near", left = "water", predicate = "within-distance:500", right = "water" },
]
[sweep]
partitions = 24
"#;

fn run(
    make: MakeScheduler,
    spec: &WorkerSpec,
    input: &ScheduleInput,
    costs: &[PartitionCost],
) -> Result<WorkerRun> {
    Workers::new(spec.clone())?.run(Coordinator::new(make, input)?, costs, 7)
}

fn scheduler(name: &str) -> MakeScheduler {
    tilelab::Registry::default().schedulers.get(name).unwrap().make
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 64, rng_seed: RngSeed::Fixed(4), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn every_scheduler_finishes_each_partition_once_and_no_sooner_than_it_can(
        nodes in prop::collection::vec((1..4usize, 0.2..5.0f64), 1..6),
        partitions in prop::collection::vec((prop_oneof![Just(0.0), 0.0..3.0f64, 0.0..60.0f64], 0.0..9.0f64), 0..70),
        (batch, drift, has_io) in (1..6usize, 0.0..0.6f64, any::<bool>()),
        death in prop::option::of(0.0..30.0f64),
    ) {
        let mut spec = WorkerSpec::new(nodes.iter().map(|node| node.1).collect());
        spec.drift = drift;
        spec.failures.extend(death.filter(|_| nodes.len() > 1).map(|time| (0, time)));
        if has_io {
            (spec.memory_bytes, spec.disk_bytes_per_second, spec.network_bytes_per_second) = (40.0, 20.0, 30.0);
        }
        // The estimates have nothing to do with the costs.
        let profile = partitions.iter().map(|partition| partition.1).collect();
        let mut input = ScheduleInput::new(nodes.iter().map(|&(cores, speed)| WorkerNode::new(cores, speed)).collect(), profile);
        input.batch = batch;
        let costs: Vec<_> = partitions.iter().map(|partition| PartitionCost::new(partition.0, 10.0, 1.0)).collect();
        let speeds = || nodes.iter().flat_map(|&(cores, speed)| vec![speed * (1.0 + drift); cores]);
        let seconds = || partitions.iter().map(|partition| partition.0);
        let bound = f64::max(seconds().sum::<f64>() / speeds().sum::<f64>(), seconds().fold(0.0, f64::max) / speeds().fold(0.0, f64::max));

        for strategy in tilelab::Registry::default().schedulers.iter() {
            let mut run = run(strategy.make, &spec, &input, &costs).unwrap();
            run.delivered.sort_unstable();
            prop_assert!(run.delivered.iter().copied().eq(0..costs.len() as u32), "{}", strategy.name);
            prop_assert!(run.seconds >= bound * (1.0 - 1e-9), "{}", strategy.name);
            run.spans.sort_by(|a, b| (a.core.number, a.seconds).partial_cmp(&(b.core.number, b.seconds)).unwrap());
            prop_assert!(run.spans.windows(2).all(|s| s[0].core != s[1].core || s[0].seconds[1] <= s[1].seconds[0]));
        }
    }
}

#[test]
fn a_slow_node_holds_up_equal_shares_but_not_the_others() {
    let (spec, costs) = (WorkerSpec::new(vec![3.0, 1.0]), [PartitionCost::new(3.0, 0.0, 0.0); 40]);
    let input =
        ScheduleInput::new(vec![WorkerNode::new(1, 3.0), WorkerNode::new(1, 1.0)], vec![1.0; 40]);
    for strategy in tilelab::Registry::default().schedulers.iter() {
        let expected = if strategy.name == "round-robin" { 60.0 } else { 30.0 };
        assert_eq!(
            run(strategy.make, &spec, &input, &costs).unwrap().seconds,
            expected,
            "{}",
            strategy.name
        );
    }
}

#[test]
fn an_idle_node_fetches_and_a_partition_with_no_copy_is_named() {
    let (mut spec, costs) =
        (WorkerSpec::new(vec![4.0, 1.0]), [PartitionCost::new(4.0, 1.0, 0.0); 20]);
    let mut input = ScheduleInput::new(vec![WorkerNode::new(1, 1.0); 2], vec![1.0; 20]);
    input.extra_copies = 0;
    let whole = run(scheduler("replicated"), &spec, &input, &costs).unwrap();
    assert_eq!((whole.seconds, whole.fetched), (16.0, 6));
    spec.failures.push((1, 5.0));
    let error = run(scheduler("replicated"), &spec, &input, &costs).unwrap_err();
    assert!(error.message().contains("no copy is left of partition 11, 12,"), "{error}");
}

#[test]
fn a_scheduler_that_repeats_or_forgets_a_partition_is_stopped() {
    struct Stuck(Option<Task>);
    impl Scheduler for Stuck {
        fn next(&mut self, _: Core, _: &Board) -> Option<Task> {
            self.0.clone()
        }
    }
    let input = ScheduleInput::new(vec![WorkerNode::new(1, 1.0)], vec![1.0; 2]);
    let fault = |make| {
        run(make, &WorkerSpec::new(vec![1.0]), &input, &[PartitionCost::default(); 2]).unwrap_err()
    };
    assert!(fault(|_| Box::new(Stuck(Some(Task::Run(vec![0]))))).message().contains("cannot take"));
    assert!(fault(|_| Box::new(Stuck(None))).message().contains("to no core"));
}

#[test]
fn affinity_keeps_partitions_in_memory_and_a_seed_repeats_the_run() {
    let here = Workspace::new();
    let text = format!(
        "{SMALL}scheduler = ['fixed-batch', 'affinity']\nnodes = [2, 4]\ncores = 1\nmemory = 0.45\nscale = 1000\nbatch = 1"
    );
    let rows = here.run(&text);
    assert!(rows.iter().all(|row| number(row, "pairs") > 100.0 && row["simulated"] == "true"));
    let misses = |name: &str| -> f64 {
        let own = rows.iter().filter(|row| row["scheduler"] == name && row["nodes"] == "4");
        own.map(|row| number(row, "cache_misses")).sum()
    };
    assert!(misses("affinity") < misses("fixed-batch"));
    let report = here.text("out/report.html");
    assert!(report.contains("simulated speed-up") && report.contains("node 3"));
    assert_eq!(Workspace::new().run(&text), rows);
}

#[test]
fn timed_costs_and_a_dying_node_still_give_the_local_join() {
    let rows = Workspace::new()
        .run(&format!("{SMALL}costs = ['counted', 'timed']\nnodes = 3\nfailures = '1:0.001'"));
    assert!(rows.iter().all(|row| number(row, "batches_lost") > 0.0 && row["workers_lost"] == "1"));
}

#[test]
fn mistakes_are_named() {
    let here = Workspace::new();
    here.write("e.toml", SMALL);
    for (change, named) in [
        ("workload.meet.predicate=disjoint", "share no partition"),
        ("workload.meet.left=egdes", "did you mean `edges`"),
        ("executor=postgis", "workers = ["),
        ("failures=99:1", "node of the cluster"),
        ("speeds=1 0", "above 0"),
    ] {
        here.fails(&["check", "e.toml", "--set", change], &[named]);
    }
}
