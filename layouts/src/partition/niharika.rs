//! Niharika's declustering: a quadtree on the number of boxes, whose tiles are gathered along the
//! Hilbert curve into partitions of nearly equal size.

use rayon::prelude::*;
use tilelab_engine::{
    Result,
    geometry::Rect,
    partition::{PartitionInput, Partitioner, Partitioning},
    registry::{Parameter, Strategy},
};

use super::quarters::{Contents, quarter_busiest};

pub(super) const STRATEGY: Strategy<&dyn Partitioner> = Strategy::new(
    "niharika",
    "quarters the tile with the most boxes, then fills partitions with tiles in Hilbert order",
    &Niharika as &dyn Partitioner,
)
.citing("Ray's thesis, section 4.2.2")
.with_parameters(&[Parameter::new("partitions", "a quarter of the tiles", "the most to make")]);

#[derive(Debug)]
struct Niharika;

impl Partitioner for Niharika {
    fn partition(&self, input: &PartitionInput<'_>) -> Result<Partitioning> {
        input.check()?;
        let mut boxes = Vec::new();
        for (column, margin) in input.sides() {
            let all = (0..column.len()).into_par_iter().map(|row| column.bounds(row).grown(margin));
            boxes.par_extend(all.filter(|rect| !rect.intersection(&input.extent).is_empty()));
        }
        let (mut partitioning, boxes) = quarter_busiest(input, boxes)?;
        let counts: Vec<usize> = boxes.iter().map(Vec::len).collect();
        partitioning
            .group(aggregate(&counts, input.partitions.unwrap_or(counts.len().div_ceil(4))));
        Ok(partitioning)
    }
}

impl Contents for Vec<Rect> {
    fn shares(&self, _: &PartitionInput<'_>, tiles: &[Rect]) -> Vec<Self> {
        let share = |tile: &Rect| self.iter().filter(|own| own.intersects(tile)).copied().collect();
        match self.len() {
            ..4096 => tiles.iter().map(share).collect(),
            _ => tiles.par_iter().map(share).collect(),
        }
    }

    fn copies(&self) -> usize {
        self.len()
    }

    fn work(&self, _: &PartitionInput<'_>, tile: &Rect) -> Option<(f64, usize)> {
        // No cut parts the boxes that cover the whole tile.
        let can_part = self.len() > 1 && self.iter().any(|own| !own.covers(tile));
        can_part.then_some((self.len() as f64, 0))
    }
}

/// The first tile of each partition, under the least partition size that needs no more of them.
fn aggregate(counts: &[usize], partitions: usize) -> Vec<usize> {
    let fill = |size: usize| {
        let (mut firsts, mut held) = (vec![0], 0);
        for (tile, &count) in counts.iter().enumerate() {
            if held > 0 && held + count > size {
                firsts.push(tile);
                held = 0;
            }
            held += count;
        }
        firsts
    };
    let mut sizes = counts.iter().copied().max().unwrap_or(0)..counts.iter().sum();
    while !sizes.is_empty() {
        let size = sizes.start.midpoint(sizes.end);
        sizes =
            if fill(size).len() <= partitions { sizes.start..size } else { size + 1..sizes.end };
    }
    fill(sizes.end)
}
