//! Connected components by run-length labelling: one pass over the pixels, then only runs.

use tilelab_engine::{Cell, Region};

/// Background is skipped in blocks of this many pixels, with vector instructions.
const BLOCK: usize = 32;

/// Bright pixels side by side, up to but not including `end`. Runs sort in C order.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Run {
    pub y: i32,
    pub start: i32,
    pub end: i32,
}

impl Run {
    pub fn len(&self) -> usize {
        (self.end - self.start) as usize
    }

    pub fn clipped(&self, to: &Region) -> Option<Self> {
        let (start, end) = (self.start.max(to.lo()[2] as i32), self.end.min(to.hi()[2] as i32 + 1));
        let is_inside = (to.lo()[1]..=to.hi()[1]).contains(&self.y.into()) && start < end;
        is_inside.then_some(Self { y: self.y, start, end })
    }
}

/// The box around runs that are in C order.
pub fn bounds(image: i64, runs: &[Run]) -> Region {
    let widen =
        |(left, right): (i32, i32), run: &Run| (left.min(run.start), right.max(run.end - 1));
    let (left, right) = runs.iter().fold((i32::MAX, 0), widen);
    let (top, bottom) = (runs[0].y, runs[runs.len() - 1].y);
    let ends = [(image, image), (top.into(), bottom.into()), (left.into(), right.into())];
    Region::from_fn(3, |axis| ends[axis])
}

/// The runs of finite pixels above `threshold` in a box of one image, in C order.
pub fn scan<T: Cell>(pixels: &[T], view: &Region, threshold: f64) -> Vec<Run> {
    // The nearest value of the type: none that is lower can be above the threshold.
    let lowest = T::from_f64(threshold);
    let may_be_bright = |block: &[T]| block.iter().fold(false, |any, &it| any | (it >= lowest));
    let mut runs: Vec<Run> = Vec::new();
    for (y, row) in (view.lo()[1] as i32..).zip(pixels.chunks_exact(view.extent(2) as usize)) {
        let mut add = |offset: usize, block: &[T]| {
            let mut bits = block.iter().rev().fold(0u64, |bits, pixel| {
                bits << 1 | u64::from((pixel.to_f64() > threshold) & pixel.to_f64().is_finite())
            });
            let left = view.lo()[2] as i32 + offset as i32;
            while bits != 0 {
                let first = bits.trailing_zeros();
                let after = first + (bits >> first).trailing_ones();
                bits &= u64::MAX << after;
                let (start, end) = (left + first as i32, left + after as i32);
                match runs.last_mut() {
                    Some(last) if (last.y, last.end) == (y, start) => last.end = end,
                    _ => runs.push(Run { y, start, end }),
                }
            }
        };
        let (blocks, rest) = row.as_chunks::<BLOCK>();
        for (number, block) in blocks.iter().enumerate() {
            if may_be_bright(block) {
                add(number * BLOCK, block);
            }
        }
        if may_be_bright(rest) {
            add(blocks.len() * BLOCK, rest);
        }
    }
    runs
}

/// For each of these runs, which are disjoint and in C order, the first run that it is 8-connected to.
pub fn label(runs: &[Run]) -> Vec<usize> {
    let mut parents: Vec<usize> = (0..runs.len()).collect();
    let mut above = 0;
    for (number, run) in runs.iter().enumerate() {
        if number > 0 && (runs[number - 1].y, runs[number - 1].end) == (run.y, run.start) {
            join(&mut parents, number - 1, number);
        }
        while (runs[above].y, runs[above].end) < (run.y - 1, run.start) {
            above += 1;
        }
        let touches = |&other: &usize| runs[other].y < run.y && runs[other].start <= run.end;
        (above..number).take_while(touches).for_each(|other| join(&mut parents, other, number));
    }
    // A parent comes before its children, so one pass flattens every tree.
    (0..runs.len()).for_each(|run| parents[run] = parents[parents[run]]);
    parents
}

fn join(parents: &mut [usize], a: usize, b: usize) {
    let [a, b] = [a, b].map(|mut run| {
        while parents[run] != run {
            parents[run] = parents[parents[run]];
            run = parents[run];
        }
        run
    });
    parents[a.max(b)] = a.min(b);
}

/// Runs sorted by their component, and in C order within each.
pub struct Components {
    runs: Vec<Run>,
    /// Where each component ends.
    ends: Vec<usize>,
}

pub fn components(runs: &[Run]) -> Components {
    let labels = label(runs);
    let mut next = vec![0; runs.len()];
    labels.iter().for_each(|&label| next[label] += 1);
    next.iter_mut().fold(0, |start, slot| start + std::mem::replace(slot, start));
    let mut sorted = vec![Run::default(); runs.len()];
    for (run, &label) in runs.iter().zip(&labels) {
        sorted[next[label]] = *run;
        next[label] += 1;
    }
    next.dedup();
    Components { runs: sorted, ends: next }
}

impl Components {
    pub fn iter(&self) -> impl Iterator<Item = &[Run]> {
        let starts = [0].iter().chain(&self.ends);
        starts.zip(&self.ends).map(|(&start, &end)| &self.runs[start..end])
    }
}
