//! Operators written as a user would, against the public traits.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use tilelab_engine::{
    ArraySource, Error, MemoryArray, Region, Result, Schema, TileSet,
    operator::{ArrayOperator, Chunk, ChunkOperator, Input},
    store::Reader,
};

use crate::{Stored, tiled};

/// Finds the cells that are brighter than all eight of their neighbours.
struct Peaks;

impl ChunkOperator for Peaks {
    type Output = Vec<Region>;

    fn attributes(&self) -> Vec<usize> {
        vec![0]
    }

    fn halo(&self) -> Vec<u64> {
        vec![1, 1]
    }

    fn apply(&self, chunk: &Chunk<'_>) -> Result<Vec<Region>> {
        let values = chunk.column(0).values::<i32>();
        let value = |cell: &Region| values[chunk.region().position_of(cell.lo()) as usize];
        let is_peak = |cell: &Region| {
            let mut around = cell.grown(&[1, 1], chunk.region()).blocks(&[]);
            around.all(|other| other == *cell || value(&other) < value(cell))
        };
        Ok(chunk.core().blocks(&[]).filter(is_peak).collect())
    }
}

/// Counts the tiles that a store reads.
struct Counted<'a>(&'a Reader, AtomicU64);

impl ArraySource for Counted<'_> {
    fn schema(&self) -> &Schema {
        self.0.schema()
    }

    fn read(&self, attribute: usize, region: &Region, out: &mut [u8]) -> Result<()> {
        self.1.fetch_add(self.0.query(&[attribute], region, &mut [out])?.tiles_read, Relaxed);
        Ok(())
    }
}

/// Pyramids whose tips lie at every multiple of 7 on both axes.
fn stars() -> MemoryArray {
    let distance = |at: i32| (at % 7).min(7 - at % 7);
    let cells: Vec<i32> = (0..60 * 60).map(|i| -distance(i / 60) - distance(i % 60)).collect();
    MemoryArray::from_cells("[0:59,0:59]".parse().unwrap(), &cells).unwrap()
}

#[test]
fn a_halo_comes_from_the_overlap_if_there_is_one_and_else_from_the_neighbours() {
    let (stars, mut tips) = (stars(), Vec::new());
    let tiles = TileSet::regular(stars.schema().domain, &[5, 5]).unwrap();
    for tile in tiles.iter() {
        tips.extend(tile.blocks(&[]).filter(|cell| cell.lo().iter().all(|at| at % 7 == 0)));
    }
    for (overlap, tiles_read) in [(0, 34 * 34), (1, 12 * 12)] {
        let stored = Stored::new(&stars, tiles.clone(), overlap);
        let (counted, mut peaks) = (Counted(&stored.reader, AtomicU64::new(0)), Vec::new());
        let collect = |found: Vec<Region>| {
            peaks.extend(found);
            Ok(())
        };
        tiled(&counted, tiles.clone()).for_each_chunk(&Peaks, collect).unwrap();
        assert_eq!((&peaks, counted.1.into_inner()), (&tips, tiles_read));
    }
}

#[test]
fn an_error_of_the_consumer_ends_the_work() {
    let (stars, mut calls) = (stars(), 0);
    let input = tiled(&stars, TileSet::regular(stars.schema().domain, &[5, 5]).unwrap());
    let outcome = input.for_each_chunk(&Peaks, |_| {
        calls += 1;
        Err(Error::invalid("enough"))
    });
    assert_eq!((outcome.unwrap_err().message(), calls), ("enough", 1));
}

/// Moves an array along its first axis, but does not say which tile owns which output.
struct Shifted(Schema);

impl ArrayOperator for Shifted {
    fn schema(&self) -> &Schema {
        &self.0
    }

    fn inputs(&self, attribute: usize) -> Vec<usize> {
        vec![attribute]
    }

    fn needs(&self, output: &Region) -> Region {
        output.with_axis(0, output.lo()[0] - 10, output.hi()[0] - 10)
    }

    fn compute(&self, attribute: usize, chunk: &Chunk<'_>, out: &mut [u8]) -> Result<()> {
        out.copy_from_slice(bytemuck::cast_slice(chunk.column(attribute).values::<i32>()));
        Ok(())
    }
}

#[test]
fn an_operator_that_would_leave_cells_unwritten_is_an_error() {
    let stars = stars();
    let mut schema = stars.schema().clone();
    schema.domain = schema.domain.with_axis(0, 10, 69);
    let shifted = Input::new(&stars).apply(Shifted(schema));
    let error = shifted.read(0, &shifted.schema().domain, &mut [0; 60 * 60 * 4]).unwrap_err();
    assert!(error.help().unwrap().contains("owned_by"));
}
