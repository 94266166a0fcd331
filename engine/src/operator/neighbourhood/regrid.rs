//! Statistics on a grid of another spacing.

use std::{num::NonZeroU32, str::FromStr};

use super::{Axis, Neighbourhoods, Span, check_rank};
use crate::{
    Error, Region, Result, Schema,
    operator::{ArrayOperator, Chunk, Statistic},
};

/// How many cells of an axis become how many: `4`, or `10:3`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Collapse {
    cells: NonZeroU32,
    into: NonZeroU32,
}

impl Collapse {
    /// Every `cells` cells become `into` cells. Neither is 0.
    pub fn new(cells: u32, into: u32) -> Result<Self> {
        match (NonZeroU32::new(cells), NonZeroU32::new(into)) {
            (Some(cells), Some(into)) => Ok(Self { cells, into }),
            _ => Err(no_collapse(&format!("{cells}:{into}"))),
        }
    }
}

fn no_collapse(text: &str) -> Error {
    Error::invalid(format!("cells cannot collapse by `{text}`"))
        .with_help("give a whole number such as `4` or a ratio such as `10:3`; `1` keeps an axis")
}

impl FromStr for Collapse {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let (cells, into) = text.split_once(':').unwrap_or((text, "1"));
        match (cells.trim().parse(), into.trim().parse()) {
            (Ok(cells), Ok(into)) => Ok(Self { cells, into }),
            _ => Err(no_collapse(text)),
        }
    }
}

/// A new grid, laid from the input's low corner and numbered from 0.
///
/// An input cell that lies partly in an output cell weighs by that part in a sum, a mean or a
/// deviation, and counts in full in the other statistics.
#[derive(Debug)]
pub struct Regrid(Neighbourhoods<Spacing>);

impl Regrid {
    /// An attribute such as `pixel_mean` for each attribute and statistic that is `wanted`.
    pub fn new(
        input: &Schema,
        wanted: &[(usize, Statistic)],
        collapse: &[Collapse],
    ) -> Result<Self> {
        let domain = input.domain;
        check_rank("the collapse", collapse.len(), &domain)?;
        let spacing = |a: usize| Spacing {
            origin: domain.lo()[a],
            extent: domain.extent(a),
            input_width: collapse[a].into.get().into(),
            output_width: collapse[a].cells.get().into(),
        };
        let axes: Vec<_> = (0..domain.rank()).map(spacing).collect();
        let shape: Vec<u64> = axes.iter().map(|axis| axis.starting_before(axis.extent)).collect();
        Neighbourhoods::new(input, wanted, axes, Region::from_shape(&shape)?).map(Self)
    }
}

/// An axis measured in units that make the cells of both grids a whole number wide.
#[derive(Debug)]
struct Spacing {
    origin: i64,
    extent: u64,
    input_width: u128,
    output_width: u128,
}

impl Spacing {
    /// How many output cells start within the first `cells` of the input.
    fn starting_before(&self, cells: u64) -> u64 {
        let count = (u128::from(cells) * self.input_width).div_ceil(self.output_width);
        count.try_into().unwrap_or(u64::MAX)
    }
}

impl Axis for Spacing {
    fn span(&self, output: i64) -> Span {
        let (start, width) = (output as u128 * self.output_width, self.input_width);
        let end = (start + self.output_width).min(u128::from(self.extent) * width);
        let cells = [start / width, (end - 1) / width];
        let inside = |cell: u128| (end.min((cell + 1) * width) - start.max(cell * width)) as u32;
        let [lo, hi] = cells.map(|cell| self.origin.wrapping_add_unsigned(cell as u64));
        Span { lo, hi, end_weights: cells.map(|cell| inside(cell).into()) }
    }

    fn unit(&self) -> f64 {
        if self.is_identity() { 1.0 } else { self.input_width as f64 }
    }

    fn longest_span(&self) -> u64 {
        let may_straddle = !self.output_width.is_multiple_of(self.input_width);
        self.extent
            .min(self.output_width.div_ceil(self.input_width) as u64 + u64::from(may_straddle))
    }

    fn is_identity(&self) -> bool {
        self.input_width == self.output_width
    }
}

impl ArrayOperator for Regrid {
    fn schema(&self) -> &Schema {
        &self.0.schema
    }

    fn inputs(&self, attribute: usize) -> Vec<usize> {
        vec![self.0.wanted[attribute].0]
    }

    fn needs(&self, output: &Region) -> Region {
        self.0.needs(output)
    }

    /// The output cells that start in it.
    fn owned_by(&self, input: &Region) -> Option<Region> {
        let ends = |a: usize| {
            let axis = &self.0.axes[a];
            let before = input.lo()[a].abs_diff(axis.origin);
            let [first, end] =
                [before, before + input.extent(a)].map(|it| axis.starting_before(it));
            (first as i64, end as i64 - 1)
        };
        let has_cells = (0..input.rank()).map(ends).all(|(lo, hi)| lo <= hi);
        has_cells.then(|| Region::from_fn(input.rank(), ends))
    }

    fn compute(&self, attribute: usize, chunk: &Chunk<'_>, out: &mut [u8]) -> Result<()> {
        self.0.compute(attribute, chunk, out);
        Ok(())
    }
}
