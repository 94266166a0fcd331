//! Q2 to Q11, as tilelab answers them.

mod raster;
mod spill;
mod vector;

use std::path::Path;

use tilelab_engine::Result;

use super::{
    choice::Choice,
    data::Data,
    load::Indexes,
    parameters::Parameters,
    query::{Constants, Query},
    reply::Reply,
};
use crate::{Registry, array::Tap};

/// A loaded database, and where a query puts the object that it makes.
pub struct Engine<'a> {
    pub registry: &'a Registry,
    pub data: &'a Data,
    pub parameters: &'a Parameters,
    pub choice: &'a Choice,
    pub indexes: &'a Indexes,
    pub object: &'a Path,
    pub work: Work,
}

/// What the queries so far have done in the layers.
#[derive(Clone, Copy, Debug, Default)]
pub struct Work {
    /// Rows that an index or a join's filter gave, to be tested.
    pub candidates: usize,
    pub nodes_visited: usize,
    /// How often Q7 began with the clause on size.
    pub size_first: usize,
}

impl Engine<'_> {
    /// `raster` is there if the query reads it.
    pub fn ask(&mut self, query: Query, with: &Constants, raster: Option<&Tap>) -> Result<Reply> {
        let raster = || raster.expect("the query reads the raster");
        match query {
            Query::Load => unreachable!("the load is not asked of a database"),
            Query::TimeTravel => raster::time_travel(raster(), with),
            Query::Spectrum => raster::spectrum(raster(), with),
            Query::Abstract => self.make_abstract(raster(), with),
            Query::ByName => self.by_name(with),
            Query::Window => self.window(with),
            Query::Circle => self.circle(with),
            Query::Surroundings => self.surroundings(with),
            Query::Clip => self.clip(raster(), with),
            Query::PointsInside => self.points_inside(with),
            Query::Spill => self.spill(with),
        }
    }
}
