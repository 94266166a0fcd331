//! A volume that records what is done to it, fails on request, and tells what a crash could leave.

use std::{
    collections::{BTreeMap, HashMap},
    fs::{self, File},
    io::{self, Write},
    path::{Path, PathBuf},
    sync::{Arc, Mutex, MutexGuard},
};

use rand::{RngExt, SeedableRng, seq::IndexedRandom};
use rand_chacha::ChaCha8Rng;
use rustix::io::Errno;
use tilelab_engine::store::{Volume, VolumeFile};

/// Every longer write is cut short, so each file is written in several steps.
const MAX_WRITE_BYTES: usize = 300;

/// A file is known by a number, whatever its name.
#[derive(Clone, Debug)]
pub enum Step {
    MakeFolder(PathBuf),
    Create(PathBuf, usize),
    Write { file: usize, offset: usize, bytes: Vec<u8> },
    Rename { from: PathBuf, to: PathBuf, file: usize },
    Remove(PathBuf),
    SyncFile(usize),
    SyncFolder(PathBuf),
}

impl Step {
    pub fn is_sync(&self) -> bool {
        matches!(self, Self::SyncFile(_) | Self::SyncFolder(_))
    }

    fn is_saved_by(&self, later: &Self) -> bool {
        match (self, later) {
            (Self::Write { file, .. }, Self::SyncFile(synced)) => file == synced,
            (
                Self::MakeFolder(path)
                | Self::Create(path, _)
                | Self::Remove(path)
                | Self::Rename { to: path, .. },
                Self::SyncFolder(folder),
            ) => path.parent() == Some(folder),
            _ => false,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Fault {
    /// One call fails with EIO.
    Eio,
    /// One call takes effect and still reports EIO.
    EioAfterEffect,
    /// All calls but removals fail with ENOSPC from here on.
    Full,
    /// No call has any effect from here on, as when the process is killed.
    Killed,
}

#[derive(Default)]
pub struct Log {
    pub steps: Vec<Step>,
    /// The fault, and how many calls succeed before it.
    pub fault: Option<(Fault, usize)>,
    /// The first call that it struck.
    pub struck: Option<Step>,
    files: HashMap<PathBuf, usize>,
}

/// Makes every change for real, but no sync.
#[derive(Clone, Default)]
pub struct Recorder(Arc<Mutex<Log>>);

impl Recorder {
    pub fn log(&self) -> MutexGuard<'_, Log> {
        self.0.lock().unwrap()
    }

    fn perform<T>(&self, step: Step, effect: impl FnOnce() -> io::Result<T>) -> io::Result<T> {
        let mut log = self.log();
        let fault = log.fault_for(&step);
        match fault {
            Some(Fault::Eio | Fault::Killed) => return Err(Errno::IO.into()),
            Some(Fault::Full) => return Err(Errno::NOSPC.into()),
            Some(Fault::EioAfterEffect) | None => {}
        }
        let outcome = effect()?;
        if let Step::Create(path, file) | Step::Rename { to: path, file, .. } = &step {
            log.files.insert(path.clone(), *file);
        }
        log.steps.push(step);
        if fault.is_some() { Err(Errno::IO.into()) } else { Ok(outcome) }
    }

    fn wrap(&self, real: File, file: usize) -> Box<dyn VolumeFile> {
        Box::new(RecordedFile { recorder: self.clone(), real, file })
    }
}

impl Log {
    fn fault_for(&mut self, step: &Step) -> Option<Fault> {
        let (fault, calls_left) = self.fault?;
        if calls_left > 0 {
            self.fault = Some((fault, calls_left - 1));
            return None;
        }
        self.struck.get_or_insert_with(|| step.clone());
        match (fault, step) {
            (Fault::Full, Step::Remove(_)) => return None,
            (Fault::Full | Fault::Killed, _) => {}
            (Fault::Eio | Fault::EioAfterEffect, _) => self.fault = None,
        }
        Some(fault)
    }
}

impl Volume for Recorder {
    fn create_dir(&self, path: &Path) -> io::Result<()> {
        self.perform(Step::MakeFolder(path.into()), || fs::create_dir(path))
    }

    fn create(&self, path: &Path) -> io::Result<Box<dyn VolumeFile>> {
        let file = self.log().steps.len();
        let real = self.perform(Step::Create(path.into(), file), || File::create_new(path))?;
        Ok(self.wrap(real, file))
    }

    fn append(&self, path: &Path) -> io::Result<Box<dyn VolumeFile>> {
        let file = self.log().files.get(path).copied().unwrap_or(usize::MAX);
        Ok(self.wrap(File::options().append(true).open(path)?, file))
    }

    fn rename(&self, from: &Path, to: &Path) -> io::Result<()> {
        let file = self.log().files[from];
        self.perform(Step::Rename { from: from.into(), to: to.into(), file }, || {
            fs::rename(from, to)
        })
    }

    fn remove(&self, path: &Path) -> io::Result<()> {
        self.perform(Step::Remove(path.into()), || fs::remove_file(path))
    }

    fn sync_dir(&self, path: &Path) -> io::Result<()> {
        self.perform(Step::SyncFolder(path.into()), || Ok(()))
    }
}

struct RecordedFile {
    recorder: Recorder,
    real: File,
    file: usize,
}

impl Write for RecordedFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let bytes = &bytes[..bytes.len().min(MAX_WRITE_BYTES)];
        let offset = self.real.metadata()?.len() as usize;
        let step = Step::Write { file: self.file, offset, bytes: bytes.to_vec() };
        self.recorder.perform(step, || self.real.write_all(bytes)).map(|()| bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl VolumeFile for RecordedFile {
    fn sync(&mut self) -> io::Result<()> {
        self.recorder.perform(Step::SyncFile(self.file), || Ok(()))
    }
}

/// What a crash does to a step that no sync has saved.
#[derive(Clone, Copy, PartialEq)]
enum Fate {
    Kept,
    Lost,
    /// Half of a write is kept, and the file ends there. A change to a folder is lost.
    Cut,
    /// The file has grown, but half of the write is garbage. A change to a folder is kept.
    Garbled,
}

/// The folders (`None`) and files on a disk.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Image(BTreeMap<PathBuf, Option<Vec<u8>>>);

/// The places of the steps that no later one has made durable.
pub fn unsaved(steps: &[Step]) -> Vec<usize> {
    let is_saved = |at: usize| steps[at..].iter().any(|later| steps[at].is_saved_by(later));
    (0..steps.len()).filter(|&at| !steps[at].is_sync() && !is_saved(at)).collect()
}

/// What a crash after `steps` could leave: all unsaved steps with one fate, each alone against
/// the rest, and random mixtures. To keep a step and lose an earlier one is to reorder them.
pub fn crash_images(steps: &[Step]) -> Vec<Image> {
    use Fate::*;
    let (unsaved, all) = (unsaved(steps), [Kept, Lost, Cut, Garbled]);
    let image = |fate: &mut dyn FnMut(usize) -> Fate| {
        Image::after(steps, |at| if unsaved.contains(&at) { fate(at) } else { Kept })
    };
    let mut images = Vec::from(all.map(|fate| image(&mut |_| fate)));
    for &odd in &unsaved {
        for (own, others) in [(Kept, Lost), (Lost, Kept), (Cut, Kept), (Garbled, Kept)] {
            images.push(image(&mut |at| if at == odd { own } else { others }));
        }
    }
    let mut random = ChaCha8Rng::seed_from_u64(steps.len() as u64);
    for _ in 0..8 {
        let luck = random.random_range(0.0..0.8);
        images.push(image(&mut |_| {
            if random.random_bool(luck) { Kept } else { *all.choose(&mut random).unwrap() }
        }));
    }
    images.sort();
    images.dedup();
    images
}

impl Image {
    fn after(steps: &[Step], mut fate: impl FnMut(usize) -> Fate) -> Self {
        let mut names = BTreeMap::new();
        let mut files: HashMap<usize, Vec<u8>> = HashMap::new();
        for (at, step) in steps.iter().enumerate() {
            match (step, fate(at)) {
                (_, Fate::Lost) => {}
                (Step::Write { file, offset, bytes }, fate) => {
                    let (content, half) = (files.entry(*file).or_default(), bytes.len() / 2);
                    content.resize(*offset, 0);
                    content.extend(if fate == Fate::Cut { &bytes[..half] } else { bytes });
                    if fate == Fate::Garbled {
                        content[*offset..][..half].iter_mut().for_each(|byte| *byte = !*byte);
                    }
                }
                (_, Fate::Cut) | (Step::SyncFile(_) | Step::SyncFolder(_), _) => {}
                (Step::MakeFolder(path), _) => drop(names.insert(path, None)),
                (Step::Create(path, file), _) => drop(names.insert(path, Some(file))),
                (Step::Remove(path), _) => drop(names.remove(path)),
                (Step::Rename { from, to, file }, _) => {
                    names.remove(from);
                    names.insert(to, Some(file));
                }
            }
        }
        let content = |file: &usize| files.get(file).cloned().unwrap_or_default();
        Self(names.into_iter().map(|(path, file)| (path.clone(), file.map(content))).collect())
    }

    /// Makes this all that is in `root`. What lay in a lost folder is lost with it.
    pub fn restore(&self, root: &Path) {
        fs::remove_dir_all(root).and_then(|()| fs::create_dir(root)).unwrap();
        for (path, content) in self.0.iter().filter(|(path, _)| path.parent().unwrap().exists()) {
            content
                .as_ref()
                .map_or_else(|| fs::create_dir(path), |bytes| fs::write(path, bytes))
                .unwrap();
        }
    }
}
