//! Stores that were written in each format version, and must stay readable. They are never
//! written again. To add to them, run these tests with TILELAB_NEW_STORES naming an empty folder,
//! and copy what is new from there to `tests/stores/vN`.

use std::{env, fs, path::Path};

use tilelab_engine::{
    ArraySource, Attribute, Cell, CellType, Lists, MemoryArray, Region, Schema, Sparsity, TileSet,
    codec::{CodecChoice, Loss, codecs},
    store::{Chunk, Design, Store},
    with_cell_type,
};

use crate::support::*;

const DOMAIN: &str = "[-3:4,10:18]";
const UPDATED: &str = "[-1:1,12:16]";

/// The bytes of one cell. Updated cells are 50 higher.
fn formula(attribute: &Attribute, (y, x): (i64, i64), is_updated: bool) -> Vec<u8> {
    let value = (y + 3) * 7 + x / 2 + if is_updated { 50 } else { 0 };
    let values = match attribute.name.as_str() {
        "outline" => (0..(y * x).rem_euclid(3)).map(|n| value + n).collect(),
        // Its first rows are full, and the rest nearly empty.
        "rain" if y > 0 && x % 5 != y => vec![-1],
        "height" => vec![value * 200 - 9000],
        _ => vec![value],
    };
    let bytes = |value: i64| with_cell_type!(attribute.cell_type, T => T::from_f64(value as f64).to_le_bytes().to_vec());
    values.into_iter().flat_map(bytes).collect()
}

fn generate(domain: Region, attributes: &[Attribute], updated: Option<Region>) -> MemoryArray {
    let (lo, hi) = (domain.lo(), domain.hi());
    let points = || (lo[0]..=hi[0]).flat_map(|y| (lo[1]..=hi[1]).map(move |x| (y, x)));
    let is_updated =
        |(y, x)| updated.is_some_and(|box_| box_.contains(&Region::new(&[y, x], &[y, x]).unwrap()));
    let cells =
        |attribute| points().map(|at| formula(attribute, at, is_updated(at))).collect::<Vec<_>>();
    let columns =
        attributes.iter().map(|a| if a.variable_length { Vec::new() } else { cells(a).concat() });
    let mut array =
        MemoryArray::new(Schema::new(domain, attributes.to_vec()), columns.collect()).unwrap();
    for (number, attribute) in attributes.iter().enumerate().filter(|(_, a)| a.variable_length) {
        array.set_lists(
            number,
            (0..).zip(cells(attribute).iter().map(Vec::as_slice)).collect::<Lists>(),
        );
    }
    array
}

fn attributes(store_name: &str) -> Vec<Attribute> {
    let mut rain = Attribute::new("rain", CellType::F64);
    (rain.fill, rain.units) = (Some((-1f64).to_le_bytes().to_vec()), Some("mm".into()));
    let (grey, height) =
        (Attribute::new("grey", CellType::U8), Attribute::new("height", CellType::I16));
    match store_name {
        "interleaved" | "separate" => {
            vec![grey, Attribute::list("outline", CellType::I32), height, rain]
        }
        "updated" => vec![height, Attribute::list("outline", CellType::U8)],
        name if name.starts_with("grey-") => vec![grey],
        _ => vec![height],
    }
}

/// Each store's name, design and number of disks.
fn designs() -> Vec<(String, Design, u32)> {
    let domain = region(DOMAIN);
    let boxes = ["[-3:0,10:18]", "[1:4,10:12]", "[1:4,13:18]"].map(region);
    let mut interleaved = grid(domain, &[5, 6]);
    (interleaved.storage.shuffle, interleaved.storage.sparsity) = (true, Sparsity::Dense);
    let mut separate = Design::new(TileSet::from_boxes(domain, boxes).unwrap());
    (separate.storage.separate, separate.storage.shuffle) = (true, true);
    separate.storage.codec = CodecChoice::new("zstd").with("level", 5.0);
    let mut updated = grid(domain, &[4, 4]);
    updated.overlap = vec![1, 2];
    let mut designs = vec![
        ("interleaved".into(), interleaved, 1),
        ("separate".into(), separate, 2),
        ("updated".into(), updated, 2),
    ];
    for codec in codecs().iter() {
        let mut design = grid(domain, &[8, 5]);
        design.storage.codec = CodecChoice::new(codec.name);
        if design.storage.codec.build(&codecs()).is_ok_and(|codec| codec.loss() == Loss::Exact) {
            let names =
                ["height", "grey"].map(|kind| format!("{kind}-{}", codec.name.replace(' ', "-")));
            let suits = |name: &String| {
                design.check(&Schema::new(domain, attributes(name)), &codecs()).is_ok()
            };
            let name = names.into_iter().find(suits).expect(codec.name);
            designs.push((name, design, 1));
        }
    }
    designs
}

fn check(path: &Path) {
    let (name, domain) = (path.file_name().unwrap().to_str().unwrap(), region(DOMAIN));
    let expected =
        generate(domain, &attributes(name), (name == "updated").then(|| region(UPDATED)));
    let store = Store::open(path, &codecs()).unwrap();
    assert_eq!(store.schema(), expected.schema(), "{name}");
    assert!(store.verify().is_empty(), "{name}");
    let reader = reader(&store, &plainly());
    let halos =
        (0..store.tiles().len() as u32).map(|tile| store.catalog().design().stored_box(tile));
    for query in halos.chain([domain]) {
        for (number, attribute) in expected.schema().attributes.iter().enumerate() {
            let answer = |source: &dyn ArraySource| {
                if attribute.variable_length {
                    return (Vec::new(), source.read_lists(number, &query).unwrap());
                }
                let mut cells = vec![0; query.bytes(attribute.cell_type.bytes()) as usize];
                source.read(number, &query, &mut cells).unwrap();
                (cells, Lists::default())
            };
            assert_eq!(answer(&reader), answer(&expected), "{name}: {} in {query}", attribute.name);
        }
    }
    let is_sparse_rain =
        |chunk: &Chunk| chunk.is_sparse() && store.catalog().attributes_of(chunk) == [3];
    let sparse = store.catalog().chunks().iter().filter(|chunk| is_sparse_rain(chunk)).count();
    assert_eq!(sparse, if name == "separate" { 2 } else { 0 });
}

#[test]
fn the_stores_of_version_1_hold_their_values() {
    let stores = files_in(&Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/stores/v1"));
    assert!(stores.len() >= 12);
    let is_image =
        |store: &Path| ["-png", "-tiff"].iter().any(|end| store.to_string_lossy().ends_with(end));
    for store in stores.into_iter().filter(|store| cfg!(feature = "formats") || !is_image(store)) {
        assert_eq!(fs::read(store.join("manifest")).unwrap()[..12], *b"TILELAB\n\x01\0\0\0");
        check(&store);
    }
}

#[test]
fn the_same_stores_written_today_hold_the_same_values() {
    let scratch = tempfile::tempdir().unwrap();
    let folder = env::var_os("TILELAB_NEW_STORES").map_or(scratch.path().to_owned(), Into::into);
    for (name, design, disks) in designs() {
        let (path, options) = (folder.join(&name), dealt(design.tiles.len() as u32, disks));
        let source = generate(region(DOMAIN), &attributes(&name), None);
        Store::create(&path, &source, design, &codecs(), &options).unwrap();
        if name == "updated" {
            let target = region(UPDATED);
            let values = generate(target, &attributes(&name), Some(target));
            Store::update(&path, &target, &[0, 1], &values, &codecs(), &options).unwrap();
        }
        check(&path);
    }
}
