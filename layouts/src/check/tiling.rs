//! What every tiling must do.

use tilelab_engine::{Region, Result, TileSet, TilingInput, codec::codecs, registry::Family};

use super::{Example, ensure};
use crate::{Layout, ParseTiling, Vocabulary};

/// Tries `cases` example clauses of each tiling. The error names the first clause that fails.
///
/// Every cell must lie in one tile, no tile may exceed the promised size or cross the border of a
/// box promised to be exact, and the printed layout must parse to the same layout and tiles.
pub fn tilings(family: &Family<ParseTiling>, cases: u64) -> Result<()> {
    let vocabulary = Vocabulary::new(family, &codecs(), &Family::new("index", []));
    for strategy in family.iter() {
        for seed in 0..cases {
            let (example, clause) = Example::with_clause(&strategy.make, seed);
            check_clause(strategy.name, &clause, &example, &vocabulary).map_err(|error| {
                let (domain, bytes) = (example.domain(), example.cell_bytes());
                error
                    .without_span()
                    .within(format_args!("`{clause}` on {domain}, {bytes} B a cell"))
            })?;
        }
    }
    Ok(())
}

fn check_clause(name: &str, clause: &str, example: &Example, words: &Vocabulary) -> Result<()> {
    let input = TilingInput::new(example.domain(), example.cell_bytes());
    let layout = Layout::parse(clause, words)?;
    let tiles = layout.tiling.tile(&input)?;
    check_cover(&tiles, &input.domain)?;
    for tile in tiles.iter() {
        let limit = layout.tiling.max_tile_bytes().unwrap_or(u64::MAX);
        let fits = tile.cells() == 1 || tile.cells() * input.cell_bytes <= limit;
        ensure(fits, || format!("the tile {tile} exceeds {limit} bytes"))?;
        for area in &example.exact {
            let is_clean = area.contains(&tile) || !area.intersects(&tile);
            ensure(is_clean, || format!("the tile {tile} crosses the border of {area}"))?;
        }
    }
    let printed = layout.to_string();
    let again = Layout::parse(&printed, words)?;
    let is_same = again == layout
        && again.tiling.max_tile_bytes() == layout.tiling.max_tile_bytes()
        && again.tiling.tile(&input)? == tiles;
    let is_own = printed.starts_with(&format!("tiling {name}"));
    ensure(is_same && is_own, || format!("it prints as `{printed}`, which is another layout"))
}

/// Counts the tiles over each cell.
fn check_cover(tiles: &TileSet, domain: &Region) -> Result<()> {
    let mut counts = vec![0u32; domain.cells() as usize];
    for tile in tiles.iter() {
        ensure(domain.contains(&tile), || format!("the tile {tile} leaves the domain"))?;
        for cell in 0..tile.cells() {
            counts[domain.position_of(tile.cell_at(cell).lo()) as usize] += 1;
        }
    }
    (0..).zip(counts).try_for_each(|(cell, count)| {
        ensure(count == 1, || format!("the cell {} is in {count} tiles", domain.cell_at(cell)))
    })
}
