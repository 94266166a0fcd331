//! Groups of boxes that are linked by steps of at most a threshold in every bound.
//!
//! A box is a point with two coordinates an axis. A k-d tree from which found points are removed
//! lets a flood fill visit each box once, however dense a hot spot is.

use tilelab_engine::Region;

/// The bounding box and the size of each group.
pub(super) fn chains(boxes: &[Region], threshold: u64) -> Vec<(Region, usize)> {
    let node = |region| Node { region, split: 0, taken: false, left_below: 0 };
    let mut tree: Vec<Node<'_>> = boxes.iter().map(node).collect();
    build(&mut tree);
    let mut groups = Vec::new();
    for seed in 0..tree.len() {
        if tree[seed].taken {
            continue;
        }
        let (mut hull, mut members) = (*tree[seed].region, 0);
        let mut frontier = vec![tree[seed].region];
        while let Some(region) = frontier.pop() {
            hull = hull.hull(region);
            members += take_near(&mut tree, region, threshold, &mut frontier);
        }
        groups.push((hull, members));
    }
    groups
}

/// The root of a slice of nodes is its middle.
struct Node<'a> {
    region: &'a Region,
    /// The bound that orders its two halves.
    split: usize,
    taken: bool,
    /// The boxes of its subtree that are not yet taken.
    left_below: usize,
}

fn bound(region: &Region, number: usize) -> i64 {
    if number.is_multiple_of(2) { region.lo()[number / 2] } else { region.hi()[number / 2] }
}

fn build(nodes: &mut [Node<'_>]) {
    let Some(first) = nodes.first() else { return };
    let spread = |&number: &usize| {
        let values = nodes.iter().map(|node| bound(node.region, number));
        values.clone().max().unwrap_or(0).abs_diff(values.min().unwrap_or(0))
    };
    let split = (0..2 * first.region.rank()).max_by_key(spread).unwrap_or(0);
    let count = nodes.len();
    let (low, root, high) = nodes.select_nth_unstable_by_key(count / 2, |n| bound(n.region, split));
    (root.split, root.left_below) = (split, count);
    build(low);
    build(high);
}

/// Moves the boxes within `threshold` of `centre` to `found`, and counts them.
fn take_near<'a>(
    nodes: &mut [Node<'a>],
    centre: &Region,
    threshold: u64,
    found: &mut Vec<&'a Region>,
) -> usize {
    let (low, rest) = nodes.split_at_mut(nodes.len() / 2);
    let Some((root, high)) = rest.split_first_mut().filter(|(root, _)| root.left_below > 0) else {
        return 0;
    };
    let is_near = |number| bound(root.region, number).abs_diff(bound(centre, number)) <= threshold;
    let mut taken = 0;
    if !root.taken && (0..2 * centre.rank()).all(is_near) {
        root.taken = true;
        found.push(root.region);
        taken += 1;
    }
    let is_below = bound(centre, root.split) < bound(root.region, root.split);
    for (half, is_own_side) in [(low, is_below), (high, !is_below)] {
        if is_own_side || is_near(root.split) {
            taken += take_near(half, centre, threshold, found);
        }
    }
    root.left_below -= taken;
    taken
}
