//! Comparing the pieces of an answer with those that are expected.

use std::fmt::Debug;

use tilelab_engine::{Region, Result};
use xxhash_rust::xxh3::Xxh3;

use super::{Expected, Object, Oracle, Pieces, pixels};
use crate::ssdb::{answer::Answer, cook::Observation, images::read_columns};

/// What is wrong, if anything is.
type Fault = Option<String>;

pub struct Checker<'a> {
    oracle: &'a Oracle,
    expected: Pieces,
    delivered: usize,
    fault: Fault,
}

impl<'a> Checker<'a> {
    pub(super) fn new(oracle: &'a Oracle, expected: Pieces) -> Self {
        Self { oracle, expected, delivered: 0, fault: None }
    }

    /// Takes the next piece.
    pub fn check(&mut self, answer: &Answer) -> Result<()> {
        if let (None, Some(expected)) = (&self.fault, self.expected.get(self.delivered)) {
            self.fault = self.compare(answer, expected)?;
        }
        self.delivered += 1;
        Ok(())
    }

    /// The first thing that was wrong or missing.
    pub fn finish(self) -> Fault {
        let (found, right) = (self.delivered, self.expected.len());
        self.fault.or((found != right).then(|| format!("it has {found} pieces, not {right}")))
    }

    fn compare(&self, answer: &Answer, expected: &Expected) -> Result<Fault> {
        let (oracle, source) = (self.oracle, &*self.oracle.images.source);
        Ok(match (answer, expected) {
            (Answer::Mean { count, mean }, Expected::Mean(right_count, right)) => {
                (count != right_count || !right.admits(*mean)).then(|| {
                    format!(
                        "the mean is {mean} of {count} values, not {} of {right_count}",
                        right.value
                    )
                })
            }
            (Answer::Observations(found), Expected::AllObjects) => {
                compare_objects(found, oracle.objects()?)
            }
            (Answer::Observations(found), Expected::Objects(right)) => {
                compare_objects(found, right)
            }
            (Answer::Groups(found), Expected::AllGroups) => {
                let sightings =
                    |members: Vec<_>| members.into_iter().map(|it| oracle.sighting(it)).collect();
                compare_lists("group", found, &oracle.groups()?.map(sightings).collect::<Vec<_>>())
            }
            (Answer::Ids(found), Expected::Ids(right)) => compare_lists("item", found, right),
            (Answer::Windows(found), Expected::Windows(right)) => {
                let rows = |it: &Region| {
                    let (left, right) = (it.lo()[1], it.hi()[1]);
                    (it.lo()[0]..=it.hi()[0]).map(move |y| [y, left, right])
                };
                let mut found: Vec<_> = found.iter().flat_map(rows).collect();
                found.sort_unstable();
                compare_lists("run of windows", &found, right)
            }
            (Answer::Cells(region, columns), Expected::Cells(right)) if region == right => self
                .compare_once("cells", region, columns, || {
                    Ok(*columns == read_columns(source, region)?)
                })?,
            (Answer::Regridded(region, columns), Expected::Regridded(right)) if region == right => {
                self.compare_once("regridded cells", region, columns, || {
                    let mut is_right = columns.len() == source.schema().attributes.len();
                    for (attribute, column) in columns.iter().enumerate() {
                        is_right =
                            is_right && pixels::is_regrid(source, attribute, region, column)?;
                    }
                    Ok(is_right)
                })?
            }
            _ => Some(format!("piece {} is not the one that is due", self.delivered)),
        })
    }

    /// Pixels are too many to keep, so a block that has passed is known again by its hash.
    fn compare_once(
        &self,
        what: &str,
        region: &Region,
        columns: &[Vec<u8>],
        is_right: impl FnOnce() -> Result<bool>,
    ) -> Result<Fault> {
        let mut hasher = Xxh3::new();
        hasher.update(format!("{what} {region}").as_bytes());
        columns.iter().for_each(|column| hasher.update(column));
        let mut passed = tilelab_engine::sync::lock(&self.oracle.passed);
        if !passed.contains(&hasher.digest128()) && !is_right()? {
            return Ok(Some(format!("the {what} of {region} are wrong")));
        }
        passed.insert(hasher.digest128());
        Ok(None)
    }
}

fn compare_objects(found: &[Observation], right: &[Object]) -> Fault {
    match found.iter().zip(right).find(|(found, right)| !right.is(found)) {
        Some((found, Object { id, centre, values, .. })) => {
            Some(format!("{found:?} should be {id:?} at {centre:?} with the values {values:?}"))
        }
        None => compare_counts("observation", found.len(), right.len()),
    }
}

fn compare_lists<T: PartialEq + Debug>(what: &str, found: &[T], right: &[T]) -> Fault {
    match found.iter().zip(right).find(|(found, right)| found != right) {
        Some((found, right)) => Some(format!("the {what} {found:?} should be {right:?}")),
        None => compare_counts(what, found.len(), right.len()),
    }
}

fn compare_counts(what: &str, found: usize, right: usize) -> Fault {
    (found != right)
        .then(|| format!("the last {what} is number {found}, and should be number {right}"))
}
