//! One node's work on the blocks that reach it, and what that costs.

use std::{ops::Range, time::Duration};

use tilelab_engine::Result;
use tilelab_indexes::globe::Window;

use super::{
    back_end::Work,
    data::{self, Scene, Swath},
    front_end::Partitioning,
    quadrature,
    query::{Cells, Image, Query},
};
use crate::console;

/// The processor time that a node is charged.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Costs {
    /// For each reading of the query's days in a piece that the quadrature keeps.
    pub reading_us: f64,
    /// For each cell of another node's image that it merges.
    pub merge_us: f64,
}

/// What all nodes know of a query.
#[derive(Clone, Copy)]
pub struct Task<'a> {
    pub swath: Swath,
    pub scene: Scene,
    pub query: &'a Query,
    /// The cells that each node ends up with.
    pub parts: &'a [Cells],
    pub partitioning: Partitioning,
    /// `None` switches computation off: what arrives is thrown away.
    pub costs: Option<Costs>,
}

pub struct Compositor<'a> {
    task: Task<'a>,
    part: &'a Cells,
    image: Image,
    window: Option<Window>,
    /// The blocks that reached it.
    pub processed: Vec<u32>,
    /// The readings that it was charged for.
    pub mapped: u64,
    /// The readings whose values went into its image.
    pub composited: u64,
}

impl<'a> Compositor<'a> {
    pub fn new(task: Task<'a>, node: usize) -> Self {
        let (part, frame) = (&task.parts[node], &task.query.frame);
        let cells = match task.partitioning {
            Partitioning::Output => part.clone(),
            Partitioning::Input => frame.whole(),
        };
        let (window, image) = (frame.window_of(&cells), Image::blank(task.query, cells));
        Self { task, part, image, window, processed: Vec::new(), mapped: 0, composited: 0 }
    }

    /// Puts its finished part into the whole image.
    pub fn deliver(&self, whole: &mut Image) {
        whole.merge(self.part, &self.image.extract(self.part));
    }
}

impl Work for Compositor<'_> {
    /// A simulated disk delivers no bytes, and then the readings come from the scene.
    fn process(&mut self, number: u32, data: &[u8]) -> Result<Duration> {
        console::check_interrupt()?;
        self.processed.push(number);
        let Task { swath, scene, query, costs, .. } = self.task;
        let (Some(costs), Some(window)) = (costs, &self.window) else { return Ok(Duration::ZERO) };
        let (block, before) = (swath.block(number), self.mapped);
        let sampled = |all: &Range<usize>| {
            (all.start.next_multiple_of(query.stride)..all.end).step_by(query.stride)
        };
        let is_in_time =
            |&line: &usize| (query.days[0]..=query.days[1]).contains(&block.day_of(line));
        quadrature::search(&block, window, |lines, columns| {
            self.mapped += (lines.clone().filter(is_in_time).count() * columns.len()) as u64;
            for (row, line) in sampled(&lines).filter(is_in_time).map(|row| (row, block.line(row)))
            {
                for (column, place) in sampled(&columns).map(|at| (at, line.reading(at).degrees()))
                {
                    if let Some(cell) =
                        query.frame.cell_of(place).filter(|&cell| self.image.holds(cell))
                    {
                        let reading = match data {
                            [] => scene.reading(place, line.day, query.bands),
                            _ => data::stored_reading(data, query.bands, row, column),
                        };
                        self.image.compose(cell, &reading);
                        self.composited += 1;
                    }
                }
            }
        });
        Ok(Duration::from_secs_f64((self.mapped - before) as f64 * costs.reading_us / 1e6))
    }

    fn export(&self, node: u32) -> Vec<u8> {
        bytemuck::pod_collect_to_vec(&self.image.extract(&self.task.parts[node as usize]))
    }

    fn merge(&mut self, data: &[u8]) -> Duration {
        let Some(costs) = self.task.costs else { return Duration::ZERO };
        self.image.merge(self.part, &bytemuck::pod_collect_to_vec(data));
        Duration::from_secs_f64(self.part.count() as f64 * costs.merge_us / 1e6)
    }
}
