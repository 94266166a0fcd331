//! How the cells of a tile become stored bytes.

use serde::{Deserialize, Serialize};

use crate::codec::CodecChoice;

/// The `storage` clause of a layout.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Storage {
    /// The compression or image format.
    pub codec: CodecChoice,
    /// Whether each attribute has tiles of its own, instead of being interleaved cell by cell.
    pub separate: bool,
    /// Whether the cells' first bytes are stored together, then their second bytes, and so on.
    pub shuffle: bool,
    /// Which tiles leave out their empty cells.
    pub sparsity: Sparsity,
}

/// When a tile may be stored as its non-empty cells alone. Each tile then chooses for itself.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Sparsity {
    /// If its attributes declare a fill value.
    #[default]
    Auto,
    /// Always; zero is the fill value of an attribute that declares none. The word `sparse`.
    Sparse,
    /// Never. The word `dense`.
    Dense,
}
