//! Statistics of the cells around each cell.

use super::{Axis, Neighbourhoods, Span, check_rank};
use crate::{
    Region, Result, Schema,
    operator::{ArrayOperator, Chunk, Statistic},
};

/// A moving window, clipped at the edges of the input, whose domain it keeps.
#[derive(Debug)]
pub struct Window(Neighbourhoods<Reach>);

impl Window {
    /// An attribute such as `pixel_mean` for each attribute and statistic that is `wanted`, over
    /// the cells up to `radius[axis]` away on each axis.
    pub fn new(input: &Schema, wanted: &[(usize, Statistic)], radius: &[u64]) -> Result<Self> {
        let domain = input.domain;
        check_rank("the window's radius", radius.len(), &domain)?;
        let reach = |a: usize| Reach { radius: radius[a], lo: domain.lo()[a], hi: domain.hi()[a] };
        Neighbourhoods::new(input, wanted, (0..radius.len()).map(reach).collect(), domain).map(Self)
    }
}

#[derive(Debug)]
struct Reach {
    radius: u64,
    lo: i64,
    hi: i64,
}

impl Axis for Reach {
    fn span(&self, output: i64) -> Span {
        let lo = output.saturating_sub_unsigned(self.radius).max(self.lo);
        let hi = output.saturating_add_unsigned(self.radius).min(self.hi);
        Span { lo, hi, end_weights: [1.0; 2] }
    }

    fn unit(&self) -> f64 {
        1.0
    }

    fn longest_span(&self) -> u64 {
        self.radius.saturating_mul(2).min(self.hi.abs_diff(self.lo)).saturating_add(1)
    }

    fn is_identity(&self) -> bool {
        self.radius == 0
    }
}

impl ArrayOperator for Window {
    fn schema(&self) -> &Schema {
        &self.0.schema
    }

    fn inputs(&self, attribute: usize) -> Vec<usize> {
        vec![self.0.wanted[attribute].0]
    }

    fn needs(&self, output: &Region) -> Region {
        self.0.needs(output)
    }

    fn compute(&self, attribute: usize, chunk: &Chunk<'_>, out: &mut [u8]) -> Result<()> {
        self.0.compute(attribute, chunk, out);
        Ok(())
    }
}
