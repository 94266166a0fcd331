//! A grid of one given shape.

use std::{fmt, sync::Arc};

use tilelab_engine::{
    Error, Result, TileSet, Tiling, TilingInput,
    registry::{Parameter, Strategy},
};

use super::{CITATION, ParseTiling, cells_of};
use crate::{
    Tokens,
    check::Example,
    language::entries::{Edge, bracketed, check_rank},
};

pub(super) const STRATEGY: Strategy<ParseTiling> =
    Strategy::new("regular", "a grid of one given shape", ParseTiling::new(parse, example))
        .citing(CITATION)
        .with_parameters(&[
            Parameter::new("[shape]", "", "cells along each axis; `*` is the whole axis"),
            Parameter::new("tile size", "", "refuses a shape of more bytes than this"),
        ]);

#[derive(Debug)]
struct Regular {
    edges: Vec<Edge>,
    max_bytes: Option<u64>,
}

fn parse(tokens: &mut Tokens<'_>) -> Result<Arc<dyn Tiling>> {
    let edges = tokens.per_axis("a tile shape such as [512,512]", Edge::parse)?;
    Ok(Arc::new(Regular { edges, max_bytes: tokens.tile_size()? }))
}

impl Tiling for Regular {
    fn tile(&self, input: &TilingInput<'_>) -> Result<TileSet> {
        let domain = input.domain;
        let written = format!("the tile shape {}", bracketed(&self.edges));
        check_rank(&written, self.edges.len(), &domain)?;
        let edge = |axis: usize| self.edges[axis].cells().unwrap_or(domain.extent(axis));
        let shape: Vec<u64> = (0..domain.rank()).map(edge).collect();
        let bytes = cells_of(shape.iter().copied().chain([input.cell_bytes]));
        match self.max_bytes {
            Some(limit) if bytes > limit.into() => Err(Error::invalid(format!(
                "{written} takes {bytes} bytes, more than the tile size {limit}"
            ))
            .with_help("raise or remove `tile size`, or use `aligned` to scale the shape to it")),
            _ => TileSet::regular(domain, &shape),
        }
    }

    fn max_tile_bytes(&self) -> Option<u64> {
        self.max_bytes
    }
}

impl fmt::Display for Regular {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "regular {}", bracketed(&self.edges))?;
        self.max_bytes.map_or(Ok(()), |bytes| write!(f, " tile size {bytes}"))
    }
}

fn example(example: &mut Example) -> String {
    let extents = example.domain().shape();
    let shape: Vec<u64> = extents.iter().map(|extent| example.number(1..=extent + 1)).collect();
    let bytes = shape.iter().product::<u64>() * example.cell_bytes() + example.number(0..=2);
    let size = if example.one_in(2) { format!("tile size {bytes}") } else { String::new() };
    format!("regular {} {size}", bracketed(shape))
}
