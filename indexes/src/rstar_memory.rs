//! The size of a tree of the `rstar` crate.

use rstar::{ParentNode, RTreeNode, RTreeObject};

/// The crate does not show its vectors' spare room, so this is a lower bound.
pub(crate) fn bytes_below<T: RTreeObject>(node: &ParentNode<T>) -> usize {
    let deeper = node.children().iter().map(|child| match child {
        RTreeNode::Parent(parent) => bytes_below(parent),
        RTreeNode::Leaf(_) => 0,
    });
    size_of_val(node.children()) + deeper.sum::<usize>()
}
