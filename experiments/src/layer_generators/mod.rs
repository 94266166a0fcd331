//! Layers that are computed from a seed, at any size, in metres.

mod blob;
mod dice;
mod lattice;
mod names;
mod partition;
mod recipe;
mod rivers;
mod scattered;
mod tiger;

pub use names::place_name;
pub use recipe::{Recipe, Shape};
use tilelab_engine::{
    Result,
    layer::{Layer, Values},
    registry::Family,
};

/// Makes exactly `count` rows inside the extent. Its polygons are valid.
pub type GenerateLayer = fn(&Recipe) -> Result<Layer>;

/// The built-in generators. Their parameters are the keys that [`Recipe::read`] takes.
pub fn layer_generators() -> Family<GenerateLayer> {
    Family::new(
        "layer-generator",
        [
            scattered::UNIFORM,
            scattered::CLUSTERED,
            partition::STRATEGY,
            rivers::STRATEGY,
            tiger::edges::STRATEGY,
            tiger::areas::LANDMARKS,
            tiger::areas::WATER,
            tiger::points::STRATEGY,
        ],
    )
}

fn integers(values: impl IntoIterator<Item = i64>) -> Values {
    Values::Integer(values.into_iter().map(Some).collect())
}
