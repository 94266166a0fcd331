//! Files that are unsupported, cut short, or wrong about themselves.

use std::{fs, path::Path};

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use serde_json::{Value, json};

use crate::{libraries::PATTERNS, npy, open, read_all, refusal, sample, try_open};

#[test]
fn npy_headers_that_cannot_be_served_are_refused() {
    let file = tempfile::NamedTempFile::new().unwrap();
    let cases: [(&str, &[u64], &str); 9] = [
        ("'<c8'", &[2], "type `<c8` are not supported"),
        ("'<f2'", &[2], "type f16 are not supported"),
        ("'<f4'", &[], "a single value"),
        ("'<f4'", &[1; 9], "9 axes"),
        ("'<f4'", &[3, 0], "axis 1 has 0 cells"),
        ("'<f4'", &[5], "the file ends after"),
        ("'<f4'", &[1 << 40, 1 << 40], "the file ends after"),
        ("[('a', '|u1', (99999999999,))]", &[1], "more than 4096 fields"),
        ("[('a', '|u1'), ('a', '|u1')]", &[1], "appears twice"),
    ];
    for (descr, shape, words) in cases {
        npy::write(file.path(), 1, &npy::header(descr, false, shape), &[0; 16]);
        let error = refusal(file.path(), "");
        assert!(error.contains(words), "{error}");
    }
}

#[test]
fn what_is_no_array_is_refused() {
    let folder = tempfile::tempdir().unwrap();
    assert!(refusal(folder.path(), "").contains("no Zarr array"));
    let path = folder.path().join("data.nc");
    assert!(refusal(&path, "").contains("cannot open"));
    for (bytes, words) in
        [(&b""[..], "empty"), (b"<html>", "known format"), (b"\x1f\x8b", "gunzip")]
    {
        fs::write(&path, bytes).unwrap();
        assert!(refusal(&path, "").contains(words));
    }
}

/// Reads all of a file that is small enough. No error may come from a contained panic.
fn try_read(path: &Path, variable: &str) -> Option<Vec<Vec<u8>>> {
    let small = |source: Box<dyn tilelab_engine::ArraySource>| {
        (source.schema().domain.cells() < 1 << 16).then(|| read_all(&*source)).transpose()
    };
    try_open(path, variable).and_then(small).unwrap_or_else(|error| {
        let message = error.message();
        assert!(
            message.contains(path.to_str().unwrap()) && !message.contains("gave up"),
            "{error}"
        );
        None
    })
}

fn single_files() -> impl Iterator<Item = (&'static str, &'static str, Vec<u8>)> {
    PATTERNS.iter().filter_map(|p| Some((p.0, p.1, fs::read(sample(p.0)).ok()?)))
}

#[test]
fn a_truncated_file_never_gives_other_values() {
    let copy = tempfile::NamedTempFile::new().unwrap();
    for (file, variable, bytes) in single_files() {
        let whole = read_all(&*open(&sample(file), variable)).unwrap();
        fs::write(copy.path(), &bytes).unwrap();
        for length in (0..bytes.len()).rev().step_by(bytes.len() / 50) {
            copy.as_file().set_len(length as u64).unwrap();
            let found = try_read(copy.path(), variable);
            assert!(found.is_none_or(|found| found == whole), "{file} cut to {length}");
        }
    }
}

#[test]
fn a_changed_byte_never_causes_a_panic() {
    let copy = tempfile::NamedTempFile::new().unwrap();
    let mut rng = ChaCha8Rng::seed_from_u64(1);
    let mut refused = 0;
    for (_, variable, bytes) in single_files() {
        for _ in 0..60 {
            let mut changed = bytes.clone();
            let reach = if rng.random() { bytes.len() } else { 400 };
            changed[rng.random_range(0..reach)] = rng.random();
            std::os::unix::fs::FileExt::write_all_at(copy.as_file(), &changed, 0).unwrap();
            copy.as_file().set_len(changed.len() as u64).unwrap();
            refused += usize::from(try_read(copy.path(), variable).is_none());
        }
    }
    assert!(refused > 100, "the changes missed the headers");
}

#[test]
fn a_changed_cell_of_an_archive_fails_its_checksum() {
    let copy = tempfile::NamedTempFile::new().unwrap();
    let mut bytes = fs::read(sample("stored.npz")).unwrap();
    bytes[300] ^= 1;
    fs::write(copy.path(), bytes).unwrap();
    assert!(refusal(copy.path(), "a").contains("variable `a`: its checksum is wrong"));
}

/// The sharded sample's metadata, alone in `folder`.
fn sharded(folder: &Path, change: impl FnOnce(&mut Value)) {
    let text = fs::read(sample("v3.zarr/inner/sharded/zarr.json")).unwrap();
    let mut document = serde_json::from_slice(&text).unwrap();
    change(&mut document);
    fs::write(folder.join("zarr.json"), document.to_string()).unwrap();
}

#[test]
fn zarr_metadata_that_cannot_be_served_is_refused() {
    let folder = tempfile::tempdir().unwrap();
    for (place, value, words) in [
        ("/data_type", json!("complex64"), "`complex64` are not supported"),
        ("/shape", json!([5, 6]), "do not suit"),
        ("/shape", json!([5, -6, 7]), "its `shape` is wrong"),
        ("/shape", json!([1_u64 << 40, 1_u64 << 40, 7]), "2^63 bytes"),
        ("/fill_value", json!("none"), "fill value"),
        ("/chunk_grid/name", json!("rectilinear"), "`rectilinear` is not supported"),
        ("/chunk_grid/configuration/chunk_shape/0", json!(1_u64 << 50), "the limit is 1 GiB"),
        ("/codecs/0/configuration/chunk_shape/0", json!(0), "do not fill shards"),
        ("/codecs/0/configuration/codecs/0/configuration/order/0", json!(1), "not an order"),
        ("/codecs/0/configuration/codecs/2/name", json!("zfp"), "`zfp` is not supported"),
    ] {
        sharded(folder.path(), |document| *document.pointer_mut(place).unwrap() = value);
        let error = refusal(folder.path(), "");
        assert!(error.contains(words), "{error}");
    }
}

#[test]
fn a_damaged_shard_is_named() {
    let folder = tempfile::tempdir().unwrap();
    sharded(folder.path(), |_| {});
    let shard = fs::read(sample("v3.zarr/inner/sharded/c/1/0/0")).unwrap();
    fs::create_dir_all(folder.path().join("c/1/0")).unwrap();
    for (at, words) in [(shard.len() - 9, "the index of c/1/0/0"), (20, "as gzip")] {
        let mut changed = shard.clone();
        changed[at] ^= 1;
        fs::write(folder.path().join("c/1/0/0"), changed).unwrap();
        let error = read_all(&*open(folder.path(), "")).unwrap_err().to_string();
        assert!(error.contains("chunk [2, 0, 0]") && error.contains(words), "{error}");
    }
}
