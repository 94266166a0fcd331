//! Uncompressed cells at fixed strides in a file.

use super::{
    damaged,
    input::Input,
    record::Record,
    strided::{self, Strides},
};
use crate::{ArraySource, Region, Result, Schema};

/// A gap up to this size is read through, which costs less than another system call.
const GAP_BYTES: usize = 4096;
/// The most that one system call reads.
const SPAN_BYTES: usize = 1 << 20;
/// The size of the blocks in which cells are transposed or split into fields.
const BLOCK_BYTES: usize = 2 << 20;
/// A transposed block is this long in the answer's order, so that it fills whole cache lines.
const BLOCK_ROW_CELLS: u64 = 64;

/// Where the cells lie in the file.
pub(super) struct Layout {
    pub start: u64,
    pub record: Record,
    /// Whether the first axis is the fastest.
    pub fortran: bool,
    /// The stride of the slowest axis, if other data lies between its steps.
    pub outer_stride: Option<u64>,
}

impl Layout {
    /// Packed cells in C order.
    pub fn new(start: u64, record: Record) -> Self {
        Self { start, record, fortran: false, outer_stride: None }
    }
}

pub(super) struct Plain {
    input: Input,
    schema: Schema,
    layout: Layout,
    /// The domain and its strides, with the axes in the file's order.
    stored: (Region, Strides),
}

impl Plain {
    /// The source whose attributes are the fields of the layout's record.
    pub fn open(input: Input, schema: Schema, layout: Layout) -> Result<Box<dyn ArraySource>> {
        let domain = reversed_if(layout.fortran, &schema.domain);
        let mut strides = strided::c_strides(&domain, layout.record.bytes);
        let step_bytes = strides[0] as u64;
        let outer_stride = layout.outer_stride.unwrap_or(step_bytes);
        if outer_stride < step_bytes {
            return Err(damaged("its records overlap"));
        }
        let last_step = outer_stride.saturating_mul(domain.extent(0) - 1);
        input.check(layout.start, last_step.saturating_add(step_bytes))?;
        strides[0] = outer_stride as usize;
        Ok(Box::new(Self { input, schema, layout, stored: (domain, strides) }))
    }

    /// Fills `out` with the packed records of `part`, whose axes are in the file's order.
    fn read_records(&self, part: &Region, out: &mut [u8]) -> Result<()> {
        let (domain, strides) = &self.stored;
        let record_bytes = self.layout.record.bytes;
        let (mut rest, mut scratch) = (out, Vec::new());
        for piece in part.blocks(&self.piece_shape(part)) {
            let (target, after) = rest.split_at_mut(piece.bytes(record_bytes) as usize);
            rest = after;
            let at = self.layout.start + strided::offset(&piece, domain, strides) as u64;
            let reach = (0..piece.rank()).map(|a| (piece.extent(a) as usize - 1) * strides[a]);
            let span = reach.sum::<usize>() + record_bytes;
            if span == target.len() {
                self.input.read(at, target)?;
            } else {
                scratch.resize(span, 0);
                self.input.read(at, &mut scratch)?;
                let packed = strided::c_strides(&piece, record_bytes);
                strided::copy(&piece, record_bytes, (&scratch, strides), (target, &packed));
            }
        }
        Ok(())
    }

    /// The shape of the pieces of `part` that take one system call each.
    fn piece_shape(&self, part: &Region) -> Vec<u64> {
        let mut shape = vec![1; part.rank()];
        let mut span = self.layout.record.bytes;
        for axis in (0..part.rank()).rev().filter(|&axis| part.extent(axis) > 1) {
            let stride = self.stored.1[axis];
            if stride - span > GAP_BYTES {
                break;
            }
            let steps = (SPAN_BYTES.saturating_sub(span) / stride) as u64;
            shape[axis] = part.extent(axis).min(steps + 1);
            if shape[axis] < part.extent(axis) {
                break;
            }
            span += (shape[axis] as usize - 1) * stride;
        }
        shape
    }

    /// Reads cells that have to be transposed or split into fields, a block at a time.
    fn rearrange(
        &self,
        attributes: &[usize],
        region: &Region,
        out: &mut [&mut [u8]],
    ) -> Result<()> {
        let Layout { record, fortran, .. } = &self.layout;
        let mut order = strided::c_order(region.rank());
        let mut row = region.slab_shape(&[], BLOCK_ROW_CELLS);
        if *fortran {
            order.reverse();
            row.reverse();
        }
        let stored = reversed_if(*fortran, region);
        let mut records = Vec::new();
        for part in stored.blocks(&stored.slab_shape(&row, (BLOCK_BYTES / record.bytes) as u64)) {
            records.resize(part.bytes(record.bytes) as usize, 0);
            self.read_records(&part, &mut records)?;
            let block = reversed_if(*fortran, &part);
            let from = strided::packed(&block.shape(), &order, record.bytes);
            for (&attribute, out) in attributes.iter().zip(&mut *out) {
                record.fields[attribute].copy(&block, (&records, &from), (out, region));
            }
        }
        Ok(())
    }
}

fn reversed_if(reverse: bool, region: &Region) -> Region {
    Region::from_fn(region.rank(), |axis| {
        let axis = if reverse { region.rank() - 1 - axis } else { axis };
        (region.lo()[axis], region.hi()[axis])
    })
}

impl ArraySource for Plain {
    fn schema(&self) -> &Schema {
        &self.schema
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
        let Layout { record, fortran, .. } = &self.layout;
        match out {
            [out] if record.is_number() && !fortran => self.read_records(region, out)?,
            _ => self.rearrange(attributes, region, out)?,
        }
        for (&attribute, out) in attributes.iter().zip(out) {
            record.fields[attribute].swap(out);
        }
        Ok(())
    }

    fn chunk_shape(&self) -> Option<Vec<u64>> {
        let cells = GAP_BYTES / self.layout.record.bytes;
        let mut shape = self.stored.0.slab_shape(&[], cells as u64);
        if self.layout.fortran {
            shape.reverse();
        }
        Some(shape)
    }
}
