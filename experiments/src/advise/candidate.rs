//! A layout under consideration.

use std::sync::Arc;

use tilelab_engine::{Storage, TileIndex, TileSet};

#[derive(Clone)]
pub struct Candidate {
    pub(super) tiles: Tiles,
    /// Its place among the model's codecs.
    pub(super) codec: usize,
}

#[derive(Clone)]
pub(super) enum Tiles {
    /// A regular grid. An empty overlap is none.
    Grid {
        shape: Vec<u64>,
        overlap: Vec<u64>,
    },
    Irregular {
        clause: String,
        tiles: Arc<TileSet>,
        index: Arc<dyn TileIndex>,
    },
}

impl Candidate {
    pub(super) fn grid(shape: Vec<u64>, codec: usize) -> Self {
        Self { tiles: Tiles::Grid { shape, overlap: Vec::new() }, codec }
    }

    /// The tile shape, if the tiling is regular.
    pub fn chunks(&self) -> Option<&[u64]> {
        match &self.tiles {
            Tiles::Grid { shape, .. } => Some(shape),
            Tiles::Irregular { .. } => None,
        }
    }

    pub(super) fn has_overlap(&self) -> bool {
        matches!(&self.tiles, Tiles::Grid { overlap, .. } if !overlap.is_empty())
    }

    /// Its text in the layout language, up to the storage clause.
    pub(super) fn tiling_text(&self) -> String {
        match &self.tiles {
            Tiles::Grid { shape, overlap } if overlap.is_empty() => {
                format!("tiling regular {}", list(shape))
            }
            Tiles::Grid { shape, overlap } => {
                format!("tiling regular {} overlap {}", list(shape), list(overlap))
            }
            Tiles::Irregular { clause, .. } => clause.clone(),
        }
    }
}

/// `[1,2,3]`
pub(super) fn list<T: ToString>(items: &[T]) -> String {
    format!("[{}]", items.iter().map(T::to_string).collect::<Vec<_>>().join(","))
}

/// A candidate with its predictions.
#[derive(Clone)]
pub struct Scored {
    pub candidate: Candidate,
    pub layout: String,
    pub storage: Storage,
    /// For the whole log, as the worse of the two samples has it.
    pub seconds: f64,
    /// As the held-out sample has it.
    pub held_out_seconds: f64,
    pub(super) seconds_by_class: Vec<f64>,
    pub stored_bytes: u64,
    pub(super) handicap: f64,
    /// The declustering and clustering schemes, on several disks.
    pub placement: Option<(&'static str, &'static str)>,
}

impl Scored {
    /// Lower is better.
    pub(super) fn merit(&self) -> f64 {
        self.seconds * self.handicap
    }
}
