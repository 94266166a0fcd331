//! The sweep keys, result columns and figures of simulated farms, for every kind that uses one.

mod figures;

use std::{ops::Range, time::Duration};

pub use figures::figures;
use rand::RngExt;
use serde_json::json;
use tilelab_engine::{Error, Placement, Result, device::Request, registry::Parameter};
use tilelab_sim::{DiskStats, Farm, FarmSpec, Network, Phase, Timeline};

use crate::{
    devices,
    experiment::{key, random},
    results::{Column, Measurement, Show},
    settings::{Setting, Variant},
    units::Unit,
};

pub const DISKS: Parameter = key("disks", "1", "how many disks hold the data");
pub const CLIENTS: Parameter = key("clients", "1", "simulated: how many queries run at once");
pub const DISKS_PER_NODE: Parameter =
    key("disks_per_node", "1", "simulated: how many disks share a bus and a link");
pub const BUS: Parameter =
    key("bus_mb_per_s", "0", "simulated: the bandwidth of a node's bus; 0 is unlimited");
pub const NETWORK: Parameter =
    key("network_mb_per_s", "0", "simulated: the bandwidth of each link; 0 is unlimited");
pub const LATENCY: Parameter =
    key("network_latency_us", "0", "simulated: the network's delay, one way");
pub const SLOW_DISKS: Parameter =
    key("slow_disks", "", "simulated: DISK:FACTOR pairs, such as \"0:3, 5:1.5\"");

const SEEK: Column = Column::new("seek_seconds", "in seeks", Unit::Seconds, Show::Report);
const ROTATION: Column =
    Column::new("rotation_seconds", "in rotation", Unit::Seconds, Show::Report);
const TRANSFER: Column =
    Column::new("transfer_seconds", "in transfer", Unit::Seconds, Show::Report);
const QUEUE: Column = Column::new("queue_seconds", "in queues", Unit::Seconds, Show::Files);
const OVERHEAD: Column =
    Column::new("overhead_seconds", "in overheads", Unit::Seconds, Show::Files);
const DELIVERY: Column =
    Column::new("delivery_seconds", "on bus and network", Unit::Seconds, Show::Files);
const ARM_TRAVEL: Column =
    Column::new("arm_travel_cylinders", "arm travel", Unit::Count, Show::Files);
const IMBALANCE: Column =
    Column::new("load_imbalance", "busiest ÷ mean disk", Unit::Ratio, Show::Files);
const BILLABLE: Column =
    Column::new("billable_requests", "billable requests", Unit::Count, Show::Report);

pub const COLUMNS: &[Column] =
    &[SEEK, ROTATION, TRANSFER, QUEUE, OVERHEAD, DELIVERY, ARM_TRAVEL, IMBALANCE, BILLABLE];

/// What a back end's name starts with if it is simulated.
pub const PREFIX: &str = "sim:";

const MAX_CLIENTS: usize = 1 << 16;
/// A timeline shows at most this many requests.
const MAX_TIMELINE_REQUESTS: usize = 1500;

/// A variant's farm keys, which hold with or without a simulated device.
#[derive(Clone, Debug, PartialEq)]
pub struct FarmChoice {
    pub disks: usize,
    pub clients: usize,
    disks_per_node: u32,
    bus_mb_per_s: f64,
    network: (f64, f64),
    slow_disks: Vec<(u32, f64)>,
}

impl FarmChoice {
    pub fn read(variant: &Variant) -> Result<Self> {
        let get = |key: Parameter| variant.get(key.name);
        Ok(Self {
            clients: get(CLIENTS).integer(1..=MAX_CLIENTS)?,
            disks_per_node: get(DISKS_PER_NODE).integer(1..=tilelab_sim::MAX_DISKS)?,
            ..Self::read_hardware(variant)?
        })
    }

    /// For a kind that has neither `clients` nor `disks_per_node`.
    pub fn read_hardware(variant: &Variant) -> Result<Self> {
        let get = |key: Parameter| variant.get(key.name);
        Ok(Self {
            disks: get(DISKS).integer(1..=Placement::MAX_DISKS)?,
            clients: 1,
            disks_per_node: 1,
            bus_mb_per_s: get(BUS).number()?,
            network: (get(LATENCY).number()?, get(NETWORK).number()?),
            slow_disks: get(SLOW_DISKS).parse(parse_slow_disks)?,
        })
    }

    /// Whether it asks for something that only a model can give.
    pub fn needs_simulation(&self) -> bool {
        self.clients > 1
            || self.bus_mb_per_s > 0.0
            || self.network != (0.0, 0.0)
            || !self.slow_disks.is_empty()
    }

    /// Refuses that, for a real back end.
    pub fn check_real(&self) -> Result<()> {
        if !self.needs_simulation() {
            return Ok(());
        }
        Err(Error::invalid("clients, buses, networks and slow disks exist only on simulated farms")
            .with_help("use a back end such as sim:hdd"))
    }

    /// The farm of a back end `sim:DEVICE`, or `sim:DEVICE+DEVICE…` for disks that take them in turn.
    /// It is not validated yet.
    pub fn spec(&self, backend: &Setting) -> Result<FarmSpec> {
        /// Stands in for no limit.
        const UNLIMITED_MB_PER_S: f64 = 1e6;
        let names = &backend.text()?[PREFIX.len()..];
        let names: Vec<&str> = if backend.folder().join(names).is_file() {
            vec![names]
        } else {
            names.split('+').collect()
        };
        let load = |name: &&str| {
            devices::load(name.trim(), backend.folder()).map_err(|error| backend.locate(error))
        };
        let devices: Vec<_> = names.iter().map(load).collect::<Result<_>>()?;
        let mut spec = FarmSpec::new(devices[0].clone(), self.disks as u32);
        let (latency_us, mb_per_s) = self.network;
        spec.devices = devices;
        spec.disks_per_node = self.disks_per_node;
        spec.bus_mb_per_s = Some(self.bus_mb_per_s).filter(|&limit| limit > 0.0);
        spec.network = (self.network != (0.0, 0.0)).then(|| {
            Network::new(latency_us, if mb_per_s > 0.0 { mb_per_s } else { UNLIMITED_MB_PER_S })
        });
        spec.slow_disks.clone_from(&self.slow_disks);
        Ok(spec)
    }
}

fn parse_slow_disks(text: &str) -> Result<Vec<(u32, f64)>> {
    let pair = |pair: &str| {
        let parsed = pair.split_once(':').and_then(|(disk, factor)| {
            Some((disk.trim().parse().ok()?, factor.trim().parse().ok()?))
        });
        parsed.ok_or_else(|| {
            Error::invalid(format!("`{pair}` is not DISK:FACTOR"))
                .with_help("\"0:3\" makes disk 0 three times as slow")
        })
    };
    text.split(',').map(str::trim).filter(|pair| !pair.is_empty()).map(pair).collect()
}

/// The seed of one repeat's farm. All variants meet the same platters' angles and latencies.
pub fn seed(seed: u64, repeat: usize) -> u64 {
    random(seed, &format!("farm {repeat}")).random()
}

/// Refuses data that is too large for its disks.
pub fn check_fits(spec: &FarmSpec, disk_bytes: impl IntoIterator<Item = u64>) -> Result<()> {
    let farm = Farm::new(spec, 0)?;
    (0..).zip(disk_bytes).try_for_each(|(disk, bytes)| farm.check_fits(disk, bytes))
}

/// Whether one of the `completed` reads brought all of an extent of a disk.
pub fn arrivals(completed: &[Request]) -> impl Fn(u32, Range<u64>) -> bool {
    let mut reads: Vec<_> =
        completed.iter().map(|read| (read.disk, read.offset, read.end())).collect();
    reads.sort_unstable();
    move |disk, extent| {
        let before = reads.partition_point(|read| (read.0, read.1) <= (disk, extent.start));
        reads[..before].last().is_some_and(|read| read.0 == disk && read.2 >= extent.end)
    }
}

/// Fills in the farm's columns and each disk's load.
pub fn record(point: &mut Measurement, farm: &Farm) {
    let disks = farm.stats();
    let total: DiskStats = disks.iter().copied().sum();
    let times = [
        (SEEK, total.seek),
        (ROTATION, total.rotation),
        (TRANSFER, total.transfer),
        (QUEUE, total.queue),
        (OVERHEAD, total.overhead),
        (DELIVERY, total.delivery),
    ];
    times.into_iter().for_each(|(column, time)| point.set(column.name, time.as_secs_f64()));
    point.set(ARM_TRAVEL.name, total.arm_travel_cylinders);
    point.set(BILLABLE.name, total.billable_requests);
    let busiest = disks.iter().map(|disk| disk.busy).max().unwrap_or_default();
    point
        .set(IMBALANCE.name, busiest.as_secs_f64() * disks.len() as f64 / total.busy.as_secs_f64());
    let load = |disk: &DiskStats| json!({ "busy_seconds": disk.busy.as_secs_f64(), "requests": disk.requests, "bytes": disk.bytes });
    point.details.insert(figures::LOAD.into(), disks.iter().map(load).collect());
}

/// Keeps the requests of one query for its figure: each one's disk, and when its phases began and ended.
pub fn record_timeline(point: &mut Measurement, timelines: &[Timeline]) {
    let start = timelines
        .iter()
        .map(|timeline| timeline.span(Phase::Queue).start)
        .min()
        .unwrap_or_default();
    let request = |timeline: &Timeline| {
        let ends = Phase::ALL.iter().map(|&phase| timeline.span(phase).end);
        let marks = std::iter::once(timeline.span(Phase::Queue).start).chain(ends);
        json!([
            timeline.request().disk,
            marks.map(|mark: Duration| (mark - start).as_secs_f64()).collect::<Vec<_>>()
        ])
    };
    point.details.insert(
        figures::TIMELINE.into(),
        timelines.iter().take(MAX_TIMELINE_REQUESTS).map(request).collect(),
    );
}
