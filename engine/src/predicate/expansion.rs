//! Exact sums and products of floats, for the few tests of higher degree than an orientation.
//!
//! The representation is from Shewchuk, "Adaptive Precision Floating-Point Arithmetic and Fast
//! Robust Geometric Predicates", 1997.

use std::{
    cmp::Ordering,
    ops::{Add, Mul, Sub},
};

/// A number as a sum of floats that do not overlap, from the least to the greatest, none of them 0.
#[derive(Clone, Debug, Default)]
pub(super) struct Exact(Vec<f64>);

impl Exact {
    pub fn difference(a: f64, b: f64) -> Self {
        Self::default().plus(a).plus(-b)
    }

    pub fn sign(&self) -> Ordering {
        self.0.last().map_or(Ordering::Equal, |greatest| greatest.total_cmp(&0.0))
    }

    /// Nearly its value.
    pub fn estimate(&self) -> f64 {
        self.0.iter().sum()
    }

    fn plus(mut self, mut carry: f64) -> Self {
        self.0.retain_mut(|term| {
            let sum = carry + *term;
            let from_term = sum - carry;
            *term = (carry - (sum - from_term)) + (*term - from_term);
            carry = sum;
            *term != 0.0
        });
        if carry != 0.0 {
            self.0.push(carry);
        }
        self
    }
}

impl Add for Exact {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        other.0.into_iter().fold(self, Self::plus)
    }
}

impl Sub for Exact {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        other.0.into_iter().map(|term| -term).fold(self, Self::plus)
    }
}

impl Mul for &Exact {
    type Output = Exact;

    fn mul(self, other: Self) -> Exact {
        let factors = self.0.iter().flat_map(|&a| other.0.iter().map(move |&b| (a, b)));
        factors.fold(Exact::default(), |sum, (a, b)| sum.plus(a.mul_add(b, -(a * b))).plus(a * b))
    }
}
