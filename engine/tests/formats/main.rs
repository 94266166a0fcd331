//! Tests of the readers and writers of other programs' files.
#![cfg(feature = "formats")]

mod bad_input;
mod export;
mod libraries;
mod npy;
mod outside;

use std::path::{Path, PathBuf};

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use tilelab_engine::{ArraySource, Error, Region, formats};

/// A file that `files/make.py` wrote.
fn sample(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/formats/files").join(name)
}

/// An empty `variable` is no choice.
fn try_open(path: &Path, variable: &str) -> Result<Box<dyn ArraySource>, Error> {
    formats::open(path, Some(variable).filter(|name| !name.is_empty()))
}

fn open(path: &Path, variable: &str) -> Box<dyn ArraySource> {
    try_open(path, variable).unwrap_or_else(|error| panic!("{error}"))
}

/// The error of a file that must not open, which has to name it.
fn refusal(path: &Path, variable: &str) -> String {
    let error = try_open(path, variable).err().expect("the file must be refused").to_string();
    assert!(error.contains(path.to_str().unwrap()), "{error}");
    error
}

fn buffer(source: &dyn ArraySource, attribute: usize, region: &Region) -> Vec<u8> {
    vec![0xa5; region.bytes(source.schema().attributes[attribute].cell_type.bytes()) as usize]
}

fn read_all(source: &dyn ArraySource) -> Result<Vec<Vec<u8>>, Error> {
    let domain = source.schema().domain;
    let read = |attribute| {
        let mut cells = buffer(source, attribute, &domain);
        source.read(attribute, &domain, &mut cells).map(|()| cells)
    };
    (0..source.schema().attributes.len()).map(read).collect()
}

/// Every attribute's cells, after checking that random boxes, read by several threads at once
/// with the attributes in reverse, agree with them.
fn columns(source: &dyn ArraySource) -> Vec<Vec<u8>> {
    let columns = read_all(source).unwrap();
    std::thread::scope(|scope| {
        for seed in 0..2 {
            let columns = &columns;
            scope.spawn(move || {
                let mut rng = ChaCha8Rng::seed_from_u64(seed);
                (0..4).for_each(|_| check_random_box(source, columns, &mut rng));
            });
        }
    });
    columns
}

fn check_random_box(source: &dyn ArraySource, columns: &[Vec<u8>], rng: &mut ChaCha8Rng) {
    let domain = source.schema().domain;
    let region = Region::from_fn(domain.rank(), |axis| {
        let [a, b] = [(); 2].map(|()| rng.random_range(0..=domain.hi()[axis]));
        (a.min(b), a.max(b))
    });
    let attributes: Vec<_> = (0..columns.len()).rev().collect();
    let mut found: Vec<_> = attributes.iter().map(|&a| buffer(source, a, &region)).collect();
    let mut out: Vec<_> = found.iter_mut().map(Vec::as_mut_slice).collect();
    source.read_many(&attributes, &region, &mut out).unwrap();
    for (column, found) in columns.iter().rev().zip(&found) {
        let width = column.len() / domain.cells() as usize;
        let row_cells = region.extent(region.rank() - 1) as usize;
        for (number, row) in found.chunks(row_cells * width).enumerate() {
            let first = domain.position_of(region.cell_at((number * row_cells) as u64).lo());
            assert!(column[first as usize * width..].starts_with(row), "{region} of {domain}");
        }
    }
}

/// The values of all attributes, one after another.
fn values(source: &dyn ArraySource) -> Vec<f64> {
    let mut values = Vec::new();
    for (column, attribute) in columns(source).iter().zip(&source.schema().attributes) {
        let cell_type = attribute.cell_type;
        values.extend(column.chunks(cell_type.bytes()).map(|cell| cell_type.to_f64(cell)));
    }
    values
}

/// The shape and the types, as in `[5, 6] u8 u8`.
fn form(source: &dyn ArraySource) -> String {
    let schema = source.schema();
    let types: Vec<_> = schema.attributes.iter().map(|a| a.cell_type.name()).collect();
    format!("{:?} {}", schema.domain.shape(), types.join(" "))
}
