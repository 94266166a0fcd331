//! What a query returns, in one form for every contestant, and whether two answers agree.

use tilelab_engine::{
    Result,
    geometry::{Geometries, Geometry},
};

/// Rows in no order, each with the same number of keys, of numbers and of geometries.
///
/// Keys, mostly row numbers, must be equal. Numbers may differ by rounding, and NaN is a null.
#[derive(Clone, Debug, Default)]
pub struct Answer {
    pub rows: usize,
    pub keys: Vec<u32>,
    pub numbers: Vec<f64>,
    pub geometries: Geometries,
    /// Geometries as a server sent them, which are decoded off the clock.
    wkb: Vec<Vec<u8>>,
}

/// How far a number may be from the expected one: by either margin.
#[derive(Clone, Copy, Debug)]
pub struct Tolerance {
    pub relative: f64,
    pub absolute: f64,
}

impl Tolerance {
    /// Sums taken in another order, and nothing more.
    pub const ROUNDING: Self = Self { relative: 1e-9, absolute: 1e-6 };

    pub fn allows(self, found: f64, expected: f64) -> bool {
        found == expected
            || (found.is_nan() && expected.is_nan())
            || (found - expected).abs() <= self.absolute.max(self.relative * expected.abs())
    }
}

impl Answer {
    /// A row for each key.
    pub fn of_keys(keys: impl IntoIterator<Item = u32>) -> Self {
        let keys = Vec::from_iter(keys);
        Self { rows: keys.len(), keys, ..Self::default() }
    }

    /// A row for each pair of keys.
    pub fn of_pairs(pairs: Vec<[u32; 2]>) -> Self {
        Self { rows: pairs.len(), keys: pairs.into_flattened(), ..Self::default() }
    }

    /// One row.
    pub fn of_row(keys: &[u32], numbers: &[f64]) -> Self {
        let mut answer = Self::default();
        answer.push(keys, numbers);
        answer
    }

    /// Adds a row.
    #[inline]
    pub fn push(&mut self, keys: &[u32], numbers: &[f64]) {
        self.keys.extend_from_slice(keys);
        self.numbers.extend_from_slice(numbers);
        self.rows += 1;
    }

    /// Adds a geometry to the last row. No bytes are an empty one.
    pub fn push_wkb(&mut self, wkb: &[u8]) {
        self.wkb.push(wkb.into());
    }

    /// With the geometries that came as WKB in `geometries`.
    pub fn decoded(mut self) -> Result<Self> {
        for wkb in std::mem::take(&mut self.wkb) {
            let row = self.geometries.row();
            if wkb.is_empty() { row } else { row.wkb(&wkb)? }.finish()?;
        }
        Ok(self)
    }

    /// Turns each row's geometry into numbers after its others, since one shape has many spellings.
    pub fn measured<const N: usize>(
        mut self,
        measure: impl Fn(Geometry<'_>) -> [f64; N],
    ) -> Result<Self> {
        self = self.decoded()?;
        let mut numbers = Vec::new();
        for (row, geometry) in self.geometries.iter().enumerate().take(self.rows) {
            numbers.extend(self.row(row).1.iter().copied().chain(measure(geometry)));
        }
        let numbers = if self.geometries.is_empty() { self.numbers } else { numbers };
        Ok(Self { rows: self.rows, keys: self.keys, numbers, ..Self::default() })
    }

    /// The same rows by their keys and then their numbers. Geometries must have been measured.
    #[must_use]
    pub fn sorted(mut self) -> Self {
        if self.numbers.is_empty() && self.keys.len() == 2 * self.rows {
            self.keys.as_chunks_mut::<2>().0.sort_unstable();
            return self;
        }
        let mut order: Vec<usize> = (0..self.rows).collect();
        order.sort_unstable_by(|&a, &b| {
            let ((a_keys, a_numbers), (b_keys, b_numbers)) = (self.row(a), self.row(b));
            let mut numbers = a_numbers.iter().zip(b_numbers).map(|(a, b)| a.total_cmp(b));
            a_keys.cmp(b_keys).then_with(|| numbers.find(|o| o.is_ne()).unwrap_or(0.cmp(&0)))
        });
        let mut sorted = Self::default();
        for (keys, numbers) in order.into_iter().map(|row| self.row(row)) {
            sorted.push(keys, numbers);
        }
        sorted
    }

    /// The first way in which it is not `expected`. Both must be [`sorted`](Self::sorted).
    pub fn difference(&self, expected: &Self, tolerance: Tolerance) -> Option<String> {
        let counts = || format!("{} rows where {} are expected", self.rows, expected.rows);
        for row in 0..self.rows.max(expected.rows) {
            let [found, wanted] = [self, expected].map(|a| (row < a.rows).then(|| a.row(row)));
            match (found, wanted) {
                (Some((keys, found)), Some((same, wanted))) if keys == same => {
                    let agree = |(&a, &b): (&f64, &f64)| tolerance.allows(a, b);
                    if found.len() != wanted.len() || !found.iter().zip(wanted).all(agree) {
                        return Some(format!("row {keys:?} has {found:?} in place of {wanted:?}"));
                    }
                }
                (Some((keys, _)), wanted) if wanted.is_none_or(|(wanted, _)| keys < wanted) => {
                    return Some(format!("{}, and {keys:?} should not be there", counts()));
                }
                _ => return Some(format!("{}, and {:?} is missing", counts(), wanted?.0)),
            }
        }
        None
    }

    /// The keys and numbers of a row.
    pub fn row(&self, row: usize) -> (&[u32], &[f64]) {
        let (keys, numbers) = (self.keys.len() / self.rows, self.numbers.len() / self.rows);
        (&self.keys[row * keys..][..keys], &self.numbers[row * numbers..][..numbers])
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn difference(found: Answer, expected: Answer) -> Option<String> {
        found.sorted().difference(&expected.sorted(), Tolerance::ROUNDING)
    }

    #[test]
    fn order_and_rounding_do_not_matter() {
        let pairs = |pairs: &[[u32; 2]]| Answer::of_pairs(pairs.into());
        assert_eq!(difference(pairs(&[[2, 1], [1, 2]]), pairs(&[[1, 2], [2, 1]])), None);
        let row = |number| Answer::of_row(&[7], &[number, f64::NAN]);
        assert_eq!(difference(row(0.1 + 0.2), row(0.3)), None);
        assert!(difference(row(0.31), row(0.3)).unwrap().contains("row [7]"));
        assert!(difference(row(f64::NAN), row(0.3)).is_some());
    }

    #[test]
    fn a_missing_extra_or_repeated_row_is_named() {
        let named = |found: &[u32]| {
            difference(Answer::of_keys(found.to_vec()), Answer::of_keys([1, 5])).unwrap()
        };
        assert!(named(&[]).ends_with("[1] is missing"));
        assert!(named(&[1]).ends_with("[5] is missing"));
        assert!(named(&[5, 3, 1]).ends_with("[3] should not be there"));
        assert!(named(&[5, 5, 1]).ends_with("[5] should not be there"));
    }
}
