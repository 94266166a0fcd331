//! Manifests whose checksum is right and whose contents are not. They are taken apart as
//! `docs/store-format.md` describes.

use std::fs;

use serde_json::{Value, json};
use tilelab_engine::{
    TileSet,
    codec::codecs,
    store::{Design, Store},
};
use xxhash_rust::xxh3::xxh3_64;

use crate::{allocator::largest_bytes_during, support::*};

#[derive(Clone)]
struct Parts {
    prefix: Vec<u8>,
    header: Value,
    /// The tiles, then the records.
    tables: Vec<u8>,
}

impl Parts {
    fn of(store: &Store) -> Self {
        let bytes = fs::read(store.path().join("manifest")).unwrap();
        let end = 16 + u32::from_le_bytes(bytes[12..16].try_into().unwrap()) as usize;
        let header = serde_json::from_slice(&bytes[16..end]).unwrap();
        Self { prefix: bytes[..12].to_vec(), header, tables: bytes[end..bytes.len() - 8].to_vec() }
    }

    fn with(mut self, pointer: &str, value: Value) -> Self {
        *self.header.pointer_mut(pointer).expect(pointer) = value;
        self
    }

    fn with_bytes(mut self, offset: usize, bytes: &[u8]) -> Self {
        self.tables[offset..][..bytes.len()].copy_from_slice(bytes);
        self
    }

    fn body(&self) -> Vec<u8> {
        let header = self.header.to_string().into_bytes();
        [&self.prefix[..], &(header.len() as u32).to_le_bytes(), &header, &self.tables].concat()
    }
}

fn install(store: &Store, body: &[u8]) {
    fs::write(store.path().join("manifest"), [body, &xxh3_64(body).to_le_bytes()].concat())
        .unwrap();
}

#[track_caller]
fn assert_refused(store: &Store, body: &[u8], reason: &str) {
    install(store, body);
    let largest_bytes = largest_bytes_during(|| {
        let error = Store::open(store.path(), &codecs()).expect_err(reason);
        assert!(error.message().contains(reason), "{error} is not about `{reason}`");
        assert_names(&error, &store.path().join("manifest"));
    });
    assert!(largest_bytes < 64 << 10, "{largest_bytes} bytes for `{reason}`");
}

#[test]
fn an_absurd_header_is_refused_before_any_large_allocation() {
    let (_folder, store) = stored(grid(region("[0:3,0:3]"), &[2, 2]), 2);
    let sound = Parts::of(&store);
    let first_file = sound.header["files"][0].clone();
    for (pointer, value, reason) in [
        ("/tiles", json!({"grid": [1u64 << 40, 2]}), "claims more"),
        ("/tiles", json!({"grid": [u64::MAX, 2]}), "claims more"),
        ("/tiles", json!({"grid": [2]}), "cuts"),
        ("/tiles", json!({"grid": [0, 4]}), "cuts"),
        ("/tiles", json!({"boxes": 1u64 << 60}), "claims more"),
        ("/tiles", json!({"boxes": 0}), "cover"),
        ("/schema/domain", json!("[0:4000000000000,0:4000000000000]"), "2 GiB"),
        ("/schema/domain", json!("[0:30000,0:30000]"), "impossible"),
        ("/schema/domain", json!("[3:0,0:3]"), "malformed"),
        ("/schema/attributes", json!([]), "0 attributes"),
        ("/schema/attributes/0/cell_type", json!("f64"), "impossible"),
        ("/schema/attributes/0/fill", json!([0]), "fill value"),
        ("/schema/attributes/0/variable_length", json!(true), "impossible"),
        ("/overlap", json!([u64::MAX, u64::MAX]), "impossible"),
        ("/overlap", json!([]), "not for the domain"),
        ("/storage/codec/name", json!("zsdt"), "unknown codec"),
        ("/files", json!([]), "0 disks"),
        ("/files", json!([first_file]), "impossible"),
        ("/files/1", first_file.clone(), "cannot be the file"),
        ("/files/1", json!("manifest"), "cannot be the file"),
        ("/files/1", json!("../disk0.tiles"), "cannot be the file"),
    ] {
        assert_refused(&store, &sound.clone().with(pointer, value).body(), reason);
    }
    let body = sound.body();
    let edited = |at: usize, bytes: &[u8]| [&body[..at], bytes, &body[at + bytes.len()..]].concat();
    assert_refused(&store, &edited(0, b"NOT"), "not a tilelab manifest");
    assert_refused(&store, &edited(8, &[2]), "format version 2");
    assert_refused(&store, &edited(12, &[0xff; 4]), "claims more");
    assert_refused(&store, &[&body[..], &[0]].concat(), "longer");
    (0..body.len()).for_each(|length| assert_refused(&store, &body[..length], "claims more"));
    install(&store, &body);
    assert_eq!(content(store.path()).unwrap(), Vec::from_iter(0..16));
}

#[test]
fn impossible_tiles_and_records_are_refused() {
    const RECORD: usize = 2 * 16;
    let tiles = TileSet::from_boxes(region("[0:7]"), [region("[0:3]"), region("[4:7]")]).unwrap();
    let (_folder, store) = stored(Design::new(tiles), 1);
    let sound = Parts::of(&store);
    for (offset, bytes, reason) in [
        (8, &[4][..], "cover"),
        (8, &[2], "cover"),
        (8, &[0xff; 8], "empty"),
        (24, &[0x7f; 8], "outside"),
        (RECORD, &[0xff; 8], "impossible"),
        (RECORD + 16, &[0xff; 4], "impossible"),
        (RECORD + 20, &[0xff; 4], "impossible"),
        (RECORD + 24, &[1], "impossible"),
        (RECORD + 26, &[1], "impossible"),
        (RECORD + 26, &[2], "impossible"),
        (RECORD + 26, &[3], "impossible"),
        (RECORD + 27, &[2], "impossible"),
    ] {
        assert_refused(&store, &sound.clone().with_bytes(offset, bytes).body(), reason);
    }

    // A compressed chunk may have any length, but no buffer is made for one that its file cannot hold.
    let compressed = sound.with("/storage/codec/name", json!("lz4"));
    install(&store, &compressed.with_bytes(RECORD + 16, &[0xff; 4]).body());
    let largest_bytes = largest_bytes_during(|| {
        let store = Store::open(store.path(), &codecs()).unwrap();
        for options in every_backend(1) {
            let error = read(&reader(&store, &options), &region("[0]")).unwrap_err();
            assert!(error.message().contains("truncated"), "{error}");
        }
    });
    assert!(largest_bytes < 64 << 10, "{largest_bytes} bytes");
}
