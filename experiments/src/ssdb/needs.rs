//! The disk and memory that a variant needs, from the size of one image.

use tilelab_engine::store::WriteOptions;

use super::{
    design::Sketch,
    images::Images,
    parameters::Parameters,
    workload::{Query, Workload},
};
use crate::array::Choice;

/// In the paper's images, and the generator's.
const PIXELS_PER_OBSERVATION: u64 = 2400;
/// An observation with its polygon and its places in groups, on disk.
const STORED_OBSERVATION_BYTES: u64 = 300;
/// The same in memory, with the oracle's copy.
const HELD_OBSERVATION_BYTES: u64 = 600;

fn observations(images: &Images) -> u64 {
    images.schema().domain.cells() / PIXELS_PER_OBSERVATION
}

/// What stays on disk, then what is there only while a store is written, if no codec saves anything.
pub fn disk_bytes(
    sketch: &Sketch,
    choice: &Choice,
    images: &Images,
    workloads: &[Workload],
) -> (u64, u64) {
    let derived = observations(images) * STORED_OBSERVATION_BYTES + sketch.catalog_bytes;
    let is_kept = workloads.iter().any(|workload| workload.arrays_needed() > 0);
    // Chunks that are not written in the order in which they are made pass through a scratch file.
    let is_reordered = choice.layout.storage.separate || choice.cluster.name != "row-major";
    let copies = u64::from(workloads.contains(&Workload::Load)) + u64::from(is_reordered);
    let kept = if is_kept { sketch.raw_bytes.saturating_add(derived) } else { 0 };
    (kept, sketch.raw_bytes.saturating_mul(copies).saturating_add(derived))
}

pub fn memory_bytes(
    sketch: &Sketch,
    choice: &Choice,
    images: &Images,
    parameters: &Parameters,
    workloads: &[Workload],
) -> u64 {
    let schema = images.schema();
    let (cell_bytes, attributes) = (schema.cell_bytes() as u64, schema.attributes.len() as u64);
    // The oracle floods one attribute of a whole image.
    let flood = images.plane(0).bytes(schema.attributes[0].cell_type.bytes() + 1);
    let piece_bytes = |workload: &Workload| match workload {
        Workload::Query(Query::Regrid) => {
            parameters.local[0].slab.cells() * 9 / 100 * 8 * attributes
        }
        Workload::Query(Query::CentreTrajectories | Query::PolygonTrajectories) => {
            let area = parameters.narrow[0].slab.cells().min(images.plane(0).cells());
            area / PIXELS_PER_OBSERVATION * parameters.cutout_side.pow(2) as u64 * cell_bytes
        }
        _ => 0,
    };
    let working = workloads.iter().map(piece_bytes).fold(flood, u64::max);
    // Each thread holds a chunk as it is stored, as it is decoded, and as columns.
    let chunks = 3 * sketch.largest_tile_bytes * choice.read.device.threads as u64;
    let held = observations(images) * HELD_OBSERVATION_BYTES + 2 * sketch.catalog_bytes;
    let pools = choice.read.buffer_pool_bytes;
    (held + (working + chunks).max(WriteOptions::default().memory_bytes)).saturating_add(pools)
}
