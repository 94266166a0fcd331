//! One join, cut into partitions, with what each partition takes when it is really joined.

use std::{sync::Mutex, time::Instant};

use rayon::prelude::*;
use tilelab_engine::{
    Result,
    geometry::{Geometries, Rect},
    partition::{Assignment, PartitionInput, Partitioner, Partitioning},
    predicate::{Predicate, Refiner, refiners},
};
use tilelab_indexes::{
    join::{AUTO, JoinOptions, join},
    spatial::{PackedTree, Packing},
};

use crate::{console, join::Digest};

/// Niharika groups several tiles into a partition, to even out their sizes.
const TILES_PER_PARTITION: usize = 8;

#[derive(Clone, Copy)]
pub struct Query<'a> {
    pub left: &'a Geometries,
    pub predicate: Predicate,
    pub right: &'a Geometries,
}

/// What joining one partition came to.
#[derive(Clone, Copy, Debug, Default)]
pub struct Work {
    pub pairs: Digest,
    pub candidates: u64,
    /// Of both geometries, summed over the candidates.
    pub vertices_refined: u64,
}

pub struct Declustered {
    pub partitioning: Partitioning,
    /// The left and right rows of each partition. One that lacks either has neither.
    pub rows: Vec<[Vec<u32>; 2]>,
    pub work: Vec<Work>,
}

impl<'a> Query<'a> {
    /// The left and right layer, each with the margin that its boxes are grown by.
    pub fn sides(self) -> [(&'a Geometries, f64); 2] {
        [(self.left, self.predicate.reach()), (self.right, 0.0)]
    }

    /// The answer on one machine, with no partitions of ours.
    pub fn local_pairs(self) -> Result<Digest> {
        let all = Mutex::new(Digest::default());
        join(&AUTO, self.left, self.predicate, self.right, &JoinOptions::default(), &|batch| {
            let mut all = tilelab_engine::sync::lock(&all);
            *all = all.plus(batch.iter().map(|&(left, right)| Digest::of_pair(left, right)).sum());
            console::check_interrupt()
        })?;
        Ok(all.into_inner().unwrap_or_default())
    }

    fn refiner(self, name: &str) -> Result<Box<dyn Refiner + 'a>> {
        Ok((refiners().get(name)?.make)(self.left, self.predicate, self.right))
    }
}

impl Declustered {
    pub fn new(query: Query<'_>, partitioner: &dyn Partitioner, partitions: usize) -> Result<Self> {
        let mut input = PartitionInput::new(
            query.left,
            query.right,
            query.predicate.reach(),
            partitions * TILES_PER_PARTITION,
        );
        input.partitions = Some(partitions);
        if input.extent.is_empty() {
            return Ok(Self {
                partitioning: Partitioning::whole(input.extent),
                rows: Vec::new(),
                work: Vec::new(),
            });
        }
        let partitioning = partitioner.partition(&input)?;
        let [left, right] =
            query.sides().map(|(column, margin)| Assignment::new(&partitioning, column, margin));
        let sides = [left?, right?];
        let rows_of = |partition| {
            let rows = sides.each_ref().map(|side| side.rows_in(partitioning.tiles_in(partition)));
            if rows.iter().any(Vec::is_empty) { Default::default() } else { rows }
        };
        let rows = (0..partitioning.partitions()).map(rows_of).collect();
        let mut all = Self { partitioning, rows, work: Vec::new() };
        let refiner = query.refiner("prepared")?;
        let join =
            |partition| console::check_interrupt().map(|()| all.join(query, partition, &*refiner));
        all.work = (0..all.rows.len()).into_par_iter().map(join).collect::<Result<_>>()?;
        Ok(all)
    }

    /// How long each partition takes on one core here, with the plain refiner.
    pub fn time(&self, query: Query<'_>) -> Result<Vec<f64>> {
        let refiner = query.refiner("plain")?;
        let time = |partition| {
            let start = Instant::now();
            std::hint::black_box(self.join(query, partition, &*refiner));
            let seconds = start.elapsed().as_secs_f64();
            console::check_interrupt().map(|()| seconds)
        };
        (0..self.rows.len()).map(time).collect()
    }

    fn join(&self, query: Query<'_>, partition: usize, refiner: &dyn Refiner) -> Work {
        let ([left, right], tiles) = (&self.rows[partition], self.partitioning.tiles_in(partition));
        let entries: Vec<(u32, Rect)> =
            right.iter().map(|&row| (row, query.right.bounds(row as usize))).collect();
        let tree = PackedTree::new(&entries, Packing::Hilbert, PackedTree::NODE_SIZE);
        let vertices =
            |column: &Geometries, row: u32| column.get(row as usize).vertices().len() as u64;
        let mut work = Work::default();
        for &a in left {
            let window = query.left.bounds(a as usize).grown(query.predicate.reach());
            tree.search(&window, |b, bounds| {
                if tiles.contains(&self.partitioning.owner(&window, bounds)) {
                    work.candidates += 1;
                    work.vertices_refined += vertices(query.left, a) + vertices(query.right, b);
                    if refiner.holds(a, b) {
                        work.pairs = work.pairs.plus(Digest::of_pair(a, b));
                    }
                }
            });
        }
        work
    }

    /// The room that a partition's rows take in a database.
    pub fn bytes(&self, query: Query<'_>, partition: usize) -> u64 {
        /// A tuple's header and attributes, and its entries in the indexes.
        const ROW_BYTES: usize = 200;
        let sides = query.sides().into_iter().zip(&self.rows[partition]);
        let rows =
            sides.flat_map(|((column, _), rows)| rows.iter().map(|&row| column.get(row as usize)));
        rows.map(|geometry| (ROW_BYTES + size_of_val(geometry.vertices())) as u64).sum()
    }
}
