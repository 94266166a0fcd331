//! Any manifest with a right checksum opens or is refused.

use std::fs;

use tilelab_engine::{codec::codecs, store::Store};

pub fn run(bytes: &[u8]) {
    let Some((body, _)) = bytes.split_last_chunk::<8>() else { return };
    // A path could lead out of the folder.
    if body.windows(2).any(|pair| pair == b"\"/") {
        return;
    }
    let folder = tempfile::tempdir().unwrap();
    let checksum = xxhash_rust::xxh3::xxh3_64(body).to_le_bytes();
    fs::write(folder.path().join("manifest"), [body, &checksum].concat()).unwrap();
    for name in String::from_utf8_lossy(body).split('"') {
        if name.ends_with(".tiles") && !name.contains('/') {
            drop(fs::write(folder.path().join(name), [0; 64]));
        }
    }
    if let Ok(store) = Store::open(folder.path(), &codecs()) {
        let domain = store.schema().domain;
        assert!(store.tiles().iter().take(1000).all(|tile| domain.contains(&tile)));
    }
}
