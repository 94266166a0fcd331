//! A grid whose shape is derived from preferred axes or a ratio, and a tile size.

use std::{fmt, sync::Arc};

use tilelab_engine::{
    MAX_RANK, Region, Result, TileSet, Tiling, TilingInput,
    registry::{Parameter, Strategy},
};

use super::{CITATION, ParseTiling, TILE_SIZE, TileSize, cells_of, subtiles::Shape};
use crate::{
    Tokens,
    check::Example,
    language::entries::{Edge, bracketed, check_rank},
};

pub(super) const STRATEGY: Strategy<ParseTiling> = Strategy::new(
    "aligned",
    "a grid of the largest tiles that keep a ratio or follow preferred axes",
    ParseTiling::new(parse, example),
)
.citing(CITATION)
.with_parameters(&[
    Parameter::new("[shape]", "[*,…]", "a ratio of edges, or widths with `*` on preferred axes"),
    TILE_SIZE,
]);

#[derive(Debug)]
struct Aligned {
    /// `None` is `*` on every axis, whatever the rank.
    edges: Option<Vec<Edge>>,
    size: TileSize,
}

fn parse(tokens: &mut Tokens<'_>) -> Result<Arc<dyn Tiling>> {
    let edges = tokens.at_list().then(|| tokens.per_axis("a shape", Edge::parse)).transpose()?;
    Ok(Arc::new(Aligned { edges, size: TileSize::or_default(tokens.tile_size()?) }))
}

impl Tiling for Aligned {
    fn tile(&self, input: &TilingInput<'_>) -> Result<TileSet> {
        let (domain, max_cells) = (input.domain, self.size.cells(input));
        let edges = self.edges.as_deref().unwrap_or(&[Edge::Star; MAX_RANK][..domain.rank()]);
        check_rank(format_args!("the tile shape {}", bracketed(edges)), edges.len(), &domain)?;
        let Some(ratio) = edges.iter().map(|edge| edge.cells()).collect::<Option<Vec<_>>>() else {
            let shape = starred_shape(&domain, edges, max_cells);
            return TileSet::regular(domain, &shape[..domain.rank()]);
        };
        let bytes = cells_of(ratio.iter().copied().chain([input.cell_bytes]));
        let limit = u128::from(self.size.0);
        let is_nearly_full = bytes <= limit && bytes * 10 >= limit * 9;
        TileSet::regular(domain, &if is_nearly_full { ratio } else { scaled(&ratio, max_cells) })
    }

    fn max_tile_bytes(&self) -> Option<u64> {
        Some(self.size.0)
    }
}

/// Starred axes, then fixed ones, each from last to first, take what `max_cells` still allows.
pub(super) fn starred_shape(block: &Region, edges: &[Edge], max_cells: u64) -> Shape {
    let (mut shape, mut room) = ([1; MAX_RANK], max_cells);
    for starred in [true, false] {
        for axis in (0..block.rank()).rev().filter(|&a| (edges[a] == Edge::Star) == starred) {
            shape[axis] = edges[axis].cells().unwrap_or(u64::MAX).min(block.extent(axis)).min(room);
            room /= shape[axis];
        }
    }
    shape
}

/// The ratio scaled to `max_cells` and rounded down. If edges that were raised to 1 then make it
/// too large, they stay at 1 and the others are scaled again.
fn scaled(ratio: &[u64], max_cells: u64) -> Vec<u64> {
    let mut shape = vec![1; ratio.len()];
    let mut free: Vec<usize> = (0..ratio.len()).collect();
    loop {
        let free_ratio: Vec<u64> = free.iter().map(|&axis| ratio[axis]).collect();
        free.retain(|&axis| {
            let edge = scaled_edge(ratio[axis], &free_ratio, max_cells);
            shape[axis] = edge.max(1);
            edge > 0
        });
        if cells_of(shape.iter().copied()) <= max_cells.into() {
            return shape;
        }
    }
}

/// ⌊edge × (max_cells / Π ratio)^(1/d)⌋, at most `max_cells`. Floating point would miss exact roots.
fn scaled_edge(edge: u64, ratio: &[u64], max_cells: u64) -> u64 {
    let power = |base| std::iter::repeat_n(base, ratio.len());
    let bound = long_product(power(edge).chain([max_cells]));
    let fits = |e| e <= max_cells && long_product(power(e).chain(ratio.iter().copied())) <= bound;
    (0..u64::BITS).rev().fold(0, |e, bit| if fits(e | 1 << bit) { e | 1 << bit } else { e })
}

/// The exact product of up to two factors an axis, most significant digit first.
fn long_product(factors: impl Iterator<Item = u64>) -> [u64; 2 * MAX_RANK] {
    let mut digits = [0; 2 * MAX_RANK];
    digits[2 * MAX_RANK - 1] = 1;
    for factor in factors {
        let mut carry = 0;
        for digit in digits.iter_mut().rev() {
            (*digit, carry) = u64::carrying_mul(*digit, factor, carry);
        }
    }
    digits
}

impl fmt::Display for Aligned {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.edges {
            Some(edges) => write!(f, "aligned {}{}", bracketed(edges), self.size),
            None => write!(f, "aligned{}", self.size),
        }
    }
}

fn example(example: &mut Example) -> String {
    let (rank, has_stars) = (example.domain().rank(), example.one_in(2));
    let edge = |_| {
        let widest = if example.one_in(4) { 1000 } else { 6 };
        let is_star = has_stars && example.one_in(2);
        if is_star { Edge::Star } else { Edge::Cells(example.number(1..=widest)) }
    };
    let shape = bracketed((0..rank).map(edge));
    format!("aligned {shape} {}", example.tile_size())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn exact_roots_stay_exact_and_one_cell_less_rounds_down() {
        for (rank, edge) in [(2, u64::from(u32::MAX)), (3, 10), (3, 2_000_000), (5, 7), (8, 255)] {
            let ratio = vec![i64::MAX as u64; rank];
            assert_eq!(scaled(&ratio, edge.pow(rank as u32)), vec![edge; rank]);
            assert_eq!(scaled(&ratio, edge.pow(rank as u32) - 1), vec![edge - 1; rank]);
        }
        assert_eq!(scaled(&[1, 3, 4], 12_000), [10, 30, 40]);
    }

    #[test]
    fn edges_raised_to_one_are_paid_for_by_the_others() {
        assert_eq!(scaled(&[1, 1000, 1000], 100), [1, 10, 10]);
    }
}
