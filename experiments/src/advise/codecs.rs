//! Compression ratios and decoding speeds, measured on samples of the array.

use std::time::Instant;

use rand::seq::SliceRandom;
use rayon::prelude::*;
use tilelab_engine::{
    ArraySource, Region, Result, Storage,
    codec::{Codec, TileShape, shuffle},
    rows,
};

use super::Situation;
use crate::{Registry, experiment::random};

const SAMPLES: u64 = 16;
/// Tiles of about these sizes are cut from each sample.
const TILE_BYTES: [u64; 6] = [64, 256, 2 << 10, 16 << 10, 128 << 10, 512 << 10];
/// A sample stays small enough that the source reads about this much for it.
const MAX_SOURCE_BYTES: u64 = 8 << 20;
/// Of each size, this much is taken from each sample.
const BYTES_PER_SIZE: u64 = 16 << 10;

#[derive(Clone, Copy, Debug)]
pub(super) struct Speeds {
    /// Stored bytes over plain bytes.
    pub ratio: f64,
    /// The same, two standard errors higher.
    pub cautious_ratio: f64,
    /// Of plain bytes, on one core.
    pub seconds_per_byte: f64,
}

pub(super) struct Profile {
    pub storage: Storage,
    /// Its text in the layout language.
    pub clause: String,
    /// How finely decoding can stop early, if it can.
    pub stop_step_bytes: Option<f64>,
    /// By the logarithm of the tile's size, ascending.
    measured: Vec<(f64, Speeds)>,
}

impl Profile {
    pub fn at(&self, tile_bytes: f64) -> Speeds {
        let size = if self.measured.len() > 1 { tile_bytes.ln() } else { 0.0 };
        let above = self.measured.partition_point(|(known, _)| *known < size);
        match (self.measured[..above].last(), self.measured.get(above)) {
            (Some((from, a)), Some((to, b))) => {
                let mix = |a: f64, b: f64| a + (b - a) * (size - from) / (to - from);
                Speeds {
                    ratio: mix(a.ratio, b.ratio),
                    cautious_ratio: mix(a.cautious_ratio, b.cautious_ratio),
                    seconds_per_byte: mix(a.seconds_per_byte, b.seconds_per_byte),
                }
            }
            (Some((_, only)), None) | (None, Some((_, only))) => *only,
            (None, None) => Speeds { ratio: 1.0, cautious_ratio: 1.0, seconds_per_byte: 0.0 },
        }
    }
}

/// Measures the storage clauses that the situation allows.
pub(super) fn profile(
    source: &dyn ArraySource,
    situation: &Situation,
    registry: &Registry,
) -> Result<Vec<Profile>> {
    let storages = match &situation.storage {
        Some(only) => vec![only.clone()],
        None => {
            let clauses = situation.target.storage_clauses(situation.max_bytes.is_some());
            clauses
                .iter()
                .map(|clause| Ok(registry.layout(clause)?.storage))
                .collect::<Result<_>>()?
        }
    };
    let schema = source.schema();
    let fields: Vec<_> = schema.attributes.iter().map(|attribute| attribute.cell_type).collect();
    let samples = read_samples(source, situation.seed)?;
    let mut shapes: Vec<_> = TILE_BYTES
        .iter()
        .map(|&bytes| cube(&samples[0].0, bytes / schema.cell_bytes() as u64, |_| true))
        .collect();
    shapes.dedup();

    let mut profiles = Vec::new();
    for storage in storages {
        let codec = storage.codec.build(&registry.codecs)?;
        let measure = |shape: &Vec<u64>| {
            measure(codec.as_ref(), storage.shuffle, TileShape::new(shape, &fields), &samples)
        };
        let is_free = codec.is_identity() && !storage.shuffle;
        let mut layout = registry.layout("")?;
        let tiling_length = layout.to_string().len();
        layout.storage = storage.clone();
        profiles.push(Profile {
            clause: layout.to_string()[tiling_length..].trim().to_owned(),
            stop_step_bytes: codec
                .stop_step_bytes()
                .filter(|_| !storage.shuffle)
                .map(|step| step as f64),
            measured: if is_free {
                Vec::new()
            } else {
                shapes.iter().map(measure).collect::<Result<_>>()?
            },
            storage,
        });
    }
    Ok(profiles)
}

/// The most cube-like shape in `within` of at most `cells` that `is_affordable`.
fn cube(within: &Region, cells: u64, is_affordable: impl Fn(&[u64]) -> bool) -> Vec<u64> {
    let mut shape = vec![1; within.rank()];
    loop {
        let before = shape.clone();
        for axis in (0..within.rank()).rev() {
            let mut larger = shape.clone();
            larger[axis] = (2 * shape[axis]).min(within.extent(axis));
            if larger.iter().product::<u64>() <= cells && is_affordable(&larger) {
                shape = larger;
            }
        }
        if shape == before {
            return shape;
        }
    }
}

/// Boxes that between them visit every stretch of every axis (a Latin hypercube), with their attributes interleaved.
fn read_samples(source: &dyn ArraySource, seed: u64) -> Result<Vec<(Region, Vec<u8>)>> {
    let (schema, chunk) = (source.schema(), source.chunk_shape());
    let (domain, cell_bytes) = (schema.domain, schema.cell_bytes());
    let chunks_touched = |shape: &[u64]| {
        chunk
            .iter()
            .flatten()
            .zip(shape)
            .map(|(edge, extent)| extent.div_ceil(*edge))
            .product::<u64>()
    };
    let chunk_bytes =
        chunk.iter().flatten().fold(cell_bytes as u64, |bytes, &edge| bytes.saturating_mul(edge));
    let is_affordable =
        |shape: &[u64]| chunks_touched(shape) <= (MAX_SOURCE_BYTES / chunk_bytes).max(1);
    let shape = cube(&domain, TILE_BYTES[TILE_BYTES.len() - 1] / cell_bytes as u64, is_affordable);
    let read = |region: Region| {
        let mut cells = vec![0; region.bytes(cell_bytes) as usize];
        let mut offset = 0;
        for (number, attribute) in schema.attributes.iter().enumerate() {
            let width = attribute.cell_type.bytes();
            let mut column = vec![0; region.bytes(width) as usize];
            source.read(number, &region, &mut column)?;
            rows::scatter(&column, width, cell_bytes, &mut cells[offset..]);
            offset += width;
        }
        Ok((region, cells))
    };
    let mut rng = random(seed, "samples");
    let mut starts = |axis: usize| {
        let (extent, edge) = (domain.extent(axis), shape[axis]);
        let centre = |stretch: u64| {
            (u128::from(extent) * u128::from(2 * stretch + 1) / u128::from(2 * SAMPLES)) as u64
        };
        let mut starts: Vec<_> = (0..SAMPLES)
            .map(|stretch| centre(stretch).saturating_sub(edge / 2).min(extent - edge))
            .collect();
        starts.shuffle(&mut rng);
        starts
    };
    let starts: Vec<Vec<u64>> = (0..domain.rank()).map(&mut starts).collect();
    let place = |sample: usize| {
        Region::from_fn(domain.rank(), |axis| {
            let lo = domain.lo()[axis].wrapping_add_unsigned(starts[axis][sample]);
            (lo, lo.wrapping_add_unsigned(shape[axis] - 1))
        })
    };
    (0..SAMPLES as usize).map(place).collect::<Vec<_>>().into_par_iter().map(read).collect()
}

fn measure(
    codec: &dyn Codec,
    shuffled: bool,
    tile: TileShape<'_>,
    samples: &[(Region, Vec<u8>)],
) -> Result<(f64, Speeds)> {
    let cell_bytes = tile.cell_bytes();
    let tile_bytes = tile.extents.iter().product::<u64>() as usize * cell_bytes;
    let (mut plain, mut spare) = (vec![0; tile_bytes], vec![0; tile_bytes]);
    let mut encoded = Vec::new();
    for (sample, cells) in samples {
        let whole_tiles = sample.blocks(tile.extents).filter(|block| block.shape() == tile.extents);
        let whole_tiles: Vec<Region> = whole_tiles.collect();
        let wanted = (BYTES_PER_SIZE / tile_bytes as u64).max(1) as usize;
        // An odd step keeps the tiles from lining up on one side of the sample.
        for &block in whole_tiles.iter().step_by((whole_tiles.len() / wanted) | 1) {
            rows::copy(&block, cell_bytes, (cells, sample), (&mut plain, &block));
            if shuffled {
                shuffle::shuffle(cell_bytes, &plain, &mut spare);
            }
            let mut stored = Vec::new();
            codec.encode(tile, if shuffled { &spare } else { &plain }, &mut stored)?;
            encoded.push(stored);
        }
    }
    // Other programs only ever slow a pass down, so the fastest of a few is the truest.
    let mut fastest = f64::MAX;
    for _ in 0..3 {
        let start = Instant::now();
        for stored in &encoded {
            codec.decode(tile, stored, &mut plain)?;
            if shuffled {
                shuffle::unshuffle(cell_bytes, &plain, &mut spare);
            }
        }
        fastest = fastest.min(start.elapsed().as_secs_f64());
    }
    let plain_bytes = (encoded.len() * tile_bytes) as f64;
    let ratio_of = |tiles: &[Vec<u8>]| {
        tiles.iter().map(Vec::len).sum::<usize>() as f64 / (tiles.len() * tile_bytes) as f64
    };
    let (ratio, count) = (ratio_of(&encoded), samples.len() as f64);
    let squares: f64 = encoded
        .chunks(encoded.len() / samples.len())
        .map(|sample| (ratio_of(sample) - ratio).powi(2))
        .sum();
    let standard_error = (squares / (count - 1.0) / count).sqrt();
    Ok((
        (tile_bytes as f64).ln(),
        Speeds {
            ratio,
            cautious_ratio: ratio + 2.0 * standard_error,
            seconds_per_byte: fastest / plain_bytes,
        },
    ))
}
