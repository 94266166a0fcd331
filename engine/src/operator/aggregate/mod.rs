//! Statistics of a whole box, or along some of its axes.

mod exact;
mod tally;

use std::sync::Mutex;

use rayon::prelude::*;

use super::{
    Input, Statistic,
    computed::Answer,
    input::{distinct, divide},
    statistic::schema_of,
};
use crate::{ArraySource, Error, Region, Result, Schema, sync::lock};
use tally::Tally;

/// The most that one thread's running statistics may take, whatever the values.
const TALLY_BYTES: u64 = 128 << 20;

/// The statistics of an array along some axes, each of which shrinks to its first cell.
///
/// Sums are kept exactly and rounded once, at the end.
pub struct Aggregate<'a> {
    input: Input<'a>,
    wanted: Vec<(usize, Statistic)>,
    axes: Vec<usize>,
    schema: Schema,
}

/// The attributes of the input that a read needs, and the statistics of each.
struct Job {
    attributes: Vec<usize>,
    statistics: Vec<Vec<Statistic>>,
    max_chunk_cells: u64,
}

impl<'a> Aggregate<'a> {
    /// An attribute such as `pixel_mean` for each attribute and statistic that is `wanted`. With
    /// every axis, the result is one cell.
    pub fn new(input: &Input<'a>, wanted: &[(usize, Statistic)], axes: &[usize]) -> Result<Self> {
        let domain = input.schema().domain;
        if let Some(axis) = axes.iter().find(|&&axis| axis >= domain.rank()) {
            return Err(Error::invalid(format!("the domain {domain} has no axis {axis}"))
                .with_help(format!("its axes are 0 to {}", domain.rank() - 1)));
        }
        let first_cell =
            |it: Region, &axis: &usize| it.with_axis(axis, it.lo()[axis], it.lo()[axis]);
        let schema = schema_of(input.schema(), wanted, axes.iter().fold(domain, first_cell))?;
        Ok(Self { input: input.clone(), wanted: wanted.to_vec(), axes: axes.to_vec(), schema })
    }

    fn job(&self, outputs: &[usize]) -> Result<Job> {
        let wanted = || outputs.iter().map(|&output| self.wanted[output]);
        let attributes = distinct(wanted().map(|(attribute, _)| attribute));
        let of =
            |&attribute: &usize| wanted().filter(|it| it.0 == attribute).map(|it| it.1).collect();
        let statistics = attributes.iter().map(of).collect();
        Ok(Job { max_chunk_cells: self.input.max_cells(&attributes)?, attributes, statistics })
    }

    /// Divides a box of the output along the tiles that hold its cells.
    fn parts(&self, job: &Job, region: &Region) -> Vec<Region> {
        let cell_type = |attribute: usize| self.input.schema().attributes[attribute].cell_type;
        let tallies = job.attributes.iter().zip(&job.statistics);
        let bytes: u64 = tallies.map(|(&it, wanted)| Tally::max_bytes(wanted, cell_type(it))).sum();
        let max_cells = (TALLY_BYTES / bytes.max(1)).max(1);
        self.input.tiles_in(region).flat_map(|part| divide(part, max_cells, &|it| *it)).collect()
    }

    /// Tallies the input that falls in `part`, on up to `threads` threads.
    fn tally(&self, job: &Job, part: &Region, threads: usize) -> Result<Vec<Tally>> {
        let domain = self.input.schema().domain;
        let whole_axis = |it: Region, &a: &usize| it.with_axis(a, domain.lo()[a], domain.hi()[a]);
        let needed = self.axes.iter().fold(*part, whole_axis);
        let tiles = self.input.tiles_in(&needed);
        let queue = Mutex::new(tiles.flat_map(|tile| divide(tile, job.max_chunk_cells, &|it| *it)));
        let next = || lock(&queue).next();
        let work = |_| {
            let empty = |wanted: &Vec<_>| Tally::new(wanted, part.cells() as usize);
            let mut tallies: Vec<_> = job.statistics.iter().map(empty).collect();
            while let Some(region) = next() {
                let chunk = self.input.read(&job.attributes, &region, &region)?;
                for (tally, &attribute) in tallies.iter_mut().zip(&job.attributes) {
                    tally.add(chunk.column(attribute), &region, part);
                }
            }
            Ok(tallies)
        };
        let merged = (0..threads).into_par_iter().map(work).try_reduce_with(|mut all, more| {
            all.iter_mut().zip(&more).for_each(|(all, more)| all.merge(more));
            Ok(all)
        });
        merged.expect("there is a thread")
    }
}

impl ArraySource for Aggregate<'_> {
    fn schema(&self) -> &Schema {
        &self.schema
    }

    fn read(&self, attribute: usize, region: &Region, out: &mut [u8]) -> Result<()> {
        self.read_many(&[attribute], region, &mut [out])
    }

    fn read_many(
        &self,
        attributes: &[usize],
        region: &Region,
        out: &mut [&mut [u8]],
    ) -> Result<()> {
        let answer = Answer::new(&self.schema, attributes, region, out)?;
        let job = self.job(attributes)?;
        let parts = self.parts(&job, region);
        let threads = rayon::current_num_threads().div_ceil(parts.len());
        parts.par_iter().try_for_each(|part| {
            let tallies = self.tally(&job, part, threads)?;
            answer.fill(part, |output, out| {
                let (attribute, statistic) = self.wanted[output];
                let tally = &tallies[job.attributes.partition_point(|&it| it < attribute)];
                tally.write(statistic, &self.schema.attributes[output], out);
                Ok(())
            })
        })
    }

    fn chunk_shape(&self) -> Option<Vec<u64>> {
        Some(self.schema.domain.blocks(&self.input.unit_shape()).next()?.shape())
    }
}
