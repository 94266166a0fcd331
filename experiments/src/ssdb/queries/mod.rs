//! Q1 to Q9, on the stored arrays.

mod cutouts;
mod density;
pub mod geometry;

use std::{collections::HashSet, ops::Range};

pub use density::crowded_windows;
use tilelab_engine::{
    ArraySource, Region, Result,
    operator::{Aggregate, Collapse, Regrid, Statistic},
};

use super::{
    answer::Answer,
    cook::{self, Id},
    database::{Database, GROUPS, OBSERVATIONS, RAW},
    group::Sighting,
    images::{Images, read_columns},
    parameters::{Parameters, Start},
    sparse::{self, Entry, part},
    workload::Query,
};
use crate::array::Tap;

/// Takes each piece of an answer.
pub type Deliver<'a> = dyn FnMut(Answer) -> Result<()> + 'a;

pub struct Queries<'a> {
    pub images: &'a Images,
    pub parameters: &'a Parameters,
    pub database: &'a Database,
    /// One for each array that the query needs.
    pub taps: &'a [Tap],
}

impl Queries<'_> {
    pub fn ask(&self, query: Query, start: &Start, deliver: &mut Deliver<'_>) -> Result<()> {
        let slab = &start.slab;
        match query {
            Query::RawMean => deliver(self.raw_mean(start)?),
            Query::Recook => deliver(self.recook(start)?),
            Query::Regrid => {
                start.cycle.clone().try_for_each(|it| deliver(self.regrid(start, it)?))
            }
            Query::ObservationMean => deliver(self.observation_mean(start)?),
            Query::Polygons => deliver(Answer::Ids(self.overlapping(start.cycle.clone(), slab)?)),
            Query::Density => deliver(self.density(start)?),
            Query::Centroids => deliver(self.centroids(slab)?),
            Query::CentreTrajectories => self.cut_out(&self.passing_through(slab)?, slab, deliver),
            Query::PolygonTrajectories => self.cut_out(&self.reaching_into(slab)?, slab, deliver),
        }
    }

    /// Q1.
    fn raw_mean(&self, start: &Start) -> Result<Answer> {
        let input = self.taps[RAW].input(&start.in_images(start.cycle.clone()))?;
        let attribute = start.attribute % input.schema().attributes.len();
        let wanted = [Statistic::Count, Statistic::Mean].map(|statistic| (attribute, statistic));
        let aggregate = Aggregate::new(&input, &wanted, &[0, 1, 2])?;
        let (mut count, mut mean) = ([0; 8], [0; 8]);
        aggregate.read_many(&[0, 1], &aggregate.schema().domain, &mut [&mut count, &mut mean])?;
        Ok(Answer::Mean { count: u64::from_le_bytes(count), mean: f64::from_le_bytes(mean) })
    }

    /// Q2.
    fn recook(&self, start: &Start) -> Result<Answer> {
        let (raw, first) = (&self.taps[RAW], start.cycle.start);
        let input = raw.input(&start.in_images(first..first + 1))?;
        Ok(Answer::Observations(
            cook::cook(&input, raw.overlap(), &self.parameters.recooking)?.observations,
        ))
    }

    /// Q3, for one image.
    fn regrid(&self, start: &Start, image: usize) -> Result<Answer> {
        let region = start.in_images(image..image + 1);
        let input = self.taps[RAW].input(&region)?;
        let attributes = 0..input.schema().attributes.len();
        let wanted: Vec<_> = attributes.map(|attribute| (attribute, Statistic::Mean)).collect();
        let collapse = [Collapse::new(1, 1)?, Collapse::new(10, 3)?, Collapse::new(10, 3)?];
        let regridded = input.apply(Regrid::new(input.schema(), &wanted, &collapse)?);
        Ok(Answer::Regridded(region, read_columns(&regridded, &regridded.schema().domain)?))
    }

    /// Q4.
    fn observation_mean(&self, start: &Start) -> Result<Answer> {
        let part = part::VALUES[start.attribute % part::VALUES.len()];
        let entries = self.centred_in(start, part)?;
        let sum: f64 = entries.iter().map(|entry| entry.value(part)).sum();
        Ok(Answer::Mean { count: entries.len() as u64, mean: sum / entries.len() as f64 })
    }

    /// Q5: the observations whose polygons overlap the slab.
    fn overlapping(&self, images: Range<usize>, slab: &Region) -> Result<Vec<Id>> {
        let near = (images, slab, self.reach(OBSERVATIONS));
        let mut entries = self.read(OBSERVATIONS, near, &[part::ID, part::NESTED])?;
        entries.retain(|entry| {
            let in_world = |&corner| self.images.in_world(entry.image(), corner);
            geometry::polygon_overlaps(entry.polygon().iter().map(in_world), slab)
        });
        Ok(sorted_ids(&entries))
    }

    /// Q6.
    fn density(&self, start: &Start) -> Result<Answer> {
        let entries = self.centred_in(start, part::ID)?;
        let centres = entries.iter().map(|entry| entry.place(self.images)).collect();
        let Parameters { window_side, crowd, .. } = *self.parameters;
        Ok(Answer::Windows(crowded_windows(centres, &start.slab, window_side, crowd)))
    }

    /// Q7.
    fn centroids(&self, slab: &Region) -> Result<Answer> {
        let near = (self.images.all(), slab, self.reach(GROUPS));
        let mut groups = self.read(GROUPS, near, &part::ALL[..part::NESTED])?;
        groups.retain(|group| {
            let range = |axis: usize| slab.lo()[axis] as f64..=slab.hi()[axis] as f64;
            (0..2).all(|axis| range(axis).contains(&group.value(part::VALUES[axis])))
        });
        Ok(Answer::Ids(sorted_ids(&groups)))
    }

    /// The groups of Q8: the line through their centres meets the slab.
    fn passing_through(&self, slab: &Region) -> Result<Vec<Entry>> {
        let near = (self.images.all(), slab, self.reach(GROUPS));
        let mut groups = self.read(GROUPS, near, &[part::NESTED])?;
        groups.retain(|group| geometry::path_meets(group.members().map(|it| it.centre), slab));
        Ok(groups)
    }

    /// The groups of Q9: one of their polygons overlaps the slab.
    fn reaching_into(&self, slab: &Region) -> Result<Vec<Entry>> {
        let overlapping: HashSet<Id> =
            self.overlapping(self.images.all(), slab)?.into_iter().collect();
        let near = (self.images.all(), slab, self.reach(GROUPS) + self.reach(OBSERVATIONS));
        let mut groups = self.read(GROUPS, near, &[part::NESTED])?;
        groups.retain(|group| group.members().any(|member| overlapping.contains(&member.id)));
        Ok(groups)
    }

    /// Delivers the groups, then the pixels around each member whose image meets the slab.
    fn cut_out(&self, groups: &[Entry], slab: &Region, deliver: &mut Deliver<'_>) -> Result<()> {
        let mut founders: Vec<Id> =
            groups.iter().flat_map(|it| it.members().next()).map(|it| it.id).collect();
        founders.sort_unstable();
        deliver(Answer::Ids(founders))?;
        let mut members: Vec<Sighting> = groups.iter().flat_map(Entry::members).collect();
        members.sort_unstable_by_key(|member| member.id);
        members.dedup();
        let side = self.parameters.cutout_side;
        for in_image in members.chunk_by(|a, b| a.id.image == b.id.image) {
            let image = in_image[0].id.image as usize;
            if !self.images.all().contains(&image) || self.images.view(image, slab, 0).is_none() {
                continue;
            }
            let around = |member: &Sighting| {
                let corner = member.centre.map(|at| at - side / 2);
                let square = Region::from_fn(2, |axis| (corner[axis], corner[axis] + side - 1));
                self.images.view(image, &square, 0)
            };
            let windows: Vec<Region> = in_image.iter().filter_map(around).collect();
            let window_bytes = (side * side) as usize * self.images.schema().cell_bytes();
            for batch in windows.chunks((cutouts::MAX_BATCH_BYTES / window_bytes).max(1)) {
                let cells = cutouts::read(&self.taps[RAW], batch)?;
                batch
                    .iter()
                    .zip(cells)
                    .try_for_each(|(it, cells)| deliver(Answer::Cells(*it, cells)))?;
            }
        }
        Ok(())
    }

    fn centred_in(&self, start: &Start, part: usize) -> Result<Vec<Entry>> {
        self.read(OBSERVATIONS, (start.cycle.clone(), &start.slab, 0), &[part])
    }

    fn read(
        &self,
        array: usize,
        near: (Range<usize>, &Region, i64),
        parts: &[usize],
    ) -> Result<Vec<Entry>> {
        sparse::read_near(&self.taps[array], self.images, near, parts)
    }

    fn reach(&self, array: usize) -> i64 {
        self.database.arrays[array].reach
    }
}

fn sorted_ids(entries: &[Entry]) -> Vec<Id> {
    let mut ids: Vec<Id> = entries.iter().map(Entry::id).collect();
    ids.sort_unstable();
    ids
}
