//! Q11, the Dunsmuir spill: Dijkstra's algorithm, which finds the next segments through the index.

use std::{
    cmp::Reverse,
    collections::{BinaryHeap, HashSet},
};

use tilelab_engine::{
    Result,
    geometry::{Geometry, Point, Rect, Turn, turn},
};

use super::Engine;
use crate::{
    sequoia::{query::Constants, reply::Reply},
    suite::Answer,
};

impl Engine<'_> {
    /// Each segment that is reached, with the shortest way from the spill to its end.
    pub(super) fn spill(&mut self, with: &Constants) -> Result<Reply> {
        let (graph, index) = (&self.data.graph.geometries, &*self.indexes.graph);
        // Numbers that are not negative are in the order of their bits.
        let entry = |metres: f64, row: u32| Reverse((metres.to_bits(), row));
        let mut pending = BinaryHeap::new();
        for row in self.probe(index, &Rect::at(with.spill)) {
            let rest = partial_length(graph.get(row as usize), with.spill);
            pending.extend(rest.map(|metres| entry(metres, row)));
        }
        let (mut reached, mut answer) = (HashSet::new(), Answer::default());
        while let Some(Reverse((bits, row))) = pending.pop() {
            if !reached.insert(row) {
                continue;
            }
            let (metres, segment) = (f64::from_bits(bits), graph.get(row as usize));
            answer.push(&[row], &[metres]);
            answer.geometries.push(segment)?;
            let end = *segment.vertices().last().expect("an index holds no empty row");
            if metres < self.parameters.downstream_metres {
                for next in self.probe(index, &Rect::at(end)) {
                    let onward = graph.get(next as usize);
                    if onward.vertices()[0] == end {
                        pending.push(entry(metres + onward.length(), next));
                    }
                }
            }
        }
        Ok(Reply::Rows(answer))
    }
}

/// From where a line first passes `point` to its end.
fn partial_length(line: Geometry<'_>, point: Point) -> Option<f64> {
    let distance = |(a, b): (Point, Point)| a.distance_squared(b).sqrt();
    let mut pieces = line.segments();
    let (_, end) = pieces.find(|&(a, b)| {
        Rect::between(a, b).contains(point) && turn(a, b, point) == Turn::Straight
    })?;
    Some(pieces.map(distance).fold(distance((point, end)), |sum, metres| sum + metres))
}
