//! Mallat's pyramid on any number of axes of any extents.
//!
//! A level splits a band along every axis in turn, and the next level does the same to the band
//! that was low on all of them. Each band is kept contiguous, in C order, low before high.

/// A pair of filters that halves a signal. A sample is a row of `width` independent values.
pub(super) trait Filters {
    type Value: Copy + Default;

    /// `high` gets half of the samples, rounded down, and `low` the rest.
    fn split(
        &self,
        width: usize,
        signal: &[Self::Value],
        low: &mut [Self::Value],
        high: &mut [Self::Value],
    );

    /// The inverse of [`Filters::split`].
    fn join(
        &self,
        width: usize,
        low: &[Self::Value],
        high: &[Self::Value],
        signal: &mut [Self::Value],
    );
}

/// The split of one band, seen as `signals` × `samples` × `width` values, along the middle axis.
struct Step {
    start: usize,
    signals: usize,
    samples: usize,
    width: usize,
}

impl Step {
    /// The values in one signal, in its low half and in its high half.
    fn lengths(&self) -> [usize; 3] {
        [self.samples, self.samples.div_ceil(2), self.samples / 2].map(|n| n * self.width)
    }

    /// Moves the band to `scratch`, and returns that copy and the place to write the result.
    fn lift<'a, T: Copy>(
        &self,
        all: &'a mut [T],
        scratch: &'a mut Vec<T>,
    ) -> (&'a [T], &'a mut [T]) {
        let band = &mut all[self.start..][..self.signals * self.samples * self.width];
        scratch.clear();
        scratch.extend_from_slice(band);
        (scratch, band)
    }
}

pub(super) fn forward<F: Filters>(filters: &F, extents: &[u64], values: &mut [F::Value]) {
    let mut scratch = Vec::new();
    for step in steps(extents) {
        let [whole, low, high] = step.lengths();
        let (signals, band) = step.lift(values, &mut scratch);
        let (lows, highs) = band.split_at_mut(step.signals * low);
        let halves = lows.chunks_exact_mut(low).zip(highs.chunks_exact_mut(high));
        for (signal, (low, high)) in signals.chunks_exact(whole).zip(halves) {
            // A constant width lets the compiler drop the loop over a row.
            match step.width {
                1 => filters.split(1, signal, low, high),
                width => filters.split(width, signal, low, high),
            }
        }
    }
}

pub(super) fn inverse<F: Filters>(filters: &F, extents: &[u64], values: &mut [F::Value]) {
    let mut scratch = Vec::new();
    for step in steps(extents).iter().rev() {
        let [whole, low, high] = step.lengths();
        let (band, signals) = step.lift(values, &mut scratch);
        let (lows, highs) = band.split_at(step.signals * low);
        let halves = lows.chunks_exact(low).zip(highs.chunks_exact(high));
        for (signal, (low, high)) in signals.chunks_exact_mut(whole).zip(halves) {
            match step.width {
                1 => filters.join(1, low, high, signal),
                width => filters.join(width, low, high, signal),
            }
        }
    }
}

fn steps(extents: &[u64]) -> Vec<Step> {
    let mut shape: Vec<usize> = extents.iter().map(|&extent| extent as usize).collect();
    let mut steps = Vec::new();
    while shape.iter().product::<usize>() > 1 {
        split_band(0, 1, &shape, &mut steps);
        shape.iter_mut().for_each(|extent| *extent = extent.div_ceil(2));
    }
    steps
}

/// Splits a band along each axis of `shape`. The axes before those make up its `signals`.
fn split_band(start: usize, signals: usize, shape: &[usize], steps: &mut Vec<Step>) {
    let Some((&samples, rest)) = shape.split_first() else { return };
    let (width, low_signals) = (rest.iter().product(), signals * samples.div_ceil(2));
    if samples > 1 {
        steps.push(Step { start, signals, samples, width });
        split_band(start + low_signals * width, signals * (samples / 2), rest, steps);
    }
    split_band(start, low_signals, rest, steps);
}
