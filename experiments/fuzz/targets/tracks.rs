//! Tracks from any delimited text or GPX have rising times and finite positions.

use tilelab_engine::tracks::{self, TrackOptions};

pub fn run(bytes: &[u8]) {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, bytes).unwrap();
    let Ok((tracks, _)) = tracks::read(file.path(), &TrackOptions::default()) else { return };
    for track in tracks.iter() {
        assert!(!track.times.is_empty() && track.times.is_sorted_by(|a, b| a < b));
        assert!(track.positions.iter().all(|at| at.x.is_finite() && at.y.is_finite()));
    }
}
