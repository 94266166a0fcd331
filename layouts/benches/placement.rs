//! Time and peak memory of placing 10 million tiles on 1,000 disks, and of the exact schemes at
//! Titan's size. Run with `cargo bench -p tilelab-layouts --bench placement`.

use std::time::Instant;

use tilelab_engine::{Blocks, PlacementInput, Region, Result, TileSet};
use tilelab_layouts::{clusterings, declusterings, place};

fn main() -> Result<()> {
    println!(
        "{:>10} {:>6}  {:<26} {:>8} {:>9}",
        "blocks", "disks", "schemes", "seconds", "peak MiB"
    );
    let titan_sized = tiles(&[18, 34, 91])?;
    for (decluster, cluster) in [("minimax", "ssp"), ("ssp", "ssp")] {
        measure(&titan_sized, 60, decluster, cluster)?;
    }
    let large = tiles(&[250, 200, 200])?;
    for (decluster, cluster) in [
        ("round-robin", "row-major"),
        ("random", "random"),
        ("disk-modulo", "z-order"),
        ("fieldwise-xor", "z-order"),
        ("golden-ratio", "hilbert"),
        ("hilbert", "hilbert"),
        ("ssp-local", "ssp-local"),
        ("minimax-local", "ssp"),
    ] {
        measure(&large, 1000, decluster, cluster)?;
    }
    Ok(())
}

fn tiles(shape: &[u64]) -> Result<TileSet> {
    TileSet::regular(Region::from_shape(shape)?, &[1; 3])
}

fn measure(tiles: &TileSet, disks: usize, decluster: &str, cluster: &str) -> Result<()> {
    let (spread, order) = (declusterings().get(decluster)?.make, clusterings().get(cluster)?.make);
    // This resets Linux's high-water mark. Where it fails, the figure is the peak so far.
    let _ = std::fs::write("/proc/self/clear_refs", "5");
    let start = Instant::now();
    let blocks = Blocks::from_tiles(tiles);
    let placed = place(&PlacementInput::new(&blocks, disks, 1), spread, order)?.blocks();
    let seconds = start.elapsed().as_secs_f64();
    let peak = peak_kib().map_or("unknown".to_owned(), |kib| (kib / 1024).to_string());
    let schemes = format!("{decluster}, {cluster}");
    println!("{placed:>10} {disks:>6}  {schemes:<26} {seconds:>8.2} {peak:>9}");
    Ok(())
}

fn peak_kib() -> Option<u64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    status.split_once("VmHWM:")?.1.split_whitespace().next()?.parse().ok()
}
