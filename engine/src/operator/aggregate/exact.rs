//! Sums with no rounding, so that the order of their terms cannot matter.
//!
//! A sum is a fixed-point number wide enough for the square of any `f64` (a long accumulator). Its
//! 64-bit digits are kept in `i128`, which puts off all carrying until the end.

use crate::{Cell, CellType, operator::statistic::same_bits};

/// The digit whose unit is 1.
const UNITS_DIGIT: usize = 34;
const DIGITS: usize = 70;

/// A finite number: ±`magnitude` × 2^`exponent`.
#[derive(Clone, Copy)]
pub(super) struct Term {
    is_negative: bool,
    magnitude: u64,
    exponent: i32,
}

impl Term {
    #[inline]
    pub(super) fn of<T: Cell>(value: T) -> Self {
        let signed = |n: i64| Self { is_negative: n < 0, magnitude: n.unsigned_abs(), exponent: 0 };
        match T::TYPE {
            CellType::F32 | CellType::F64 => {
                let bits = value.to_f64().to_bits();
                let (biased, fraction) = ((bits >> 52 & 0x7ff) as i32, bits & ((1 << 52) - 1));
                let magnitude = fraction | u64::from(biased > 0) << 52;
                Self { is_negative: bits >> 63 == 1, magnitude, exponent: biased.max(1) - 1075 }
            }
            CellType::U64 => Self { is_negative: false, magnitude: same_bits(value), exponent: 0 },
            CellType::I64 => signed(same_bits(value)),
            _ => signed(value.to_f64() as i64),
        }
    }

    /// Two terms that add up to the square of this one.
    #[inline]
    pub(super) fn squared(self) -> [Self; 2] {
        let square = u128::from(self.magnitude).pow(2);
        [0, 64].map(|shift| Self {
            is_negative: false,
            magnitude: (square >> shift) as u64,
            exponent: 2 * self.exponent + shift,
        })
    }
}

/// Many sums, stored digit by digit. A digit that no term has reached takes no room.
pub(super) struct Sums {
    count: usize,
    digits: [Vec<i128>; DIGITS],
    first_used: usize,
    last_used: usize,
}

impl Sums {
    pub(super) fn new(count: usize) -> Self {
        Self { count, digits: [const { Vec::new() }; DIGITS], first_used: DIGITS, last_used: 0 }
    }

    /// The most room that one sum of values of this type can take. Their squares take twice that.
    pub(super) fn max_bytes(cell_type: CellType) -> u64 {
        16 * match cell_type {
            CellType::F64 => 34,
            CellType::F32 => 7,
            _ => 1,
        }
    }

    #[inline(always)]
    pub(super) fn add(&mut self, sum: usize, term: Term) {
        let position = (term.exponent + 64 * UNITS_DIGIT as i32) as usize;
        let shifted = u128::from(term.magnitude) << (position % 64);
        for (digit, part) in (position / 64..).zip([shifted as u64, (shifted >> 64) as u64]) {
            if part != 0 {
                self.digit(digit)[sum] +=
                    if term.is_negative { -i128::from(part) } else { part.into() };
            }
        }
    }

    #[inline(always)]
    fn digit(&mut self, digit: usize) -> &mut [i128] {
        if self.digits[digit].is_empty() {
            self.start_using(digit);
        }
        &mut self.digits[digit]
    }

    #[cold]
    fn start_using(&mut self, digit: usize) {
        self.digits[digit] = vec![0; self.count];
        (self.first_used, self.last_used) = (self.first_used.min(digit), self.last_used.max(digit));
    }

    pub(super) fn merge(&mut self, other: &Self) {
        for (digit, parts) in other.digits.iter().enumerate().filter(|(_, it)| !it.is_empty()) {
            self.digit(digit).iter_mut().zip(parts).for_each(|(sum, part)| *sum += part);
        }
    }

    pub(super) fn total(&self, sum: usize) -> Exact {
        let used = self.first_used.min(self.last_used)..self.last_used + 1;
        let first = used.start as i32 - UNITS_DIGIT as i32;
        Exact::carried(first, self.digits[used].iter().map(|it| it.get(sum).copied().unwrap_or(0)))
    }
}

/// A number of any length: ±Σ `digits[i]` × 2^(64 × (`first` + i)). Its last digit is not 0.
pub(super) struct Exact {
    is_negative: bool,
    first: i32,
    digits: Vec<u64>,
}

impl Exact {
    fn carried(first: i32, uncarried: impl Iterator<Item = i128> + Clone) -> Self {
        let uncarried = uncarried.chain([0]);
        let is_negative = uncarried.clone().fold(0, |carry, digit| (carry + digit) >> 64) < 0;
        let mut carry = 0;
        let mut digits: Vec<u64> = uncarried
            .map(|digit| {
                carry = (carry >> 64) + if is_negative { -digit } else { digit };
                carry as u64
            })
            .collect();
        while digits.pop_if(|digit| *digit == 0).is_some() {}
        Self { is_negative, first, digits }
    }

    /// The `f64` nearest to this number over `divisor`, which is not 0.
    pub(super) fn over(&self, divisor: u64) -> f64 {
        let (mantissa, exponent) = self.rounded_quotient(divisor);
        scaled(if self.is_negative { -mantissa } else { mantissa }, exponent)
    }

    /// The standard deviation of `count` values: √(count × `squares` − `sum`²) / count. The
    /// difference is exact, so a large mean does not swamp a small spread.
    pub(super) fn deviation(count: u64, sum: &Self, squares: &Self) -> f64 {
        let first = squares.first.min(2 * sum.first);
        let end = |it: &Self| it.first + it.digits.len() as i32;
        let mut uncarried = vec![0i128; (end(squares).max(2 * end(sum)) + 1 - first) as usize];
        let mut add_product = |digit: i32, a: u64, b: u64, sign: i128| {
            let (at, product) = ((digit - first) as usize, u128::from(a) * u128::from(b));
            uncarried[at] += sign * i128::from(product as u64);
            uncarried[at + 1] += sign * (product >> 64) as i128;
        };
        (squares.first..).zip(&squares.digits).for_each(|(i, &a)| add_product(i, a, count, 1));
        for (i, &a) in (sum.first..).zip(&sum.digits) {
            (sum.first..).zip(&sum.digits).for_each(|(j, &b)| add_product(i + j, a, b, -1));
        }
        let (mantissa, exponent) = Self::carried(first, uncarried.into_iter()).rounded_quotient(1);
        scaled(scaled(mantissa, exponent & 1).sqrt() / count as f64, exponent >> 1)
    }

    /// The magnitude over `divisor` as a float and a power of two, which cannot overflow.
    fn rounded_quotient(&self, divisor: u64) -> (f64, i32) {
        let mut digits = self.digits.iter().rev().copied();
        let [high, middle, low] = [(); 3].map(|()| digits.next().unwrap_or(0));
        if high == 0 {
            return (0.0, 0);
        }
        let shift = high.leading_zeros();
        let low = u128::from(low) << shift;
        let top = (u128::from(high) << 64 | u128::from(middle)) << shift | low >> 64;
        // The quotient has 64 bits or more, so its last can stand for all that was dropped.
        let (quotient, remainder) = (top / u128::from(divisor), top % u128::from(divisor));
        let is_inexact = remainder != 0 || low as u64 != 0 || digits.any(|digit| digit != 0);
        let exponent = 64 * (self.first + self.digits.len() as i32 - 2) - shift as i32;
        ((quotient | u128::from(is_inexact)) as f64, exponent)
    }
}

/// `number` × 2^`exponent`.
fn scaled(mut number: f64, mut exponent: i32) -> f64 {
    while exponent != 0 {
        let step = exponent.clamp(-900, 900);
        number *= f64::from_bits(((1023 + step) as u64) << 52);
        exponent -= step;
    }
    number
}

#[cfg(test)]
mod tests {
    use super::*;

    fn total(terms: impl IntoIterator<Item = Term>) -> Exact {
        let mut sums = Sums::new(1);
        terms.into_iter().for_each(|term| sums.add(0, term));
        sums.total(0)
    }

    fn sum_over<T: Cell>(values: &[T], divisor: u64) -> f64 {
        total(values.iter().copied().map(Term::of)).over(divisor)
    }

    fn deviation<T: Cell>(values: &[T]) -> f64 {
        let terms = || values.iter().copied().map(Term::of);
        let squares = total(terms().flat_map(Term::squared));
        Exact::deviation(values.len() as u64, &total(terms()), &squares)
    }

    #[test]
    fn sums_are_rounded_once() {
        let (half_ulp, tiny) = (f64::EPSILON / 2.0, 5e-324);
        assert_eq!(sum_over(&[f64::MAX, tiny, f64::MAX, f64::MIN, f64::MIN], 1), tiny);
        assert_eq!(sum_over(&[1.0, half_ulp], 1), 1.0);
        assert_eq!(sum_over(&[-1.0, -half_ulp, -tiny], 1), -1.0 - f64::EPSILON);
        assert_eq!(sum_over(&[f64::MAX; 3], 1), f64::INFINITY);
        assert_eq!(sum_over(&[f64::MAX; 3], 3), f64::MAX);
        assert_eq!(sum_over(&[i64::MIN, i64::MAX, i64::MIN, i64::MAX], 3), -2.0 / 3.0);
        assert_eq!(sum_over::<f32>(&[], 1).to_bits(), 0);
    }

    #[test]
    fn a_deviation_survives_a_large_mean_and_extreme_values() {
        assert_eq!(deviation(&[2, 4, 4, 4, 5, 5, 7, 9].map(|n| u64::MAX - n)), 2.0);
        assert_eq!(deviation(&[f64::MAX, f64::MIN]), f64::MAX);
        assert_eq!(deviation(&[1e-323, 2e-323]), 5e-324);
        assert_eq!(deviation(&[0.1f32; 7]), 0.0);
    }
}
