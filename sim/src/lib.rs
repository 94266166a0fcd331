//! Simulated disks, farms and clusters for tilelab.
//!
//! A [`DeviceSpec`] describes a device. A [`Farm`] of them takes the place of real disks behind
//! the engine's `Device` trait, and says how long the same requests would have taken.

pub mod spec;

mod channels;
mod disk;
mod farm;

pub use disk::{QueuePolicy, queue_policies};
pub use farm::{DiskStats, Event, Farm, FarmSpec, MAX_DISKS, Message, Network, Phase, Timeline};
pub use spec::DeviceSpec;
