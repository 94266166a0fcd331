//! The order of a level's boxes.
//!
//! What is sorted is a slot: a 32-bit key above the box's 32-bit position in the input.

use rayon::prelude::*;
use tilelab_engine::geometry::{Point, Rect};

use super::{GRAIN, Packing, radix};

#[derive(Clone, Copy)]
enum Key {
    X,
    Y,
    Hilbert,
}

impl Key {
    /// The length of `extent` that the key's steps divide.
    fn length(self, extent: &Rect) -> f64 {
        match self {
            Self::X => extent.width(),
            Self::Y => extent.height(),
            Self::Hilbert => extent.width().max(extent.height()),
        }
    }
}

/// The slots of the boxes that are not empty, in packing order.
pub(super) fn arrange(
    count: u32,
    bounds: &(impl Fn(u32) -> Rect + Sync),
    packing: Packing,
    node_size: usize,
) -> Vec<u64> {
    let centre = |slot: u64| bounds(slot as u32).centre();
    let survey = |at| match bounds(at) {
        bounds if bounds.is_empty() => (Rect::EMPTY, true),
        bounds => (Rect::at(bounds.centre()), false),
    };
    let positions = (0..count).into_par_iter().with_min_len(GRAIN);
    let (extent, has_empty) = (positions.clone().map(survey))
        .reduce(|| (Rect::EMPTY, false), |a, b| (a.0.union(&b.0), a.1 | b.1));
    let mut slots: Vec<u64> = positions.map(u64::from).collect();
    if has_empty {
        slots.retain(|&slot| !bounds(slot as u32).is_empty());
    }
    if slots.len() <= node_size {
        return slots;
    }
    match packing {
        Packing::Hilbert => sort(&mut slots, &centre, Key::Hilbert, &extent),
        Packing::Str => {
            sort(&mut slots, &centre, Key::X, &extent);
            let nodes = slots.len().div_ceil(node_size);
            let slice = ((nodes as f64).sqrt().ceil() as usize) * node_size;
            let slices = slots.par_chunks_mut(slice).with_min_len(GRAIN.div_ceil(slice));
            slices.for_each(|slice| sort(slice, &centre, Key::Y, &extent));
        }
    }
    slots
}

fn sort(slots: &mut [u64], centre: &(impl Fn(u64) -> Point + Sync), key: Key, extent: &Rect) {
    let length = key.length(extent);
    if length == 0.0 {
        return;
    }
    let steps = if let Key::Hilbert = key { u16::MAX.into() } else { u32::MAX };
    let scale = f64::from(steps) / length;
    slots.par_iter_mut().with_min_len(GRAIN).for_each(|slot| {
        let centre = centre(*slot);
        let (x, y) = ((centre.x - extent.min.x) * scale, (centre.y - extent.min.y) * scale);
        let key = match key {
            Key::X => x as u32,
            Key::Y => y as u32,
            Key::Hilbert => hilbert_key(x as u16, y as u16),
        };
        *slot = u64::from(key) << 32 | u64::from(*slot as u32);
    });
    radix::sort(slots);
    // One far outlier would give all the rest one key, so long runs of a key get finer ones.
    for run in slots.chunk_by_mut(|a, b| a >> 32 == b >> 32).filter(|run| run.len() > 8) {
        let own: Rect = run.iter().map(|&slot| Rect::at(centre(slot))).collect();
        if key.length(&own) < length / 2.0 {
            sort(run, centre, key, &own);
        }
    }
}

/// The position on a Hilbert curve of order 16, found four levels at a time.
#[inline]
fn hilbert_key(x: u16, y: u16) -> u32 {
    let (mut key, mut state) = (0, 0);
    for shift in [12, 8, 4, 0] {
        let step = HILBERT_STEPS[usize::from(state | (x >> shift & 15) << 4 | y >> shift & 15)];
        key = key << 8 | u32::from(step & 0xff);
        state = step & 0x300;
    }
    key
}

/// From a state and four bits of each axis to the next state and eight bits of the key. The state's
/// two bits say whether the square at hand is transposed, and whether it is turned half round.
static HILBERT_STEPS: [u16; 1024] = {
    let mut steps = [0; 1024];
    let mut input = 0;
    while input < 1024 {
        let (mut transposed, mut turned) = (input >> 9, input >> 8 & 1);
        let (mut digits, mut bit) = (0, 4);
        while bit > 0 {
            bit -= 1;
            let (x, y) = ((input >> (4 + bit) & 1) ^ turned, (input >> bit & 1) ^ turned);
            let (x, y) = if transposed == 1 { (y, x) } else { (x, y) };
            digits = digits << 2 | ((3 * x) ^ y);
            if y == 0 {
                turned ^= x;
                transposed ^= 1;
            }
        }
        steps[input] = (transposed << 9 | turned << 8 | digits) as u16;
        input += 1;
    }
    steps
};
