//! A layout that parses prints as text that parses to the same, and tiles an array or says why not.

use std::sync::LazyLock;

use tilelab_engine::{TilingInput, codec::codecs};
use tilelab_layouts::{Layout, Vocabulary, tilings};

static WORDS: LazyLock<Vocabulary> =
    LazyLock::new(|| Vocabulary::new(&tilings(), &codecs(), &tilelab_indexes::tile_indexes()));

pub fn run(bytes: &[u8]) {
    let text = String::from_utf8_lossy(bytes);
    let Ok(layout) = Layout::parse(&text, &WORDS).map_err(|error| error.in_text("f", &text)) else {
        return;
    };
    let printed = layout.to_string();
    assert_eq!(Layout::parse(&printed, &WORDS).unwrap().to_string(), printed);
    let input = TilingInput::new("[0:39,-5:24]".parse().unwrap(), 4);
    drop(layout.overlap.margins(&input.domain));
    if let Ok(tiles) = layout.tiling.tile(&input) {
        assert_eq!(tiles.iter().map(|tile| tile.cells()).sum::<u64>(), 1200);
    }
}
