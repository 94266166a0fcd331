//! Tiles large enough to be read in part, or decoded in part.

use std::{fs::File, os::unix::fs::FileExt, path::Path};

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use tilelab_engine::{
    Attribute, CellType, MemoryArray, Region, Schema,
    codec::{CodecChoice, codecs},
    store::{ReadOptions, Store},
};

use crate::support::*;

#[test]
fn any_box_is_right_when_cells_straddle_blocks_and_tiles_have_halos_and_updates() {
    let (domain, patch) = (region("[-5:394,0:299]"), region("[190:199,140:159]"));
    let schema = Schema::new(
        domain,
        vec![Attribute::new("a", CellType::U8), Attribute::new("b", CellType::U16)],
    );
    let columns =
        vec![vec![7; domain.cells() as usize], bytemuck::cast_slice(&cells(domain, 0)).to_vec()];
    let source = MemoryArray::new(schema, columns).unwrap();
    let mut expected = cells(domain, 0);
    for (position, value) in (0..).zip(cells(patch, 9)) {
        expected[domain.position_of(patch.cell_at(position).lo()) as usize] = value;
    }

    let mut random = ChaCha8Rng::seed_from_u64(1);
    for codec in ["none", "zstd"] {
        let (folder, mut design) = (tempfile::tempdir().unwrap(), grid(domain, &[200, 150]));
        (design.overlap, design.storage.codec) = (vec![30, 30], CodecChoice::new(codec));
        Store::create(folder.path(), &source, design, &codecs(), &dealt(4, 2)).unwrap();
        Store::update(folder.path(), &patch, &[1], &array(patch, 9), &codecs(), &dealt(4, 2))
            .unwrap();
        let store = Store::open(folder.path(), &codecs()).unwrap();
        assert!(store.verify().is_empty());
        for reader in every_backend(2).iter().map(|options| reader(&store, options)) {
            for _ in 0..40 {
                let query = Region::from_fn(2, |axis| {
                    let lo = random.random_range(domain.lo()[axis]..=domain.hi()[axis]);
                    (lo, (lo + random.random_range(0..90)).min(domain.hi()[axis]))
                });
                let mut answer = vec![0u16; query.cells() as usize];
                reader.query(&[1], &query, &mut [bytemuck::cast_slice_mut(&mut answer)]).unwrap();
                let truth = (0..query.cells())
                    .map(|at| expected[domain.position_of(query.cell_at(at).lo()) as usize]);
                assert!(truth.eq(answer), "{codec}, {}: {query}", reader.backend());
            }
        }
    }
}

#[test]
fn only_the_blocks_around_a_box_are_read_and_each_of_them_is_checked() {
    // Each row is one block.
    let (_folder, store) = stored(grid(region("[0:9,0:2047]"), &[10, 2048]), 1);
    let bytes_read = |options: &ReadOptions, query: &str| {
        let mut answer = vec![0; region(query).bytes(2) as usize];
        reader(&store, options)
            .query(&[0], &region(query), &mut [&mut answer])
            .map(|counts| counts.bytes_read)
    };
    assert_eq!(bytes_read(&plainly(), "[3:4,7]").unwrap(), 2 * 4096);
    assert_eq!(bytes_read(&ReadOptions::whole_tiles(), "[3:4,7]").unwrap(), 10 * 4096);

    File::options()
        .write(true)
        .open(store.files()[0].path())
        .unwrap()
        .write_all_at(&[0xff], 5 * 4096 - 1)
        .unwrap();
    for options in every_backend(1) {
        assert_names(&bytes_read(&options, "[3:4,7]").unwrap_err(), store.files()[0].path());
        assert!(bytes_read(&options, "[5:9,7]").is_ok());
    }
}

#[test]
fn the_block_checksums_of_version_1_still_match() {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/stores/v1-blocks");
    let store = Store::open(&path, &codecs()).unwrap();
    assert!(store.verify().is_empty());
    assert_eq!(
        read(&reader(&store, &plainly()), &region("[2050:2052]")).unwrap(),
        [2050, 2051, 2052]
    );
}
