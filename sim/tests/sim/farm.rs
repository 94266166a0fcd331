//! Closed-form cases for SSDs, object stores, buses, the network and the clock.

use std::time::Duration;

use tilelab_engine::device::{Device, Request};
use tilelab_sim::{
    DeviceSpec, Event, Farm, FarmSpec, Message, Network,
    spec::{ObjectStoreSpec, SolidStateSpec},
};

use crate::{alone, assert_close, device, finish, ms, plain_disk};

const MB: u64 = 1_000_000;

/// 1 ms to the first byte, and 10 ms for a megabyte.
fn ssd(channels: u32) -> DeviceSpec {
    DeviceSpec::SolidState(SolidStateSpec::new(1000.0, channels, 100.0))
}

fn farm(disks: u32, change: impl FnOnce(&mut FarmSpec)) -> Farm {
    let mut spec = FarmSpec::new(ssd(4), disks);
    change(&mut spec);
    Farm::new(&spec, 1).unwrap()
}

/// `count` reads, dealt round the disks.
fn reads(count: u32, disks: u32, bytes: u64) -> Vec<Request> {
    let read = |n: u32| Request::new(n.into(), n % disks, u64::from(n / disks) * bytes, bytes);
    (0..count).map(read).collect()
}

fn total_ms(farm: &Farm, requests: &[Request]) -> f64 {
    finish(farm, requests).last().unwrap().1
}

#[test]
fn an_ssd_is_bound_by_its_channels_its_link_or_its_controller() {
    assert_close(total_ms(&alone(ssd(4)), &reads(40, 1, 1)), 10.0, 0.001);
    assert_close(total_ms(&alone(ssd(4)), &reads(40, 1, MB)), 401.0, 0.001);
    let mut limited = SolidStateSpec::new(1000.0, 4, 100.0);
    limited.requests_per_s = Some(500.0);
    assert_close(total_ms(&alone(DeviceSpec::SolidState(limited)), &reads(40, 1, 1)), 79.0, 0.001);
}

#[test]
fn an_object_store_has_its_percentiles_and_bills_every_request() {
    let farm =
        alone(DeviceSpec::ObjectStore(ObjectStoreSpec::new(30.0, 100.0, 1 << 20, 90.0, 1e6)));
    let times = finish(&farm, &reads(40_000, 1, 1));
    assert_close(times[20_000].1, 30.0, 0.5);
    assert_close(times[39_600].1, 100.0, 3.0);
    assert_eq!(farm.stats()[0].billable_requests, 40_000);
}

#[test]
fn connections_add_bandwidth_up_to_the_total() {
    let with = |connections| {
        let store = ObjectStoreSpec::new(1.0, 1.0, connections, 10.0, 50.0);
        total_ms(&alone(DeviceSpec::ObjectStore(store)), &reads(100, 1, MB))
    };
    assert_close(with(1), 100.0 * 101.0, 0.001);
    assert_close(with(2), 50.0 * 101.0, 0.001);
    assert_close(with(100), 1.0 + 2000.0, 0.001);
}

#[test]
fn a_saturated_bus_delivers_its_bandwidth() {
    let behind = |disks_per_node, bus| {
        let farm =
            farm(8, |spec| (spec.disks_per_node, spec.bus_mb_per_s) = (disks_per_node, Some(bus)));
        total_ms(&farm, &reads(80, 8, MB))
    };
    assert_close(behind(8, 50.0), 1.0 + 1600.0, 0.001);
    assert_close(behind(4, 50.0), 1.0 + 800.0, 0.001);
    assert_close(behind(1, 100.0), 1.0 + 100.0, 0.001);

    // Four hard disks of 2.56 MB/s behind 4 MB/s, after the first wait for a sector.
    let mut spec = FarmSpec::new(device(plain_disk()), 4);
    (spec.disks_per_node, spec.bus_mb_per_s) = (4, Some(4.0));
    assert_close(total_ms(&Farm::new(&spec, 1).unwrap(), &reads(400, 4, 51_200)), 5125.0, 5.0);
}

#[test]
fn clients_have_a_link_each_and_local_reads_need_none() {
    let networked = || farm(4, |spec| spec.network = Some(Network::new(500.0, 10.0)));
    let mut requests = reads(4, 4, MB);
    assert_close(total_ms(&networked(), &requests), 0.5 + 11.0 + 0.5 + 400.0, 0.001);
    requests.iter_mut().for_each(|request| request.client = request.disk % 2);
    assert_close(total_ms(&networked(), &requests), 0.5 + 11.0 + 0.5 + 200.0, 0.001);
    let farm = networked();
    farm.submit_local(&requests);
    assert_close(total_ms(&farm, &[]), 11.0, 0.001);
}

#[test]
fn disks_can_be_slow_or_unequal() {
    let farm = farm(3, |spec| {
        spec.devices.push(DeviceSpec::SolidState(SolidStateSpec::new(0.0, 1, 1000.0)));
        spec.slow_disks.push((2, 3.0));
    });
    finish(&farm, &reads(3, 3, MB));
    let busy: Vec<_> = farm.stats().iter().map(|disk| disk.busy.as_micros()).collect();
    assert_eq!(busy, [11_000, 1000, 33_000]);
}

#[test]
fn messages_queue_at_their_sender_and_their_receiver() {
    let farm = farm(4, |spec| spec.network = Some(Network::new(1000.0, 100.0)));
    for (tag, from, to) in [(0, 0, 1), (1, 0, 2), (2, 3, 1), (3, 1, 0), (4, 2, 2)] {
        farm.send(Message::new(tag, from, to, MB)).unwrap();
    }
    assert!(farm.reap().is_none() && farm.now().is_zero());
    let mut arrivals = [0; 5];
    while let Some(Event::Message(message)) = farm.next_event(None) {
        arrivals[message.tag as usize] = farm.now().as_micros();
    }
    assert_eq!(arrivals, [11_000, 21_000, 21_000, 11_000, 0]);
    assert!(farm.send(Message::new(0, 0, 4, 1)).is_err());
}

#[test]
fn the_clock_stops_at_a_deadline_and_never_goes_back() {
    let (farm, at) = (farm(1, |_| {}), Duration::from_millis);
    farm.submit(&reads(3, 1, MB));
    assert!(farm.next_event(Some(at(5))).is_none() && farm.now() == at(5));
    assert!(farm.next_event(Some(at(2))).is_none() && farm.now() == at(5));
    assert!(farm.next_event(Some(at(11))).is_some() && farm.now() == at(11));
    farm.advance_to(at(25));
    assert_eq!(
        finish(&farm, &[]).iter().map(|done| done.1.round()).collect::<Vec<_>>(),
        [0.0, 6.0]
    );
    assert_close(ms(farm.simulated_time().unwrap()), 31.0, 0.0);
}

#[test]
fn an_impossible_farm_is_refused_by_name() {
    let refusal = |change: fn(&mut FarmSpec)| {
        let mut spec = FarmSpec::new(ssd(1), 2);
        change(&mut spec);
        Farm::new(&spec, 1).err().unwrap().to_string()
    };
    assert!(refusal(|spec| spec.disks = 0).contains("use disks = 1"));
    assert!(refusal(|spec| spec.disks_per_node = 0).contains("`disks_per_node`"));
    assert!(refusal(|spec| spec.bus_mb_per_s = Some(f64::NAN)).contains("`bus_mb_per_s`"));
    assert!(refusal(|spec| spec.slow_disks = vec![(2, 2.0)]).contains("names disk 2"));
    assert!(refusal(|spec| spec.devices = vec![ssd(0)]).contains("`solid_state.channels`"));
}
