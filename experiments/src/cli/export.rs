//! `tilelab export`

use std::{
    fs,
    path::{Path, PathBuf},
};

use serde_json::json;
use tilelab_engine::{ArraySource, Error, IoContext, Result, formats, store::Store};

use super::{
    Output,
    info::warn_if_lossy,
    shared::{choose_attribute, refuse_to_overwrite},
};
use crate::{Registry, console, selection::Selection};

/// Write a whole store as Zarr v3 or as a .npy file
#[derive(clap::Args)]
pub struct Args {
    /// A store's folder, as `tilelab import` makes it
    store: PathBuf,
    /// The Zarr folder or .npy file to make
    #[arg(value_name = "OUT.zarr or OUT.npy")]
    out: PathBuf,
    /// The shape of Zarr's chunks, such as 16,64,* [default: the tiles' shape, if it is of a useful size]
    #[arg(long, value_name = "N,N,…", value_delimiter = ',', value_parser = parse_edge)]
    chunks: Option<Vec<u64>>,
    /// Only this attribute. Without it, several become a Zarr group with an array each
    #[arg(long, value_name = "NAME")]
    attribute: Option<String>,
    /// Replace the output if it exists
    #[arg(long)]
    force: bool,
}

impl Args {
    pub fn run(self, registry: &Registry, out: &mut Output<'_>) -> Result<()> {
        let extension = self
            .out
            .extension()
            .map_or("zarr".into(), |extension| extension.to_string_lossy().to_lowercase());
        if !["zarr", "npy"].contains(&extension.as_str()) {
            return Err(Error::invalid(format!("cannot export to .{extension}"))
                .with_help("end the name in .zarr or .npy"));
        }
        let lossy = warn_if_lossy(&Store::open(&self.store, &registry.codecs)?, registry)?;
        let reader = Selection::open(&self.store, None, registry)?;
        let schema = reader.schema();
        let chunks = self.chunks.as_ref().map(|edges| fill_in(edges, &schema.domain.shape()));
        let chunks = chunks.as_deref();
        let attribute = || choose_attribute(schema, self.attribute.as_deref());
        refuse_to_overwrite(&self.out, self.force)?;
        console::catch_interrupts();

        let format = if extension == "npy" {
            if chunks.is_some() {
                return Err(Error::invalid("a .npy file has no chunks")
                    .with_help("leave out --chunks, or export to OUT.zarr"));
            }
            formats::write_npy(&reader, attribute()?, &schema.domain, &self.out)?;
            "npy"
        } else if self.attribute.is_none() && schema.attributes.len() > 1 {
            replace_zarr(&self.out, |path| formats::write_zarr_group(&reader, chunks, path))?;
            "zarr group"
        } else {
            replace_zarr(&self.out, |path| {
                formats::write_zarr(&reader, attribute()?, chunks, path)
            })?;
            "zarr"
        };
        let shape = schema.domain.shape();
        let json = json!({ "out": self.out.to_string_lossy(), "format": format, "shape": shape, "lossy": lossy });
        out.print(&json, &format!("{}: {format} of shape {shape:?}\n", self.out.display()))
    }
}

/// What `*` is read as.
const WHOLE_AXIS: u64 = u64::MAX;

/// A shape may come in brackets, as `advise` prints it.
fn parse_edge(text: &str) -> Result<u64, String> {
    match text.trim_matches(['[', ']', '(', ')', ' ']) {
        "*" => Ok(WHOLE_AXIS),
        edge => edge.parse().map_err(|_| "give a whole number or * for each axis".into()),
    }
}

fn fill_in(edges: &[u64], shape: &[u64]) -> Vec<u64> {
    let edge = |(axis, &edge): (usize, &u64)| match shape.get(axis) {
        Some(&extent) if edge == WHOLE_AXIS => extent,
        _ => edge,
    };
    edges.iter().enumerate().map(edge).collect()
}

/// Has `write` make the folder `path`. A Zarr folder that is there stays until the new one is whole.
fn replace_zarr(path: &Path, write: impl FnOnce(&Path) -> Result<()>) -> Result<()> {
    if !path.exists() || fs::remove_dir(path).is_ok() {
        return write(path);
    }
    if !(path.is_dir() && formats::holds_arrays(path)) {
        return Err(Error::invalid(format!("{} exists and is not a Zarr folder", path.display()))
            .with_help("choose another path, or remove it; --force replaces only Zarr folders"));
    }
    let path = path.canonicalize().doing("find", path)?;
    let beside = tempfile::TempDir::with_prefix_in(".tilelab-", path.parent().unwrap_or(&path))
        .doing("write beside", &path)?;
    let (new, old) = (beside.path().join("new"), beside.path().join("old"));
    write(&new)?;
    fs::rename(&path, &old).doing("replace", &path)?;
    fs::rename(&new, &path).inspect_err(|_| drop(fs::rename(&old, &path))).doing("replace", &path)
}
