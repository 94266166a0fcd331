//! Orthonormal filters over a signal that wraps round at its ends.
//!
//! Stored corrections hold only for the very values that the encoder got from [`Filters::join`], so
//! the order of its additions is part of the format.

use std::f64::consts::SQRT_2;

use super::pyramid::Filters;

#[derive(Debug)]
pub(super) struct Orthogonal {
    /// The weights of the low-pass filter and of its mirror, the high-pass filter.
    taps: Vec<(f64, f64)>,
}

impl Orthogonal {
    pub(super) fn new(low_pass: &[f64]) -> Self {
        let signs = [1.0, -1.0].into_iter().cycle();
        let high_pass = low_pass.iter().rev().zip(signs).map(|(weight, sign)| weight * sign);
        Self { taps: low_pass.iter().copied().zip(high_pass).collect() }
    }

    /// Calls `visit` with where each sample under the filters starts, and its two weights.
    #[inline(always)]
    fn under(
        &self,
        first: usize,
        width: usize,
        end: usize,
        mut visit: impl FnMut(usize, f64, f64),
    ) {
        let mut at = first;
        for &(low, high) in &self.taps {
            visit(at, low, high);
            at = if at + width == end { 0 } else { at + width };
        }
    }
}

impl Filters for Orthogonal {
    type Value = f64;

    #[inline(always)]
    fn split(&self, width: usize, signal: &[f64], low: &mut [f64], high: &mut [f64]) {
        let (paired, odd) = signal.split_at(2 * high.len());
        // An odd last sample joins the low band, with the gain that a constant has there.
        low[high.len()..].iter_mut().zip(odd).for_each(|(low, value)| *low = value * SQRT_2);
        let halves = low.chunks_exact_mut(width).zip(high.chunks_exact_mut(width));
        for (pair, (low, high)) in halves.enumerate() {
            low.fill(0.0);
            high.fill(0.0);
            self.under(2 * pair * width, width, paired.len(), |at, to_low, to_high| {
                for ((low, high), value) in low.iter_mut().zip(&mut *high).zip(&paired[at..]) {
                    *low += to_low * value;
                    *high += to_high * value;
                }
            });
        }
    }

    #[inline(always)]
    fn join(&self, width: usize, low: &[f64], high: &[f64], signal: &mut [f64]) {
        let (paired, odd) = signal.split_at_mut(2 * high.len());
        odd.iter_mut().zip(&low[high.len()..]).for_each(|(value, low)| *value = low / SQRT_2);
        paired.fill(0.0);
        for (pair, (low, high)) in low.chunks_exact(width).zip(high.chunks_exact(width)).enumerate()
        {
            self.under(2 * pair * width, width, paired.len(), |at, of_low, of_high| {
                for ((low, high), value) in low.iter().zip(high).zip(&mut paired[at..]) {
                    *value += of_low * low + of_high * high;
                }
            });
        }
    }
}
