//! Writers beside other writers, readers, and files that are not theirs.

use std::{
    fs,
    sync::{
        Arc,
        atomic::{AtomicUsize, Ordering::SeqCst},
    },
    thread,
};

use tilelab_engine::{
    ArraySource, Error, MemoryArray,
    codec::codecs,
    store::{Store, WriteOptions},
};

use crate::support::*;

fn replacing(tiles: u32, disks: u32) -> WriteOptions {
    let mut options = dealt(tiles, disks);
    options.replace = true;
    options
}

#[test]
fn a_second_writer_is_refused_until_the_first_has_finished() {
    let domain = region("[0:7]");
    let (_folder, store) = stored(grid(domain, &[4]), 1);
    let path = store.path().to_owned();
    let write = move |is_update: bool, version: u16, options: &WriteOptions| match is_update {
        true => Store::update(&path, &domain, &[0], &array(domain, version), &codecs(), options),
        false => {
            Store::create(&path, &array(domain, version), grid(domain, &[4]), &codecs(), options)
        }
    };
    for (version, is_update) in [(1, false), (2, true)] {
        let refusals = Arc::new(AtomicUsize::new(0));
        let (intrude, count, mut options) = (write.clone(), Arc::clone(&refusals), replacing(2, 1));
        options.progress = Arc::new(move |_, _| {
            for is_update in [false, true] {
                let refusal = intrude(is_update, 9, &replacing(2, 1)).unwrap_err();
                assert!(refusal.message().contains("another writer"), "{refusal}");
                count.fetch_add(1, SeqCst);
            }
            Ok(())
        });
        write(is_update, version, &options).unwrap();
        assert!(refusals.load(SeqCst) > 0);
        assert_eq!(content(store.path()).unwrap(), cells(domain, version));
    }
}

#[test]
fn a_reader_keeps_its_version_across_an_update_and_a_replacement() {
    let domain = region("[0:63,0:63]");
    let (_folder, first) = stored(grid(domain, &[16, 16]), 2);
    let early: Vec<_> = every_backend(2).iter().map(|options| reader(&first, options)).collect();
    let (path, options) = (first.path(), replacing(16, 3));
    let second =
        Store::update(path, &domain, &[0], &array(domain, 1), &codecs(), &options).unwrap();
    Store::create(path, &array(domain, 2), grid(domain, &[4, 64]), &codecs(), &options).unwrap();
    assert!(!first.files()[0].path().exists());

    for (early, options) in early.iter().zip(every_backend(2)) {
        assert_eq!(read_all(early).unwrap(), cells(domain, 0));
        assert_eq!(read_all(&reader(&first, &options)).unwrap(), cells(domain, 0));
        assert_eq!(read_all(&reader(&second, &options)).unwrap(), cells(domain, 1));
    }
    assert_eq!(content(path).unwrap(), cells(domain, 2));
}

#[test]
fn opening_while_another_thread_writes_gives_one_whole_version() {
    let domain = region("[0:63]");
    let (_folder, store) = stored(grid(domain, &[4]), 8);
    let (path, options) = (store.path(), replacing(16, 8));
    thread::scope(|scope| {
        let writer = scope.spawn(|| {
            for version in 1..60 {
                let values = array(domain, version);
                match version % 3 {
                    0 => Store::update(path, &domain, &[0], &values, &codecs(), &options),
                    _ => Store::create(path, &values, grid(domain, &[4]), &codecs(), &options),
                }
                .unwrap();
            }
        });
        let mut latest = 0;
        while !writer.is_finished() {
            let found = content(path).unwrap();
            let version = found[0] & 0xff;
            assert!(version >= latest && found == cells(domain, version));
            latest = version;
        }
    });
}

#[test]
fn replacing_a_copy_spares_the_files_that_it_shares_with_the_original() {
    let (domain, folder) = (region("[0:7]"), tempfile::tempdir().unwrap());
    let [original, copy, moved, disk] =
        ["original", "copy", "moved", "disk"].map(|name| folder.path().join(name));
    [&copy, &disk].into_iter().for_each(|folder| fs::create_dir(folder).unwrap());
    let mut options = replacing(2, 1);
    options.directories = vec![disk.clone()];
    let import = |path, version| {
        Store::create(path, &array(domain, version), grid(domain, &[4]), &codecs(), &options)
            .unwrap()
    };
    import(&original, 0);
    fs::copy(original.join("manifest"), copy.join("manifest")).unwrap();
    import(&copy, 1);
    assert_eq!(content(&original).unwrap(), cells(domain, 0));

    fs::rename(&original, &moved).unwrap();
    import(&moved, 2);
    assert_eq!(files_in(&disk).len(), 2, "a store that was only moved still owns its files");
}

#[test]
fn only_a_store_is_ever_replaced_and_only_on_request() {
    let domain = region("[0:7]");
    let (folder, store) = stored(grid(domain, &[4]), 1);
    let import = |path: &_, options| {
        Store::create(path, &array(domain, 1), grid(domain, &[4]), &codecs(), &options).unwrap_err()
    };
    assert!(import(store.path(), dealt(2, 1)).message().contains("already exists"));
    for name in ["thesis.tex", "manifest"] {
        let file = folder.path().join(name);
        fs::write(&file, "years of work").unwrap();
        for path in [folder.path(), &file] {
            assert!(import(path, replacing(2, 1)).message().contains("not a store"));
        }
        assert_eq!(fs::read(file).unwrap(), b"years of work");
    }
}

#[test]
fn a_write_that_is_abandoned_or_could_not_be_opened_again_changes_nothing() {
    let domain = region("[0:7]");
    let (_folder, store) = stored(grid(domain, &[4]), 1);
    let files = files_in(store.path());
    let import = |source, options| {
        Store::create(store.path(), &source, grid(domain, &[4]), &codecs(), &options)
    };

    let mut stopped = replacing(2, 1);
    stopped.progress =
        Arc::new(|done, all| if done == all { Err(Error::invalid("stop")) } else { Ok(()) });
    assert_eq!(import(array(domain, 1), stopped).unwrap_err().message(), "stop");

    let mut schema = array(domain, 1).schema().clone();
    let nested = (0..200).fold(serde_json::json!(0), |inner, _| serde_json::json!([inner]));
    schema.attributes[0].metadata.insert("deep".into(), nested);
    let deep = MemoryArray::new(schema, vec![vec![0; 16]]).unwrap();
    assert!(import(deep, replacing(2, 1)).unwrap_err().message().contains("metadata"));

    assert_eq!((files_in(store.path()), content(store.path()).unwrap()), (files, cells(domain, 0)));
}
