//! Clock: a hand sweeps the chunks, and spares once each that was used since it last passed.

use std::collections::{HashSet, VecDeque};

use super::{Eviction, MakeEviction};
use crate::registry::Strategy;

pub(super) const STRATEGY: Strategy<MakeEviction> =
    Strategy::<MakeEviction>::new("clock", "second chance for chunks that were used again", || {
        Box::<Clock>::default()
    });

#[derive(Default)]
struct Clock {
    /// The hand is at the front.
    face: VecDeque<usize>,
    used: HashSet<usize>,
}

impl Eviction for Clock {
    fn admit(&mut self, chunk: usize) {
        self.face.push_back(chunk);
    }

    fn touch(&mut self, chunk: usize) {
        self.used.insert(chunk);
    }

    fn evict(&mut self) -> Option<usize> {
        while self.used.remove(self.face.front()?) {
            self.face.rotate_left(1);
        }
        self.face.pop_front()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn used_chunks_leave_in_the_order_of_the_face_not_of_their_use() {
        let mut clock = Clock::default();
        (1..=3).for_each(|chunk| clock.admit(chunk));
        [2, 1].into_iter().for_each(|chunk| clock.touch(chunk));
        assert_eq!(std::iter::from_fn(|| clock.evict()).collect::<Vec<_>>(), [3, 1, 2]);
    }
}
