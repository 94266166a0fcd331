//! The fuzzer's seeds, which include each of its findings.

use std::{fs, panic, path::Path};

#[path = "../../fuzz/targets/mod.rs"]
mod targets;

#[test]
fn no_seed_breaks_its_parser() {
    let seeds = Path::new(env!("CARGO_MANIFEST_DIR")).join("fuzz/seeds");
    let mut tried = 0;
    for folder in fs::read_dir(seeds).unwrap().map(Result::unwrap) {
        let target = targets::ALL.iter().find(|(name, _)| folder.file_name() == *name);
        let (_, run) = target.expect("each folder of seeds has a target");
        for seed in fs::read_dir(folder.path()).unwrap().map(|seed| seed.unwrap().path()) {
            let bytes = fs::read(&seed).unwrap();
            assert!(panic::catch_unwind(|| run(&bytes)).is_ok(), "{}", seed.display());
            tried += 1;
        }
    }
    assert!(tried >= targets::ALL.len());
}
