//! A number for each slot of a hull tree, with the least of them under each node.

use super::hull_tree::{HullTree, LANES, Lanes, least};

#[derive(Clone)]
pub(super) struct Minima {
    /// Indexed by level and node, as the tree is. Spare lanes are infinite.
    pub levels: Vec<Vec<Lanes>>,
}

impl Minima {
    pub fn filled(tree: &HullTree, value: f32) -> Self {
        let mut entries = tree.slots();
        let level = |_| {
            let mut nodes = vec![[f32::INFINITY; LANES]; entries.div_ceil(LANES).max(1)];
            nodes.as_flattened_mut()[..entries].fill(value);
            entries = nodes.len();
            nodes
        };
        Self { levels: (0..=tree.top()).map(level).collect() }
    }

    #[inline]
    pub fn set(&mut self, slot: usize, mut value: f32) {
        let mut entry = slot;
        for level in &mut self.levels {
            let node = &mut level[entry / LANES];
            if std::mem::replace(&mut node[entry % LANES], value) == value {
                return;
            }
            (entry, value) = (entry / LANES, least(node));
        }
    }
}
