//! The array operators, through real stores, against a cell-by-cell oracle.

mod bands;
mod custom;
mod oracle;
mod statistics;

use tempfile::TempDir;
use tilelab_engine::{
    ArraySource, Region, TileSet,
    codec::codecs,
    operator::Input,
    store::{Design, ReadOptions, Reader, Store, WriteOptions},
};

/// A store that is removed when it is dropped.
struct Stored {
    reader: Reader,
    _folder: TempDir,
}

impl Stored {
    fn new(source: &dyn ArraySource, tiles: TileSet, overlap: u64) -> Self {
        let (folder, mut design) = (TempDir::new().unwrap(), Design::new(tiles));
        design.overlap.fill(overlap);
        let (path, options) = (folder.path().join("store"), WriteOptions::default());
        let store = Store::create(&path, source, design, &codecs(), &options).unwrap();
        let reader = store.reader(store.tiles().clone(), &ReadOptions::default()).unwrap();
        Self { reader, _folder: folder }
    }

    fn input(&self) -> Input<'_> {
        tiled(&self.reader, TileSet::clone(self.reader.store().tiles()))
    }
}

fn tiled(source: &dyn ArraySource, tiles: TileSet) -> Input<'_> {
    let tiles = std::sync::Arc::new(tiles);
    Input::new(source).with_tiles(tiles.clone(), tiles).unwrap()
}

/// The bytes of every attribute in a box.
fn columns(source: &dyn ArraySource, region: &Region) -> Vec<Vec<u8>> {
    let attributes = &source.schema().attributes;
    let room = |bytes| vec![0xa5; region.bytes(bytes) as usize];
    let mut columns: Vec<_> = attributes.iter().map(|it| room(it.cell_type.bytes())).collect();
    let mut out: Vec<&mut [u8]> = columns.iter_mut().map(Vec::as_mut_slice).collect();
    source.read_many(&Vec::from_iter(0..attributes.len()), region, &mut out).unwrap();
    columns
}

/// All of one attribute, with `None` for empty cells.
fn numbers(source: &dyn ArraySource, attribute: usize) -> Vec<Option<f64>> {
    let (domain, about) = (source.schema().domain, &source.schema().attributes[attribute]);
    let mut cells = vec![0; domain.bytes(about.cell_type.bytes()) as usize];
    source.read(attribute, &domain, &mut cells).unwrap();
    let number = |cell: &[u8]| {
        let number = about.cell_type.to_f64(cell);
        (!number.is_nan() && about.fill.as_deref() != Some(cell)).then_some(number)
    };
    cells.chunks(about.cell_type.bytes()).map(number).collect()
}
