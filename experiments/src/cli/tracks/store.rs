//! `tilelab tracks store`

use std::{
    fs::{self, File},
    path::{Path, PathBuf},
};

use serde_json::json;
use tilelab_engine::{Error, IoContext, Result, tracks::LocationTable};

use crate::{
    cli::{Output, track_input},
    units::{bytes, counted},
};

/// Write tracks to a location table, which `tracks range` reads without parsing
#[derive(clap::Args)]
pub struct Args {
    /// Delimited text or GPX
    #[arg(value_name = "TRACKS")]
    tracks: PathBuf,
    /// The folder to create
    #[arg(value_name = "TABLE")]
    destination: PathBuf,
    /// Replace a location table that is already there
    #[arg(long)]
    force: bool,
    #[command(flatten)]
    input: track_input::Args,
}

impl Args {
    pub fn run(self, out: &mut Output<'_>) -> Result<()> {
        let is_replacing = self.check_destination()?;
        let (tracks, _) = self.input.read(&self.tracks)?;
        fs::create_dir_all(&self.destination).doing("create", &self.destination)?;
        let path = self.destination.canonicalize().doing("find", &self.destination)?;
        let parent = path.parent().unwrap_or(&path);

        // The table takes its name only when it is whole.
        let drafts = tempfile::tempdir_in(parent).doing("write in", parent)?;
        let draft = drafts.path().join("new");
        let table = LocationTable::create(&draft, 1)?;
        table.add_names(tracks.iter().map(|track| tracks.name(track.object)))?;
        table.append(&tracks.replay())?;
        table.flush()?;
        if is_replacing {
            fs::rename(&path, drafts.path().join("old")).doing("replace", &path)?;
        }
        fs::rename(&draft, &path).doing("create", &path)?;
        File::open(parent).and_then(|folder| folder.sync_all()).doing("flush", parent)?;

        let (fixes, objects, size) = (tracks.fixes(), tracks.objects(), table.bytes());
        let json = json!({ "fixes": fixes, "objects": objects, "bytes": size });
        let (noun, objects) =
            (if fixes == 1 { "fix" } else { "fixes" }, counted(objects, "object"));
        out.print(&json, &format!("{fixes} {noun} of {objects}, in {}\n", bytes(size)))
    }

    /// Whether there is a table to replace. Nothing else is ever removed.
    fn check_destination(&self) -> Result<bool> {
        let path = &self.destination;
        if !path.exists() || fs::read_dir(path).is_ok_and(|mut files| files.next().is_none()) {
            return Ok(false);
        }
        let refusal = Error::invalid(format!("{} already exists", path.display()));
        match (holds_only_a_table(path), self.force) {
            (true, true) => Ok(true),
            (true, false) => Err(refusal.with_help("replace it with --force")),
            (false, _) => Err(refusal.with_help("it is not just a table, so choose another name")),
        }
    }
}

fn holds_only_a_table(path: &Path) -> bool {
    let is_own = |name: &str| {
        let is_fragment = name.strip_prefix("fragment-").is_some_and(|n| n.parse::<u8>().is_ok());
        is_fragment || ["locations", "locations.new", "names"].contains(&name)
    };
    let mut files = fs::read_dir(path).into_iter().flatten().flatten();
    LocationTable::exists(path) && files.all(|file| file.file_name().to_str().is_some_and(is_own))
}
