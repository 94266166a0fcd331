//! Cases for one hard disk whose times can be worked out by hand.

use std::time::Duration;

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use tilelab_engine::device::{Device, Request};
use tilelab_sim::{
    Farm, Trace,
    spec::{DiskSpec, ReadAhead, ZoneSpec},
};

use crate::{alone, assert_close, device, finish, ms, plain_disk};

const EXACT: f64 = 1e-4;

fn sectors(first: u64, count: u64) -> Request {
    Request::new(first, 0, first * 512, count * 512)
}

fn read_ms(farm: &Farm, first: u64, count: u64) -> f64 {
    finish(farm, &[sectors(first, count)])[0].1
}

/// A drive that has just read sector 0, so that sector 1 is under the head.
fn started(change: impl FnOnce(&mut DiskSpec)) -> Farm {
    let mut disk = plain_disk();
    change(&mut disk);
    let farm = alone(device(disk));
    read_ms(&farm, 0, 1);
    farm
}

fn pause(farm: &Farm, millis: u64) {
    farm.advance_to(farm.now() + Duration::from_millis(millis));
}

fn cached(disk: &mut DiskSpec) {
    (disk.cache.segments, disk.cache.segment_sectors) = (2, 300);
}

#[test]
fn a_full_track_takes_one_revolution_after_its_start_comes_round() {
    let farm = started(|_| {});
    assert_close(read_ms(&farm, 0, 100), 9.9 + 10.0, EXACT);
    assert_close(ms(farm.stats()[0].transfer), 0.1 + 10.0, EXACT);
}

#[test]
fn a_zero_latency_drive_reads_a_full_track_in_one_revolution_from_any_angle() {
    let farm = started(|disk| disk.zero_latency_reads = true);
    for millis in 0..10 {
        pause(&farm, millis);
        assert_close(read_ms(&farm, 0, 100), 10.0, EXACT);
    }
}

#[test]
fn random_reads_wait_half_a_revolution_and_seek_a_third_of_the_disk() {
    let (farm, mut random) = (started(|_| {}), ChaCha8Rng::seed_from_u64(1));
    for _ in 0..20_000 {
        read_ms(&farm, random.random_range(0..200_000), 1);
    }
    let stats = farm.stats()[0];
    assert_close(ms(stats.rotation) / 20_000.0, 5.0, 0.1);
    assert_close(stats.arm_travel_cylinders as f64 / 20_000.0, 333.3, 5.0);
    assert_close(ms(stats.seek) / 20_000.0, 2.0 + 3.323, 0.05);
}

#[test]
fn a_seek_ends_before_the_wait_for_the_sector() {
    // 4 ms to cylinder 201, by when sector 41 is under the head.
    assert_close(read_ms(&started(|_| {}), 201 * 200 + 41, 1), 4.1, EXACT);
    assert_close(read_ms(&started(|_| {}), 201 * 200 + 40, 1), 14.0, EXACT);
}

#[test]
fn skew_saves_a_revolution_at_each_change_of_track() {
    assert_close(read_ms(&started(|_| {}), 1, 299), 29.9 + 20.0, EXACT);
    let skewed = started(|disk| {
        (disk.zones[0].track_skew_sectors, disk.zones[0].cylinder_skew_sectors) = (10.0, 20.0);
    });
    assert_close(read_ms(&skewed, 1, 299), 29.9 + 1.0 + 2.0, EXACT);
}

#[test]
fn an_inner_zone_is_slower_and_a_slipped_sector_takes_its_time() {
    let farm = started(|disk| {
        (disk.zones[0].spares, disk.zones[0].slips) = (100, vec![5]);
        disk.zones.push(ZoneSpec::new(10, 50));
    });
    assert_close(read_ms(&farm, 1, 10), 1.1, EXACT);
    farm.reset(1);
    read_ms(&farm, 199_900, 10);
    assert_close(ms(farm.stats()[0].transfer), 2.0, EXACT);
}

#[test]
fn an_overhead_costs_a_revolution_unless_the_drive_reads_ahead() {
    let slow = |disk: &mut DiskSpec| disk.overheads.command_ms = 0.5;
    assert_close(read_ms(&started(slow), 1, 20), 12.0, EXACT);
    assert_close(read_ms(&started(|disk| _ = (slow(disk), cached(disk))), 1, 20), 2.0, EXACT);
}

#[test]
fn a_hit_costs_its_overhead_and_the_interface() {
    let farm = started(|disk| {
        cached(disk);
        (disk.overheads.read_hit_ms, disk.interface_mb_per_s) = ([0.3, 0.7], Some(51.2));
    });
    pause(&farm, 100);
    assert_close(read_ms(&farm, 200, 50), 0.3 + 0.5, EXACT);
    assert_eq!(farm.stats()[0].cache_hits, 1);
    farm.evict().unwrap();
    assert!(read_ms(&farm, 200, 50) >= 5.0);
}

#[test]
fn a_slow_interface_sets_the_pace() {
    let send_after = |share| {
        let farm = started(|disk| {
            (disk.interface_mb_per_s, disk.cache.send_after_share) = (Some(0.512), share);
        });
        read_ms(&farm, 0, 40)
    };
    // The first read's last millisecond on the interface has turned the platter by 10 sectors.
    assert_close(send_after(0.0), 8.9 + 0.1 + 40.0, EXACT);
    assert_close(send_after(0.5), 8.9 + 2.0 + 40.0, EXACT);
}

#[test]
fn read_ahead_stops_where_it_is_told_to() {
    for (scope, last) in [
        (ReadAhead::None, 0),
        (ReadAhead::Track, 99),
        (ReadAhead::TrackAhead, 199),
        (ReadAhead::Cylinder, 199),
        (ReadAhead::Segment, 300),
    ] {
        let hits = |sector| {
            let farm = started(|disk| _ = (cached(disk), disk.cache.read_ahead = scope));
            pause(&farm, 100);
            read_ms(&farm, sector, 1);
            farm.stats()[0].cache_hits
        };
        assert_eq!((hits(last), hits(last + 1)), (1, 0), "{scope:?}");
    }
}

#[test]
fn each_stream_needs_a_segment() {
    let hits = |streams: u64| {
        let farm = started(cached);
        for turn in 0..10 * streams {
            read_ms(&farm, 10_000 * (1 + turn % streams) + turn / streams * 10, 10);
            pause(&farm, 100);
        }
        farm.stats()[0].cache_hits
    };
    assert_eq!((hits(2), hits(3)), (18, 0));
}

#[test]
fn write_back_is_quick_until_its_segments_are_taken() {
    let replay = |write_back| {
        let mut disk = plain_disk();
        cached(&mut disk);
        (disk.cache.write_back, disk.interface_mb_per_s) = (write_back, Some(51.2));
        // After the read, sector 1.1 is under the head: the platter turns during the sending.
        let lines = "R - 0 1 1 0\nW - 50 10 1 0\nW - 60 10 1 0\nW - 90 10 1 100000\nR - 90 10 1 0";
        let trace = Trace::parse("t".into(), lines.into()).unwrap();
        trace.replay(&device(disk), 1).unwrap().simulated_ms
    };
    for (write_back, expected) in [(true, [0.1, 0.1, 6.79, 0.1]), (false, [5.89, 11.0, 3.0, 0.1])] {
        for (&simulated, expected) in replay(write_back)[1..].iter().zip(expected) {
            assert_close(simulated, expected, EXACT);
        }
    }
}

#[test]
fn each_policy_has_its_own_order() {
    // The first starts at once and leaves the arm on cylinder 500 with sector 1 under the head.
    let places = [(500, 0), (900, 90), (480, 80), (530, 30), (450, 60)];
    let requests = places.map(|(cylinder, sector)| sectors(cylinder * 200 + sector, 1));
    for (queue, depth, expected) in [
        ("fcfs", 32, [500, 900, 480, 530, 450]),
        ("sstf", 32, [500, 480, 450, 530, 900]),
        ("sstf", 1, [500, 900, 480, 530, 450]),
        ("elevator", 32, [500, 530, 900, 480, 450]),
        ("sptf", 32, [500, 530, 450, 480, 900]),
    ] {
        let farm = started(|disk| (disk.queue, disk.queue_depth) = (queue.into(), depth));
        let order: Vec<_> = finish(&farm, &requests).iter().map(|(tag, _)| tag / 200).collect();
        assert_eq!(order, expected, "{queue}");
    }
}

#[test]
fn data_beyond_the_disk_is_refused() {
    let farm = alone(device(plain_disk()));
    farm.check_fits(0, 102_400_000).unwrap();
    assert!(
        farm.check_fits(0, 102_400_001).unwrap_err().message().contains("holds 102400000 bytes")
    );
    for (request, message) in [
        (sectors(199_999, 2), "use more disks"),
        (Request::new(0, 0, u64::MAX, u64::MAX), "holds 102400000 bytes"),
        (Request::new(0, 1, 0, 1), "no disk 1"),
    ] {
        farm.submit(&[request]);
        assert!(farm.reap().unwrap().result.unwrap_err().to_string().contains(message));
    }
    let trace = Trace::parse("t".into(), "R - 0 1 1 0\nR - 200000 1 1 0".into()).unwrap();
    assert!(trace.replay(&device(plain_disk()), 1).unwrap_err().message().starts_with("t:2:1"));
}
