//! Which faces of the graph belong to the result.

use super::graph::Graph;
use crate::geometry::{Part, PartKind};

pub(super) struct Cover {
    /// For each link.
    pub is_inside_above: Vec<bool>,
    /// For each ring, whether it winds around anything.
    pub has_area: Vec<bool>,
}

impl Cover {
    pub fn new(graph: &Graph, rings: &[Part<'_>]) -> Self {
        let mut shells = Vec::with_capacity(rings.len());
        for (number, ring) in rings.iter().enumerate() {
            let before = shells.last().copied().filter(|_| ring.kind == PartKind::Hole);
            shells.push(before.unwrap_or(number));
        }
        let tour = graph.tour();
        let (has_area, meets_shell) = survey(graph, &tour, &shells);
        for (ring, shell) in shells.iter_mut().enumerate() {
            if has_area[*shell] && !meets_shell[ring] {
                *shell = ring;
            }
        }
        let (mut face, mut is_inside_above) =
            (Face::outer(&shells), vec![false; graph.links.len()]);
        for &(link, direction) in &tour {
            face.cross(graph, link, direction);
            if direction > 0 {
                is_inside_above[link] = face.polygons > 0;
            }
        }
        Self { is_inside_above, has_area }
    }
}

/// For each ring, whether it winds around anything, and whether it shares a point with its shell.
fn survey(graph: &Graph, tour: &[(usize, i32)], shells: &[usize]) -> (Vec<bool>, Vec<bool>) {
    let (mut has_area, mut meets_shell) = (vec![false; shells.len()], touches_shell(graph, shells));
    let mut face = Face::outer(shells);
    // For each shell, the holes that the walk may have entered since it was last inside that shell.
    let mut entered = vec![Vec::new(); shells.len()];
    for &(link, direction) in tour {
        face.cross(graph, link, direction);
        for ring in graph.edges(link).iter().map(|edge| edge.ring as usize) {
            let (shell, is_around) = (shells[ring], |ring: usize| face.windings[ring] != 0);
            has_area[ring] |= is_around(ring);
            if ring != shell {
                entered[shell].push(ring);
            }
            if is_around(shell) {
                entered[shell].drain(..).for_each(|hole| meets_shell[hole] |= is_around(hole));
            }
        }
    }
    (has_area, meets_shell)
}

fn touches_shell(graph: &Graph, shells: &[usize]) -> Vec<bool> {
    let (mut touches, mut last_node) = (vec![false; shells.len()], vec![None; shells.len()]);
    for node in 0..graph.nodes.len() {
        let edges = graph.star(node).flat_map(|link| graph.edges(link));
        let rings = edges.map(|edge| edge.ring as usize);
        rings.clone().for_each(|ring| last_node[ring] = Some(node));
        rings.for_each(|ring| touches[ring] |= last_node[shells[ring]] == Some(node));
    }
    touches
}

/// What is around the face that a walk has reached.
struct Face<'a> {
    shells: &'a [usize],
    windings: Vec<i32>,
    /// For each shell, how many of its holes are.
    holes: Vec<i32>,
    polygons: i32,
}

impl<'a> Face<'a> {
    fn outer(shells: &'a [usize]) -> Self {
        Self { shells, windings: vec![0; shells.len()], holes: vec![0; shells.len()], polygons: 0 }
    }

    fn cross(&mut self, graph: &Graph, link: usize, direction: i32) {
        for edge in graph.edges(link) {
            self.count(edge.ring as usize, -1);
            self.windings[edge.ring as usize] += edge.winding * direction;
            self.count(edge.ring as usize, 1);
        }
    }

    /// Takes a ring and its polygon out of the counts (-1), or puts them back (+1).
    fn count(&mut self, ring: usize, sign: i32) {
        let shell = self.shells[ring];
        let as_hole = i32::from(ring != shell && self.windings[ring] != 0);
        let holes = self.holes[shell] + if sign > 0 { as_hole } else { 0 };
        self.polygons += sign * i32::from(self.windings[shell] != 0 && holes == 0);
        self.holes[shell] += sign * as_hole;
    }
}
