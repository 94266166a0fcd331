//! The ways to cut an array into tiles.

mod aligned;
mod area_of_interest;
mod areas;
mod chains;
mod directional;
mod regular;
mod statistic;
mod subtiles;

use std::{fmt, sync::Arc};

use tilelab_engine::{
    Result, Tiling, TilingInput,
    registry::{Family, Parameter},
};

use crate::{Tokens, check::Example};

/// The tile size of a layout that states none.
pub const DEFAULT_TILE_BYTES: u64 = 4 << 20;

const CITATION: &str = "Baumann, Feyzabadi and Jucovschi, Putting Pixels in Place, 2010";
const TILE_SIZE: Parameter =
    Parameter::new("tile size", "4194304", "the most bytes in a tile, before compression");

/// The built-in tilings.
pub fn tilings() -> Family<ParseTiling> {
    Family::new(
        "tiling",
        [
            aligned::STRATEGY,
            regular::STRATEGY,
            directional::STRATEGY,
            area_of_interest::STRATEGY,
            statistic::STRATEGY,
        ],
    )
}

/// How a tiling is read from a layout, and how to write clauses that test it.
///
/// ```
/// use std::{fmt, sync::Arc};
/// use tilelab_engine::{Result, TileSet, Tiling, TilingInput, registry::Strategy};
/// use tilelab_layouts::{ParseTiling, check, tilings};
///
/// #[derive(Debug)]
/// struct Cubes(u64);
///
/// impl Tiling for Cubes {
///     fn tile(&self, input: &TilingInput<'_>) -> Result<TileSet> {
///         TileSet::regular(input.domain, &vec![self.0; input.domain.rank()])
///     }
/// }
///
/// impl fmt::Display for Cubes {
///     fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
///         write!(f, "cubes {}", self.0)
///     }
/// }
///
/// let make = ParseTiling::new(
///     |tokens| Ok(Arc::new(Cubes(tokens.number("an edge")?))),
///     |example| format!("cubes {}", example.number(1..=9)),
/// );
/// let mut family = tilings();
/// family.register(Strategy::new("cubes", "the same edge on every axis", make));
/// check::tilings(&family, 20)?;
/// # Ok::<(), tilelab_engine::Error>(())
/// ```
#[derive(Clone, Copy, Debug)]
pub struct ParseTiling {
    pub(crate) parse: fn(&mut Tokens<'_>) -> Result<Arc<dyn Tiling>>,
    pub(crate) example: fn(&mut Example) -> String,
}

impl ParseTiling {
    /// `parse` reads what follows the tiling's name. `example` writes a random clause that suits
    /// the example's domain. That clause starts with the name, as the tiling's `Display` does.
    pub const fn new(
        parse: fn(&mut Tokens<'_>) -> Result<Arc<dyn Tiling>>,
        example: fn(&mut Example) -> String,
    ) -> Self {
        Self { parse, example }
    }
}

/// A limit on the bytes of a tile. `Display` gives its words after a space, unless it is the default.
#[derive(Clone, Copy, Debug)]
struct TileSize(u64);

impl TileSize {
    fn or_default(bytes: Option<u64>) -> Self {
        Self(bytes.unwrap_or(DEFAULT_TILE_BYTES))
    }

    /// The cells that fit, or 1 if not even one does.
    fn cells(self, input: &TilingInput<'_>) -> u64 {
        (self.0 / input.cell_bytes.max(1)).max(1)
    }
}

impl fmt::Display for TileSize {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0 {
            DEFAULT_TILE_BYTES => Ok(()),
            bytes => write!(f, " tile size {bytes}"),
        }
    }
}

/// The number of cells in a shape, which is above any limit when it saturates.
fn cells_of(shape: impl IntoIterator<Item = u64>) -> u128 {
    shape.into_iter().fold(1, |cells: u128, edge| cells.saturating_mul(edge.into()))
}
