//! What a store has to tell its codec.

use tilelab_engine::{
    ArraySource, Attribute, CellType, MemoryArray, Schema, TileSet,
    codec::{CodecChoice, codecs},
    store::{Design, ReadOptions, Store, WriteOptions},
};

#[test]
fn a_lossy_store_keeps_the_same_cells_empty() {
    let mut attribute = Attribute::new("v", CellType::U8);
    attribute.fill = Some(vec![100]);
    let cells: Vec<u8> = (0..400).map(|i| 95 + (i * i % 13) as u8 + (i % 3) as u8).collect();
    let domain = "[0:19,0:19]".parse().unwrap();
    let array = MemoryArray::new(Schema::new(domain, vec![attribute]), vec![cells]).unwrap();
    let mut design = Design::new(TileSet::regular(domain, &[8, 8]).unwrap());
    design.storage.codec = CodecChoice::new("wavelet qhaar").with("error", 3.0);

    let (folder, options) = (tempfile::tempdir().unwrap(), WriteOptions::default());
    let store = Store::create(&folder.path().join("s"), &array, design, &codecs(), &options);
    let (store, mut read) = (store.unwrap(), [0; 400]);
    let reader = store.reader(store.tiles().clone(), &ReadOptions::default()).unwrap();
    reader.read(0, &domain, &mut read).unwrap();
    assert!(read.contains(&100) && read != array.column(0));
    assert!(read.iter().zip(array.column(0)).all(|(&a, &b)| (a == 100) == (b == 100)));
}
