//! Layers in ZIP and gzip files, which are unpacked into a temporary folder.

use std::{
    fs::File,
    io::{self, BufWriter, Read, Write},
    path::Path,
};

use flate2::{CrcReader, read::MultiGzDecoder};
use tempfile::TempDir;

use super::{Loader, choose_layer, extension, load_unpacked, read_text};
use crate::{
    Error, IoContext, Result,
    formats::{
        damaged,
        input::Input,
        zip::{Member, members},
    },
};

/// Text counts as a layer only where there is nothing else, since it is often a read-me.
const LAYER_EXTENSIONS: [&[&str]; 2] = [
    &["shp", "gpkg", "fgb", "parquet", "geoparquet", "geojson", "geojsonl"],
    &["json", "ndjson", "csv", "tsv", "psv", "txt", "wkt"],
];
const SIDE_EXTENSIONS: [&str; 4] = ["shx", "dbf", "prj", "cpg"];

pub(super) fn read_zip(path: &Path, loader: &mut Loader<'_>) -> Result<()> {
    let input = Input::open(path)?;
    let mut members = members(&input)?;
    // macOS adds a `._name` beside every file.
    members.retain(|member| !file_name(&member.name).starts_with('.'));
    let layers = LAYER_EXTENSIONS.map(|extensions| {
        let is_layer = |member: &&Member| extensions.contains(&&*extension(member.name.as_ref()));
        members.iter().filter(is_layer).collect::<Vec<_>>()
    });
    let layers = layers.iter().find(|layers| !layers.is_empty()).unwrap_or(&layers[0]);
    let chosen = match layers[..] {
        [only] if extension(only.name.as_ref()) == "gpkg" => only,
        _ => layers[choose_layer(&layer_names(layers), loader.wanted_layer.take())?],
    };
    let is_beside = |member: &Member| {
        stem(&member.name).eq_ignore_ascii_case(stem(&chosen.name))
            && SIDE_EXTENSIONS.contains(&&*extension(member.name.as_ref()))
    };
    let folder = temporary_folder()?;
    for member in members.iter().filter(|member| is_beside(member)).chain([chosen]) {
        extract(&input, member, folder.path()).map_err(|error| error.within(&member.name))?;
    }
    load_from(&folder, file_name(&chosen.name), loader)
}

pub(super) fn read_gzip(path: &Path, loader: &mut Loader<'_>) -> Result<()> {
    let name = path.file_stem().unwrap_or_default().to_string_lossy();
    if !["gpkg", "fgb", "parquet"].contains(&&*extension(Path::new(&*name))) {
        return read_text(path, loader);
    }
    let folder = temporary_folder()?;
    let mut decoder = MultiGzDecoder::new(File::open(path).doing("open", path)?);
    save(&mut decoder, &folder.path().join(&*name))?;
    load_from(&folder, &name, loader)
}

fn load_from(folder: &TempDir, name: &str, loader: &mut Loader<'_>) -> Result<()> {
    load_unpacked(&folder.path().join(name), loader).map_err(|error| error.within(name))
}

/// The shortest kind of name that tells them all apart.
fn layer_names<'a>(layers: &[&'a Member]) -> Vec<&'a str> {
    let short: Vec<_> = layers.iter().map(|member| stem(file_name(&member.name))).collect();
    let distinct: std::collections::HashSet<_> = short.iter().collect();
    if distinct.len() == short.len() { short } else { layers.iter().map(|m| &*m.name).collect() }
}

fn file_name(member: &str) -> &str {
    member.rsplit(['/', '\\']).next().unwrap_or(member)
}

fn stem(name: &str) -> &str {
    name.rsplit_once('.').map_or(name, |(stem, _)| stem)
}

fn temporary_folder() -> Result<TempDir> {
    tempfile::tempdir().doing("make a folder in", &std::env::temp_dir())
}

fn extract(input: &Input, member: &Member, folder: &Path) -> Result<()> {
    let mut content = CrcReader::new(member.content(input)?.take(member.bytes));
    let bytes = save(&mut content, &folder.join(file_name(&member.name)))?;
    if bytes != member.bytes || content.crc().sum() != member.checksum {
        return Err(damaged("its checksum does not match"));
    }
    Ok(())
}

fn save(content: &mut impl Read, path: &Path) -> Result<u64> {
    use io::ErrorKind::{InvalidData, InvalidInput, UnexpectedEof};
    let mut file = BufWriter::with_capacity(1 << 18, File::create(path).doing("create", path)?);
    let copied = io::copy(content, &mut file).and_then(|bytes| file.flush().map(|()| bytes));
    copied.map_err(|cause| match cause.kind() {
        InvalidData | InvalidInput | UnexpectedEof => {
            damaged(format!("cannot inflate it: {cause}"))
        }
        _ => Error::io("unpack it to", path, &cause),
    })
}
