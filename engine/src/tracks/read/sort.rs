//! From fixes in the order of a file to tracks, a column at a time to save memory.

use rayon::prelude::*;

use super::Notes;
use crate::{
    geometry::Point,
    layer::Texts,
    text::time,
    tracks::{Time, Tracks},
};

/// Fixes in the order of the file.
pub(super) struct Unsorted {
    pub names: Texts,
    pub objects: Vec<u32>,
    pub times: Vec<Time>,
    pub positions: Vec<Point>,
}

impl Unsorted {
    pub fn into_tracks(self, notes: &mut Notes<'_>) -> Tracks {
        let Self { names, objects, mut times, mut positions } = self;
        let mut ends = vec![0; names.iter().len()];
        objects.iter().for_each(|&object| ends[object as usize] += 1);
        (1..ends.len()).for_each(|object| ends[object] += ends[object - 1]);
        if !objects.is_sorted() {
            positions = grouped(positions, &objects, &ends);
            times = grouped(times, &objects, &ends);
        }
        drop(objects);
        sort_by_time(&ends, 0, &mut times, &mut positions);
        let before = times.len();
        if let Some((object, time)) = drop_repeats(&mut ends, &mut times, &mut positions) {
            let (repeats, name) = (before - times.len(), names.get(object));
            notes.add(format_args!(
                "{repeats} {} dropped for having the time of an earlier fix of the same object, \
                 such as `{name:.40}` at {}",
                if repeats == 1 { "fix" } else { "fixes" },
                time::rfc3339(time)
            ));
        }
        Tracks::from_columns(names, ends, times, positions)
    }
}

/// A stable counting sort of one column by object.
fn grouped<T: bytemuck::Pod>(values: Vec<T>, objects: &[u32], ends: &[usize]) -> Vec<T> {
    let (mut sorted, mut places) = (bytemuck::zeroed_vec(values.len()), ends.to_vec());
    for (&object, value) in objects.iter().zip(values).rev() {
        places[object as usize] -= 1;
        sorted[places[object as usize]] = value;
    }
    sorted
}

/// Sorts each of the tracks that lie from `start` to these `ends`. Equal times keep their order.
fn sort_by_time(ends: &[usize], start: usize, times: &mut [Time], positions: &mut [Point]) {
    if times.is_sorted() {
        return;
    }
    if ends.len() == 1 {
        let mut order: Vec<(Time, usize)> = times.iter().copied().zip(0..).collect();
        order.par_sort_unstable();
        // The times serve as scratch space, so that one huge track needs no second copy.
        let axes: [fn(&mut Point) -> &mut f64; 2] = [|point| &mut point.x, |point| &mut point.y];
        for axis in axes {
            let scratch: &mut [f64] = bytemuck::cast_slice_mut(times);
            scratch
                .iter_mut()
                .zip(&order)
                .for_each(|(to, &(_, from))| *to = *axis(&mut positions[from]));
            positions.iter_mut().zip(scratch).for_each(|(to, from)| *axis(to) = *from);
        }
        times.iter_mut().zip(order).for_each(|(to, (time, _))| *to = time);
        return;
    }
    let (early, late) = ends.split_at(ends.len() / 2);
    let middle = early[early.len() - 1];
    let (times, positions) =
        (times.split_at_mut(middle - start), positions.split_at_mut(middle - start));
    rayon::join(
        || sort_by_time(early, start, times.0, positions.0),
        || sort_by_time(late, middle, times.1, positions.1),
    );
}

/// Keeps the first of an object's fixes at each time. Gives the object and time of one that went.
fn drop_repeats(
    ends: &mut [usize],
    times: &mut Vec<Time>,
    positions: &mut Vec<Point>,
) -> Option<(usize, Time)> {
    let (mut start, mut kept, mut example) = (0, 0, None);
    for (object, end) in ends.iter_mut().enumerate() {
        for fix in start..*end {
            if fix > start && times[fix] == times[kept - 1] {
                example.get_or_insert((object, times[fix]));
            } else {
                (times[kept], positions[kept]) = (times[fix], positions[fix]);
                kept += 1;
            }
        }
        start = std::mem::replace(end, kept);
    }
    times.truncate(kept);
    times.shrink_to_fit();
    positions.truncate(kept);
    positions.shrink_to_fit();
    example
}
