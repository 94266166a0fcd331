//! Q6 by a sweep: the work grows with the observations, not with the positions of the window.

use tilelab_engine::Region;

/// The low corners of all square windows in the slab that hold more than `crowd` points, as
/// disjoint rectangles.
///
/// The answer changes only at the rows where a point enters or leaves the window. Between two of
/// those, a window is crowded if it holds `crowd + 1` points that are neighbours in the order of x.
pub fn crowded_windows(
    mut points: Vec<[i64; 2]>,
    slab: &Region,
    side: i64,
    crowd: usize,
) -> Vec<Region> {
    let (first, last) = (slab.lo(), [0, 1].map(|axis| slab.hi()[axis] - side + 1));
    points.sort_unstable();
    let (mut entered, mut left) = (0, 0);
    let (mut xs, mut found) = (Vec::new(), Vec::new());
    let mut top = first[0];
    while top <= last[0] {
        let enters = |number: usize| points.get(number).map_or(i64::MAX, |[y, _]| y - side + 1);
        let leaves = |number: usize| points.get(number).map_or(i64::MAX, |[y, _]| y + 1);
        while enters(entered) <= top {
            let x = points[entered][1];
            xs.insert(xs.partition_point(|&other| other < x), x);
            entered += 1;
        }
        while leaves(left) <= top {
            xs.remove(xs.partition_point(|&other| other < points[left][1]));
            left += 1;
        }
        let next = enters(entered).min(leaves(left)).min(last[0] + 1);
        for span in crowded_spans(&xs, (first[1], last[1]), side, crowd) {
            found.push(Region::from_fn(2, |axis| [(top, next - 1), span][axis]));
        }
        top = next;
    }
    found
}

/// The same along one axis, as the longest possible spans.
fn crowded_spans(
    xs: &[i64],
    (first, last): (i64, i64),
    side: i64,
    crowd: usize,
) -> Vec<(i64, i64)> {
    let mut spans: Vec<(i64, i64)> = Vec::new();
    for (&lowest, &highest) in xs.iter().zip(xs.iter().skip(crowd)) {
        let (from, to) = ((highest - side + 1).max(first), lowest.min(last));
        match spans.last_mut() {
            _ if from > to => {}
            Some(before) if from <= before.1 + 1 => before.1 = to,
            _ => spans.push((from, to)),
        }
    }
    spans
}
