//! Statistics of some cells, to which those of more cells can be added.

use crate::{
    Attribute, Cell,
    operator::statistic::{Extreme, number_bytes},
};

/// The default is that of no cells.
pub(super) trait Partial: Copy + Default {
    fn of<T: Cell>(value: T) -> Self;

    fn add(&mut self, other: Self, weight: f64);

    /// Fills `out` with cells of `attribute`. A whole input cell has had the weight `unit`.
    fn finish(partials: &[Self], unit: f64, attribute: &Attribute, out: &mut [u8]);
}

fn write_numbers(numbers: impl Iterator<Item = f64>, out: &mut [u8]) {
    out.as_chunks_mut().0.iter_mut().zip(numbers).for_each(|(out, it)| *out = number_bytes(it));
}

#[derive(Clone, Copy, Default)]
pub(super) struct Count(u64);

impl Partial for Count {
    fn of<T: Cell>(_: T) -> Self {
        Self(1)
    }

    #[inline]
    fn add(&mut self, other: Self, _: f64) {
        self.0 += other.0;
    }

    fn finish(partials: &[Self], _: f64, _: &Attribute, out: &mut [u8]) {
        out.as_chunks_mut()
            .0
            .iter_mut()
            .zip(partials)
            .for_each(|(out, it)| *out = it.0.to_le_bytes());
    }
}

#[derive(Clone, Copy, Default)]
pub(super) struct Sum(f64);

impl Partial for Sum {
    fn of<T: Cell>(value: T) -> Self {
        Self(value.to_f64())
    }

    #[inline]
    fn add(&mut self, other: Self, weight: f64) {
        self.0 += weight * other.0;
    }

    fn finish(partials: &[Self], unit: f64, _: &Attribute, out: &mut [u8]) {
        write_numbers(partials.iter().map(|it| it.0 / unit), out);
    }
}

#[derive(Clone, Copy, Default)]
pub(super) struct Mean {
    weight: f64,
    sum: f64,
}

impl Partial for Mean {
    fn of<T: Cell>(value: T) -> Self {
        Self { weight: 1.0, sum: value.to_f64() }
    }

    #[inline]
    fn add(&mut self, other: Self, weight: f64) {
        self.weight += weight * other.weight;
        self.sum += weight * other.sum;
    }

    fn finish(partials: &[Self], _: f64, _: &Attribute, out: &mut [u8]) {
        write_numbers(partials.iter().map(|it| it.sum / it.weight), out);
    }
}

/// Squares are taken about the running mean, so that a large mean does not swamp a small spread.
#[derive(Clone, Copy, Default)]
pub(super) struct Spread {
    weight: f64,
    mean: f64,
    squares: f64,
}

impl Partial for Spread {
    fn of<T: Cell>(value: T) -> Self {
        let mean = value.to_f64();
        Self { weight: 1.0, mean, squares: if mean.is_finite() { 0.0 } else { f64::NAN } }
    }

    #[inline]
    fn add(&mut self, other: Self, weight: f64) {
        let added = weight * other.weight;
        if added > 0.0 {
            let (share, gap) = (added / (self.weight + added), other.mean - self.mean);
            self.squares += weight * other.squares + self.weight * share * gap * gap;
            self.mean += share * gap;
            self.weight += added;
        }
    }

    fn finish(partials: &[Self], _: f64, _: &Attribute, out: &mut [u8]) {
        write_numbers(partials.iter().map(|it| (it.squares / it.weight).sqrt()), out);
    }
}

impl<const IS_MAX: bool> Partial for Extreme<IS_MAX> {
    fn of<T: Cell>(value: T) -> Self {
        Extreme::of(value)
    }

    #[inline]
    fn add(&mut self, other: Self, _: f64) {
        *self = other.max(*self);
    }

    fn finish(partials: &[Self], _: f64, attribute: &Attribute, out: &mut [u8]) {
        Self::write_all(partials, attribute, out);
    }
}
