//! Areas of interest found in a log of accesses.

use std::{fmt, sync::Arc};

use tilelab_engine::{
    Error, Result, TileSet, Tiling, TilingInput,
    registry::{Parameter, Strategy},
};

use super::{
    CITATION, ParseTiling, TILE_SIZE, TileSize, area_of_interest::tile_around, areas::Areas,
    chains::chains,
};
use crate::{
    Tokens,
    check::Example,
    language::{check_once, entries::joined},
};

const DEFAULT_BORDER_CELLS: u64 = 50;
const DEFAULT_INTEREST_SHARE: f64 = 0.2;

pub(super) const STRATEGY: Strategy<ParseTiling> = Strategy::new(
    "statistic",
    "makes areas of interest of the hot spots in a log of boxes",
    ParseTiling::new(parse, example),
)
.citing(CITATION)
.with_parameters(&[
    Parameter::new("[box],…", "", "the logged accesses; or `workload NAME`"),
    TILE_SIZE,
    Parameter::new("border threshold", "50", "cells by which the bounds of similar boxes differ"),
    Parameter::new("interest threshold", "0.2", "the share of accesses that makes a hot spot"),
]);

#[derive(Debug)]
struct Statistic {
    accesses: Areas,
    size: TileSize,
    border_cells: u64,
    interest_share: f64,
}

fn parse(tokens: &mut Tokens<'_>) -> Result<Arc<dyn Tiling>> {
    let accesses = Areas::parse(tokens)?;
    let (mut size, mut border, mut interest) = (None, None, None);
    loop {
        if tokens.eat("border threshold") {
            check_once(&border, "the border threshold", tokens)?;
            border = Some(tokens.number("a number of cells")?);
        } else if tokens.eat("interest threshold") {
            check_once(&interest, "the interest threshold", tokens)?;
            interest = Some(parse_share(tokens)?);
        } else if let Some(bytes) = tokens.tile_size()? {
            check_once(&size.replace(bytes), "the tile size", tokens)?;
        } else {
            return Ok(Arc::new(Statistic {
                accesses,
                size: TileSize::or_default(size),
                border_cells: border.unwrap_or(DEFAULT_BORDER_CELLS),
                interest_share: interest.unwrap_or(DEFAULT_INTEREST_SHARE),
            }));
        }
    }
}

fn parse_share(tokens: &mut Tokens<'_>) -> Result<f64> {
    match tokens.number("a share from 0 to 1")? {
        share @ 0.0..=1.0 => Ok(share),
        other => Err(Error::invalid(format!("the interest threshold {other} is not from 0 to 1"))
            .at(tokens.span())
            .with_help("write 30% as 0.3")),
    }
}

impl Tiling for Statistic {
    fn tile(&self, input: &TilingInput<'_>) -> Result<TileSet> {
        let accesses = self.accesses.resolve(input)?;
        let hot_spots = chains(&accesses, self.border_cells)
            .into_iter()
            .filter(|&(_, count)| count as f64 / accesses.len() as f64 >= self.interest_share)
            .map(|(hull, _)| hull);
        tile_around(hot_spots.collect(), input.domain, self.size.cells(input))
    }

    fn max_tile_bytes(&self) -> Option<u64> {
        Some(self.size.0)
    }
}

impl fmt::Display for Statistic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "statistic {}{}", self.accesses, self.size)?;
        if self.border_cells != DEFAULT_BORDER_CELLS {
            write!(f, " border threshold {}", self.border_cells)?;
        }
        if self.interest_share != DEFAULT_INTEREST_SHARE {
            write!(f, " interest threshold {}", self.interest_share)?;
        }
        Ok(())
    }
}

fn example(example: &mut Example) -> String {
    let accesses = joined((0..example.number(1..=12)).map(|_| example.region()));
    let (border, interest) = (example.number(0..=5), example.number(0..=5) as f64 / 10.0);
    let size = example.tile_size();
    format!("statistic {accesses} {size} border threshold {border} interest threshold {interest}")
}
