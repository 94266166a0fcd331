//! Every flipped bit and every truncation is an error that says where it is.

use std::{
    fs::{self, File},
    os::unix::fs::FileExt,
    path::Path,
};

use tempfile::TempDir;
use tilelab_engine::{
    Error, ErrorKind,
    codec::{CodecChoice, codecs},
    store::{Chunk, Reader, Store},
};

use crate::support::*;

/// One store that is read without decoding and one that is not, each on two disks.
fn small_stores() -> [(TempDir, Store); 2] {
    ["none", "zstd"].map(|codec| {
        let mut design = grid(region("[-1:2,5:7]"), &[2, 2]);
        design.storage.codec = CodecChoice::new(codec);
        stored(design, 2)
    })
}

fn writable(path: &Path) -> File {
    File::options().write(true).open(path).unwrap()
}

/// Calls `check` with the offset of each bit of a file, while that bit is flipped.
fn flip_each_bit(path: &Path, mut check: impl FnMut(u64)) {
    let file = writable(path);
    for (offset, byte) in (0..).zip(fs::read(path).unwrap()) {
        for bit in 0..8 {
            file.write_all_at(&[byte ^ 1 << bit], offset).unwrap();
            check(offset);
        }
        file.write_all_at(&[byte], offset).unwrap();
    }
}

/// Calls `check` with each shorter length of a file, while it has that length.
fn cut_at_each_byte(path: &Path, mut check: impl FnMut(u64)) {
    let (file, whole) = (writable(path), fs::read(path).unwrap());
    for length in (0..whole.len() as u64).rev() {
        file.set_len(length).unwrap();
        check(length);
    }
    file.write_all_at(&whole, 0).unwrap();
}

fn names(store: &Store, error: &Error, chunk: &Chunk) -> bool {
    let file = store.files()[chunk.disk() as usize].path().display();
    let place =
        format!("{file}: tile {} {}:", chunk.tile(), store.tiles().get(chunk.tile() as usize));
    error.kind() == ErrorKind::Damaged && error.message().starts_with(&place)
}

/// Checks that just the chunks that `is_damaged` are refused, by `verify` and by each reader.
fn check(store: &Store, readers: &[Reader], is_damaged: impl Fn(&Chunk) -> bool) {
    let chunks = store.catalog().chunks();
    let damaged: Vec<_> = chunks.iter().filter(|chunk| is_damaged(chunk)).collect();
    let errors = store.verify();
    assert_eq!(errors.len(), damaged.len(), "{errors:?}");
    assert!(
        errors.iter().zip(&damaged).all(|(error, chunk)| names(store, error, chunk)),
        "{errors:?}"
    );
    for reader in readers {
        let error = read_all(reader).expect_err(reader.backend());
        assert!(
            damaged.iter().any(|chunk| names(store, &error, chunk)),
            "{}: {error}",
            reader.backend()
        );
        // The first two tiles are on different disks.
        for (chunk, sound) in chunks.iter().zip([&[0, 1, 3, 4][..], &[2, 5]]) {
            let answer = read(reader, &store.tiles().get(chunk.tile() as usize));
            assert_eq!(answer.ok().as_deref(), (!is_damaged(chunk)).then_some(sound));
        }
    }
}

fn readers(store: &Store) -> Vec<Reader> {
    every_backend(1).iter().map(|options| reader(store, options)).collect()
}

#[test]
fn every_flipped_bit_of_a_tile_names_that_tile() {
    for (_folder, store) in small_stores() {
        let readers = readers(&store);
        for (disk, file) in (0..).zip(store.files()) {
            flip_each_bit(file.path(), |offset| {
                check(&store, &readers, |chunk| {
                    chunk.disk() == disk && chunk.extent().contains(&offset)
                });
            });
        }
        assert!(store.verify().is_empty());
        readers
            .iter()
            .for_each(|reader| assert_eq!(read_all(reader).unwrap(), Vec::from_iter(0..12)));
    }
}

#[test]
fn every_truncation_before_or_after_opening_names_a_tile_that_it_cuts() {
    for (_folder, store) in small_stores() {
        let opened_before = readers(&store);
        for (disk, file) in (0..).zip(store.files()) {
            cut_at_each_byte(file.path(), |length| {
                let is_cut = |chunk: &Chunk| chunk.disk() == disk && chunk.extent().end > length;
                check(&store, &opened_before, is_cut);
                let again = Store::open(store.path(), &codecs()).unwrap();
                check(&again, &readers(&again), is_cut);

                let cell = region("[0,5]");
                let update = Store::update(
                    store.path(),
                    &cell,
                    &[0],
                    &array(cell, 1),
                    &codecs(),
                    &dealt(4, 2),
                );
                assert_names(&update.unwrap_err(), file.path());
            });
        }
    }
}

/// Unlike a cut within one page, this would kill a process that touched its map.
#[test]
fn losing_whole_pages_under_an_open_reader_is_an_error() {
    let (_folder, store) = stored(grid(region("[0:255,0:1023]"), &[16, 1024]), 1);
    let readers: Vec<_> = every_backend(3).iter().map(|options| reader(&store, options)).collect();
    readers.iter().for_each(|reader| drop(read_all(reader).unwrap()));
    writable(store.files()[0].path()).set_len(15 * 32768 + 4096).unwrap();
    for reader in &readers {
        let error = read_all(reader).unwrap_err();
        assert!(names(&store, &error, &store.catalog().chunks()[15]), "{error}");
    }
}

#[test]
fn every_flipped_bit_and_truncation_of_the_manifest_names_it() {
    let [(_folder, store), _] = small_stores();
    let manifest = store.path().join("manifest");
    let check = |_| {
        let error = Store::open(store.path(), &codecs()).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Damaged);
        assert_names(&error, &manifest);
    };
    flip_each_bit(&manifest, check);
    cut_at_each_byte(&manifest, check);
    assert!(content(store.path()).is_ok());
}

#[test]
fn a_missing_file_is_named() {
    let [(_folder, store), _] = small_stores();
    for file in [store.files()[1].path(), &store.path().join("manifest")] {
        fs::remove_file(file).unwrap();
        assert_names(&content(store.path()).unwrap_err(), file);
    }
}
