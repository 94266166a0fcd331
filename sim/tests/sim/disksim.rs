//! DiskSim's files, on a made-up drive.

use std::fs;

use tilelab_engine::Result;
use tilelab_sim::{
    DeviceSpec, read_diskspecs,
    spec::{DiskSpec, ReadAhead, SeekCurve, Sparing},
};

use crate::{alone, device};

const FILES: [(&str, &str); 3] = [
    ("toy.diskspecs", include_str!("toy/toy.diskspecs")),
    ("toy.model", include_str!("toy/toy.model")),
    ("toy.seek", include_str!("toy/toy.seek")),
];

fn load(edit: impl Fn(&str) -> String) -> Result<DiskSpec> {
    let folder = tempfile::tempdir().unwrap();
    for (name, text) in FILES {
        fs::write(folder.path().join(name), edit(text)).unwrap();
    }
    match read_diskspecs(&folder.path().join(FILES[0].0))? {
        DeviceSpec::Disk(disk) => Ok(*disk),
        other => panic!("{other:?}"),
    }
}

fn load_with(old: &str, new: &str) -> Result<DiskSpec> {
    load(|text| text.replace(old, new))
}

#[test]
fn the_three_files_make_one_drive() {
    let disk = load(|text| text.replace('\n', "\r\n")).unwrap();
    assert_eq!((disk.rpm, disk.heads, disk.write_settle_ms), (6000.0, 2, -0.25));
    assert_eq!(disk.seek, SeekCurve::Points(vec![(1, 2.0), (10, 3.0), (99, 8.0)]));
    assert_eq!((disk.queue.as_str(), disk.queue_depth), ("sstf", 8));
    assert_eq!((disk.cache.read_ahead, disk.interface_mb_per_s), (ReadAhead::Cylinder, Some(4.0)));
    assert_eq!(disk.overheads.read_miss_ms, [1.0, 1.5]);
    let inner = &disk.zones[1];
    assert_eq!((inner.gap_cylinders, inner.cylinders, inner.track_skew_sectors), (2, 48, 10.0));
    assert_eq!((&disk.zones[0].slips, &disk.zones[0].remaps), (&vec![7, 900], &vec![(20, 199)]));
}

#[test]
fn each_sparing_scheme_leaves_its_capacity() {
    // 13,840 sectors, 100 of them reserved, with 2 slips and 3 spares in each group.
    let lost = [0, 420, 294, 588, 296, 294, 296, 2, 72, 6, 8];
    for (scheme, lost) in lost.into_iter().enumerate() {
        let text = format!("Sparing scheme used = {scheme}");
        let edit = |file: &str| {
            file.replace("Sparing scheme used = 2", &text).replace("900", "90").replace("199", "99")
        };
        let disk = load(edit).unwrap();
        assert_eq!(disk.sparing == Sparing::Tracks, scheme == 1);
        let (farm, bytes) = (alone(device(disk)), (13_740 - lost) * 512);
        assert!(
            farm.check_fits(0, bytes).is_ok() && farm.check_fits(0, bytes + 1).is_err(),
            "{scheme}"
        );
    }
}

#[test]
fn every_seek_type_is_read() {
    let two_part = |first_ms| SeekCurve::TwoPart {
        first_ms,
        short_ms: [1.5, 0.5],
        long_from_cylinders: 30,
        long_ms: [3.0, 0.05],
    };
    for (name, curve) in [
        ("constant", SeekCurve::Points(vec![(1, 4.0)])),
        ("linear", SeekCurve::Points(vec![(1, 2.0), (33, 5.0), (99, 8.0)])),
        ("curve", SeekCurve::DataSheet { one_ms: 2.0, mean_ms: 5.0, full_ms: 8.0 }),
        ("hpl", two_part(vec![])),
        ("hplplus10", two_part(vec![2.5; 10])),
    ] {
        assert_eq!(load_with("extracted", name).unwrap().seek, curve);
    }
}

#[test]
fn a_mistake_is_shown_on_its_line_in_its_file() {
    for (old, new, message) in [
        ("rpms) = 6000", "rpms) = 0", "`disk.rpm` must be"),
        ("per track = 40", "per track = 0", "`disk.zones.1.sectors_per_track`"),
        ("per track = 40", "per track = 99999999999", "a whole number"),
        ("number = 52", "number = 12", "starts before the previous"),
        ("[20, 199]", "[20]", "in pairs"),
        ("[7, 900]", "[7, 90000]", "`disk.zones.0.slips`"),
        ("[7, 900]", "[7 900]", "expected `,` or `]`"),
        ("= extracted", "= extractd", "did you mean `extracted`"),
        ("dm_layout_g1 {", "dm_layout_g4 {", "expected a `dm_layout_g1` block"),
        ("Head switch time", "Head swich time", "`Head switch time` is missing"),
        ("Fast write level = 1", "Fast write level = 3", "expected 0 to 2"),
        ("Fast write level = 1", "Fast write level = 1, Fast write level = 1", "twice"),
        ("source toy.model", "source gone.model", "cannot open"),
        ("source toy.model", "source toy.diskspecs", "too many"),
        ("10, 3.0", "1, 3.0", "distances ascend"),
        ("10, 3.0", "10, soon", "expected milliseconds"),
        ("measured: 3", "measured: 4", "only 3 distances"),
    ] {
        let (name, text) = FILES.into_iter().find(|(_, text)| text.contains(old)).unwrap();
        let line = text.lines().position(|line| line.contains(old)).unwrap() + 1;
        let error = load_with(old, new).unwrap_err().to_string();
        let placed = error.contains(&format!("{name}:{line}:")) || message == "too many";
        assert!(placed && error.contains(message), "{new}: {error}");
    }
}

#[test]
fn a_file_that_is_cut_short_is_refused() {
    for (_, whole) in &FILES[..2] {
        for length in (0..whole.trim_end().len()).step_by(29) {
            let cut = |text: &str| if text == *whole { &text[..length] } else { text }.to_owned();
            assert!(load(cut).is_err(), "{length}");
        }
    }
}
