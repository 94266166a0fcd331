//! Tests of the readers of layers, of validity and repair, and of coordinate systems.
#![cfg(feature = "formats")]

mod binary;
mod ordinary;
mod outside;
mod shapefile;
mod systems;
mod text;
mod validity;

use std::{
    fs,
    path::{Path, PathBuf},
};

use tilelab_engine::{
    Result,
    geometry::Geometries,
    layer::{self, Invalid, Layer, LayerOptions},
};

type Loaded = (Layer, Vec<String>);

/// A file that `files/make.py` wrote.
fn sample(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/layers/files").join(name)
}

fn options(change: impl FnOnce(&mut LayerOptions)) -> LayerOptions {
    let mut options = LayerOptions::default();
    change(&mut options);
    options
}

fn treating(invalid: Invalid) -> LayerOptions {
    options(|options| options.invalid = invalid)
}

#[track_caller]
fn load(path: &Path) -> Loaded {
    layer::read(path, &LayerOptions::default()).unwrap()
}

fn try_file(name: &str, content: impl AsRef<[u8]>, options: &LayerOptions) -> Result<Loaded> {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join(name), content).unwrap();
    layer::read(&folder.path().join(name), options)
}

#[track_caller]
fn file(name: &str, content: impl AsRef<[u8]>) -> Loaded {
    try_file(name, content, &LayerOptions::default()).unwrap()
}

#[track_caller]
fn assert_says(text: impl ToString, parts: &[&str]) {
    let text = text.to_string();
    assert!(parts.iter().all(|part| text.contains(part)), "{parts:?} are not all in: {text}");
}

#[track_caller]
fn assert_refused(name: &str, content: impl AsRef<[u8]>, parts: &[&str]) {
    let error = try_file(name, content, &LayerOptions::default()).unwrap_err();
    assert_says(error, &[parts, &[name, "help: "]].concat());
}

fn column(rows: &[&str]) -> Geometries {
    let mut column = Geometries::default();
    for text in rows {
        column.row().wkt(text).unwrap().finish().unwrap();
    }
    column
}

#[track_caller]
fn assert_rows(layer: &Layer, expected: &[&str]) {
    let spelled = |rows: &Geometries| format!("{:?}", rows.iter().collect::<Vec<_>>());
    assert_eq!(spelled(&layer.geometries), spelled(&column(expected)));
}

fn texts(layer: &Layer, name: &str) -> Vec<String> {
    let values = layer.attributes.get(name).unwrap();
    (0..layer.geometries.len()).map(|row| values.text(row).into()).collect()
}

/// Compares with the line of `expected.txt` that begins with `key`.
#[track_caller]
fn assert_as_shapely(key: &str, count: usize, numbers: impl IntoIterator<Item = usize>) {
    let add = |all: u64, number| all.wrapping_mul(1_000_003).wrapping_add(number as u64 + 1);
    let digest = numbers.into_iter().fold(0, add);
    let mut lines = include_str!("expected.txt").lines();
    let expected = lines.find_map(|line| line.strip_prefix(key)?.strip_prefix(' '));
    assert_eq!(Some(&*format!("{count} {digest}")), expected, "{key}");
}

const EMPTY: &str = "POINT EMPTY";
const SQUARE: &str = "POLYGON ((0 0, 2 0, 2 2, 0 2, 0 0))";
const BOW_TIE: &str = "POLYGON ((0 0, 2 2, 2 0, 0 2, 0 0))";
