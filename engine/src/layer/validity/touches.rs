//! The rules for rings that meet in a point.

use super::FaultKind;

/// The rings of one geometry, and which of them are linked by touching.
#[derive(Default)]
pub(super) struct Touches {
    /// The shell of each ring.
    shells: Vec<u32>,
    /// A union-find forest.
    parents: Vec<u32>,
    open: Vec<u32>,
}

impl Touches {
    pub fn clear(&mut self) {
        self.shells.clear();
        self.parents.clear();
    }

    /// Gives the new ring's number.
    pub fn add_ring(&mut self, is_hole: bool) -> u32 {
        let ring = self.shells.len() as u32;
        self.shells.push(self.shells.last().copied().filter(|_| is_hole).unwrap_or(ring));
        self.parents.push(ring);
        ring
    }

    pub fn shell(&self, ring: u32) -> u32 {
        self.shells[ring as usize]
    }

    /// Judges a point from the rings of its edges, in their order around it.
    pub fn meet(&mut self, star: &mut Vec<u32>) -> Result<(), FaultKind> {
        // Rings that do not cross nest like brackets.
        self.open.clear();
        for &ring in &*star {
            if self.open.pop_if(|last| *last == ring).is_none() {
                self.open.push(ring);
            }
        }
        if !self.open.is_empty() {
            return Err(FaultKind::Crossing);
        }
        let edges = star.len();
        star.sort_unstable();
        star.dedup();
        if 2 * star.len() < edges {
            return Err(FaultKind::SelfTouch);
        }
        // A cycle of touching rings of one polygon encloses a part of its interior.
        for pair in star.windows(2) {
            if self.shell(pair[0]) == self.shell(pair[1]) {
                let (first, second) = (self.root(pair[0]), self.root(pair[1]));
                if first == second {
                    return Err(FaultKind::SplitInterior);
                }
                self.parents[second as usize] = first;
            }
        }
        Ok(())
    }

    fn root(&mut self, mut ring: u32) -> u32 {
        while self.parents[ring as usize] != ring {
            let grandparent = self.parents[self.parents[ring as usize] as usize];
            self.parents[ring as usize] = grandparent;
            ring = grandparent;
        }
        ring
    }
}
