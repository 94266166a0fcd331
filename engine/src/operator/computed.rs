//! Arrays that are computed as they are read.

use std::sync::Mutex;

use rayon::prelude::*;

use super::{
    Chunk, Column, Input,
    input::{distinct, divide},
};
use crate::{ArraySource, Error, Region, Result, Schema, rows, sync::lock};

/// The most bytes that a chunk should give, in all the attributes being read.
const OUTPUT_BYTES: u64 = 64 << 20;

/// Makes an array whose every box follows from one box of the input. [`Input::apply`] runs it.
pub trait ArrayOperator: Send + Sync {
    /// The domain and attributes of the output.
    fn schema(&self) -> &Schema;

    /// The attributes of the input that one of the output's is made from.
    fn inputs(&self, attribute: usize) -> Vec<usize>;

    /// The cells of the input, inside its domain, that a box of the output is made from.
    fn needs(&self, output: &Region) -> Region {
        *output
    }

    /// The cells of the output that are computed with a box of the input, if any are. Boxes that
    /// divide the input must give boxes that divide the output, and each meets what it needs.
    fn owned_by(&self, input: &Region) -> Option<Region> {
        Some(*input)
    }

    /// Fills `out`, which is aligned for its type, with an attribute's cells in the chunk's core.
    fn compute(&self, attribute: usize, chunk: &Chunk<'_>, out: &mut [u8]) -> Result<()>;
}

/// The output of an [`ArrayOperator`].
pub struct Computed<'a> {
    pub(super) input: Input<'a>,
    pub(super) operator: Box<dyn ArrayOperator + 'a>,
}

impl Computed<'_> {
    /// Divides a box of the output along the input's tiles.
    fn cores(&self, region: &Region, max_cells: u64) -> Result<Vec<Region>> {
        let needs = |core: &Region| self.operator.needs(core);
        let needed = needs(region);
        self.input.schema().domain.check_contains(&needed)?;
        let owned = |tile| self.operator.owned_by(&tile)?.intersection(region);
        let cores = self.input.tiles_in(&needed).filter_map(owned);
        let cores: Vec<_> = cores.flat_map(|core| divide(core, max_cells, &needs)).collect();
        if cores.iter().map(Region::cells).sum::<u64>() != region.cells() {
            return Err(Error::invalid(format!("the operator's chunks do not add up to {region}"))
                .with_help("an operator that changes the domain needs its own `owned_by`"));
        }
        Ok(cores)
    }
}

impl ArraySource for Computed<'_> {
    fn schema(&self) -> &Schema {
        self.operator.schema()
    }

    fn read(&self, attribute: usize, region: &Region, out: &mut [u8]) -> Result<()> {
        self.read_many(&[attribute], region, &mut [out])
    }

    fn read_many(
        &self,
        attributes: &[usize],
        region: &Region,
        out: &mut [&mut [u8]],
    ) -> Result<()> {
        let answer = Answer::new(self.schema(), attributes, region, out)?;
        let inputs = distinct(attributes.iter().flat_map(|&it| self.operator.inputs(it)));
        let max_cells = self.input.max_cells(&inputs)?.min(OUTPUT_BYTES / 8);
        self.cores(region, max_cells)?.par_iter().try_for_each(|core| {
            let chunk = self.input.read(&inputs, core, &self.operator.needs(core))?;
            answer.fill(core, |attribute, out| self.operator.compute(attribute, &chunk, out))
        })
    }

    fn chunk_shape(&self) -> Option<Vec<u64>> {
        let first_unit = self.input.schema().domain.blocks(&self.input.unit_shape()).next()?;
        Some(self.operator.owned_by(&first_unit)?.shape())
    }
}

/// The buffers of one read, which many threads fill.
pub(super) struct Answer<'a, 'b> {
    schema: &'a Schema,
    attributes: &'a [usize],
    region: &'a Region,
    out: Mutex<&'a mut [&'b mut [u8]]>,
}

impl<'a, 'b> Answer<'a, 'b> {
    pub(super) fn new(
        schema: &'a Schema,
        attributes: &'a [usize],
        region: &'a Region,
        out: &'a mut [&'b mut [u8]],
    ) -> Result<Self> {
        schema.domain.check_contains(region)?;
        attributes
            .iter()
            .try_for_each(|&it| super::chunk::scalar_attribute(schema, it).map(drop))?;
        Ok(Self { schema, attributes, region, out: Mutex::new(out) })
    }

    /// Has `compute` make each attribute's cells in `part`, and puts them in their place.
    pub(super) fn fill(
        &self,
        part: &Region,
        compute: impl Fn(usize, &mut [u8]) -> Result<()>,
    ) -> Result<()> {
        for (i, &attribute) in self.attributes.iter().enumerate() {
            let mut column =
                Column::zeroed(&self.schema.attributes[attribute], part.cells() as usize);
            compute(attribute, column.bytes_mut())?;
            let cell_bytes = column.cell_type().bytes();
            rows::copy(
                part,
                cell_bytes,
                (column.bytes_mut(), part),
                (lock(&self.out)[i], self.region),
            );
        }
        Ok(())
    }
}
