//! The stored format, and what is refused.

use std::{fs, path::Path};

use tempfile::TempDir;
use tilelab_engine::{Error, ErrorKind, layer::Texts, tracks::LocationTable};

use crate::{count_whole, fixes};

const NAMES: [&str; 3] = ["bus 14", "", "Škoda"];

/// The content of `tests/tables/v1`.
fn sample() -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    let table = LocationTable::create(folder.path(), 1).unwrap();
    table.add_names(NAMES).unwrap();
    table.append(&[fixes(0, 0..3), fixes(2, 0..2)].concat()).unwrap();
    table.flush().unwrap();
    folder
}

/// The error from opening the sample with one file changed.
fn refusal(folder: &Path, file: &str, change: impl FnOnce(&mut Vec<u8>)) -> Error {
    let path = folder.join(file);
    let sound = fs::read(&path).unwrap();
    let mut changed = sound.clone();
    change(&mut changed);
    fs::write(&path, changed).unwrap();
    let error = LocationTable::open(folder).unwrap_err();
    fs::write(&path, sound).unwrap();
    error
}

#[test]
fn a_table_of_format_1_is_read_and_is_still_what_gets_written() {
    let kept = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/tables/v1");
    let table = LocationTable::open(&kept).unwrap();
    assert_eq!(table.iter().collect::<Vec<_>>(), [fixes(0, 0..3), fixes(2, 0..2)].concat());
    assert_eq!(table.names(), Texts::from_iter(NAMES));
    let new = sample();
    for file in ["locations", "names", "fragment-0"] {
        assert!(fs::read(kept.join(file)).unwrap() == fs::read(new.path().join(file)).unwrap());
    }
}

#[test]
fn only_what_was_flushed_is_there_and_appending_goes_on_from_it() {
    let folder = sample();
    for (name, end, is_flushed) in [("lost", 20_000, false), ("kept", 13_000, true)] {
        let table = LocationTable::reopen(folder.path()).unwrap();
        assert_eq!(count_whole(&table, 0), 3);
        table.add_names([name]).unwrap();
        table.append(&fixes(0, 3..end)).unwrap();
        assert_eq!(LocationTable::open(folder.path()).unwrap().fixes(), 5);
        if is_flushed {
            table.flush().unwrap();
        }
    }
    // What a crash in the middle of a flush leaves.
    fs::write(folder.path().join("locations.new"), "tilel").unwrap();
    let table = LocationTable::open(folder.path()).unwrap();
    assert_eq!(count_whole(&table, 0), 13_000);
    assert_eq!(table.names(), NAMES.into_iter().chain(["kept"]).collect());
}

#[test]
fn damage_to_any_flushed_byte_is_found_and_its_file_is_named() {
    let folder = sample();
    let length = |file: &str| fs::read(folder.path().join(file)).unwrap().len();
    let columns = (0..4).flat_map(|column| column * 4096..column * 4096 + 5 * 8);
    for (file, places) in [
        ("locations", (0..length("locations")).collect::<Vec<_>>()),
        ("names", (0..length("names")).collect()),
        ("fragment-0", columns.chain(16_384..16_384 + 5 * 4).collect()),
    ] {
        let flip = |place: usize| refusal(folder.path(), file, |bytes| bytes[place] ^= 4);
        let cut = |length: usize| refusal(folder.path(), file, |bytes| bytes.truncate(length));
        for error in places.into_iter().map(flip).chain([0, 16, length(file) - 1].map(cut)) {
            assert_eq!(error.kind(), ErrorKind::Damaged, "{error}");
            assert!(error.message().contains(file), "{error}");
        }
    }
    fs::remove_file(folder.path().join("fragment-0")).unwrap();
    assert!(LocationTable::open(folder.path()).unwrap_err().message().contains("fragment-0"));
}

#[test]
fn a_manifest_with_a_sound_checksum_is_still_checked() {
    let folder = sample();
    for (word, value, complaint) in [
        (1, 2, "format 2"),
        (2, u64::MAX, "names is damaged"),
        (4, u64::MAX, "impossible"),
        (4, 4_000_000_000, "cut short"),
    ] {
        let error = refusal(folder.path(), "locations", |bytes| {
            bytes[word * 8..][..8].copy_from_slice(&u64::to_le_bytes(value));
            let (body, checksum) = bytes.split_last_chunk_mut().unwrap();
            *checksum = xxhash_rust::xxh3::xxh3_64(body).to_le_bytes();
        });
        assert!(error.message().contains(complaint), "{error}");
    }
}

#[test]
fn a_table_has_one_writing_process_and_is_never_overwritten() {
    let folder = sample();
    let complaint = |error: Error| error.message().to_owned();
    let writer = LocationTable::reopen(folder.path()).unwrap();
    assert!(complaint(LocationTable::reopen(folder.path()).unwrap_err()).contains("already open"));
    assert!(complaint(LocationTable::create(folder.path(), 1).unwrap_err()).contains("not empty"));
    let reader = LocationTable::open(folder.path()).unwrap();
    assert!(complaint(reader.append(&fixes(0, 3..4)).unwrap_err()).contains("only for reading"));
    assert_eq!(writer.fixes(), 5);
    let elsewhere = folder.path().join("absent");
    assert!(complaint(LocationTable::open(&elsewhere).unwrap_err()).contains("not a location"));
}
