//! Measurements taken from a simulated device recover it.

use std::time::Duration;

use tilelab_sim::{
    DeviceSpec,
    calibrate::{Fit, fit, measure},
    spec::{DiskSpec, SeekCurve, SolidStateSpec, ZoneSpec},
};

use crate::{alone, assert_close, device};

fn calibrated(device: DeviceSpec) -> Fit {
    let measured = measure(&alone(device), 512 << 20, Duration::from_secs(1)).unwrap();
    fit(&measured, 2_000_000_000_000).unwrap()
}

#[test]
fn solid_state_devices_are_recovered() {
    // The last is a network volume, as slow at depth 1 as a hard disk.
    for (latency_us, total, channel, requests) in
        [(90.0, 540.0, 540.0, 98e3), (70.0, 3200.0, 1500.0, 380e3), (5000.0, 250.0, 125.0, 3000.0)]
    {
        let mut real = SolidStateSpec::new(latency_us, 64, total);
        (real.channel_mb_per_s, real.requests_per_s) = (Some(channel), Some(requests));
        let fit = calibrated(DeviceSpec::SolidState(real));
        let DeviceSpec::SolidState(model) = &fit.device else { panic!("{fit:?}") };
        assert_close(model.latency_us / latency_us, 1.0, 0.01);
        assert_close(model.total_mb_per_s / total, 1.0, 0.02);
        assert_close(model.channel_mb_per_s.unwrap() / channel, 1.0, 0.02);
        assert_close(model.requests_per_s.unwrap() / requests, 1.0, 0.02);
        assert!(fit.mean_error < 0.02, "{fit:?}");
    }
}

#[test]
fn hard_disks_are_recovered() {
    for (rpm, queue) in [(5400.0, "fcfs"), (7200.0, "sptf"), (10_000.0, "fcfs"), (15_000.0, "sptf")]
    {
        let mut zone = ZoneSpec::new(300_000, 3000);
        (zone.track_skew_sectors, zone.cylinder_skew_sectors) = (650.0, 650.0);
        let seek = SeekCurve::DataSheet { one_ms: 0.8, mean_ms: 8.0, full_ms: 16.0 };
        let mut real = DiskSpec::new(rpm, 4, seek, vec![zone]);
        (real.head_switch_ms, real.overheads.command_ms, real.queue) = (0.7, 0.1, queue.into());
        (real.cache.segments, real.cache.segment_sectors) = (8, 2048);
        let fit = calibrated(device(real));
        let DeviceSpec::Disk(model) = &fit.device else { panic!("{fit:?}") };
        assert_eq!((model.rpm, model.queue.as_str()), (rpm, queue));
        assert!(fit.mean_error < 0.1, "{fit:?}");
    }
}
