//! The checker can fail: strategies with a planted fault are registered and run.

use std::sync::Arc;

use tilelab::{Registry, run_command};
use tilelab_engine::{
    Region, Result, TileIndex, TileSet,
    codec::{Codec, Loss, MakeCodec, TileShape},
    registry::Strategy,
};

use crate::workspace::{CUBE, Workspace};

/// Flips a low bit of each tile after the checksum has passed, whatever it promises.
#[derive(Debug)]
struct Sloppy(Loss);

impl Codec for Sloppy {
    fn encode(&self, _: TileShape<'_>, cells: &[u8], stored: &mut Vec<u8>) -> Result<()> {
        cells.clone_into(stored);
        Ok(())
    }

    fn decode(&self, _: TileShape<'_>, stored: &[u8], cells: &mut [u8]) -> Result<()> {
        cells.copy_from_slice(stored);
        cells[400] ^= 1;
        Ok(())
    }

    fn loss(&self) -> Loss {
        self.0
    }
}

/// Overlooks one of the tiles that a box touches.
struct Forgetful(Arc<TileSet>);

impl TileIndex for Forgetful {
    fn lookup(&self, region: &Region, found: &mut Vec<u32>) {
        self.0.lookup(region, found);
        found.pop();
    }
}

/// Runs a sound layout beside a faulty one. Only the faulty one's maps need to show it.
fn assert_caught(faulty: &str, backend: &str) {
    let mut registry = Registry::default();
    registry.codecs.register(Strategy::new(
        "sloppy",
        "",
        MakeCodec::compression(|_| Ok(Arc::new(Sloppy(Loss::Exact)))),
    ));
    registry.codecs.register(Strategy::new(
        "boastful",
        "",
        MakeCodec::compression(|_| Ok(Arc::new(Sloppy(Loss::Within(1e-9))))),
    ));
    registry.tile_indexes.register(Strategy::new("forgetful", "", |tiles| {
        Ok(Box::new(Forgetful(Arc::clone(tiles))))
    }));

    let here = Workspace::new();
    let layouts = format!("['regular [1,8,32]', 'regular [1,8,32] {faulty}']");
    here.write("e.toml", format!("{CUBE}[sweep]\nbackend = '{backend}'\nlayout = {layouts}"));
    // The second run shows that a failure is not saved and resumed as a success.
    for _ in 0..2 {
        let mut printed = Vec::new();
        let status = run_command(
            &registry,
            ["run".into(), here.path("e.toml"), "--out".into(), here.path("out")],
            &mut printed,
        );
        assert_eq!(status, 1);
        assert!(String::from_utf8(printed).unwrap().contains("NOT VERIFIED"));
        for row in here.rows("out/results.csv").iter().filter(|row| row["workload"] == "maps") {
            assert_eq!(row["verified"] == "false", row["layout"].contains(faulty));
        }
    }
}

#[test]
fn one_wrong_bit_fails_the_run() {
    assert_caught("compression sloppy", "auto");
}

#[test]
fn an_error_beyond_a_lossy_codecs_bound_fails_the_run() {
    assert_caught("compression boastful", "auto");
}

#[test]
fn a_missed_tile_fails_real_and_simulated_runs() {
    assert_caught("index forgetful", "auto");
    assert_caught("index forgetful", "sim:ssd");
}
