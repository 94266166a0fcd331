//! How many requests the simulator serves in a second of real time.

use std::time::Instant;

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use tilelab_engine::device::{Device, Request};
use tilelab_sim::{
    DeviceSpec, Farm, FarmSpec, Network, queue_policies,
    spec::{DiskSpec, ObjectStoreSpec, SeekCurve, SolidStateSpec, ZoneSpec},
};

const REQUESTS: u64 = 2_000_000;
const READ_BYTES: u64 = 64 << 10;

fn disk(queue: &str) -> DeviceSpec {
    let zone = |step: u32| {
        let mut zone = ZoneSpec::new(48_000, 534 - 16 * step);
        (zone.track_skew_sectors, zone.cylinder_skew_sectors) = (15.0, 15.0);
        zone
    };
    let seek = SeekCurve::DataSheet { one_ms: 0.23, mean_ms: 7.4, full_ms: 15.0 };
    let mut disk = DiskSpec::new(7200.0, 8, seek, (0..8).map(zone).collect());
    (disk.sector_bytes, disk.head_switch_ms, disk.queue) = (4096, 0.23, queue.into());
    (disk.cache.segments, disk.cache.segment_sectors) = (16, 512);
    DeviceSpec::Disk(Box::new(disk))
}

/// Random reads, with `depth` of them in flight on each disk.
fn run(name: &str, spec: &FarmSpec, depth: u32) {
    let farm = Farm::new(spec, 1).unwrap();
    let mut random = ChaCha8Rng::seed_from_u64(1);
    let mut submit = |disk| {
        let offset = random.random_range(0..1 << 24) * READ_BYTES;
        farm.submit(&[Request::new(0, disk, offset, READ_BYTES)]);
    };
    let start = Instant::now();
    (0..spec.disks * depth).for_each(|index| submit(index % spec.disks));
    for _ in 0..REQUESTS {
        let completion = farm.reap().unwrap();
        completion.result.unwrap();
        submit(completion.request.disk);
    }
    let millions = REQUESTS as f64 / start.elapsed().as_secs_f64() / 1e6;
    println!(
        "{name:<28} {:>4} disks, depth {depth:>2}: {millions:5.2} million requests/s",
        spec.disks
    );
}

fn main() {
    for policy in queue_policies().iter() {
        for depth in [1, 8, 32] {
            run(&format!("disk, {}", policy.name), &FarmSpec::new(disk(policy.name), 60), depth);
        }
    }
    let mut cluster = FarmSpec::new(disk("sptf"), 1000);
    (cluster.disks_per_node, cluster.bus_mb_per_s) = (4, Some(500.0));
    cluster.network = Some(Network::new(50.0, 12_500.0));
    run("disk, sptf, bus and network", &cluster, 8);
    let ssd = DeviceSpec::SolidState(SolidStateSpec::new(90.0, 32, 540.0));
    run("solid state", &FarmSpec::new(ssd, 60), 32);
    let store = DeviceSpec::ObjectStore(ObjectStoreSpec::new(30.0, 100.0, 64, 87.5, 1250.0));
    run("object store", &FarmSpec::new(store, 1), 64);
}
