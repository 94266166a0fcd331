//! Simulated disks, farms and clusters for tilelab.
//!
//! A [`DeviceSpec`] describes a device. A [`Farm`] of them takes the place of real disks behind
//! the engine's `Device` trait, and says how long the same requests would have taken.

pub mod calibrate;
pub mod spec;
pub mod workers;

mod channels;
mod cluster;
mod disk;
mod disksim;
mod farm;
mod trace;

pub use cluster::{Cluster, NodeTimes};
pub use disk::{QueuePolicy, queue_policies};
pub use disksim::read_diskspecs;
pub use farm::{DiskStats, Event, Farm, FarmSpec, MAX_DISKS, Message, Network, Phase, Timeline};
pub use spec::DeviceSpec;
pub use trace::{Replay, Trace};
