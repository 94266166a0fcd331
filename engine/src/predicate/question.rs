//! What a predicate asks of the matrix, and when enough is known to answer.

use super::{
    Location::{Boundary as B, Exterior as E, Interior as I},
    Predicate,
    matrix::{Facts, LOCATIONS, at_least, meet},
};

/// Every fact about a point in both geometries.
pub(super) const SHARED: Facts = meet(I, I, 2) | meet(I, B, 2) | meet(B, I, 2) | meet(B, B, 2);

const II: Facts = at_least(I, I, 0);
const IE: Facts = at_least(I, E, 0);
const EI: Facts = at_least(E, I, 0);
const LEFT_STICKS_OUT: Facts = IE | at_least(B, E, 0);
const RIGHT_STICKS_OUT: Facts = EI | at_least(E, B, 0);
const BOUNDARY_MET: Facts = at_least(I, B, 0) | at_least(B, I, 0) | at_least(B, B, 0);
const MET: Facts = II | BOUNDARY_MET;
/// No pair of bounded geometries has this bit.
const IMPOSSIBLE: Facts = 1 << 31;

/// For each pair of dimensions, the facts that can be true.
const POSSIBLE: [[Facts; 3]; 3] = {
    let mut table = [[0; 3]; 3];
    let mut case = 0;
    while case < 81 {
        let (left, right, row, column) = (case / 27, case / 9 % 3, case / 3 % 3, case % 3);
        let most = [left as i8, left as i8 - 1, 2][row];
        let other = [right as i8, right as i8 - 1, 2][column];
        let most = if most < other { most } else { other };
        if most >= 0 {
            table[left][right] |= meet(LOCATIONS[row], LOCATIONS[column], most as u8);
        }
        case += 1;
    }
    table
};

/// A condition on the matrix of geometries with known dimensions.
#[derive(Clone, Copy, Debug)]
pub(super) struct Question {
    all_of: Facts,
    /// One of these is needed too, unless there are none.
    any_of: Facts,
    forbidden: Facts,
}

impl Question {
    /// A question that stays open until the whole matrix is known.
    pub const EVERYTHING: Self = Self { all_of: !0, any_of: 0, forbidden: 0 };

    #[inline]
    pub fn new(predicate: Predicate, left_dimension: u8, right_dimension: u8) -> Self {
        use Predicate as P;
        let (all_of, any_of, forbidden) = match (predicate, left_dimension, right_dimension) {
            (P::Intersects | P::WithinDistance(_), ..) => (0, MET, 0),
            (P::Disjoint, ..) => (0, 0, MET),
            (P::Touches, ..) => (0, BOUNDARY_MET, II),
            (P::Crosses, 1, 1) => (II, 0, at_least(I, I, 1)),
            (P::Crosses, left, right) if left < right => (II | IE, 0, 0),
            (P::Crosses, left, right) if left > right => (II | EI, 0, 0),
            (P::Overlaps, 1, 1) => (at_least(I, I, 1) | IE | EI, 0, 0),
            (P::Overlaps, left, right) if left == right => (II | IE | EI, 0, 0),
            (P::Crosses | P::Overlaps, ..) => (IMPOSSIBLE, 0, 0),
            (P::Within, ..) => (II, 0, LEFT_STICKS_OUT),
            (P::Contains, ..) => (II, 0, RIGHT_STICKS_OUT),
            (P::CoveredBy, ..) => (0, MET, LEFT_STICKS_OUT),
            (P::Covers, ..) => (0, MET, RIGHT_STICKS_OUT),
            (P::Equals, ..) => (II, 0, LEFT_STICKS_OUT | RIGHT_STICKS_OUT),
            (P::Pattern(pattern), ..) => (pattern.required, 0, pattern.forbidden),
        };
        let possible = POSSIBLE[usize::from(left_dimension)][usize::from(right_dimension)];
        if all_of & !possible != 0 || (any_of != 0 && any_of & possible == 0) {
            return Self { all_of: 0, any_of: 0, forbidden: at_least(E, E, 0) };
        }
        Self { all_of, any_of, forbidden: forbidden & possible }
    }

    /// The facts that could still change the answer. With none left, the answer is known.
    #[inline]
    pub fn open(self, known: Facts) -> Facts {
        if known & self.forbidden != 0 {
            return 0;
        }
        let alternatives = if known & self.any_of == 0 { self.any_of } else { 0 };
        (self.all_of & !known) | alternatives | self.forbidden
    }

    /// The answer, if `known` is all that there is to know.
    #[inline]
    pub fn answer(self, known: Facts) -> bool {
        known & self.forbidden == 0
            && known & self.all_of == self.all_of
            && (self.any_of == 0 || known & self.any_of != 0)
    }
}
