//! Bulk loading. Space is cut in two until each part fits in a leaf, and on the way back up the
//! parts on either side of a cut share a parent for as long as they fit in one.

use std::{ops::Range, sync::Arc};

use tilelab_engine::{Error, MAX_TILES, Region, Result, TileSet};

use super::{CAPACITY, RPlusTree, STARTS_ELSEWHERE, ends, part::Part};

/// Interlocking rods on three or more axes can need far more listings than there are tiles.
const MAX_LISTINGS: usize = 8 * MAX_TILES as usize;

/// Nodes of one height that divide `region` between them and have no parent yet.
struct Siblings {
    region: Region,
    height: usize,
    nodes: Vec<(Region, Range<u32>)>,
}

impl RPlusTree {
    pub(super) fn pack(tiles: &Arc<TileSet>) -> Result<Self> {
        let mut tree = Self {
            tiles: Arc::clone(tiles),
            height: 0,
            regions: Vec::new(),
            children: Vec::new(),
            listings: Vec::with_capacity(tiles.len()),
        };
        let mut top = tree.pack_part(tiles, Part::whole(tiles))?;
        if top.nodes.len() > 1 {
            tree.give_parent(&mut top);
        }
        tree.height = top.height;
        tree.store(&mut top);
        tree.regions.shrink_to_fit();
        tree.children.shrink_to_fit();
        tree.listings.shrink_to_fit();
        Ok(tree)
    }

    fn pack_part(&mut self, tiles: &TileSet, part: Part<'_>) -> Result<Siblings> {
        if part.len() <= CAPACITY {
            return self.leaf(&part);
        }
        let region = part.region;
        let [low, high] = part.halves(tiles);
        let (mut low, mut high) = (self.pack_part(tiles, low)?, self.pack_part(tiles, high)?);
        while low.height != high.height || low.nodes.len() + high.nodes.len() > CAPACITY {
            self.give_parent(if low.height <= high.height { &mut low } else { &mut high });
        }
        low.nodes.append(&mut high.nodes);
        Ok(Siblings { region, ..low })
    }

    fn leaf(&mut self, part: &Part<'_>) -> Result<Siblings> {
        let first = self.listings.len();
        if first > MAX_LISTINGS {
            return Err(Error::invalid(format!(
                "these tiles interlock so that rpt_index would list over {MAX_LISTINGS} pieces"
            ))
            .with_help("use `index rstar_index`, which lists each tile once"));
        }
        part.for_each_tile(&self.tiles, |tile, starts_here| {
            self.listings.push(if starts_here { tile } else { tile | STARTS_ELSEWHERE });
        });
        let nodes = vec![(part.region, first as u32..self.listings.len() as u32)];
        Ok(Siblings { region: part.region, height: 0, nodes })
    }

    /// Replaces the nodes with their new parent.
    fn give_parent(&mut self, siblings: &mut Siblings) {
        let children = self.store(siblings);
        siblings.nodes.push((siblings.region, children));
        siblings.height += 1;
    }

    fn store(&mut self, siblings: &mut Siblings) -> Range<u32> {
        let first = self.children.len() as u32;
        for (region, children) in siblings.nodes.drain(..) {
            self.regions.extend(ends(&region));
            self.children.push(children);
        }
        first..self.children.len() as u32
    }
}
