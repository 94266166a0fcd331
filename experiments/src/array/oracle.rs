//! Checking answers against the source, by a path that knows nothing of stores, plans or devices.
//!
//! The source is read once per query, and a 128-bit hash of its cells then serves every variant and
//! repeat. An answer that does not match is compared cell by cell.

use std::{collections::HashMap, sync::Arc};

use tilelab_engine::{
    ArraySource, CellType, Region, Result,
    codec::{Codec, Loss, MakeCodec, TileShape},
    registry::Family,
    store::Design,
};
use xxhash_rust::xxh3::xxh3_128_with_seed;

use super::{stores::Tiled, workload::Workload};
use crate::console;

#[derive(Default)]
pub struct Oracle {
    /// For each workload, the hash of each query's true answer.
    exact: HashMap<String, Vec<u128>>,
    /// Inexact answers that were found acceptable, by layout, true answer and given answer.
    accepted: HashMap<(String, u128, u128), Errors>,
}

/// How far values are from the source's.
#[derive(Clone, Copy, Default)]
struct Errors {
    largest: f64,
    sum_of_squares: f64,
}

/// Checks one workload's answers on one layout.
pub struct Checker<'a> {
    source: &'a dyn ArraySource,
    workload: &'a Workload,
    design: &'a Design,
    codec: Arc<dyn Codec>,
    exact: &'a [u128],
    accepted: &'a mut HashMap<(String, u128, u128), Errors>,
    errors: Errors,
    values_checked: u64,
}

fn hash<'b>(columns: impl IntoIterator<Item = &'b [u8]>) -> u128 {
    columns
        .into_iter()
        .fold(0, |hash, column| hash.rotate_left(1) ^ xxh3_128_with_seed(column, hash as u64))
}

fn read(source: &dyn ArraySource, attribute: usize, region: &Region) -> Result<Vec<u8>> {
    let mut cells =
        vec![0; region.bytes(source.schema().attributes[attribute].cell_type.bytes()) as usize];
    source.read(attribute, region, &mut cells).map(|()| cells)
}

impl Oracle {
    pub fn checker<'a>(
        &'a mut self,
        source: &'a dyn ArraySource,
        workload: &'a Workload,
        tiled: &'a Tiled,
        codecs: &Family<MakeCodec>,
    ) -> Result<Checker<'a>> {
        if !self.exact.contains_key(&workload.name) {
            let true_hash = |query: &Region| {
                console::check_interrupt()?;
                let columns =
                    workload.attributes.iter().map(|&attribute| read(source, attribute, query));
                Ok(hash(columns.collect::<Result<Vec<_>>>()?.iter().map(Vec::as_slice)))
            };
            self.exact.insert(
                workload.name.clone(),
                workload.queries.iter().map(true_hash).collect::<Result<_>>()?,
            );
        }
        Ok(Checker {
            source,
            workload,
            design: &tiled.design,
            codec: tiled.design.storage.codec.build(codecs)?,
            exact: &self.exact[&workload.name],
            accepted: &mut self.accepted,
            errors: Errors::default(),
            values_checked: 0,
        })
    }
}

impl Checker<'_> {
    /// What is wrong with the answer to a query, if anything.
    pub fn check(&mut self, query: usize, answer: &[&mut [u8]]) -> Result<Option<String>> {
        let region = &self.workload.queries[query];
        self.values_checked += region.cells() * answer.len() as u64;
        let given = hash(answer.iter().map(|column| &**column));
        if given == self.exact[query] {
            return Ok(None);
        }
        let key = (self.design.layout.clone(), self.exact[query], given);
        if !self.accepted.contains_key(&key) {
            let mut errors = Errors::default();
            for (&attribute, column) in self.workload.attributes.iter().zip(answer) {
                if let Some(wrong) = self.compare(attribute, region, column, &mut errors)? {
                    return Ok(Some(format!("query {query} {region}: {wrong}")));
                }
            }
            self.accepted.insert(key.clone(), errors);
        }
        self.errors.largest = self.errors.largest.max(self.accepted[&key].largest);
        self.errors.sum_of_squares += self.accepted[&key].sum_of_squares;
        Ok(None)
    }

    /// For a lossy codec, the largest and the root-mean-square error of the answers so far.
    pub fn errors(&self) -> Option<(f64, f64)> {
        let rms = (self.errors.sum_of_squares / self.values_checked as f64).sqrt();
        (self.codec.loss() != Loss::Exact).then_some((self.errors.largest, rms))
    }

    /// Describes the first cell that the codec's promise does not excuse.
    fn compare(
        &self,
        attribute: usize,
        region: &Region,
        answer: &[u8],
        errors: &mut Errors,
    ) -> Result<Option<String>> {
        let described = &self.source.schema().attributes[attribute];
        let (cell_type, loss) = (described.cell_type, self.codec.loss());
        let truth = read(self.source, attribute, region)?;
        let reproduced = if loss == Loss::Unbounded {
            self.reproduced(attribute, region, answer)?
        } else {
            Vec::new()
        };
        let pairs =
            truth.chunks_exact(cell_type.bytes()).zip(answer.chunks_exact(cell_type.bytes()));
        for (position, (truth, given)) in
            pairs.enumerate().filter(|(_, (truth, given))| truth != given)
        {
            let error = distance(cell_type, truth, given);
            let is_excused = match loss {
                Loss::Within(bound) => error <= bound,
                Loss::Unbounded => reproduced[position],
                _ => false,
            };
            if !is_excused {
                let (cell, truth, given) = (
                    region.cell_at(position as u64),
                    cell_type.format(truth),
                    cell_type.format(given),
                );
                return Ok(Some(format!(
                    "`{}` at {:?} is {given}, and the source has {truth}",
                    described.name,
                    cell.lo()
                )));
            }
            errors.largest = errors.largest.max(error);
            errors.sum_of_squares += error * error;
        }
        Ok(None)
    }

    /// A codec without a bound can only be held to its own output. For each cell: whether encoding
    /// and decoding the source, in some tile that holds it, gives the answer's value.
    fn reproduced(&self, attribute: usize, region: &Region, answer: &[u8]) -> Result<Vec<bool>> {
        let attributes = &self.source.schema().attributes;
        let is_beside = |other: &usize| {
            *other == attribute
                || !(self.design.storage.separate || attributes[*other].variable_length)
        };
        let members: Vec<usize> = (0..attributes.len()).filter(is_beside).collect();
        let fields: Vec<CellType> =
            members.iter().map(|&member| attributes[member].cell_type).collect();
        let before: usize = members
            .iter()
            .zip(&fields)
            .filter(|(member, _)| **member < attribute)
            .map(|(_, field)| field.bytes())
            .sum();
        let width = attributes[attribute].cell_type.bytes();

        let mut reproduced = vec![false; region.cells() as usize];
        for tile in (0..self.design.tiles.len() as u32).map(|tile| self.design.stored_box(tile)) {
            let Some(shared) = tile.intersection(region) else { continue };
            let columns: Vec<_> = members
                .iter()
                .map(|&member| read(self.source, member, &tile))
                .collect::<Result<_>>()?;
            let mut cells = Vec::new();
            for cell in 0..tile.cells() as usize {
                columns.iter().zip(&fields).for_each(|(column, field)| {
                    cells.extend(&column[cell * field.bytes()..][..field.bytes()])
                });
            }
            let (extents, mut stored) = (tile.shape(), Vec::new());
            let shape = TileShape::new(&extents, &fields);
            self.codec.encode(shape, &cells, &mut stored)?;
            self.codec.decode(shape, &stored, &mut cells)?;
            for cell in (0..shared.cells()).map(|position| shared.cell_at(position)) {
                let (from, to) =
                    (tile.position_of(cell.lo()) as usize, region.position_of(cell.lo()) as usize);
                reproduced[to] |= cells[from * shape.cell_bytes() + before..][..width]
                    == answer[to * width..][..width];
            }
        }
        Ok(reproduced)
    }
}

/// The difference of two cells. 64-bit integers are subtracted before they are rounded.
fn distance(cell_type: CellType, a: &[u8], b: &[u8]) -> f64 {
    use bytemuck::pod_read_unaligned as value;
    match cell_type {
        CellType::I64 => value::<i64>(a).abs_diff(value(b)) as f64,
        CellType::U64 => value::<u64>(a).abs_diff(value(b)) as f64,
        _ => (cell_type.to_f64(a) - cell_type.to_f64(b)).abs(),
    }
}
