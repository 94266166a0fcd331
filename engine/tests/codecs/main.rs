//! Every registered codec. This is a binary of its own because it replaces the allocator.

#[path = "../shared/allocator.rs"]
mod allocator;
#[cfg(feature = "formats")]
mod images;
mod pinned;
mod properties;
mod savings;
mod stored;

use std::sync::Arc;

use tilelab_engine::codec::{Codec, CodecChoice, TileShape, codecs};

fn codec(name: &str, options: &[(&str, f64)]) -> Arc<dyn Codec> {
    let with = |choice: CodecChoice, &(option, value): &(&str, f64)| choice.with(option, value);
    options.iter().fold(CodecChoice::new(name), with).build(&codecs()).unwrap()
}

fn encoded(codec: &dyn Codec, tile: TileShape<'_>, cells: &[u8]) -> Vec<u8> {
    let mut stored = b"left over from another tile".to_vec();
    codec.encode(tile, cells, &mut stored).unwrap();
    stored
}

fn decoded(codec: &dyn Codec, tile: TileShape<'_>, stored: &[u8]) -> Vec<u8> {
    let mut cells = vec![0xa5; tile.extents.iter().product::<u64>() as usize * tile.cell_bytes()];
    codec.decode(tile, stored, &mut cells).unwrap();
    cells
}
