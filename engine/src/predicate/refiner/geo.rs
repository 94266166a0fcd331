//! The `geo` crate's `Relate`, which builds a topology graph of each pair.

use geo::{Distance, Euclidean, Relate, coordinate_position::CoordPos, dimensions::Dimensions};

use super::{MakeRefiner, Refiner};
use crate::{
    geometry::Geometries,
    predicate::{
        Predicate,
        matrix::{LOCATIONS, meet},
        question::Question,
    },
    registry::Strategy,
};

pub(super) const GEO: Strategy<MakeRefiner> = Strategy::new(
    "geo",
    "the geo crate's relate, which computes the whole matrix from rounded intersection points",
    |left, predicate, right| Box::new(Geo { left, predicate, right }),
);

struct Geo<'a> {
    left: &'a Geometries,
    predicate: Predicate,
    right: &'a Geometries,
}

impl Refiner for Geo<'_> {
    fn holds(&self, left: u32, right: u32) -> bool {
        let (left, right) = (self.left.get(left as usize), self.right.get(right as usize));
        let Some((left_dimension, right_dimension)) = left.dimension().zip(right.dimension())
        else {
            return false;
        };
        if !self.predicate.allows(&left.bounds(), &right.bounds()) {
            return false;
        }
        // geo's graph has no rule for parts of several dimensions, and can panic on them.
        if left.is_mixed() || right.is_mixed() {
            return self.predicate.holds(left, right);
        }
        if let Predicate::WithinDistance(reach) = self.predicate {
            return Euclidean.distance(&left.to_geo(), &right.to_geo()) <= reach;
        }
        let matrix = left.to_geo().relate(&right.to_geo());
        let places = || {
            LOCATIONS.into_iter().zip([CoordPos::Inside, CoordPos::OnBoundary, CoordPos::Outside])
        };
        let cells = places().flat_map(|a| places().map(move |b| (a, b)));
        let facts = cells.fold(0, |facts, (a, b)| match matrix.get(a.1, b.1) {
            Dimensions::Empty => facts,
            Dimensions::ZeroDimensional => facts | meet(a.0, b.0, 0),
            Dimensions::OneDimensional => facts | meet(a.0, b.0, 1),
            Dimensions::TwoDimensional => facts | meet(a.0, b.0, 2),
        });
        Question::new(self.predicate, left_dimension, right_dimension).answer(facts)
    }
}
