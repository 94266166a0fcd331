//! Look-alikes of the US Census Bureau's TIGER layers.
//!
//! All four are drawn on one [`Survey`], which only the seed and the extent decide. So they fit
//! together whatever their counts, and a layer with more rows begins with the layer with fewer.

pub mod areas;
pub mod edges;
pub mod points;

use tilelab_engine::{
    geometry::Point,
    layer::{Attributes, Texts, Values},
    registry::Parameter,
};

use super::{
    Recipe,
    dice::Dice,
    lattice::{Lattice, Place, Side},
    recipe::{COUNT, EXTENT, SEED},
};

const PARAMETERS: &[Parameter] = &[COUNT, SEED, EXTENT];

const BLOCK_METRES: f64 = 200.0;
/// Blocks along a township's side.
const TOWNSHIP: i32 = 8;
const TOWNSHIP_BLOCKS: usize = (TOWNSHIP * TOWNSHIP) as usize;
const CITIES: usize = 12;
/// Floyd County's edges have 14.3 vertices on average.
const SEGMENTS_PER_SIDE: f64 = 13.3;

/// A lattice of street blocks, and the order in which cities grow over it.
struct Survey {
    seed: u64,
    lattice: Lattice,
    /// The south-west block of each township, in that order.
    townships: Vec<Place>,
}

impl Survey {
    fn new(recipe: &Recipe) -> Self {
        let Recipe { seed, extent, .. } = *recipe;
        let [columns, rows] = [extent.width(), extent.height()]
            .map(|metres| ((metres / BLOCK_METRES) as i32 / TOWNSHIP).clamp(16, 1024));
        let mut dice = Dice::new(seed, "cities");
        let mut inland = |townships: i32| f64::from(townships) * (0.5 + 0.35 * dice.signed());
        let cities = [(); CITIES].map(|()| Point::new(inland(columns), inland(rows)));
        let mut townships: Vec<_> = (0..columns * rows)
            .map(|number| {
                let (x, y) = (number % columns, number / columns);
                let here = Point::new(f64::from(x), f64::from(y));
                // The nth city is founded later than the first, and grows 1/n as fast.
                let reached = cities.iter().zip(0u32..).map(|(city, n)| {
                    (city.distance_squared(here) + 4.0 * f64::from(n.min(1))) * f64::from(n + 1)
                });
                let time = reached.fold(f64::MAX, f64::min) * (1.0 + dice.unit());
                (time.to_bits(), Place { x: x * TOWNSHIP, y: y * TOWNSHIP })
            })
            .collect();
        townships.sort_unstable();
        let streets = Dice::new(seed, "streets");
        Self {
            seed,
            lattice: Lattice::new(columns * TOWNSHIP, rows * TOWNSHIP, extent, streets),
            townships: townships.into_iter().map(|(_, corner)| corner).collect(),
        }
    }

    fn blocks(&self) -> usize {
        self.townships.len() * TOWNSHIP_BLOCKS
    }

    /// The block that is settled after `rank` others.
    fn block(&self, rank: usize) -> Place {
        let within = (rank % TOWNSHIP_BLOCKS) as i32;
        self.townships[rank / TOWNSHIP_BLOCKS].moved(within % TOWNSHIP, within / TOWNSHIP)
    }

    /// One of the first township's blocks and the `more` after them, with blocks all around it.
    fn early_block(&self, more: usize, dice: &mut Dice) -> Place {
        let Place { x, y } = self.block(dice.below((TOWNSHIP_BLOCKS + more).min(self.blocks())));
        Place { x: x.clamp(1, self.lattice.columns - 2), y: y.clamp(1, self.lattice.rows - 2) }
    }

    fn segments(&self, side: Side) -> u32 {
        self.lattice.segments(side, SEGMENTS_PER_SIDE)
    }

    /// Adds the vertices of a side.
    fn walk(&self, side: Side, path: &mut Vec<Point>) {
        self.lattice.walk(side.start, side.end(), self.segments(side), path);
    }
}

/// Columns of text, filled a row at a time.
struct TextColumns<const N: usize>([(&'static str, Texts); N]);

impl<const N: usize> TextColumns<N> {
    fn new(names: [&'static str; N]) -> Self {
        Self(names.map(|name| (name, Texts::default())))
    }

    fn push(&mut self, row: [&str; N]) {
        self.0.iter_mut().zip(row).for_each(|((_, texts), text)| texts.push(text));
    }

    fn add_to(self, attributes: &mut Attributes) {
        self.0.into_iter().for_each(|(name, texts)| attributes.insert(name, Values::Text(texts)));
    }
}
