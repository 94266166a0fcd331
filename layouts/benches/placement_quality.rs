//! What the near-linear schemes lose against the exact ones. It counts and does not time, so every
//! run prints the same. Run with `cargo bench -p tilelab-layouts --bench placement_quality`.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use tilelab_engine::{Blocks, PlacementInput, Result};
use tilelab_layouts::{clusterings, declusterings, place, score};

fn main() -> Result<()> {
    let (blocks, queries) = (cubes(1, 50_000, 0.02)?, cubes(2, 2000, 0.15)?);
    let measure = |disks, decluster, cluster| {
        let (spread, order) =
            (declusterings().get(decluster)?.make, clusterings().get(cluster)?.make);
        score(&blocks, &place(&PlacementInput::new(&blocks, disks, 1), spread, order)?, &queries)
    };
    println!("busiest disk over ideal, on 8, 60 and 1,000 disks");
    for name in ["minimax", "minimax-local", "ssp", "ssp-local", "hilbert", "random"] {
        print!("{name:<14}");
        for disks in [8, 60, 1000] {
            print!(" {:6.3}", measure(disks, name, "row-major")?.busiest_over_ideal);
        }
        println!();
    }
    println!("\nruns of adjacent blocks, on 1 disk");
    for name in ["ssp", "ssp-local", "hilbert", "z-order", "random"] {
        println!("{name:<14} {:6.1}", measure(1, "round-robin", name)?.runs_per_disk);
    }
    Ok(())
}

/// Cubes of one side, anywhere in the unit cube.
fn cubes(seed: u64, count: usize, side: f64) -> Result<Blocks> {
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    let starts = (0..3 * count).map(|_| random.random::<f64>() * (1.0 - side));
    Blocks::new(3, starts.map(|lo| [lo, lo + side]).collect())
}
