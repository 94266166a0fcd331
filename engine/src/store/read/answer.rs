//! Copying each chunk's share of a query into the caller's buffers.

#![allow(unsafe_code)]

use std::{ops::Range, sync::Mutex};

use super::{check_query, shared_slice::SharedSlice};
use crate::{
    Error, Lists, Region, Result, Schema,
    rows::{Runs, copy_bytes},
    store::{
        Catalog, Chunk,
        chunk::{Form, Group, sparse},
    },
    sync::lock,
};

pub(super) struct Answer<'a> {
    region: Region,
    columns: Vec<(usize, SharedSlice<'a>)>,
    lists: Mutex<Vec<Lists>>,
}

impl<'a> Answer<'a> {
    pub fn of_cells(
        schema: &Schema,
        attributes: &[usize],
        region: &Region,
        out: &'a mut [&mut [u8]],
    ) -> Result<Self> {
        check_query(schema, attributes, region)?;
        if attributes.len() != out.len() {
            return Err(Error::invalid("a query needs one buffer for each attribute"));
        }
        for (&attribute, out) in attributes.iter().zip(&*out) {
            let attribute = &schema.attributes[attribute];
            let bytes = region.bytes(attribute.cell_type.bytes());
            if attribute.variable_length {
                return Err(Error::invalid(format!(
                    "the attribute `{}` holds lists, not single values",
                    attribute.name
                )));
            } else if out.len() as u64 != bytes {
                return Err(Error::invalid(format!(
                    "{region} needs a buffer of {bytes} bytes, not {}",
                    out.len()
                )));
            }
        }
        let columns =
            attributes.iter().zip(out).map(|(&attribute, out)| (attribute, SharedSlice::new(out)));
        Ok(Self { region: *region, columns: columns.collect(), lists: Mutex::default() })
    }

    pub fn of_lists(schema: &Schema, attribute: usize, region: &Region) -> Result<Self> {
        check_query(schema, &[attribute], region)?;
        let attribute = &schema.attributes[attribute];
        if !attribute.variable_length {
            return Err(Error::invalid(format!(
                "the attribute `{}` does not hold lists",
                attribute.name
            )));
        }
        Ok(Self { region: *region, columns: Vec::new(), lists: Mutex::default() })
    }

    pub fn region(&self) -> &Region {
        &self.region
    }

    pub fn into_lists(self) -> Lists {
        lock(&self.lists).iter().flat_map(Lists::iter).collect()
    }

    /// The cells that `chunk` supplies. It is asked for once for each chunk of one plan.
    pub fn slot<'s>(
        &'s self,
        catalog: &'s Catalog,
        chunk: &Chunk,
        from_halo: bool,
    ) -> Option<Slot<'s>> {
        let design = catalog.design();
        let own = design.tiles.get(chunk.tile as usize);
        let stored = own.grown(&design.overlap, design.tiles.domain());
        let part = if from_halo { self.region } else { own.intersection(&self.region)? };
        Some(Slot { answer: self, group: catalog.group_of(chunk), form: chunk.form, stored, part })
    }
}

/// The part of an answer that one chunk supplies.
///
/// Slots share no byte: tiles are disjoint, each attribute is in one group, a plan holds no chunk
/// twice, and a plan that is served from a halo has only one tile. That is what lets threads fill
/// them at once.
pub(super) struct Slot<'a> {
    answer: &'a Answer<'a>,
    pub group: &'a Group,
    form: Form,
    /// The box that the chunk holds.
    pub stored: Region,
    pub part: Region,
}

impl Slot<'_> {
    /// Each wanted attribute of this chunk: its bytes in a stored cell, and its buffer.
    fn columns(&self) -> impl Iterator<Item = (Range<usize>, &SharedSlice<'_>)> {
        self.group.members().flat_map(|(member, field)| {
            let wanted =
                self.answer.columns.iter().filter(move |(attribute, _)| *attribute == member);
            wanted.map(move |(_, column)| (field.clone(), column))
        })
    }

    /// Lets `decode` write straight into the answer, if the whole chunk is one run of it.
    pub fn fill_in_place(
        &self,
        decode: impl FnOnce(&mut [u8]) -> Result<()>,
    ) -> Option<Result<()>> {
        if self.form != Form::Dense || self.group.attributes.len() > 1 || self.part != self.stored {
            return None;
        }
        let mut columns = self.columns();
        let (Some((field, column)), None) = (columns.next(), columns.next()) else { return None };
        let first = self.answer.region.position_of(self.part.lo()) as usize;
        let end = self.answer.region.position_of(self.part.hi()) as usize + 1;
        ((end - first) as u64 == self.part.cells()).then(|| {
            // SAFETY: the range holds exactly the cells of `part`, which are this slot's alone.
            decode(unsafe { column.part(first * field.len()..end * field.len()) })
        })
    }

    /// How many of a dense chunk's plain bytes it takes to reach this slot's last cell.
    pub fn needed_bytes(&self) -> usize {
        (self.stored.position_of(self.part.hi()) as usize + 1) * self.group.cell_bytes
    }

    /// Copies this slot's cells out of a dense chunk's plain bytes, less the first `skipped`.
    pub fn fill_from_cells(&self, plain: &[u8], skipped: usize) {
        self.columns().for_each(|(field, column)| self.copy_dense(plain, skipped, field, column));
    }

    /// Copies this slot's cells out of the chunk's plain bytes.
    pub fn fill_from(&self, plain: &[u8]) -> Result<()> {
        match self.form {
            Form::Dense => self.fill_from_cells(plain, 0),
            Form::Sparse => self
                .columns()
                .try_for_each(|(field, column)| self.copy_sparse(plain, field, column))?,
            Form::Lists => {
                let lists = sparse::unpack_lists(plain, self.stored.cells())?;
                let lists = lists.moved(&self.stored, &self.part, &self.answer.region).collect();
                lock(&self.answer.lists).push(lists);
            }
        }
        Ok(())
    }

    /// Calls `fill` with each run's first cell in the chunk, and its bytes in the answer.
    #[inline(always)]
    fn for_each_run(
        &self,
        column: &SharedSlice<'_>,
        width: usize,
        mut fill: impl FnMut(usize, &mut [u8]),
    ) {
        let runs = Runs::new(&self.part, &self.stored, &self.answer.region);
        let length = runs.run_cells() * width;
        runs.for_each(|from, to| {
            // SAFETY: the range is a run of `part`, whose cells are this slot's alone.
            fill(from, unsafe { column.part(to * width..to * width + length) });
        });
    }

    fn copy_dense(
        &self,
        plain: &[u8],
        skipped: usize,
        field: Range<usize>,
        column: &SharedSlice<'_>,
    ) {
        let (width, stride) = (field.len(), self.group.cell_bytes);
        if width == stride {
            return self.for_each_run(column, width, |from, out| {
                copy_bytes(&plain[from * width - skipped..][..out.len()], out)
            });
        }
        self.for_each_run(column, width, |from, out| {
            crate::rows::gather(
                &plain[from * stride + field.start - skipped..],
                stride,
                width,
                out,
            );
        });
    }

    fn copy_sparse(
        &self,
        plain: &[u8],
        field: Range<usize>,
        column: &SharedSlice<'_>,
    ) -> Result<()> {
        let width = field.len();
        let fill =
            &self.group.fill.as_ref().expect("only groups with a fill are sparse")[field.clone()];
        self.for_each_run(column, width, |_, out| {
            out.chunks_exact_mut(width).for_each(|cell| copy_bytes(fill, cell))
        });
        for (position, values) in
            sparse::unpack_cells(plain, self.stored.cells(), self.group.cell_bytes)?
        {
            let cell = self.stored.cell_at(position);
            if self.part.contains(&cell) {
                let to = self.answer.region.position_of(cell.lo()) as usize * width;
                // SAFETY: the range is a cell of `part`, whose cells are this slot's alone.
                copy_bytes(&values[field.clone()], unsafe { column.part(to..to + width) });
            }
        }
        Ok(())
    }
}
