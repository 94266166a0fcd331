//! The storage layout language of Baumann, Feyzabadi and Jucovschi, "Putting Pixels in Place".

pub(crate) mod entries;
mod insert;
mod overlap;
mod parser;
mod size;
mod storage;
mod tokens;

use std::{fmt, sync::Arc};

pub use overlap::Overlap;
pub(crate) use parser::check_once;
use tilelab_engine::{MakeTileIndex, Result, Storage, Tiling, codec::MakeCodec, registry::Family};
pub use tokens::Tokens;
pub(crate) use tokens::quoted;

use crate::ParseTiling;

const DEFAULT_INDEX: &str = "rpt_index";

/// The strategies that a layout may name.
#[derive(Clone, Debug)]
pub struct Vocabulary {
    tilings: Family<ParseTiling>,
    codecs: Family<MakeCodec>,
    indexes: Vec<&'static str>,
}

impl Vocabulary {
    /// The names of these families.
    pub fn new(
        tilings: &Family<ParseTiling>,
        codecs: &Family<MakeCodec>,
        indexes: &Family<MakeTileIndex>,
    ) -> Self {
        Self { tilings: tilings.clone(), codecs: codecs.clone(), indexes: names(indexes) }
    }
}

fn names<M>(family: &Family<M>) -> Vec<&'static str> {
    family.iter().map(|member| member.name).collect()
}

/// How an array is cut, found and stored. `Display` gives one spelling, without the defaults.
///
/// ```
/// use tilelab_engine::{TilingInput, codec::codecs, registry::Family};
/// use tilelab_layouts::{Layout, Vocabulary, tilings};
///
/// let vocabulary = Vocabulary::new(&tilings(), &codecs(), &Family::new("index", []));
/// let layout = Layout::parse("REGULAR [0:511, 0:511] compression lz4", &vocabulary)?;
/// assert_eq!(layout.to_string(), "tiling regular [512,512] storage array compression lz4");
/// let tiles = layout.tiling.tile(&TilingInput::new("[0:1023,0:1023]".parse()?, 1))?;
/// assert_eq!(tiles.len(), 4);
/// # Ok::<(), tilelab_engine::Error>(())
/// ```
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Layout {
    /// Cuts the domain into tiles.
    pub tiling: Arc<dyn Tiling>,
    /// The cells that tiles share with their neighbours.
    pub overlap: Overlap,
    /// The registered name of the tile index.
    pub index: String,
    /// How a tile becomes bytes.
    pub storage: Storage,
    /// The codecs that are written `storage NAME`.
    formats: Vec<&'static str>,
}

impl Layout {
    /// Reads a layout. Errors point into `text`; empty text is the default layout.
    pub fn parse(text: &str, vocabulary: &Vocabulary) -> Result<Self> {
        parser::parse(text, vocabulary)
    }
}

impl PartialEq for Layout {
    fn eq(&self, other: &Self) -> bool {
        (&self.overlap, &self.index, &self.storage)
            == (&other.overlap, &other.index, &other.storage)
            && self.tiling.to_string() == other.tiling.to_string()
    }
}

impl fmt::Display for Layout {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let tiling = self.tiling.to_string();
        write!(f, "tiling {}", tiling.strip_prefix("tiling ").unwrap_or(&tiling))?;
        if self.overlap != Overlap::default() {
            write!(f, " {}", self.overlap)?;
        }
        if self.index != DEFAULT_INDEX {
            write!(f, " index {}", self.index)?;
        }
        storage::write(f, &self.storage, &self.formats)
    }
}
