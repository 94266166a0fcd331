//! The matrix and the distance of lattice geometries, by brute force in whole numbers.
//!
//! Every segment is cut wherever anything meets it. The cuts, a point between each two, and a point
//! just off it to either side, sample every vertex, edge and face of the arrangement.

use tilelab_engine::geometry::{Geometry, PartKind, Point};

/// x, y and their common denominator, which is positive.
type Place = [i128; 3];

fn place(point: Point) -> Place {
    [point.x as i128, point.y as i128, 1]
}

/// Each segment, and each point as a segment of no length.
fn pieces(geometry: Geometry<'_>) -> Vec<(Place, Place, PartKind)> {
    let mut pieces = Vec::new();
    for part in geometry.parts() {
        let last = part.vertices.len() - 1;
        let vertex = |i: usize| place(part.vertices[i.min(last)]);
        pieces.extend((0..last.max(1)).map(|i| (vertex(i), vertex(i + 1), part.kind)));
    }
    pieces
}

fn cross(a: Place, b: Place, p: Place) -> i128 {
    (b[0] - a[0]) * (p[1] - a[1] * p[2]) - (b[1] - a[1]) * (p[0] - a[0] * p[2])
}

fn dot(a: Place, b: Place, p: Place) -> i128 {
    (b[0] - a[0]) * (p[0] - a[0] * p[2]) + (b[1] - a[1]) * (p[1] - a[1] * p[2])
}

fn is_on(a: Place, b: Place, p: Place) -> bool {
    let between = |i: usize| (a[i].min(b[i]) * p[2]..=a[i].max(b[i]) * p[2]).contains(&p[i]);
    between(0) && between(1) && cross(a, b, p) == 0
}

/// 0 in the interior, 1 on the boundary, 2 outside.
fn locate(geometry: Geometry<'_>, pieces: &[(Place, Place, PartKind)], p: Place) -> usize {
    let (mut winding, mut is_met) = (0, false);
    for &(a, b, kind) in pieces {
        let is_ring = matches!(kind, PartKind::Shell | PartKind::Hole);
        is_met |= is_on(a, b, p);
        if is_ring && is_on(a, b, p) {
            return 1;
        }
        let (left, right) = if a[0] < b[0] { (a, b) } else { (b, a) };
        let spans = left[0] * p[2] <= p[0] && p[0] < right[0] * p[2];
        winding += i32::from(is_ring && spans && cross(left, right, p) > 0);
    }
    let lines = geometry.parts().filter(|part| part.kind == PartKind::Line);
    let ends = lines.flat_map(|line| [line.vertices[0], line.vertices[line.vertices.len() - 1]]);
    match () {
        () if winding % 2 == 1 => 0,
        () if ends.filter(|&end| is_on(place(end), place(end), p)).count() % 2 == 1 => 1,
        () if is_met => 0,
        () => 2,
    }
}

pub fn matrix(left: Geometry<'_>, right: Geometry<'_>) -> String {
    const NUDGE: i128 = 1 << 32;
    let (of_left, of_right) = (pieces(left), pieces(right));
    let mut cells = [None, None, None, None, None, None, None, None, Some(2)];
    let mut sample = |p: Place, dimension: u8| {
        let cell = &mut cells[3 * locate(left, &of_left, p) + locate(right, &of_right, p)];
        *cell = Some(dimension).max(*cell);
    };
    let all = || of_left.iter().chain(&of_right);
    for &(a, b, _) in all() {
        sample(a, 0);
        sample([a[0] * NUDGE + 1009, a[1] * NUDGE + 1, NUDGE], 2);
        if a == b {
            continue;
        }
        let mut cuts = Vec::new();
        for &(c, d, _) in all() {
            let ends = [c, d].into_iter().filter(|&end| is_on(a, b, end));
            cuts.extend(ends.map(|end| (dot(a, b, end), dot(a, b, b))));
            let (from, to) = (cross(c, d, a), cross(c, d, b));
            if from * to < 0 && cross(a, b, c) * cross(a, b, d) < 0 {
                cuts.push((from.abs(), from.abs() + to.abs()));
            }
        }
        cuts.sort_by(|s, t| (s.0 * t.1).cmp(&(t.0 * s.1)));
        cuts.dedup_by(|s, t| s.0 * t.1 == t.0 * s.1);
        let (dx, dy) = (b[0] - a[0], b[1] - a[1]);
        let at = |(n, d): (i128, i128)| [a[0] * d + n * dx, a[1] * d + n * dy, d];
        for pair in cuts.windows(2) {
            let [x, y, w] = at((pair[0].0 + pair[1].0, pair[0].1 + pair[1].1));
            sample(at(pair[1]), 0);
            sample([x, y, w], 1);
            sample([x * NUDGE - dy, y * NUDGE + dx, w * NUDGE], 2);
            sample([x * NUDGE + dy, y * NUDGE - dx, w * NUDGE], 2);
        }
    }
    cells.iter().map(|cell| cell.map_or('F', |dimension| char::from(b'0' + dimension))).collect()
}

/// Whether a vertex of one is within `halves` / 2 of a segment of the other.
pub fn has_near_vertex(left: Geometry<'_>, right: Geometry<'_>, halves: i128) -> bool {
    let is_near = |&(a, b, _): &(Place, Place, _), p: Place| {
        let (square, divisor) = match () {
            () if dot(a, b, p) <= 0 => (dot(a, p, p), 1),
            () if dot(b, a, p) <= 0 => (dot(b, p, p), 1),
            () => (cross(a, b, p).pow(2), dot(a, b, b)),
        };
        4 * square <= halves * halves * divisor
    };
    [(left, right), (right, left)].into_iter().any(|(one, other)| {
        pieces(one).iter().any(|piece| other.vertices().iter().any(|&v| is_near(piece, place(v))))
    })
}

/// The patterns of OGC Simple Features for a predicate and two dimensions.
pub fn patterns(name: &str, left: u8, right: u8) -> &'static [&'static str] {
    match (name, left, right) {
        ("intersects", ..) => &["T********", "*T*******", "***T*****", "****T****"],
        ("disjoint", ..) => &["FF*FF****"],
        ("touches", ..) => &["FT*******", "F**T*****", "F***T****"],
        ("crosses", 1, 1) => &["0********"],
        ("crosses", ..) if left < right => &["T*T******"],
        ("crosses", ..) if left > right => &["T*****T**"],
        ("overlaps", 1, 1) => &["1*T***T**"],
        ("overlaps", ..) if left == right => &["T*T***T**"],
        ("crosses" | "overlaps", ..) => &[],
        ("within", ..) => &["T*F**F***"],
        ("contains", ..) => &["T*****FF*"],
        ("covers", ..) => &["T*****FF*", "*T****FF*", "***T**FF*", "****T*FF*"],
        ("covered-by", ..) => &["T*F**F***", "*TF**F***", "**FT*F***", "**F*TF***"],
        ("equals", ..) => &["T*F**FFF*"],
        _ => panic!("add the patterns of {name}"),
    }
}

pub fn fits(matrix: &str, pattern: &str) -> bool {
    (matrix.chars().zip(pattern.chars()))
        .all(|(cell, wanted)| wanted == '*' || wanted == cell || (wanted == 'T' && cell != 'F'))
}
