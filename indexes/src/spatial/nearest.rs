//! The best-first search for nearest rows, which every index shares.

use std::{cmp::Ordering, collections::BinaryHeap, convert::Infallible};

use tilelab_engine::geometry::{Point, Rect};

/// The square of the exact distance from a query's point to a row.
///
/// A value below that of the row's box is raised to it, so rounding cannot make two indexes
/// disagree, and `&mut |_| 0.0` ranks rows by their boxes.
pub type Distance<'a> = &'a mut dyn FnMut(u32) -> f64;

/// A row that a search for the nearest found.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Neighbour {
    /// Its number.
    pub row: u32,
    /// The square of its distance.
    pub distance_squared: f64,
}

/// What a search looks at next: a node to open, or a row to measure.
pub(super) enum Step<N> {
    Node(N),
    Row(u32),
}

struct Waiting<N> {
    /// The bits of a squared distance, which sort as it does.
    distance: u64,
    step: Step<N>,
}

impl<N> Ord for Waiting<N> {
    fn cmp(&self, other: &Self) -> Ordering {
        other.distance.cmp(&self.distance)
    }
}

impl<N> PartialOrd for Waiting<N> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl<N> PartialEq for Waiting<N> {
    fn eq(&self, other: &Self) -> bool {
        self.distance == other.distance
    }
}

impl<N> Eq for Waiting<N> {}

/// A search in progress, over nodes of type `N`.
pub(super) struct Search<N> {
    point: Point,
    k: usize,
    waiting: BinaryHeap<Waiting<N>>,
    /// Distances and rows, with the worst on top.
    best: BinaryHeap<(u64, u32)>,
    /// Nothing further than this can be in the answer.
    limit: u64,
}

impl<N> Search<N> {
    pub fn new(point: Point, k: usize, root: Option<N>) -> Self {
        let mut waiting = BinaryHeap::with_capacity(128);
        let root = root.filter(|_| k > 0);
        waiting.extend(root.map(|root| Waiting { distance: 0, step: Step::Node(root) }));
        Self { point, k, waiting, best: BinaryHeap::with_capacity(k.min(128) + 1), limit: u64::MAX }
    }

    /// Queues something that lies within `bounds`.
    #[inline]
    pub fn push(&mut self, step: Step<N>, bounds: &Rect) {
        let distance = bounds.distance_squared(self.point).to_bits();
        if distance <= self.limit {
            self.waiting.push(Waiting { distance, step });
        }
    }

    /// Searches, with `open` to push what a node holds, and returns the number of nodes opened.
    pub fn run(
        self,
        distance: Distance<'_>,
        found: &mut Vec<Neighbour>,
        mut open: impl FnMut(N, &mut Self),
    ) -> usize {
        let mut opened = 0;
        let Ok(()) = self.try_run::<Infallible>(found, |step, search| {
            Ok(match step {
                Step::Row(row) => Some((row, distance(row))),
                Step::Node(node) => {
                    opened += 1;
                    open(node, search);
                    None
                }
            })
        });
        opened
    }

    /// Searches with steps that can fail. A step that measures a row returns it with its distance.
    pub fn try_run<E>(
        mut self,
        found: &mut Vec<Neighbour>,
        mut take: impl FnMut(Step<N>, &mut Self) -> Result<Option<(u32, f64)>, E>,
    ) -> Result<(), E> {
        // What is exactly at the limit may still win by its row number.
        while let Some(next) = self.waiting.pop().filter(|next| next.distance <= self.limit) {
            if let Some((row, exact)) = take(next.step, &mut self)? {
                let least = f64::from_bits(next.distance);
                self.keep(if exact > least { exact } else { least }, row);
            }
        }
        let best = self.best.into_sorted_vec().into_iter();
        found.extend(
            best.map(|(bits, row)| Neighbour { row, distance_squared: f64::from_bits(bits) }),
        );
        Ok(())
    }

    fn keep(&mut self, distance_squared: f64, row: u32) {
        self.best.push((distance_squared.to_bits(), row));
        if self.best.len() > self.k {
            self.best.pop();
        }
        if let Some(worst) = self.best.peek().filter(|_| self.best.len() == self.k) {
            self.limit = worst.0;
        }
    }
}
