//! Arithmetic on the attributes of each cell.

mod operation;
mod parse;

use std::ops::Range;

use super::{
    ArrayOperator, Chunk,
    statistic::{number_attribute, number_bytes},
};
use crate::{Result, Schema};
use operation::Operation;

/// Each step is applied to this many cells at a time, which stay in the cache.
const STRIP_CELLS: usize = 1024;

/// New attributes of `f64`, each an expression such as `(nir - red) / (nir + red)` over raw values.
/// A result is NaN if a value that it uses is empty.
#[derive(Debug)]
pub struct Bands {
    programs: Vec<Vec<Step>>,
    schema: Schema,
}

/// A step of an expression in postfix order.
#[derive(Clone, Copy, Debug)]
enum Step {
    Number(f64),
    Attribute(usize),
    Apply(&'static Operation),
}

impl Bands {
    /// An attribute for each name and expression. An error underlines the word at fault.
    pub fn new(input: &Schema, expressions: &[(&str, &str)]) -> Result<Self> {
        let compile = |&(name, text): &(&str, &str)| {
            parse::program(text, input).map_err(|error| error.in_text(name, text))
        };
        let programs = expressions.iter().map(compile).collect::<Result<_>>()?;
        let attributes = expressions.iter().map(|(name, _)| number_attribute(name)).collect();
        let schema = Schema { attributes, ..input.clone() };
        schema.validate().map(|()| Self { programs, schema })
    }
}

impl ArrayOperator for Bands {
    fn schema(&self) -> &Schema {
        &self.schema
    }

    fn inputs(&self, attribute: usize) -> Vec<usize> {
        let input = |step: &Step| if let Step::Attribute(it) = *step { Some(it) } else { None };
        self.programs[attribute].iter().filter_map(input).collect()
    }

    fn compute(&self, attribute: usize, chunk: &Chunk<'_>, out: &mut [u8]) -> Result<()> {
        let mut stack = Vec::new();
        for (i, strip) in out.as_chunks_mut().0.chunks_mut(STRIP_CELLS).enumerate() {
            let first = i * STRIP_CELLS;
            run(&self.programs[attribute], chunk, first..first + strip.len(), &mut stack);
            strip.iter_mut().zip(stack.drain(..)).for_each(|(out, it)| *out = number_bytes(it));
        }
        Ok(())
    }
}

/// Pushes the program's value at each of `cells`. An entry of the stack is a number for every cell.
fn run(program: &[Step], chunk: &Chunk<'_>, cells: Range<usize>, stack: &mut Vec<f64>) {
    for &step in program {
        match step {
            Step::Number(number) => stack.resize(stack.len() + cells.len(), number),
            Step::Attribute(it) => chunk.column(it).append_numbers(cells.clone(), stack),
            Step::Apply(operation) => {
                let start = stack.len() - operation.arity * cells.len();
                let (first, rest) = stack[start..].split_at_mut(cells.len());
                (operation.apply)(first, rest);
                stack.truncate(start + cells.len());
            }
        }
    }
}
