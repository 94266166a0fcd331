//! What a device is like: the content of a device file, in any format that serde reads.

mod channels;
pub(crate) mod check;
mod controller;
mod disk;

use serde::{Deserialize, Serialize};

pub use channels::{ObjectStoreSpec, SolidStateSpec};
pub use check::BadField;
pub use controller::{CacheSpec, Overheads, ReadAhead};
pub use disk::{DiskSpec, SeekCurve, Sparing, ZoneSpec};

/// One device. In a file it is a single table, named after the kind.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case", try_from = "Tables")]
#[non_exhaustive]
pub enum DeviceSpec {
    /// A hard disk.
    Disk(Box<DiskSpec>),
    /// An SSD, on SATA or NVMe.
    SolidState(SolidStateSpec),
    /// A service such as S3.
    ObjectStore(ObjectStoreSpec),
}

impl DeviceSpec {
    /// Checks that every figure is possible, and that they agree with each other.
    pub fn validate(&self) -> Result<(), BadField> {
        match self {
            Self::Disk(disk) => disk.validate().map_err(|bad| bad.under("disk")),
            Self::SolidState(flash) => flash.validate().map_err(|bad| bad.under("solid_state")),
            Self::ObjectStore(store) => store.validate().map_err(|bad| bad.under("object_store")),
        }
    }
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Tables {
    disk: Option<Box<DiskSpec>>,
    solid_state: Option<SolidStateSpec>,
    object_store: Option<ObjectStoreSpec>,
}

impl TryFrom<Tables> for DeviceSpec {
    type Error = &'static str;

    fn try_from(tables: Tables) -> Result<Self, Self::Error> {
        match (tables.disk, tables.solid_state, tables.object_store) {
            (Some(disk), None, None) => Ok(Self::Disk(disk)),
            (None, Some(flash), None) => Ok(Self::SolidState(flash)),
            (None, None, Some(store)) => Ok(Self::ObjectStore(store)),
            _ => Err("a device has exactly one of the tables disk, solid_state and object_store"),
        }
    }
}
