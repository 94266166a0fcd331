//! Statistics of the box of input cells that belongs to each output cell.
//!
//! A box is folded one axis at a time, each in ascending order. That order depends on the output
//! cell alone, so rounding is the same however the work is divided; and a window costs the sum of
//! its sides, not their product.

mod partial;
mod regrid;
mod window;

pub use regrid::{Collapse, Regrid};
pub use window::Window;

use super::{
    Chunk, Statistic,
    input::divide,
    statistic::{Extreme, schema_of},
};
use crate::{Attribute, Error, Region, Result, Schema, rows, rows::Runs, with_cell_type};
use partial::{Count, Mean, Partial, Spread, Sum};

/// One output cell's box is held in memory whole.
const MAX_BOX_CELLS: u64 = 1 << 22;
/// A chunk is folded in parts of about this size, so that their partial results stay in the cache.
const PART_CELLS: u64 = 1 << 16;

/// The input cells of one output cell, along one axis.
#[derive(Clone, Copy, Debug)]
struct Span {
    lo: i64,
    hi: i64,
    /// How much of the first and of the last cell is inside, in the axis's units.
    end_weights: [f64; 2],
}

/// How an axis of the output lies over that of the input.
trait Axis: Send + Sync {
    /// Neither end descends as `output` ascends.
    fn span(&self, output: i64) -> Span;

    /// The weight of a whole input cell.
    fn unit(&self) -> f64;

    /// The most cells in a span.
    fn longest_span(&self) -> u64;

    /// Whether each output cell has one whole input cell of its own.
    fn is_identity(&self) -> bool;
}

#[derive(Debug)]
struct Neighbourhoods<A> {
    axes: Vec<A>,
    wanted: Vec<(usize, Statistic)>,
    schema: Schema,
}

/// Checks that a setting was given for each axis.
fn check_rank(what: &str, given: usize, domain: &Region) -> Result<()> {
    if given == domain.rank() {
        return Ok(());
    }
    let message = format!("the domain {domain} has {} axes, and {what} has {given}", domain.rank());
    Err(Error::invalid(message).with_help("give one number per axis"))
}

impl<A: Axis> Neighbourhoods<A> {
    fn new(
        input: &Schema,
        wanted: &[(usize, Statistic)],
        axes: Vec<A>,
        domain: Region,
    ) -> Result<Self> {
        let cells =
            axes.iter().fold(1, |cells: u64, axis| cells.saturating_mul(axis.longest_span()));
        if cells > MAX_BOX_CELLS {
            return Err(Error::invalid(format!(
                "one result would need {cells} cells, and the limit is {MAX_BOX_CELLS}"
            ))
            .with_help("take smaller steps, or aggregate along whole axes"));
        }
        Ok(Self { axes, wanted: wanted.to_vec(), schema: schema_of(input, wanted, domain)? })
    }

    fn needs(&self, output: &Region) -> Region {
        Region::from_fn(output.rank(), |a| {
            (self.axes[a].span(output.lo()[a]).lo, self.axes[a].span(output.hi()[a]).hi)
        })
    }

    fn compute(&self, attribute: usize, chunk: &Chunk<'_>, out: &mut [u8]) {
        let (source, statistic) = self.wanted[attribute];
        let compute = match statistic {
            Statistic::Count => Self::compute_with::<Count>,
            Statistic::Sum => Self::compute_with::<Sum>,
            Statistic::Mean => Self::compute_with::<Mean>,
            Statistic::Min => Self::compute_with::<Extreme<false>>,
            Statistic::Max => Self::compute_with::<Extreme<true>>,
            Statistic::StandardDeviation => Self::compute_with::<Spread>,
        };
        compute(self, source, &self.schema.attributes[attribute], chunk, out);
    }

    fn compute_with<P: Partial>(
        &self,
        source: usize,
        attribute: &Attribute,
        chunk: &Chunk<'_>,
        out: &mut [u8],
    ) {
        let (unit, cell_bytes) =
            (self.axes.iter().map(A::unit).product(), attribute.cell_type.bytes());
        let (mut partials, mut folded, mut cells) = (Vec::<P>::new(), Vec::new(), Vec::new());
        for part in divide(*chunk.core(), PART_CELLS, &|part| self.needs(part)) {
            let needed = self.needs(&part);
            gather(chunk, source, &needed, &mut partials);
            for (number, axis) in self.axes.iter().enumerate().filter(|(_, it)| !it.is_identity()) {
                let spans: Vec<_> =
                    (part.lo()[number]..=part.hi()[number]).map(|at| axis.span(at)).collect();
                let width = (number + 1..part.rank()).map(|a| needed.extent(a) as usize).product();
                folded.clear();
                for line in partials.chunks_exact(needed.extent(number) as usize * width) {
                    match width {
                        1 => fold_cells(line, &spans, axis.unit(), &mut folded),
                        _ => fold_rows(line, width, &spans, axis.unit(), &mut folded),
                    }
                }
                std::mem::swap(&mut partials, &mut folded);
            }
            cells.resize(part.bytes(cell_bytes) as usize, 0);
            P::finish(&partials, unit, attribute, &mut cells);
            rows::copy(&part, cell_bytes, (&cells, &part), (out, chunk.core()));
        }
    }
}

/// Replaces `partials` with one for each cell of `region`.
fn gather<P: Partial>(chunk: &Chunk<'_>, attribute: usize, region: &Region, partials: &mut Vec<P>) {
    let (column, runs) = (chunk.column(attribute), Runs::new(region, chunk.region(), region));
    partials.clear();
    with_cell_type!(column.cell_type(), T => {
        let (values, is_present) = (column.values::<T>(), column.is_present::<T>());
        let partial = |&value: &T| if is_present(value) { P::of(value) } else { P::default() };
        runs.for_each(|first, _| partials.extend(values[first..][..runs.run_cells()].iter().map(partial)));
    })
}

impl Span {
    /// Each cell's distance from `origin`, and its weight.
    #[inline]
    fn for_each(&self, origin: i64, unit: f64, mut visit: impl FnMut(usize, f64)) {
        let [first, last] = [self.lo, self.hi].map(|at| at.abs_diff(origin) as usize);
        visit(first, self.end_weights[0]);
        if first < last {
            (first + 1..last).for_each(|at| visit(at, unit));
            visit(last, self.end_weights[1]);
        }
    }
}

fn fold_cells<P: Partial>(line: &[P], spans: &[Span], unit: f64, folded: &mut Vec<P>) {
    folded.extend(spans.iter().map(|span| {
        let mut partial = P::default();
        span.for_each(spans[0].lo, unit, |at, weight| partial.add(line[at], weight));
        partial
    }));
}

/// As [`fold_cells`], for `width` lines side by side.
fn fold_rows<P: Partial>(rows: &[P], width: usize, spans: &[Span], unit: f64, folded: &mut Vec<P>) {
    for span in spans {
        let start = folded.len();
        folded.resize(start + width, P::default());
        span.for_each(spans[0].lo, unit, |at, weight| {
            let pairs = folded[start..].iter_mut().zip(&rows[at * width..]);
            pairs.for_each(|(partial, &more)| partial.add(more, weight));
        });
    }
}
