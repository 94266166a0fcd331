//! tilelab with a tiling and a declustering of one's own: `cargo run --example extension -- list tiling`.

use std::{fmt, process::ExitCode, sync::Arc};

use tilelab::Registry;
use tilelab_engine::{
    Declustering, PlacementInput, Result, TileSet, Tiling, TilingInput, registry::Strategy,
};
use tilelab_layouts::ParseTiling;

/// `tiling halving N`: every axis is halved N times, or until it is one cell long.
#[derive(Debug)]
struct Halving(u64);

impl Tiling for Halving {
    fn tile(&self, input: &TilingInput<'_>) -> Result<TileSet> {
        let edge = |extent: &u64| extent.div_ceil(1 << self.0.min(63));
        TileSet::regular(input.domain, &input.domain.shape().iter().map(edge).collect::<Vec<_>>())
    }
}

impl fmt::Display for Halving {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "halving {}", self.0)
    }
}

/// `decluster = "zigzag"`: deals the blocks to the disks forwards, then backwards.
#[derive(Debug)]
struct Zigzag;

impl Declustering for Zigzag {
    fn assign(&self, input: &PlacementInput<'_>) -> Result<Vec<u32>> {
        let disks = 0..input.disks as u32;
        Ok(disks.clone().chain(disks.rev()).cycle().take(input.blocks.len()).collect())
    }

    fn is_balanced(&self) -> bool {
        true
    }
}

fn registry() -> Registry {
    let halving = ParseTiling::new(
        |tokens| Ok(Arc::new(Halving(tokens.number("how often to halve")?))),
        |example| format!("halving {}", example.number(1..=4)),
    );
    let mut registry = Registry::default();
    registry.tilings.register(Strategy::new("halving", "halves every axis N times", halving));
    registry.declusterings.register(Strategy::new(
        "zigzag",
        "deals forwards, then backwards",
        &Zigzag,
    ));
    registry
}

fn main() -> ExitCode {
    tilelab::main(&registry())
}

#[test]
fn they_pass_the_checks_of_their_families_and_reach_the_command_line() -> Result<()> {
    let registry = registry();
    tilelab_layouts::check::tilings(&registry.tilings, 20)?;
    tilelab_layouts::check::placements(&registry.declusterings, &registry.clusterings, 5)?;
    let command =
        ["tiles", "--domain", "[0:7]", "--cell-bytes", "1", "--layout", "tiling halving 1"];
    let mut printed = Vec::new();
    assert_eq!(tilelab::run_command(&registry, command, &mut printed), 0);
    assert_eq!(printed, b"[0:3]\n[4:7]\n");
    Ok(())
}
