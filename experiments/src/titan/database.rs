//! The blocks, with their index and placements, each made when first needed and then shared.

use std::{
    cell::{OnceCell, RefCell},
    collections::HashMap,
    rc::Rc,
};

use tilelab_engine::{Blocks, PlacementInput, Result};
use tilelab_indexes::globe::FootprintIndex;

use super::{
    choice::Schemes,
    data::{Scene, Swath},
    front_end::Stored,
    synthetic::Synthetic,
};
use crate::placement::{Assigned, cached};

/// A number of disks and a declustering.
type Spread = (usize, &'static str);

pub struct Database {
    pub swath: Swath,
    pub scene: Scene,
    pub synthetic: Option<Synthetic>,
    pub seed: u64,
    index: OnceCell<FootprintIndex>,
    boxes: OnceCell<Blocks>,
    spreads: RefCell<HashMap<Spread, Assigned>>,
    placements: RefCell<HashMap<(Spread, &'static str), Rc<Stored>>>,
}

impl Database {
    pub fn new(swath: Swath, synthetic: Option<Synthetic>, seed: u64) -> Self {
        let (index, boxes, spreads, placements) = Default::default();
        Self { swath, scene: Scene { seed }, synthetic, seed, index, boxes, spreads, placements }
    }

    pub fn index(&self) -> &FootprintIndex {
        self.index.get_or_init(|| FootprintIndex::new(&self.swath.footprints()))
    }

    pub fn boxes(&self) -> &Blocks {
        self.boxes.get_or_init(|| self.swath.boxes())
    }

    pub fn stored(&self, schemes: &Schemes) -> Result<Rc<Stored>> {
        let Schemes { disks, decluster, cluster } = *schemes;
        let key = ((disks, decluster.name), cluster.name);
        if let Some(stored) = self.placements.borrow().get(&key) {
            return Ok(Rc::clone(stored));
        }
        let sample =
            self.synthetic.as_ref().map(|queries| queries.training(self.seed)).transpose()?;
        let mut input = PlacementInput::new(self.boxes(), disks, self.seed);
        input.queries = sample.as_ref();
        let mut spreads = self.spreads.borrow_mut();
        let assigned = cached(&mut spreads, key.0, || decluster.make.assign(&input).map(Assigned))?;
        let stored = Rc::new(Stored::new(tilelab_layouts::place(&input, assigned, cluster.make)?));
        self.placements.borrow_mut().insert(key, Rc::clone(&stored));
        Ok(stored)
    }
}
