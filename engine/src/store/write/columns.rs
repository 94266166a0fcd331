//! A box of the source in memory, an attribute at a time.

use rayon::prelude::*;

use crate::{
    ArraySource, Region, Result,
    rows::{self, Runs},
    store::{chunk::Group, scratch::grown},
};

/// The cells of a box, for some of an array's attributes.
pub(super) struct Columns {
    /// Ascending, and of fixed length.
    pub attributes: Vec<usize>,
    widths: Vec<usize>,
    buffers: Vec<Vec<u8>>,
    region: Region,
}

impl Columns {
    pub fn new(source: &dyn ArraySource, attributes: Vec<usize>) -> Self {
        let schema = source.schema();
        let widths = attributes
            .iter()
            .map(|&attribute| schema.attributes[attribute].cell_type.bytes())
            .collect();
        Self {
            buffers: vec![Vec::new(); attributes.len()],
            attributes,
            widths,
            region: schema.domain,
        }
    }

    pub fn cell_bytes(&self) -> usize {
        self.widths.iter().sum()
    }

    /// Makes room for `region`, and gives each attribute's width and bytes.
    pub fn reset(&mut self, region: &Region) -> impl Iterator<Item = (usize, &mut [u8])> {
        self.region = *region;
        let sized = |(&width, buffer)| (width, grown(buffer, region.bytes(width) as usize));
        self.widths.iter().zip(&mut self.buffers).map(sized)
    }

    pub fn iter(&self) -> impl Iterator<Item = (usize, &[u8])> {
        self.widths.iter().copied().zip(self.buffers.iter().map(Vec::as_slice))
    }

    /// Reads `region`, in parallel slices that each take whole chunks of the source.
    pub fn read(
        &mut self,
        source: &dyn ArraySource,
        region: &Region,
        chunk_shape: &[u64],
    ) -> Result<()> {
        let attributes = self.attributes.clone();
        let mut rest: Vec<_> = self.reset(region).collect();
        let axis = (0..region.rank()).find(|&axis| region.extent(axis) > 1).unwrap_or(0);
        let step = region.extent(axis).div_ceil(2 * rayon::current_num_threads() as u64);
        let step = step.next_multiple_of(chunk_shape[axis]);
        let mut slices = Vec::new();
        let mut next = Some(region.lo()[axis]).filter(|_| !attributes.is_empty());
        while let Some(lo) = next {
            let into_chunk = lo.abs_diff(source.schema().domain.lo()[axis]) % chunk_shape[axis];
            let hi = lo.saturating_add_unsigned(step - into_chunk - 1).min(region.hi()[axis]);
            let slice = region.with_axis(axis, lo, hi);
            let out = rest
                .iter_mut()
                .filter_map(|(width, bytes)| bytes.split_off_mut(..slice.bytes(*width) as usize));
            slices.push((slice, out.collect::<Vec<_>>()));
            next = (hi < region.hi()[axis]).then(|| hi + 1);
        }
        slices
            .into_par_iter()
            .try_for_each(|(slice, mut out)| source.read_many(&attributes, &slice, &mut out))
    }

    /// Interleaves a group's attributes in `part`.
    pub fn gather(&self, source: &dyn ArraySource, group: &Group, part: &Region, out: &mut [u8]) {
        for (attribute, field) in group.members() {
            let (column, region) = match source.in_memory(attribute) {
                Some(column) => (column, &source.schema().domain),
                None => (
                    &self.buffers[self.attributes.partition_point(|&other| other < attribute)][..],
                    &self.region,
                ),
            };
            let (width, stride) = (field.len(), group.cell_bytes);
            if width == stride {
                return rows::copy(part, width, (column, region), (out, part));
            }
            let runs = Runs::new(part, region, part);
            runs.for_each(|from, to| {
                let values = &column[from * width..][..runs.run_cells() * width];
                rows::scatter(values, width, stride, &mut out[to * stride + field.start..]);
            });
        }
    }
}
