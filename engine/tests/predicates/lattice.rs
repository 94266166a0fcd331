//! Random valid geometries on a small integer lattice, where vertices and edges often coincide.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use tilelab_engine::geometry::{Geometries, Point, RowBuilder};

type Vertex = [i32; 2];

/// Points, lines, polygons with holes and several parts, mixes of them and empty rows, with whole
/// coordinates from 0 to `side`, which is at least 2.
pub fn column(seed: u64, rows: usize, side: i32) -> Geometries {
    let mut lattice = Lattice { rng: ChaCha8Rng::seed_from_u64(seed), side };
    let mut column = Geometries::default();
    for _ in 0..rows {
        let row = column.row();
        let row = match lattice.rng.random_range(0..20) {
            0 => row,
            1..=3 => lattice.points(row),
            4..=9 => lattice.lines(row),
            10..=16 => lattice.polygons(row),
            17 => [Lattice::lines, Lattice::points].iter().fold(row, |r, add| add(&mut lattice, r)),
            _ => [Lattice::polygons, Lattice::lines, Lattice::points]
                .iter()
                .fold(row, |row, add| add(&mut lattice, row)),
        };
        row.finish().unwrap();
    }
    column
}

struct Lattice {
    rng: ChaCha8Rng,
    side: i32,
}

fn path(vertices: &[Vertex]) -> impl Iterator<Item = Point> {
    vertices.iter().map(|&[x, y]| Point::new(x.into(), y.into()))
}

fn cross(a: Vertex, b: Vertex, c: Vertex) -> i32 {
    (b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0])
}

impl Lattice {
    fn vertex(&mut self) -> Vertex {
        [(); 2].map(|()| self.rng.random_range(0..=self.side))
    }

    /// Mostly 1, and now and then up to `most`.
    fn few(&mut self, most: usize) -> usize {
        if self.rng.random_bool(0.6) { 1 } else { self.rng.random_range(1..=most) }
    }

    fn points<'a>(&mut self, row: RowBuilder<'a>) -> RowBuilder<'a> {
        let points: Vec<_> = (0..self.few(12)).map(|_| self.vertex()).collect();
        path(&points).fold(row, RowBuilder::point)
    }

    fn lines<'a>(&mut self, mut row: RowBuilder<'a>) -> RowBuilder<'a> {
        for _ in 0..self.few(4) {
            let stride = self.few(self.side as usize) as i32;
            let mut line = vec![self.vertex()];
            for _ in 0..self.few(if stride == 1 { 40 } else { 5 }) {
                let step =
                    |at: i32| (at + self.rng.random_range(-stride..=stride)).clamp(0, self.side);
                line.push(line[line.len() - 1].map(step));
            }
            if self.rng.random_bool(0.15) {
                line.push(line[0]);
            }
            row = row.line(path(&line));
        }
        row
    }

    /// A triangle, or the union of some triangles of a mesh.
    fn polygons<'a>(&mut self, mut row: RowBuilder<'a>) -> RowBuilder<'a> {
        let triangle = [(); 3].map(|()| self.vertex());
        if self.rng.random_bool(0.25) && cross(triangle[0], triangle[1], triangle[2]) != 0 {
            return row.shell(path(&triangle));
        }
        let drops_straight_vertices = self.rng.random_bool(0.5);
        let mut triangles = self.mesh();
        while let Some(seed) = triangles.pop() {
            let mut rings = rings(outline(seed, &mut triangles));
            if drops_straight_vertices {
                rings.iter_mut().for_each(|ring| *ring = corners(ring));
            }
            let area = |ring: &Vec<Vertex>| {
                ring.windows(2).map(|v| cross(ring[0], v[0], v[1])).sum::<i32>()
            };
            rings.sort_by_key(|ring| -area(ring));
            row = rings[1..]
                .iter()
                .fold(row.shell(path(&rings[0])), |row, hole| row.hole(path(hole)));
        }
        row
    }

    fn mesh(&mut self) -> Vec<[Vertex; 3]> {
        let axes = [(); 2].map(|()| {
            let step = self.few(3).min(self.side as usize);
            let start = self.rng.random_range(0..=self.side - step as i32);
            let start = if self.rng.random_bool(0.4) { 0 } else { start };
            let lines = self.rng.random_range(2..=8);
            (start..=self.side).step_by(step).take(lines).collect::<Vec<_>>()
        });
        let share = [0.4, 0.75, 0.9, 1.0][self.rng.random_range(0..4)];
        let mut triangles = Vec::new();
        for (x, y) in axes[0].windows(2).flat_map(|x| axes[1].windows(2).map(move |y| (x, y))) {
            let mut cell = [[x[0], y[0]], [x[1], y[0]], [x[1], y[1]], [x[0], y[1]]];
            cell.rotate_left(self.rng.random_range(0..2));
            triangles.extend([[cell[0], cell[1], cell[2]], [cell[2], cell[3], cell[0]]]);
        }
        triangles.retain(|_| self.rng.random_bool(share));
        triangles
    }
}

/// Takes the triangles that edges connect to `seed`, and gives their outer edges.
fn outline(seed: [Vertex; 3], triangles: &mut Vec<[Vertex; 3]>) -> Vec<[Vertex; 2]> {
    let edges_of = |[a, b, c]: [Vertex; 3]| [[a, b], [b, c], [c, a]];
    let mut edges = edges_of(seed).to_vec();
    while let Some(next) = (triangles.iter())
        .position(|&triangle| edges_of(triangle).iter().any(|&[a, b]| edges.contains(&[b, a])))
    {
        for [a, b] in edges_of(triangles.swap_remove(next)) {
            match edges.iter().position(|&edge| edge == [b, a]) {
                Some(twin) => drop(edges.swap_remove(twin)),
                None => edges.push([a, b]),
            }
        }
    }
    edges
}

/// Chains edges, always turning sharpest to the right, so that each ring bounds one gap.
fn rings(edges: Vec<[Vertex; 2]>) -> Vec<Vec<Vertex>> {
    let heading = |[a, b]: [Vertex; 2]| f64::from(b[1] - a[1]).atan2(f64::from(b[0] - a[0]));
    let next = |&[from, at]: &[Vertex; 2]| {
        let bend = |edge| (heading(edge) - heading([at, from])).rem_euclid(std::f64::consts::TAU);
        let onward = edges.iter().copied().filter(|edge| edge[0] == at);
        onward.min_by(|&a, &b| bend(a).total_cmp(&bend(b)))
    };
    let (mut left, mut rings) = (edges.clone(), Vec::new());
    while let Some(&first) = left.last() {
        let ring: Vec<_> =
            std::iter::successors(Some(first), |edge| next(edge).filter(|&e| e != first)).collect();
        left.retain(|edge| !ring.contains(edge));
        rings.push(ring.iter().map(|edge| edge[0]).collect());
    }
    rings
}

fn corners(ring: &[Vertex]) -> Vec<Vertex> {
    let at = |i: usize| ring[i % ring.len()];
    (1..=ring.len()).filter(|&i| cross(at(i - 1), at(i), at(i + 1)) != 0).map(at).collect()
}
