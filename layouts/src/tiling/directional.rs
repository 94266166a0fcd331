//! Cuts at given points of each axis, and optionally again where a block is too large.

use std::{fmt, sync::Arc};

use tilelab_engine::{
    Error, MAX_RANK, Region, Result, TileSet, Tiling, TilingInput,
    registry::{Parameter, Strategy},
};

use super::{
    CITATION, ParseTiling, TileSize,
    aligned::starred_shape,
    cells_of,
    subtiles::{self, Shape},
};
use crate::{
    Tokens,
    check::Example,
    language::entries::{Edge, bracketed, check_rank, integer, joined},
};

pub(super) const STRATEGY: Strategy<ParseTiling> = Strategy::new(
    "directional",
    "cuts at given points of each axis",
    ParseTiling::new(parse, example),
)
.citing(CITATION)
.with_parameters(&[
    Parameter::new("[points],…", "", "per axis: its bounds with the cuts between them, or [*]"),
    Parameter::new("with subtiling", "", "cuts blocks above the tile size again, `*` axes last"),
    Parameter::new("tile size", "4194304", "the most bytes in a tile, if `with subtiling`"),
]);

#[derive(Debug)]
struct Directional {
    /// The split points of each axis. A preferred axis has none.
    splits: Vec<Vec<i64>>,
    subtiling: bool,
    size: TileSize,
}

fn parse(tokens: &mut Tokens<'_>) -> Result<Arc<dyn Tiling>> {
    let mut splits = vec![parse_points(tokens)?];
    while tokens.another_list() {
        splits.push(parse_points(tokens)?);
    }
    let size_first = tokens.tile_size()?;
    let subtiling = tokens.eat("with subtiling");
    let size = if size_first.is_some() { size_first } else { tokens.tile_size()? };
    Ok(Arc::new(Directional { splits, subtiling, size: TileSize::or_default(size) }))
}

fn parse_points(tokens: &mut Tokens<'_>) -> Result<Vec<i64>> {
    let point = |text: &str| (text != "*").then(|| integer(text)).transpose();
    let written = tokens.list("split points such as [0,100,299], or [*]", point)?;
    if written == [None] {
        return Ok(Vec::new());
    }
    // The first two may be equal: the first part is then one cell wide.
    let ascends = |p: &Vec<i64>| p.len() >= 2 && p[0] <= p[1] && p[1..].is_sorted_by(|a, b| a < b);
    written.into_iter().collect::<Option<_>>().filter(ascends).ok_or_else(|| {
        Error::invalid("split points are two or more ascending numbers")
            .at(tokens.span())
            .with_help(
                "give the axis's first cell, then the last cell of each part; or [*] for no cuts",
            )
    })
}

impl Directional {
    fn starts(&self, axis: usize, domain: &Region) -> Result<Vec<i64>> {
        let (lo, hi) = (domain.lo()[axis], domain.hi()[axis]);
        match self.splits[axis].as_slice() {
            [first, inner @ .., last] if (*first, *last) == (lo, hi) => {
                Ok([lo].into_iter().chain(inner.iter().map(|end| end + 1)).collect())
            }
            [first, .., last] => Err(Error::invalid(format!(
                "axis {axis}: the split points run from {first} to {last} in the domain {domain}"
            ))
            .with_help(format!("start them with {lo} and end them with {hi}"))),
            _ => Ok(vec![lo]),
        }
    }

    /// Whole preferred axes, and the same edge on all others. The paper rounds that edge up,
    /// which would break the size limit.
    fn subtile_shape(&self, block: &Region, max_cells: u64) -> Shape {
        let rank = block.rank();
        let mut edges = [Edge::Star; MAX_RANK];
        if cells_of((0..rank).map(|axis| block.extent(axis))) > max_cells.into() {
            let is_preferred = |axis: &usize| self.splits[*axis].is_empty();
            let preferred_cells = cells_of((0..rank).filter(is_preferred).map(|a| block.extent(a)));
            let others = (0..rank).filter(|axis| !is_preferred(axis));
            let room = (u128::from(max_cells) / preferred_cells) as u64;
            let edge = floor_root(room, others.clone().count() as u32).max(1);
            others.for_each(|axis| edges[axis] = Edge::Cells(edge));
        }
        starred_shape(block, &edges, max_cells)
    }
}

fn floor_root(number: u64, degree: u32) -> u64 {
    let fits = |root: u64| root.checked_pow(degree).is_some_and(|power| power <= number);
    let bits = (u64::BITS - number.leading_zeros()).div_ceil(degree.max(1));
    (0..bits).rev().fold(0, |root, bit| if fits(root | 1 << bit) { root | 1 << bit } else { root })
}

impl Tiling for Directional {
    fn tile(&self, input: &TilingInput<'_>) -> Result<TileSet> {
        let domain = input.domain;
        check_rank("the list of split points", self.splits.len(), &domain)?;
        let starts = (0..domain.rank()).map(|axis| self.starts(axis, &domain));
        let blocks = TileSet::grid(domain, starts.collect::<Result<_>>()?)?;
        if !self.subtiling {
            return Ok(blocks);
        }
        let max_cells = self.size.cells(input);
        let each_block = (0..blocks.len()).map(|block| blocks.get(block));
        subtiles::cut(domain, each_block, |block| self.subtile_shape(block, max_cells))
    }

    fn max_tile_bytes(&self) -> Option<u64> {
        self.subtiling.then_some(self.size.0)
    }
}

impl fmt::Display for Directional {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let list = |p: &Vec<i64>| if p.is_empty() { "[*]".to_owned() } else { bracketed(p) };
        let subtiling = if self.subtiling { " with subtiling" } else { "" };
        write!(f, "directional {}{subtiling}{}", joined(self.splits.iter().map(list)), self.size)
    }
}

fn example(example: &mut Example) -> String {
    let domain = example.domain();
    let list = |axis: usize| {
        if example.one_in(3) {
            return "[*]".to_owned();
        }
        let (lo, hi) = (domain.lo()[axis], domain.hi()[axis]);
        let inner: Vec<i64> = (lo..hi).filter(|_| example.one_in(4)).collect();
        for &end in &inner {
            example.promise_exact(domain.with_axis(axis, lo, end));
        }
        bracketed([lo].into_iter().chain(inner).chain([hi]))
    };
    let lists = joined((0..domain.rank()).map(list));
    let subtiling = if example.one_in(3) { "" } else { "with subtiling" };
    format!("directional {lists} {subtiling} {}", example.tile_size())
}
