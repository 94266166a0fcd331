//! Tracks as the stream of reports that made them.

use rayon::slice::ParallelSliceMut;

use super::{Fix, Track, Tracks};

impl Tracks {
    /// Every fix, by time and then object. Its velocity is that of the step which led to it, and
    /// zero at the start of a track.
    pub fn replay(&self) -> Vec<Fix> {
        let mut fixes = Vec::with_capacity(self.fixes());
        for track in self.iter() {
            fixes.extend((0..track.times.len()).map(|number| report(track, number)));
        }
        fixes.par_sort_unstable_by_key(|fix| (fix.time, fix.object));
        fixes
    }
}

fn report(track: Track<'_>, number: usize) -> Fix {
    let fix = Fix::new(track.object, track.times[number], track.positions[number]);
    let Some(before) = number.checked_sub(1) else { return fix };
    let seconds = fix.time.abs_diff(track.times[before]) as f64 / 1e6;
    let (from, to) = (track.positions[before], fix.position);
    let speed = |step: f64| ((step / seconds) as f32).clamp(f32::MIN, f32::MAX);
    fix.moving([speed(to.x - from.x), speed(to.y - from.y)])
}
