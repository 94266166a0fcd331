//! F2: from observations to groups that follow one object through time.

use std::collections::HashMap;

use rayon::prelude::*;

use super::cook::Id;

/// Which observations of different images may be the same object.
#[derive(Clone, Copy, Debug)]
pub struct Motion {
    /// D3, in millionths, so that a distance which equals the limit is decided exactly.
    pub speed_millionths: u32,
    pub rule: Rule,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Rule {
    /// Section II-C: distance < D3 × periods.
    Text,
    /// Appendix A-2: distance² ≤ D3 × periods.
    Appendix,
}

/// An observation, with its centre in the world.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Sighting {
    pub id: Id,
    pub centre: [i64; 2],
}

impl Motion {
    /// The largest squared distance that can be covered in so many periods; -1 if there is none.
    fn max_squared_distance(&self, periods: u32) -> i64 {
        const MILLION: i128 = 1_000_000;
        let product = i128::from(self.speed_millionths) * i128::from(periods);
        match self.rule {
            Rule::Text => (product * product - 1).div_euclid(MILLION * MILLION) as i64,
            Rule::Appendix => (product / MILLION) as i64,
        }
    }
}

/// Each observation joins every group that has a match for it in an earlier image, or else founds
/// one. `sightings` are sorted by id, and so are the groups and each group's members.
pub fn group(sightings: &[Sighting], motion: &Motion) -> Vec<Vec<Sighting>> {
    let last_image = sightings.last().map_or(0, |sighting| sighting.id.image);
    let limits: Vec<i64> = (0..=last_image).map(|it| motion.max_squared_distance(it)).collect();
    let mut earlier = Grid::new(limits[last_image as usize].max(0).isqrt());
    let mut groups: Vec<Vec<Sighting>> = Vec::new();
    let mut memberships: Vec<Vec<usize>> = Vec::with_capacity(sightings.len());
    for image in sightings.chunk_by(|a, b| a.id.image == b.id.image) {
        let groups_of = |new: &Sighting| {
            let matches = earlier.near(new.centre).filter(|&old| {
                let Sighting { id, centre } = sightings[old];
                let squared: i64 =
                    (0..2).map(|axis| (new.centre[axis] - centre[axis]).pow(2)).sum();
                squared <= limits[(new.id.image - id.image) as usize]
            });
            let mut joined: Vec<usize> =
                matches.flat_map(|old| &memberships[old]).copied().collect();
            joined.sort_unstable();
            joined.dedup();
            joined
        };
        let joined: Vec<Vec<usize>> = image.par_iter().with_min_len(256).map(groups_of).collect();
        for (new, mut joined) in image.iter().zip(joined) {
            if joined.is_empty() {
                joined.push(groups.len());
                groups.push(Vec::new());
            }
            joined.iter().for_each(|&group| groups[group].push(*new));
            earlier.insert(new.centre, memberships.len());
            memberships.push(joined);
        }
    }
    groups
}

/// Points in square cells, so wide that all within `reach` of any point lie in four of them.
struct Grid {
    reach: i64,
    cells: HashMap<[i64; 2], Vec<usize>>,
}

impl Grid {
    fn new(reach: i64) -> Self {
        Self { reach, cells: HashMap::new() }
    }

    fn cell(&self, at: i64) -> i64 {
        at.div_euclid(2 * self.reach + 1)
    }

    fn insert(&mut self, point: [i64; 2], number: usize) {
        self.cells.entry(point.map(|at| self.cell(at))).or_default().push(number);
    }

    fn near(&self, [y, x]: [i64; 2]) -> impl Iterator<Item = usize> {
        let span = |at: i64| self.cell(at - self.reach)..=self.cell(at + self.reach);
        let cells = span(y).flat_map(move |row| span(x).map(move |column| [row, column]));
        cells.filter_map(|cell| self.cells.get(&cell)).flatten().copied()
    }
}
