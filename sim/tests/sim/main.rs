//! The simulator, through its public interface.

mod calibrate;
mod cluster;
mod disk;
mod disksim;
mod farm;
mod properties;
mod real_drives;

use std::time::Duration;

use tilelab_engine::device::{Device, Request};
use tilelab_sim::{
    DeviceSpec, Farm, FarmSpec,
    spec::{DiskSpec, SeekCurve, ZoneSpec},
};

/// 1,000 cylinders of 2 tracks of 100 sectors. A revolution takes 10 ms, a sector 0.1 ms, a head
/// switch 1 ms and a seek over d cylinders 2 + (d − 1)/100 ms.
fn plain_disk() -> DiskSpec {
    let seek = SeekCurve::Points(vec![(1, 2.0), (1001, 12.0)]);
    let mut disk = DiskSpec::new(6000.0, 2, seek, vec![ZoneSpec::new(1000, 100)]);
    disk.head_switch_ms = 1.0;
    disk
}

fn device(disk: DiskSpec) -> DeviceSpec {
    DeviceSpec::Disk(Box::new(disk))
}

fn alone(device: DeviceSpec) -> Farm {
    Farm::new(&FarmSpec::new(device, 1), 7).unwrap()
}

fn ms(time: Duration) -> f64 {
    time.as_secs_f64() * 1e3
}

/// Submits `requests` together, and returns each one's tag and time from then, as they finish.
fn finish(farm: &Farm, requests: &[Request]) -> Vec<(u64, f64)> {
    let start = farm.now();
    farm.submit(requests);
    let finished = std::iter::from_fn(|| farm.reap()).map(|completion| {
        completion.result.unwrap();
        (completion.request.tag, ms(farm.now() - start))
    });
    finished.collect()
}

#[track_caller]
fn assert_close(value: f64, expected: f64, tolerance: f64) {
    assert!((value - expected).abs() <= tolerance, "{value} is not {expected} ± {tolerance}");
}
