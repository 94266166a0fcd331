//! Our contestant: layers in memory, with a spatial index on each and a directory of addresses.
//!
//! Nothing else outlives a query. Segment trees inside geometries are built on its clock.

mod analysis;
mod geocode;
mod insert;
mod join;
mod search;

use std::{collections::BTreeMap, time::Instant};

use geocode::Directory;
use rayon::{ThreadPool, ThreadPoolBuilder};
use tilelab_engine::{Error, Result, geometry::Geometries, layer::Values};
use tilelab_indexes::spatial::SpatialIndex;

use super::{
    choice::Choice,
    query::{Filter, Query, Rows},
    tables::{Data, TableId},
    workloads::{Script, Workloads},
};
use crate::suite::Answer;

/// What a variant keeps between queries.
pub struct Engine {
    pool: ThreadPool,
    indexes: BTreeMap<TableId, Box<dyn SpatialIndex>>,
    directory: Directory,
}

/// An engine with all that it reads.
struct Session<'a> {
    engine: &'a Engine,
    data: &'a Data,
    choice: &'a Choice,
}

/// [`Rows`], with its names looked up.
struct Source<'a> {
    geometries: &'a Geometries,
    index: &'a dyn SpatialIndex,
    filters: Vec<(&'a Values, &'a Filter)>,
}

impl Source<'_> {
    #[inline]
    fn passes(&self, row: u32) -> bool {
        self.filters.iter().all(|(values, filter)| match filter {
            Filter::NotEmpty => !values.text(row as usize).is_empty(),
            Filter::OneOf(texts) => texts.iter().any(|text| *text == values.text(row as usize)),
            Filter::Between(least, greatest) => values
                .integer(row as usize)
                .is_some_and(|value| (*least..=*greatest).contains(&value)),
        })
    }

    /// Those of these rows that have a geometry and pass.
    fn rows(&self, among: std::ops::Range<usize>) -> impl Iterator<Item = u32> {
        let present = among.filter(|&row| !self.geometries.get(row).is_empty());
        present.map(|row| row as u32).filter(|&row| self.passes(row))
    }
}

fn build_index(choice: &Choice, geometries: &Geometries) -> Result<Box<dyn SpatialIndex>> {
    (choice.index.make)(&geometries.boxes().collect::<Vec<_>>(), &choice.index_options)
}

impl Engine {
    pub fn build(choice: &Choice, data: &Data, workloads: &Workloads) -> Result<Self> {
        let pool =
            ThreadPoolBuilder::new().num_threads(choice.threads).build().map_err(|cause| {
                Error::invalid(format!("cannot start {} threads: {cause}", choice.threads))
            })?;
        let index = |table| Ok((table, build_index(choice, data.geometries(table))?));
        let indexes =
            pool.install(|| workloads.tables().into_iter().map(index).collect::<Result<_>>())?;
        let directory = workloads.address_table().map(|table| Directory::new(data, table));
        Ok(Self { pool, indexes, directory: directory.unwrap_or_default() })
    }

    pub fn index_bytes(&self) -> usize {
        self.indexes.values().map(|index| index.memory_bytes()).sum()
    }

    /// Each query's answer and seconds.
    pub fn run(&self, choice: &Choice, data: &Data, script: &Script) -> Result<Vec<(Answer, f64)>> {
        let session = Session { engine: self, data, choice };
        self.pool.install(|| script.iter().map(|(_, query)| session.time(query)).collect())
    }
}

impl Session<'_> {
    fn source<'s>(&'s self, rows: &'s Rows) -> Source<'s> {
        let filters = rows.filters.iter();
        Source {
            geometries: self.data.geometries(rows.table),
            index: &*self.engine.indexes[&rows.table],
            filters: filters
                .map(|(name, test)| (self.data.column(rows.table, name), test))
                .collect(),
        }
    }

    fn time(&self, query: &Query) -> Result<(Answer, f64)> {
        let (start, table) = (Instant::now(), |&id| self.data.geometries(id));
        let answer = match query {
            Query::Join { left, predicate, right, output } => {
                self.join(left, *predicate, right, *output)?
            }
            Query::Select { rows, predicate, object } => self.select(rows, *predicate, object)?,
            Query::Nearest { rows, point } => search::nearest(&self.source(rows), *point),
            Query::Downstream { rows, point, metres } => self.downstream(rows, *point, *metres)?,
            Query::Dimension(id) => analysis::dimensions(table(id)),
            Query::Envelopes(id, count) => analysis::envelopes(table(id), *count),
            Query::Greatest(id, measure) => analysis::greatest(table(id), *measure),
            Query::Total(id, measure) => analysis::total(table(id), *measure),
            Query::Buffers(id, metres) => analysis::buffers(table(id), *metres)?,
            Query::Hulls(id) => analysis::hulls(table(id))?,
            Query::AcresBy(id, name) => analysis::acres_by(table(id), self.data.column(*id, name)),
            Query::MeanPerSquareFoot(rows, name) => analysis::mean_per_square_foot(
                &self.source(rows),
                self.data.column(rows.table, name),
            ),
            Query::Geocode(id, address) => self.engine.directory.find(self.data, *id, address),
            Query::Insert(id, rows) => return self.insert(*id, rows),
        };
        Ok((answer, start.elapsed().as_secs_f64()))
    }
}
