//! The right answers, by plain methods that know nothing of chunks, stores or indexes.

mod checker;
pub mod groups;
pub mod objects;
mod pixels;

use std::{
    collections::{BTreeSet, HashMap, HashSet},
    ops::Range,
    sync::{Arc, Mutex, OnceLock},
};

pub use checker::Checker;
use objects::Object;
use pixels::{Near, Tally};
use tilelab_engine::{Region, Result};

use super::{
    cook::Id,
    group::Sighting,
    images::Images,
    parameters::{Parameters, Start},
    workload::{Query, Workload},
};
use crate::console;

/// A loaded image is read back in squares of this side.
const READ_BACK_SIDE: u64 = 1024;

/// One piece of an answer.
enum Expected {
    Mean(u64, Near),
    AllObjects,
    Objects(Vec<Object>),
    AllGroups,
    Ids(Vec<Id>),
    /// `[y, first x, last x]`.
    Windows(Vec<[i64; 3]>),
    Cells(Region),
    Regridded(Region),
}

type Pieces = Arc<[Expected]>;

/// Works each answer out once, when it is first needed.
pub struct Oracle {
    images: Arc<Images>,
    parameters: Arc<Parameters>,
    objects: OnceLock<Result<Vec<Object>>>,
    /// Each group's members, as places among the objects.
    groups: OnceLock<Vec<Vec<usize>>>,
    expected: Mutex<HashMap<(Workload, usize), Pieces>>,
    /// Hashes of the blocks of pixels that were compared in full and found right.
    passed: Mutex<HashSet<u128>>,
}

/// The boxes in which loaded images are delivered for checking.
pub fn read_back_boxes(images: &Images) -> impl Iterator<Item = Region> + use<> {
    images.schema().domain.blocks(&[1, READ_BACK_SIDE, READ_BACK_SIDE])
}

impl Oracle {
    pub fn new(images: Arc<Images>, parameters: Arc<Parameters>) -> Self {
        let (objects, groups, expected, passed) = Default::default();
        Self { images, parameters, objects, groups, expected, passed }
    }

    /// For a workload from one of its starting points.
    pub fn checker(&self, workload: Workload, start: usize) -> Result<Checker<'_>> {
        let mut known = tilelab_engine::sync::lock(&self.expected);
        let expected = match known.get(&(workload, start)) {
            Some(expected) => Arc::clone(expected),
            None => match workload {
                Workload::Load => read_back_boxes(&self.images).map(Expected::Cells).collect(),
                Workload::Cook => [Expected::AllObjects].into(),
                Workload::Group => [Expected::AllGroups].into(),
                Workload::Query(query) => {
                    self.answer(query, &query.starts(&self.parameters)[start])?.into()
                }
            },
        };
        known.insert((workload, start), Arc::clone(&expected));
        Ok(Checker::new(self, expected))
    }

    fn objects(&self) -> Result<&[Object]> {
        let find_all = || {
            let mut all = Vec::new();
            for image in self.images.all() {
                console::check_interrupt()?;
                let plane = self.images.plane(image);
                all.extend(objects::find(&*self.images.source, &plane, &self.parameters.cooking)?);
            }
            Ok(all)
        };
        self.objects.get_or_init(find_all).as_deref().map_err(Clone::clone)
    }

    fn objects_in(&self, images: &Range<usize>) -> Result<impl Iterator<Item = &Object>> {
        Ok(self.objects()?.iter().filter(|object| images.contains(&(object.id.image as usize))))
    }

    /// The members of each group.
    fn groups(&self) -> Result<impl Iterator<Item = Vec<&Object>>> {
        let objects = self.objects()?;
        let groups = self.groups.get_or_init(|| {
            let sightings: Vec<_> = objects.iter().map(|object| self.sighting(object)).collect();
            groups::find(
                &sightings,
                &self.parameters.motion,
                objects.len() <= groups::MAX_FOR_ALL_PAIRS,
            )
        });
        Ok(groups.iter().map(|members| members.iter().map(|&member| &objects[member]).collect()))
    }

    fn in_world(&self, object: &Object, [y, x]: [i32; 2]) -> [i64; 2] {
        let [top, left] = self.images.origins[object.id.image as usize];
        [top + i64::from(y), left + i64::from(x)]
    }

    fn sighting(&self, object: &Object) -> Sighting {
        Sighting { id: object.id, centre: self.in_world(object, object.centre) }
    }

    fn answer(&self, query: Query, start: &Start) -> Result<Vec<Expected>> {
        let (source, Start { slab, cycle, attribute }) = (&*self.images.source, start);
        let centre = |object: &Object| self.sighting(object).centre;
        let centres = |members: &[&Object]| members.iter().map(|it| centre(it)).collect::<Vec<_>>();
        let is_inside = |object: &&Object| groups::holds(slab, centre(object));
        let overlaps = |object: &&Object| {
            object.pixels().any(|it| groups::holds(slab, self.in_world(object, it)))
        };
        let in_image = |image: usize| start.in_images(image..image + 1);
        Ok(match query {
            Query::RawMean => {
                let attribute = attribute % source.schema().attributes.len();
                let tally = pixels::tally(source, attribute, &start.in_images(cycle.clone()))?;
                vec![Expected::Mean(tally.count, tally.mean(2))]
            }
            Query::Recook => {
                let recipe = &self.parameters.recooking;
                vec![Expected::Objects(objects::find(source, &in_image(cycle.start), recipe)?)]
            }
            Query::Regrid => cycle.clone().map(in_image).map(Expected::Regridded).collect(),
            Query::ObservationMean => {
                let mut tally = Tally::default();
                self.objects_in(cycle)?
                    .filter(is_inside)
                    .for_each(|it| tally.add(it.values[attribute % 2]));
                vec![Expected::Mean(tally.count, tally.mean(tally.count))]
            }
            Query::Polygons => {
                vec![Expected::Ids(
                    self.objects_in(cycle)?.filter(overlaps).map(|it| it.id).collect(),
                )]
            }
            Query::Density => {
                let points: Vec<_> =
                    self.objects_in(cycle)?.filter(is_inside).map(centre).collect();
                let Parameters { window_side, crowd, .. } = *self.parameters;
                vec![Expected::Windows(groups::crowded_rows(&points, slab, window_side, crowd))]
            }
            Query::Centroids => {
                let found = self.groups()?.filter(|it| groups::holds_mean(slab, &centres(it)));
                vec![Expected::Ids(found.map(|members| members[0].id).collect())]
            }
            Query::CentreTrajectories => self
                .cutouts(self.groups()?.filter(|it| groups::meets_path(slab, &centres(it))), slab),
            Query::PolygonTrajectories => {
                self.cutouts(self.groups()?.filter(|members| members.iter().any(overlaps)), slab)
            }
        })
    }

    fn cutouts<'o>(
        &self,
        groups: impl Iterator<Item = Vec<&'o Object>>,
        slab: &Region,
    ) -> Vec<Expected> {
        let (shape, side) = (self.images.shape(), self.parameters.cutout_side);
        let sees_slab = |object: &&Object| {
            let origin = self.in_world(object, [0, 0]);
            (0..2).all(|a| origin[a] <= slab.hi()[a] && slab.lo()[a] < origin[a] + shape[a])
        };
        let (mut founders, mut centres) = (Vec::new(), BTreeSet::new());
        for members in groups {
            founders.push(members[0].id);
            centres.extend(members.into_iter().filter(sees_slab).map(|it| (it.id, it.centre)));
        }
        let cutout = |(id, centre): (Id, [i32; 2])| {
            let first = centre.map(|at| i64::from(at) - side / 2);
            let [rows, columns] =
                [0, 1].map(|a| (first[a].max(0), (first[a] + side).min(shape[a]) - 1));
            Expected::Cells(Region::from_fn(3, |a| {
                [(id.image.into(), id.image.into()), rows, columns][a]
            }))
        };
        [Expected::Ids(founders)].into_iter().chain(centres.into_iter().map(cutout)).collect()
    }
}
