//! A write is whole or absent, whenever the power fails and whichever call does.

use std::{collections::BTreeMap, io, path::PathBuf, sync::Arc};

use tempfile::TempDir;
use tilelab_engine::{
    ErrorKind, Region, Result,
    codec::codecs,
    store::{Store, Volume, WriteOptions},
};

use crate::{
    recorder::{Fault, Image, Recorder, Step, crash_images, unsaved},
    support::{array, assert_names, cells, content, dealt, files_in, grid, region},
};

#[derive(Clone, Copy, Debug, PartialEq)]
enum Write {
    Import,
    Replace,
    Update,
}

#[derive(Clone, Copy, Debug)]
struct Scenario {
    write: Write,
    disks: u32,
    directories: usize,
}

fn scenarios() -> impl Iterator<Item = Scenario> {
    [Write::Import, Write::Replace, Write::Update].into_iter().flat_map(|write| {
        [(1, 0), (3, 0), (2, 2)].map(|(disks, directories)| Scenario { write, disks, directories })
    })
}

/// The cells of a store, if there is one.
type Content = Option<Vec<u16>>;

fn domain() -> Region {
    region("[0:11,0:15]")
}

/// A scenario, brought to just before its write.
struct Trial {
    scenario: Scenario,
    root: TempDir,
    path: PathBuf,
    recorder: Recorder,
    options: WriteOptions,
    first_step: usize,
    /// What each image that was looked at holds.
    seen: BTreeMap<Image, Result<Content>>,
}

impl Trial {
    fn new(scenario: Scenario) -> Self {
        // Thousands of images are made, which is much faster in memory.
        let root = tempfile::tempdir_in("/dev/shm").or_else(|_| tempfile::tempdir()).unwrap();
        let top = root.path().canonicalize().unwrap();
        let (recorder, mut options) = (Recorder::default(), dealt(4, scenario.disks));
        options.volume = Arc::new(recorder.clone());
        options.directories = (0..scenario.directories).map(|n| top.join(n.to_string())).collect();
        options.directories.iter().for_each(|folder| recorder.create_dir(folder).unwrap());
        recorder.sync_dir(&top).unwrap();
        let path = top.join("stores/one");
        let seen = BTreeMap::new();
        let mut trial = Self { scenario, root, path, recorder, options, first_step: 0, seen };
        if scenario.write != Write::Import {
            trial.import(0, trial.options.clone(), false).unwrap();
        }
        trial.first_step = trial.steps().len();
        trial
    }

    fn steps(&self) -> Vec<Step> {
        self.recorder.log().steps.clone()
    }

    fn import(&self, version: u16, mut options: WriteOptions, replace: bool) -> Result<Store> {
        options.replace = replace;
        let design = grid(domain(), &[6, 8]);
        Store::create(&self.path, &array(domain(), version), design, &codecs(), &options)
    }

    /// Overwrites the first seven rows, which touches every tile.
    fn update(&self, version: u16, options: &WriteOptions) -> Result<Store> {
        let rows = region("[0:6,0:15]");
        Store::update(&self.path, &rows, &[0], &array(rows, version), &codecs(), options)
    }

    fn write(&self, replace: bool) -> Result<Store> {
        match self.scenario.write {
            Write::Update => self.update(1, &self.options),
            Write::Import | Write::Replace => self.import(1, self.options.clone(), replace),
        }
    }

    fn before(&self) -> Content {
        (self.scenario.write != Write::Import).then(|| cells(domain(), 0))
    }

    fn after(&self) -> Content {
        Some(match self.scenario.write {
            Write::Update => updated(&cells(domain(), 0), 1),
            Write::Import | Write::Replace => cells(domain(), 1),
        })
    }

    fn content(&self) -> Result<Content> {
        Store::exists(&self.path).then(|| content(&self.path)).transpose()
    }

    /// Checks that both kinds of write work on what a crash has left, and leave no litter.
    fn write_again(&self, found: &Content) -> Result<()> {
        let options = dealt(4, 1);
        if let Some(found) = found {
            self.update(2, &options)?;
            assert_eq!(content(&self.path)?, updated(found, 2));
        }
        self.import(3, options, found.is_some())?;
        assert_eq!(content(&self.path)?, cells(domain(), 3));
        assert_eq!(files_in(&self.path).len(), 2);
        Ok(())
    }

    /// Checks that whatever a crash after `steps` leaves is one of the `allowed` contents.
    fn check_crash(&mut self, steps: &[Step], allowed: &[Content]) -> Result<(), String> {
        for image in crash_images(steps) {
            if !self.seen.contains_key(&image) {
                image.restore(self.root.path());
                let found =
                    self.content().and_then(|found| self.write_again(&found).map(|()| found));
                self.seen.insert(image.clone(), found);
            }
            match &self.seen[&image] {
                Ok(found) if allowed.contains(found) => {}
                Ok(_) => return Err(format!("other content after {:?}", steps.last())),
                Err(error) => return Err(format!("after {:?}: {error}", steps.last())),
            }
        }
        Ok(())
    }

    fn check_every_crash(&mut self, steps: &[Step]) -> Result<(), String> {
        self.check_crash(steps, &[self.after()])?;
        (self.first_step..steps.len())
            .rev()
            .try_for_each(|end| self.check_crash(&steps[..end], &[self.before(), self.after()]))
    }
}

fn updated(old: &[u16], version: u16) -> Vec<u16> {
    [&cells(domain(), version)[..7 * 16], &old[7 * 16..]].concat()
}

#[test]
fn a_crash_leaves_the_old_or_the_new_content_and_no_sync_can_be_spared() {
    for scenario in scenarios() {
        let mut trial = Trial::new(scenario);
        trial.write(scenario.write == Write::Replace).unwrap();
        let steps = trial.steps();
        trial.check_every_crash(&steps).unwrap_or_else(|fault| panic!("{scenario:?}: {fault}"));

        let saves_a_step = |&at: &usize| unsaved(&steps[..=at]).len() < unsaved(&steps[..at]).len();
        let syncs: Vec<usize> = (trial.first_step..steps.len()).filter(saves_a_step).collect();
        assert!(syncs.len() >= scenario.disks as usize + 2, "{scenario:?}");
        for sync in syncs {
            let mut planted = steps.clone();
            let missing = planted.remove(sync);
            assert!(trial.check_every_crash(&planted).is_err(), "{scenario:?} without {missing:?}");
        }
    }
}

/// Makes one call of the write fail. False if the write makes fewer calls than that.
fn survives(scenario: Scenario, fault: Fault, call: usize) -> bool {
    let mut trial = Trial::new(scenario);
    trial.recorder.log().fault = Some((fault, call));
    let outcome = trial.write(scenario.write == Write::Replace);
    trial.recorder.log().fault = None;
    let Some(struck) = trial.recorder.log().struck.take() else { return false };
    let case = format!("{scenario:?}, {fault:?} at {struck:?}");

    let steps = trial.steps();
    let is_renamed =
        steps[trial.first_step..].iter().any(|step| matches!(step, Step::Rename { .. }));
    let expected = if is_renamed { trial.after() } else { trial.before() };
    assert_eq!(trial.content().expect(&case), expected, "{case}");
    match outcome {
        Ok(_) => assert!(matches!(struck, Step::Remove(_)), "{case} went unnoticed"),
        Err(error) => {
            assert_names(&error, trial.root.path().parent().unwrap());
            let is_full = error.kind() == ErrorKind::Io(io::ErrorKind::StorageFull);
            assert_eq!(is_full, fault == Fault::Full, "{case}");
        }
    }
    if matches!(fault, Fault::Eio | Fault::Full)
        && !matches!(struck, Step::Rename { .. })
        && !is_renamed
    {
        let count = |kind: fn(&Step) -> bool| {
            steps[trial.first_step..].iter().filter(|step| kind(step)).count()
        };
        let made = count(|step| matches!(step, Step::Create(..)));
        assert_eq!(count(|step| matches!(step, Step::Remove(_))), made, "{case} left litter");
    }

    // The next write must be durable even if it builds on what the failed one never synced.
    trial.write(expected.is_some()).expect(&case);
    assert_eq!(trial.content().expect(&case), trial.after(), "{case}");
    if fault == Fault::Killed {
        trial.check_crash(&trial.steps(), &[trial.after()]).expect(&case);
    }
    true
}

#[test]
fn a_failure_of_any_call_is_reported_and_the_next_write_succeeds() {
    for scenario in scenarios() {
        for fault in [Fault::Eio, Fault::EioAfterEffect, Fault::Full, Fault::Killed] {
            let calls = (0..).take_while(|&call| survives(scenario, fault, call)).count();
            assert!(calls >= 8, "{scenario:?} made only {calls} calls");
        }
    }
}
