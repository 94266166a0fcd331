//! What a query should have done, found with no index, schedule, quadrature or message.

use std::collections::HashMap;

use rayon::prelude::*;

use super::{
    choice::Choice,
    data::{Block, EDGE, Scene, Swath},
    database::Database,
    front_end::{Partitioning, Stored},
    outcome::Outcome,
    query::{Area, Cells, Composite, Image, Query},
};

/// The answers to one query, kept for all variants.
#[derive(Default)]
pub struct Oracle {
    /// By the number of parts, the blocks that meet each.
    blocks: HashMap<usize, Vec<Vec<u32>>>,
    composite: Option<Direct>,
}

/// A composite's values, and how many readings went into it.
struct Direct(Vec<u16>, u64);

impl Oracle {
    /// The first thing that is wrong with a run.
    pub fn check(
        &mut self,
        database: &Database,
        stored: &Stored,
        choice: &Choice,
        query: &Query,
        outcome: &Outcome,
    ) -> Result<(), String> {
        let parts = if choice.partitioning == Partitioning::Output { choice.nodes } else { 1 };
        let scan_parts = || {
            query.frame.parts(parts).iter().map(|part| scan(&database.swath, query, part)).collect()
        };
        let by_part: &Vec<_> = self.blocks.entry(parts).or_insert_with(scan_parts);
        let mut needed = by_part.concat();
        needed.sort_unstable();
        needed.dedup();
        let disks_per_node = choice.schemes.disks / choice.nodes;
        for (number, node) in outcome.nodes.iter().enumerate() {
            let is_own = |block: &u32| {
                stored.locations[*block as usize].0 as usize / disks_per_node == number
            };
            let own: Vec<u32> = needed.iter().copied().filter(is_own).collect();
            let read = node.traffic.reads.iter().map(|read| read.tag as u32).collect();
            compare(read, &own).map_err(|fault| format!("node {number} read {fault}"))?;
            let due =
                if choice.partitioning == Partitioning::Output { &by_part[number] } else { &own };
            compare(node.processed.clone(), due)
                .map_err(|fault| format!("node {number} got {fault}"))?;
        }

        let Some(image) = &outcome.image else { return Ok(()) };
        let Direct(values, readings) = self
            .composite
            .get_or_insert_with(|| direct_pass(&database.swath, database.scene, query));
        if let Some(at) = values.iter().zip(&image.values).position(|(a, b)| a != b) {
            let (cell, found, due) = (at / query.bands.count(), image.values[at], values[at]);
            return Err(format!(
                "cell {cell} of the image is {found}, but a direct pass gives {due}"
            ));
        }
        match outcome.nodes.iter().map(|node| node.composited).sum::<u64>() {
            count if count == *readings => Ok(()),
            count => {
                Err(format!("{count} readings were composed, but a direct pass has {readings}"))
            }
        }
    }
}

/// The composite that a direct pass gives.
pub fn image(database: &Database, query: &Query) -> Image {
    let mut image = Image::blank(query, query.frame.whole());
    image.values = direct_pass(&database.swath, database.scene, query).0;
    image
}

fn compare(mut found: Vec<u32>, due: &[u32]) -> Result<(), String> {
    found.sort_unstable();
    match (0..found.len().max(due.len())).find(|&at| found.get(at) != due.get(at)) {
        None => Ok(()),
        Some(at) => {
            let first = found.get(at).into_iter().chain(due.get(at)).min().unwrap_or(&0);
            Err(format!(
                "{} blocks where a scan finds {}, differing at block {first}",
                found.len(),
                due.len()
            ))
        }
    }
}

fn scan(swath: &Swath, query: &Query, part: &Cells) -> Vec<u32> {
    let Some(window) = query.frame.window_of(part) else { return Vec::new() };
    let is_needed = |block: Block| query.may_need(&block) && window.meets(&block.outline());
    (0..swath.blocks).into_par_iter().filter(|&number| is_needed(swath.block(number))).collect()
}

/// Goes through the readings at the query's stride, in every block that is not plainly far away.
fn direct_pass(swath: &Swath, scene: Scene, query: &Query) -> Direct {
    let (frame, bands) = (&query.frame, query.bands.count());
    let Area { west, width, south, north } = frame.area;
    let mut kept: Vec<Option<u16>> = vec![None; frame.columns * frame.rows * bands];
    let mut readings = 0;
    for block in swath.iter().filter(|block| query.may_need(block) && is_near(block, &frame.area)) {
        let lines = (0..EDGE).step_by(query.stride).map(|line| block.line(line));
        for line in lines.filter(|line| query.days[0] <= line.day && line.day <= query.days[1]) {
            for column in (0..EDGE).step_by(query.stride) {
                let [longitude, latitude] = line.reading(column).degrees();
                let east =
                    if longitude < west { longitude - west + 360.0 } else { longitude - west };
                if east > width || latitude < south || latitude > north {
                    continue;
                }
                let x = ((east / frame.resolution) as usize).min(frame.columns - 1);
                let y = (((north - latitude) / frame.resolution) as usize).min(frame.rows - 1);
                let reading = scene.reading([longitude, latitude], line.day, query.bands);
                for (kept, new) in
                    kept[(y * frame.columns + x) * bands..][..bands].iter_mut().zip(reading)
                {
                    *kept = Some(match query.composite {
                        Composite::Max => kept.unwrap_or(new).max(new),
                        Composite::Min => kept.unwrap_or(new).min(new),
                    });
                }
                readings += 1;
            }
        }
    }
    Direct(kept.into_iter().map(Option::unwrap_or_default).collect(), readings)
}

/// Whether the circle around a block reaches the area's latitudes and its longitudes.
fn is_near(block: &Block, area: &Area) -> bool {
    let ([longitude, latitude], radius) = (block.middle().degrees(), Block::RADIUS_DEGREES);
    let sine = radius.to_radians().sin() / latitude.to_radians().cos();
    let reach = if sine < 1.0 { sine.asin().to_degrees() } else { 180.0 };
    (area.south - radius..=area.north + radius).contains(&latitude)
        && (longitude - area.west + reach).rem_euclid(360.0) <= area.width + 2.0 * reach
}
