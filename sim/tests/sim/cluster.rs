//! Two nodes whose times can be worked out by hand.

use std::time::Duration;

use tilelab_engine::{
    Result,
    device::Request,
    host::{Notice, Parcel, Turn},
};
use tilelab_sim::{Cluster, DeviceSpec, Farm, FarmSpec, Network, spec::SolidStateSpec};

/// Node 0 reads a megabyte (2.1 ms) and sends it (10.05 ms). Node 1 computes for `before_ms`,
/// posts its receive if it `listens`, and computes on the data for 7 ms. Gives when each is done.
fn relay_us(cluster: Cluster, before_ms: u64, listens: bool) -> Result<Vec<u128>> {
    let mut spec = FarmSpec::new(DeviceSpec::SolidState(SolidStateSpec::new(100.0, 8, 500.0)), 2);
    spec.network = Some(Network::new(50.0, 100.0));
    let mut has_begun = [false; 2];
    let times = cluster.run(&Farm::new(&spec, 1)?, |node, host| {
        match (std::mem::replace(&mut has_begun[node as usize], true), host.poll()?) {
            (false, _) if node == 0 => host.start_read(Request::new(0, 0, 0, 1_000_000)),
            (false, _) if listens => {
                host.charge(Duration::from_millis(before_ms));
                host.post_receive();
            }
            (_, Some(Notice::Read(read, data))) => {
                host.start_send(1, Parcel::new(0, read.length, data))
            }
            (_, Some(Notice::Received(_))) => {
                host.charge(Duration::from_millis(7));
                return Ok(Turn::Done);
            }
            (_, Some(_)) => return Ok(Turn::Done),
            (_, None) => {}
        }
        Ok(Turn::Waiting)
    })?;
    Ok(times.iter().map(|node| node.finished.as_micros()).collect())
}

#[test]
fn each_cost_adds_what_it_should_and_can_be_switched_off() {
    let mut cluster = Cluster::default();
    assert_eq!(relay_us(cluster, 0, true).unwrap(), [12_150, 19_150]);
    cluster.copy_mb_per_s = Some(1000.0);
    assert_eq!(relay_us(cluster, 0, true).unwrap(), [13_150, 21_150]);
    cluster.has_io = false;
    assert_eq!(relay_us(cluster, 0, true).unwrap(), [11_050, 19_050]);
    cluster.has_communication = false;
    assert_eq!(relay_us(cluster, 0, true).unwrap(), [0, 7_000]);
}

#[test]
fn a_parcel_waits_for_its_receive() {
    assert_eq!(relay_us(Cluster::default(), 30, true).unwrap(), [40_050, 47_050]);
    let error = relay_us(Cluster::default(), 0, false).unwrap_err();
    assert!(error.message().contains("deadlock"), "{error}");
}
