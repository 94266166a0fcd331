//! The disk model against service times measured on real drives.

use std::{env, fs, path::PathBuf};

use tilelab_sim::{Trace, read_diskspecs};

#[test]
#[ignore = "needs TILELAB_TEST_DATA"]
fn every_measured_drive_is_matched() {
    let data = PathBuf::from(env::var_os("TILELAB_TEST_DATA").expect("set TILELAB_TEST_DATA"));
    let mut traces: Vec<_> = fs::read_dir(data.join("disks"))
        .unwrap()
        .map(|entry| entry.unwrap().path())
        .filter(|path| path.extension().is_some_and(|extension| extension == "trace"))
        .collect();
    traces.sort();
    assert!(traces.len() >= 4, "only {traces:?}");
    let mut missed = Vec::new();
    for path in traces {
        let device = read_diskspecs(&path.with_extension("diskspecs")).unwrap();
        let trace = Trace::read(&path).unwrap();
        // The seed sets the platter's angle at the start, which no trace records.
        for seed in 0..3 {
            let replay = trace.replay(&device, seed).unwrap();
            let demerit = 100.0 * replay.demerit();
            let mean = 100.0 * (replay.simulated_mean_ms() / replay.measured_mean_ms() - 1.0);
            let figures = format!("{}: demerit {demerit:.2}%, mean {mean:+.2}%", path.display());
            println!("{figures}");
            if !(demerit <= 5.0 && mean.abs() <= 3.0) {
                missed.push(figures);
            }
        }
    }
    assert!(missed.is_empty(), "{missed:#?}");
}
