//! What a farm is made of.

use serde::{Deserialize, Serialize};
use tilelab_engine::{Error, Result};

use crate::{
    DeviceSpec,
    spec::check::{RATE_MB_PER_S, TIME_MS, optional, require, within},
};

/// The most disks that a farm can have.
pub const MAX_DISKS: u32 = 1 << 16;

/// Disks, the nodes that hold them, and the network between nodes and clients.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct FarmSpec {
    /// Disk `d` is the device at `d` modulo the length of this list.
    pub devices: Vec<DeviceSpec>,
    /// How many there are in all.
    pub disks: u32,
    /// Disk `d` is in node `d / disks_per_node`.
    pub disks_per_node: u32,
    /// The bandwidth that a node's disks share. `None` is unlimited.
    pub bus_mb_per_s: Option<f64>,
    /// `None` delivers everything at once.
    pub network: Option<Network>,
    /// Disks, each with the factor by which everything it does takes longer.
    pub slow_disks: Vec<(u32, f64)>,
}

/// A switch that never blocks, with a full-duplex link to each node and each client.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Network {
    /// One way, from end to end.
    pub latency_us: f64,
    /// Of each link, in each direction.
    pub mb_per_s: f64,
}

impl Network {
    /// A network with these figures.
    pub fn new(latency_us: f64, mb_per_s: f64) -> Self {
        Self { latency_us, mb_per_s }
    }
}

impl FarmSpec {
    /// Equal disks, each in its own node, with no limit from a bus or a network.
    pub fn new(device: DeviceSpec, disks: u32) -> Self {
        Self {
            devices: vec![device],
            disks,
            disks_per_node: 1,
            bus_mb_per_s: None,
            network: None,
            slow_disks: Vec::new(),
        }
    }

    /// Checks every figure, as [`Farm::new`](crate::Farm::new) does.
    pub fn validate(&self) -> Result<()> {
        if self.disks == 0 {
            return Err(Error::invalid("a farm cannot have zero disks").with_help("use disks = 1"));
        }
        within("disks", self.disks, 1..=MAX_DISKS)?;
        within("disks_per_node", self.disks_per_node, 1..=MAX_DISKS)?;
        require("devices", !self.devices.is_empty(), "must hold at least one device")?;
        self.devices.iter().try_for_each(DeviceSpec::validate)?;
        optional("bus_mb_per_s", self.bus_mb_per_s, RATE_MB_PER_S)?;
        if let Some(network) = self.network {
            within("network.latency_us", network.latency_us, 0.0..=TIME_MS.end() * 1e3)?;
            within("network.mb_per_s", network.mb_per_s, RATE_MB_PER_S)?;
        }
        for &(disk, factor) in &self.slow_disks {
            let last = self.disks - 1;
            let problem = format_args!("names disk {disk}, but the disks are 0 to {last}");
            require("slow_disks", disk <= last, problem)?;
            within("slow_disks", factor, 0.01..=1000.0)?;
        }
        Ok(())
    }
}
