//! A drive in DiskSim's three files, with a zero byte after each, is refused or can serve requests.

use std::fs;

use tilelab_sim::{Trace, read_diskspecs};

pub fn run(bytes: &[u8]) {
    // A path could lead out of the folder.
    if bytes.contains(&b'/') {
        return;
    }
    let folder = tempfile::tempdir().unwrap();
    let names = ["toy.diskspecs", "toy.model", "toy.seek"];
    for (name, contents) in names.iter().zip(bytes.split(|&byte| byte == 0)) {
        fs::write(folder.path().join(name), contents).unwrap();
    }
    if let Ok(device) = read_diskspecs(&folder.path().join(names[0])) {
        let trace = Trace::parse("t".into(), include_str!("../seeds/trace/spaces").into()).unwrap();
        drop(trace.replay(&device, 1));
    }
}
