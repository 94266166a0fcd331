//! What holds for every device, queue policy and load.

use std::time::Duration;

use proptest::{prelude::*, test_runner::RngSeed};
use tilelab_engine::device::{Device, Request};
use tilelab_sim::{
    DeviceSpec, DiskStats, Farm, FarmSpec, Network, Phase, Timeline, queue_policies,
    spec::{ObjectStoreSpec, ReadAhead, SolidStateSpec, Sparing},
};

use crate::{device, plain_disk};

fn disks() -> impl Strategy<Value = DeviceSpec> {
    use {ReadAhead::*, Sparing::*};
    let queues: Vec<_> = queue_policies().iter().map(|policy| policy.name).collect();
    let sparing = prop::sample::select(vec![PerZone, PerTrack, PerCylinders(3), Tracks]);
    let scope = prop::sample::select(vec![None, Track, TrackAhead, Cylinder, Segment]);
    let defects = (prop::collection::vec(0..2000u64, 0..4), 0..2000u64, 0..2000u64);
    (prop::sample::select(queues), sparing, scope, defects, 0..400u32, any::<[bool; 7]>()).prop_map(
        |(queue, sparing, scope, (slips, bad, spare), segment_sectors, flags)| {
            let mut disk = plain_disk();
            (disk.queue, disk.sparing, disk.interface_mb_per_s) =
                (queue.into(), sparing, Some(8.0));
            (disk.overheads.read_miss_ms, disk.overheads.read_completion_ms) = ([0.4; 2], 0.1);
            let (zone, cache) = (&mut disk.zones[0], &mut disk.cache);
            (zone.spares, zone.slips, zone.remaps) = (4, slips, vec![(bad, spare)]);
            (cache.segments, cache.segment_sectors, cache.read_ahead) = (3, segment_sectors, scope);
            [cache.read_behind, cache.keep_requested, cache.read_ahead_on_hit, ..] = flags;
            [
                ..,
                disk.serpentine,
                disk.zero_latency_reads,
                disk.spares_first,
                disk.slips_shift_all,
            ] = flags;
            device(disk)
        },
    )
}

fn farms() -> impl Strategy<Value = FarmSpec> {
    let any_device = prop_oneof![
        4 => disks(),
        1 => Just(DeviceSpec::SolidState(SolidStateSpec::new(80.0, 3, 500.0))),
        1 => Just(DeviceSpec::ObjectStore(ObjectStoreSpec::new(30.0, 100.0, 4, 90.0, 200.0))),
    ];
    let devices = prop::collection::vec(any_device, 1..3);
    let rate = || prop::option::of(1.0..100.0);
    (devices, 1..4u32, rate(), rate(), 1.0..3.0).prop_map(|(devices, per_node, bus, link, slow)| {
        let mut spec = FarmSpec::new(devices[0].clone(), 3);
        (spec.devices, spec.disks_per_node, spec.bus_mb_per_s) = (devices, per_node, bus);
        (spec.network, spec.slow_disks) =
            (link.map(|rate| Network::new(50.0, rate)), vec![(1, slow)]);
        spec
    })
}

/// Requests, each with the microseconds to wait before the next.
fn loads() -> impl Strategy<Value = Vec<(Request, u64)>> {
    let request = (0..3u32, 0..1_500_000u64, 1..200_000u64, 0..2u32, 0..20_000u64);
    prop::collection::vec(request, 1..60).prop_map(|requests| {
        let tagged =
            requests.into_iter().zip(0..).map(|((disk, offset, length, client, pause), tag)| {
                let mut request = Request::new(tag, disk, offset, length);
                request.client = client;
                (request, pause)
            });
        tagged.collect()
    })
}

fn run(farm: &Farm, load: &[(Request, u64)]) -> (Vec<Timeline>, Vec<DiskStats>) {
    farm.record_timelines();
    for &(request, pause_us) in load {
        farm.submit(&[request]);
        farm.advance_to(farm.now() + Duration::from_micros(pause_us));
    }
    let mut tags: Vec<_> =
        std::iter::from_fn(|| farm.reap()).map(|done| done.request.tag).collect();
    tags.sort();
    assert_eq!(tags, Vec::from_iter(0..load.len() as u64));
    (farm.take_timelines(), farm.stats())
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn a_seed_reproduces_a_run_even_on_a_used_farm(spec in farms(), load in loads(), seed: u64) {
        let used = Farm::new(&spec, !seed).unwrap();
        run(&used, &load);
        used.submit(&[load[0].0]);
        used.reset(seed);
        prop_assert_eq!(run(&used, &load), run(&Farm::new(&spec, seed).unwrap(), &load));
    }

    #[test]
    fn the_totals_account_for_every_moment_of_every_request(spec in farms(), load in loads()) {
        let farm = Farm::new(&spec, 1).unwrap();
        let (timelines, stats) = run(&farm, &load);
        let life = |line: &Timeline| line.span(Phase::Delivery).end - line.span(Phase::Queue).start;
        let all: DiskStats = stats.iter().copied().sum();
        let service = all.overhead + all.seek + all.rotation + all.transfer;
        prop_assert_eq!(all.queue + service + all.delivery, timelines.iter().map(life).sum());
        prop_assert_eq!(all.bytes, load.iter().map(|(request, _)| request.length).sum::<u64>());
        for (disk, device) in stats.iter().zip(spec.devices.iter().cycle()) {
            let service = disk.overhead + disk.seek + disk.rotation + disk.transfer;
            prop_assert!(disk.busy <= farm.now().min(service));
            prop_assert!(disk.busy == service || !matches!(device, DeviceSpec::Disk(_)));
        }
    }

    #[test]
    fn no_bus_or_link_carries_more_than_its_bandwidth(spec in farms(), load in loads()) {
        let (timelines, _) = run(&Farm::new(&spec, 1).unwrap(), &load);
        let (mut node_bytes, mut client_bytes) = ([0.0; 3], [0.0; 2]);
        for line in timelines {
            let (request, micros) = (line.request(), line.span(Phase::Delivery).end.as_micros() + 2);
            let node = (request.disk / spec.disks_per_node) as usize;
            node_bytes[node] += request.length as f64;
            client_bytes[request.client as usize] += request.length as f64;
            let most = |rate: Option<f64>| rate.unwrap_or(f64::INFINITY) * micros as f64;
            let link = most(spec.network.map(|network| network.mb_per_s));
            prop_assert!(node_bytes[node] <= most(spec.bus_mb_per_s).min(link));
            prop_assert!(client_bytes[request.client as usize] <= link);
        }
    }
}
