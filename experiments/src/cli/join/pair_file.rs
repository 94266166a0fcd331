//! The output of a join, which appears whole or not at all.

use std::{
    fs::{File, Permissions},
    io::Write,
    os::unix::fs::PermissionsExt,
    path::{Path, PathBuf},
};

use tilelab_engine::{Error, IoContext, Result};

use super::Sorter;
use crate::{
    cli::output::{Output, STANDARD_OUTPUT},
    console,
};

const BUFFER_BYTES: usize = 1 << 16;

pub struct PairFile<'a> {
    name: &'a Path,
    target: Target,
    folder: PathBuf,
}

enum Target {
    /// What a finished draft is renamed to.
    File(PathBuf),
    /// A pipe or device, which is written in place.
    Special,
    StandardOutput,
}

impl<'a> PairFile<'a> {
    pub fn standard_output() -> Self {
        Self {
            name: STANDARD_OUTPUT.as_ref(),
            target: Target::StandardOutput,
            folder: std::env::temp_dir(),
        }
    }

    /// Fails now, and not after the join, if no file can be made there.
    pub fn at(name: &'a Path) -> Result<Self> {
        if name.is_dir() {
            return Err(Error::invalid(format!("{} is a folder", name.display()))
                .with_help("give --out the name of a file, such as pairs.csv"));
        }
        if name.exists() && !name.is_file() {
            return Ok(Self { name, target: Target::Special, folder: std::env::temp_dir() });
        }
        // A link is followed, and stays.
        let target =
            name.canonicalize().or_else(|_| std::path::absolute(name)).doing("write", name)?;
        let folder = target.parent().unwrap_or(&target).to_owned();
        tempfile::tempfile_in(&folder).doing("write", name)?;
        Ok(Self { name, target: Target::File(target), folder })
    }

    pub fn scratch_folder(&self) -> &Path {
        &self.folder
    }

    pub fn write(&self, pairs: Sorter<'_>, out: &mut Output<'_>) -> Result<()> {
        match &self.target {
            Target::File(target) => self.replace(target, pairs),
            Target::Special => {
                self.write_to(File::create(self.name).doing("write", self.name)?, pairs)
            }
            Target::StandardOutput => self.write_to(out.writer(), pairs),
        }
    }

    fn replace(&self, target: &Path, pairs: Sorter<'_>) -> Result<()> {
        // Only from here on is there anything to tidy up.
        console::catch_interrupts();
        let usual = Permissions::from_mode(0o666);
        let permissions = target.metadata().map_or(usual, |old| old.permissions());
        let mut draft = tempfile::Builder::new();
        draft.prefix(".tilelab-join-").permissions(permissions);
        let draft = draft.tempfile_in(&self.folder).doing("write", self.name)?;
        self.write_to(draft.as_file(), pairs)?;
        draft.as_file().sync_data().doing("write", self.name)?;
        draft.persist(target).map(drop).map_err(|failure| failure.error).doing("write", self.name)
    }

    fn write_to(&self, mut file: impl Write, pairs: Sorter<'_>) -> Result<()> {
        let mut text = b"left,right\n".to_vec();
        pairs.drain(|(left, right)| {
            push_number(&mut text, left, b',');
            push_number(&mut text, right, b'\n');
            if text.len() >= BUFFER_BYTES {
                console::check_interrupt()?;
                file.write_all(&text).doing("write", self.name)?;
                text.clear();
            }
            Ok(())
        })?;
        file.write_all(&text).and_then(|()| file.flush()).doing("write", self.name)
    }
}

/// `write!` would take longer than most joins take to find the pair.
#[inline]
fn push_number(text: &mut Vec<u8>, mut number: u32, end: u8) {
    let (mut digits, mut first) = ([end; 11], 10);
    while number > 0 || first == 10 {
        first -= 1;
        digits[first] = b'0' + (number % 10) as u8;
        number /= 10;
    }
    text.extend_from_slice(&digits[first..]);
}
