//! Build time, memory and lookup time of each tile index.
//!
//! `cargo bench -p tilelab-indexes --bench tile_indexes -- [TILES PER SIDE]`

use std::{hint::black_box, sync::Arc, time::Instant};

use tilelab_engine::{Region, Result, TileSet};

const EDGE: u64 = 16;
const LOOKUPS: u32 = 20_000;

fn main() -> Result<()> {
    let side = std::env::args().find_map(|argument| argument.parse().ok()).unwrap_or(1024);
    let domain = Region::from_shape(&[side * EDGE; 2])?;
    println!("tiling  index        tiles     build s  bytes/tile  point ns  100-tile box ns");
    measure("grid", TileSet::regular(domain, &[EDGE; 2])?);
    measure(
        "bricks",
        TileSet::from_boxes(domain, domain.blocks(&[EDGE, u64::MAX]).flat_map(bricks))?,
    );
    Ok(())
}

/// A row of tiles whose width differs from that of its neighbours.
fn bricks(row: Region) -> impl Iterator<Item = Region> {
    row.blocks(&[EDGE, EDGE + row.lo()[0] as u64 % 3])
}

fn measure(tiling: &str, tiles: TileSet) {
    let (domain, count) = (*tiles.domain(), tiles.len());
    let tiles = Arc::new(tiles);
    for strategy in tilelab_indexes::tile_indexes().iter() {
        let start = Instant::now();
        let Ok(index) = (strategy.make)(&tiles) else { continue };
        let build_seconds = start.elapsed().as_secs_f64();
        let [point_ns, box_ns] = [0, 9 * EDGE / 2].map(|margin| {
            let place = |i| u64::from(i).wrapping_mul(0x9e37_79b9_7f4a_7c15) % domain.cells();
            let queries: Vec<_> = (0..LOOKUPS)
                .map(|i| domain.cell_at(place(i)).grown(&[margin; 2], &domain))
                .collect();
            let (start, mut found) = (Instant::now(), Vec::new());
            for query in &queries {
                found.clear();
                index.lookup(query, black_box(&mut found));
            }
            (start.elapsed() / LOOKUPS).as_nanos()
        });
        let (name, bytes) = (strategy.name, index.memory_bytes() as f64 / count as f64);
        println!(
            "{tiling:7} {name:12} {count:<9} {build_seconds:7.3} {bytes:11.1} {point_ns:9} {box_ns:16}"
        );
    }
}
