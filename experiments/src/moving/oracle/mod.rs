//! What the answers must be, worked out with none of the indexes' code. Each check gives the first
//! thing that is wrong.

mod ranges;
mod visits;

pub use ranges::check_answers;
use tilelab_engine::{
    text::time::rfc3339,
    tracks::{Fix, Tracks},
};
use tilelab_indexes::geofence::Visit;
pub use visits::expected_visits;
use xxhash_rust::xxh3::xxh3_64;

/// A table must hold the fixes of the stream, in any order.
pub fn check_table(stream: &[Fix], stored: impl Iterator<Item = Fix>) -> Option<String> {
    fn digest(fixes: impl Iterator<Item = Fix>) -> (usize, u64) {
        fixes.fold((0, 0), |(count, sum), Fix { object, time, position, velocity, .. }| {
            let (x, y) = (position.x.to_bits(), position.y.to_bits());
            let words = [object.into(), time as u64, x, y, bytemuck::cast(velocity)];
            (count + 1, sum.wrapping_add(xxh3_64(bytemuck::cast_slice::<u64, u8>(&words))))
        })
    }
    let (held, sent) = (digest(stored), digest(stream.iter().copied()));
    (held != sent).then(|| format!("the table's {} fixes are not the {} appended", held.0, sent.0))
}

pub fn check_visits(tracks: &Tracks, expected: &[Visit], found: &[Visit]) -> Option<String> {
    let place = (0..expected.len().max(found.len())).find(|&n| expected.get(n) != found.get(n))?;
    let describe = |visits: &[Visit]| match visits.get(place) {
        Some(&Visit { object, polygon, first, last }) => {
            let name = if (object as usize) < tracks.objects() { tracks.name(object) } else { "?" };
            format!("`{name}` in polygon {polygon} from {} to {}", rfc3339(first), rfc3339(last))
        }
        None => "nothing".into(),
    };
    Some(format!("visit {place} is {}, and should be {}", describe(found), describe(expected)))
}
