//! The running statistics of one attribute, for a box of output cells.

use super::exact::{Exact, Sums, Term};
use crate::{
    Attribute, Cell, CellType, Region,
    operator::{
        Column, Statistic,
        statistic::{Extreme, number_bytes},
    },
    with_cell_type,
};

const PLUS_INFINITY: u8 = 1;
const MINUS_INFINITY: u8 = 2;
/// This many values stay in the cache between passes, and cannot overflow a sum in `i64`.
const STRIP_CELLS: usize = 4096;

/// A part that no wanted statistic needs is `None` or empty.
pub(super) struct Tally {
    counts: Vec<u64>,
    infinities: Vec<u8>,
    sums: Option<Sums>,
    squares: Option<Sums>,
    minima: Vec<Extreme<false>>,
    maxima: Vec<Extreme<true>>,
}

impl Tally {
    pub(super) fn new(wanted: &[Statistic], cells: usize) -> Self {
        use Statistic::{Max, Mean, Min, StandardDeviation, Sum};
        let sums_for =
            |any: &[_]| any.iter().any(|it| wanted.contains(it)).then(|| Sums::new(cells));
        let cells_for = |statistic| if wanted.contains(&statistic) { cells } else { 0 };
        Self {
            counts: vec![0; cells],
            infinities: vec![0; cells],
            sums: sums_for(&[Sum, Mean, StandardDeviation]),
            squares: sums_for(&[StandardDeviation]),
            minima: vec![Extreme::default(); cells_for(Min)],
            maxima: vec![Extreme::default(); cells_for(Max)],
        }
    }

    /// The most room that one output cell can take.
    pub(super) fn max_bytes(wanted: &[Statistic], cell_type: CellType) -> u64 {
        let Self { sums, squares, minima, maxima, .. } = Self::new(wanted, 1);
        let widths = u64::from(sums.is_some()) + 2 * u64::from(squares.is_some());
        9 + 16 * (minima.len() + maxima.len()) as u64 + widths * Sums::max_bytes(cell_type)
    }

    /// Adds the cells of `column`, which holds `region`, to the `output` cells that they fall in.
    pub(super) fn add(&mut self, column: &Column<'_>, region: &Region, output: &Region) {
        let last = region.rank() - 1;
        let target = |axis: usize, at: i64| at.min(output.hi()[axis]);
        // Trailing axes that all fall in one output cell are taken as one row.
        let is_reduced = |&axis: &usize| output.extent(axis) == 1;
        let reduced = (0..=last).rev().take_while(is_reduced).map(|axis| region.extent(axis));
        let (row_cells, step) = match reduced.reduce(|a, b| a * b) {
            Some(cells) => (cells as usize, 0),
            None => (region.extent(last) as usize, 1),
        };
        with_cell_type!(column.cell_type(), T => {
            for (row, values) in column.values::<T>().chunks_exact(row_cells).enumerate() {
                let first = region.cell_at((row * row_cells) as u64);
                let point: [i64; crate::MAX_RANK] =
                    std::array::from_fn(|axis| first.lo().get(axis).map_or(0, |&at| target(axis, at)));
                let cell = output.position_of(&point) as usize;
                for (i, strip) in values.chunks(STRIP_CELLS).enumerate() {
                    match step {
                        0 => self.add_strip::<T, 0>(cell, strip, column),
                        _ => self.add_strip::<T, 1>(cell + i * STRIP_CELLS, strip, column),
                    }
                }
            }
        })
    }

    /// Adds value `i` to the output cell `first + i * STEP`.
    fn add_strip<T: Cell, const STEP: usize>(
        &mut self,
        first: usize,
        values: &[T],
        column: &Column<'_>,
    ) {
        let is_present = column.is_present::<T>();
        let present = || {
            let all = values.iter().enumerate().map(|(i, &value)| (first + i * STEP, value));
            all.filter(|&(_, value)| is_present(value))
        };
        present().for_each(|(cell, _)| self.counts[cell] += 1);
        raise(&mut self.minima, present());
        raise(&mut self.maxima, present());
        let Some(sums) = &mut self.sums else { return };
        if STEP == 0 && !T::TYPE.is_float() && size_of::<T>() <= 4 {
            sums.add(
                first,
                Term::of(present().map(|(_, value)| value.to_f64() as i64).sum::<i64>()),
            );
        } else {
            present().for_each(|(cell, value)| match value.to_f64() {
                f64::INFINITY => self.infinities[cell] |= PLUS_INFINITY,
                f64::NEG_INFINITY => self.infinities[cell] |= MINUS_INFINITY,
                _ => sums.add(cell, Term::of(value)),
            });
        }
        let Some(squares) = &mut self.squares else { return };
        for (cell, value) in present().filter(|(_, value)| value.to_f64().is_finite()) {
            let [low, high] = Term::of(value).squared();
            squares.add(cell, low);
            squares.add(cell, high);
        }
    }

    pub(super) fn merge(&mut self, other: &Self) {
        self.counts.iter_mut().zip(&other.counts).for_each(|(a, b)| *a += b);
        self.infinities.iter_mut().zip(&other.infinities).for_each(|(a, b)| *a |= b);
        self.minima.iter_mut().zip(&other.minima).for_each(|(a, b)| *a = *b.max(a));
        self.maxima.iter_mut().zip(&other.maxima).for_each(|(a, b)| *a = *b.max(a));
        self.sums.iter_mut().zip(&other.sums).for_each(|(a, b)| a.merge(b));
        self.squares.iter_mut().zip(&other.squares).for_each(|(a, b)| a.merge(b));
    }

    /// Fills `out` with a wanted statistic, as cells of `attribute`.
    pub(super) fn write(&self, statistic: Statistic, attribute: &Attribute, out: &mut [u8]) {
        match statistic {
            Statistic::Count => out.copy_from_slice(bytemuck::cast_slice(&self.counts)),
            Statistic::Min => Extreme::write_all(&self.minima, attribute, out),
            Statistic::Max => Extreme::write_all(&self.maxima, attribute, out),
            _ => (0..).zip(out.as_chunks_mut().0).for_each(|(cell, out)| {
                *out = number_bytes(self.number(statistic, cell));
            }),
        }
    }

    fn number(&self, statistic: Statistic, cell: usize) -> f64 {
        let total = |sums: &Option<Sums>| sums.as_ref().expect("it was wanted").total(cell);
        match (statistic, self.infinities[cell], self.counts[cell]) {
            (Statistic::Sum | Statistic::Mean, PLUS_INFINITY, _) => f64::INFINITY,
            (Statistic::Sum | Statistic::Mean, MINUS_INFINITY, _) => f64::NEG_INFINITY,
            (Statistic::Sum, 0, _) => total(&self.sums).over(1),
            (Statistic::Mean, 0, count @ 1..) => total(&self.sums).over(count),
            (_, 0, count @ 1..) => {
                Exact::deviation(count, &total(&self.sums), &total(&self.squares))
            }
            _ => f64::NAN,
        }
    }
}

#[inline]
fn raise<T: Cell, const IS_MAX: bool>(
    extremes: &mut [Extreme<IS_MAX>],
    values: impl Iterator<Item = (usize, T)>,
) {
    if !extremes.is_empty() {
        values.for_each(|(cell, value)| extremes[cell] = extremes[cell].max(Extreme::of(value)));
    }
}
