//! The R+-tree: the regions of sibling nodes never overlap, so a point is found along one path.
//! The price is that a tile which straddles a border is listed in every leaf that it meets.

mod pack;
mod part;

use std::{ops::Range, sync::Arc};

use tilelab_engine::{MakeTileIndex, Region, Result, TileIndex, TileSet, registry::Strategy};

use super::{ends, meets};

pub(super) const STRATEGY: Strategy<MakeTileIndex> =
    Strategy::new("rpt_index", "an R+-tree, whose nodes never overlap", build as _)
        .citing("Sellis, Roussopoulos and Faloutsos, VLDB 1987");

/// The most children of a node, and the most tiles of a leaf.
const CAPACITY: usize = 16;
/// Marks a listing in a leaf that does not hold the tile's low corner.
const STARTS_ELSEWHERE: u32 = 1 << 31;

/// Siblings are consecutive, and the root is the last node.
struct RPlusTree {
    tiles: Arc<TileSet>,
    /// The levels above the leaves, which are all equally deep.
    height: usize,
    /// Each node's region, a pair per axis.
    regions: Vec<[i64; 2]>,
    /// Each node's children: other nodes, or for a leaf, places in `listings`.
    children: Vec<Range<u32>>,
    /// Tile numbers, some marked with [`STARTS_ELSEWHERE`].
    listings: Vec<u32>,
}

fn build(tiles: &Arc<TileSet>) -> Result<Box<dyn TileIndex>> {
    Ok(Box::new(RPlusTree::pack(tiles)?))
}

impl RPlusTree {
    fn region(&self, node: usize) -> &[[i64; 2]] {
        let rank = self.tiles.domain().rank();
        &self.regions[node * rank..][..rank]
    }

    fn children(&self, node: usize) -> Range<usize> {
        self.children[node].start as usize..self.children[node].end as usize
    }

    fn search(&self, node: usize, height: usize, query: &Region, found: &mut Vec<u32>) {
        if height == 0 {
            return self.search_leaf(node, query, found);
        }
        for child in self.children(node).filter(|&child| meets(self.region(child), query)) {
            self.search(child, height - 1, query, found);
        }
    }

    /// Of the leaves that list a tile, only the one with the first cell that the tile shares with
    /// the query reports it. No duplicates arise, so none need removing.
    fn search_leaf(&self, leaf: usize, query: &Region, found: &mut Vec<u32>) {
        let axes = || self.region(leaf).iter().zip(ends(query));
        let is_covered = axes().all(|(&[lo, hi], [from, to])| from <= lo && hi <= to);
        for &listing in &self.listings[self.children(leaf)] {
            let number = listing & !STARTS_ELSEWHERE;
            let is_reported_here = || {
                axes().zip(ends(&self.tiles.get(number as usize))).all(
                    |((&[leaf_lo, _], [from, to]), [lo, hi])| {
                        (leaf_lo..=hi.min(to)).contains(&lo.max(from))
                    },
                )
            };
            if (is_covered && listing == number) || is_reported_here() {
                found.push(number);
            }
        }
    }
}

impl TileIndex for RPlusTree {
    fn lookup(&self, region: &Region, found: &mut Vec<u32>) {
        if region.intersects(self.tiles.domain()) {
            self.search(self.children.len() - 1, self.height, region, found);
        }
    }

    fn memory_bytes(&self) -> usize {
        size_of_val(&*self.regions) + size_of_val(&*self.children) + size_of_val(&*self.listings)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn region_of(tree: &RPlusTree, node: usize) -> Region {
        let ends = tree.region(node);
        Region::from_fn(ends.len(), |axis| ends[axis].into())
    }

    /// Children divide their parent without overlap, and a leaf lists just the tiles that it meets.
    fn check_node(tree: &RPlusTree, node: usize, height: usize) {
        let (region, children) = (region_of(tree, node), tree.children(node));
        assert!((1..=CAPACITY).contains(&children.len()));
        if height == 0 {
            let mut listed: Vec<_> =
                tree.listings[children].iter().map(|tile| tile & !STARTS_ELSEWHERE).collect();
            listed.sort_unstable();
            let mut met = Vec::new();
            tree.tiles.lookup(&region, &mut met);
            return assert_eq!(listed, met, "the leaf {region}");
        }
        let parts: Vec<_> = children.clone().map(|child| region_of(tree, child)).collect();
        for (i, part) in parts.iter().enumerate() {
            assert!(region.contains(part) && !parts[..i].iter().any(|it| it.intersects(part)));
        }
        assert_eq!(parts.iter().map(Region::cells).sum::<u64>(), region.cells());
        children.for_each(|child| check_node(tree, child, height - 1));
    }

    fn checked(tiles: TileSet) -> RPlusTree {
        let tree = RPlusTree::pack(&Arc::new(tiles)).unwrap();
        let root = tree.children.len() - 1;
        assert_eq!(region_of(&tree, root), *tree.tiles.domain());
        check_node(&tree, root, tree.height);
        tree
    }

    #[test]
    fn nested_pinwheels_which_no_cut_divides_cleanly_are_listed_on_both_sides() {
        let rings = 500;
        let arms = (1..=rings).flat_map(|r: i64| {
            let corners = [
                ([-r, -r], [-r, r - 1]),
                ([-r, r], [r - 1, r]),
                ([r, 1 - r], [r, r]),
                ([1 - r, -r], [r, -r]),
            ];
            corners.map(|(lo, hi)| Region::new(&lo, &hi).unwrap())
        });
        let domain = Region::new(&[-rings; 2], &[rings; 2]).unwrap();
        let tiles = TileSet::from_boxes(domain, arms.chain(["[0,0]".parse().unwrap()])).unwrap();
        let tree = checked(tiles);
        assert!(tree.listings.len() > tree.tiles.len());
        assert!(tree.listings.len() < 8 * tree.tiles.len() && tree.height <= 4);
    }

    #[test]
    fn a_grid_lists_each_tile_once_in_a_shallow_compact_tree() {
        let grid = TileSet::regular("[-5:60,0:40,3:30]".parse().unwrap(), &[3, 2, 4]).unwrap();
        let boxes = TileSet::from_boxes(*grid.domain(), grid.iter()).unwrap();
        for tree in [checked(grid), checked(boxes)] {
            assert_eq!((tree.listings.len(), tree.height), (22 * 21 * 7, 3));
            assert!(tree.memory_bytes() < 12 * tree.tiles.len());
        }
    }
}
