//! Zarr v2 and v3 in a folder.

mod codecs;
mod document;
mod node;
mod store;
mod write;

use std::{
    collections::HashSet,
    path::{Path, PathBuf},
};

pub use write::{write_zarr, write_zarr_group};

use self::node::Node;
use super::{chunked::Chunked, variables};
use crate::{ArraySource, Error, IoContext, Result};

/// Early v3 writers left out the metadata of groups. This many plain folders are searched.
const MAX_PLAIN_FOLDERS: usize = 32;

pub(super) fn open(root: &Path, wanted: Option<&str>) -> Result<Box<dyn ArraySource>> {
    let (variables, mut nodes): (Vec<_>, Vec<_>) =
        arrays(root)?.into_iter().map(|(name, node)| (node.variable(name), node)).unzip();
    if nodes.is_empty() {
        return Err(Error::invalid("this folder holds no Zarr array")
            .with_help("name an array file, or a folder with a `zarr.json` or `.zarray` in it"));
    }
    if variables[0].name.is_empty() {
        variables::refuse_choice(wanted)?;
    }
    let chosen = variables::choose(&variables, wanted)?;
    let (variable, node) = (&variables[chosen], nodes.swap_remove(chosen));
    let open = || {
        let (schema, grid, store) = node.open(root.join(&variable.name), variable)?;
        Chunked::open(store, schema, grid)
    };
    open().map_err(|error| variable.blame(error))
}

/// The arrays at and below `root`, each with its path from there.
fn arrays(root: &Path) -> Result<Vec<(String, Node)>> {
    let (mut found, mut pending) = (Vec::new(), vec![PathBuf::new()]);
    let (mut seen, mut plain_folders) = (HashSet::new(), 0);
    while let Some(name) = pending.pop() {
        let folder = root.join(&name);
        // Links may form cycles.
        if !seen.insert(folder.canonicalize().doing("open", &folder)?) {
            continue;
        }
        if let Some(node) = Node::read(root, &name)? {
            found.push((name.to_string_lossy().into_owned(), node));
            continue;
        }
        if !["zarr.json", ".zgroup"].iter().any(|file| folder.join(file).exists()) {
            plain_folders += 1;
            if plain_folders > MAX_PLAIN_FOLDERS {
                continue;
            }
        }
        let first_child = pending.len();
        for entry in folder.read_dir().doing("list", &folder)? {
            let entry = entry.doing("list", &folder)?;
            pending.extend(entry.path().is_dir().then(|| name.join(entry.file_name())));
        }
        pending[first_child..].sort_unstable_by(|a, b| b.cmp(a));
    }
    Ok(found)
}
