//! The grid coordinates of blocks.

use super::Blocks;

/// Which slice of each axis a block lies in, for blocks that form a grid.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Grid {
    shape: Vec<usize>,
    strides: Vec<u32>,
    /// The position of each block in C order, unless that is its number.
    positions: Option<Vec<u32>>,
}

impl Grid {
    pub(super) fn in_c_order(shape: Vec<usize>) -> Self {
        let stride = |axis: usize| shape[axis + 1..].iter().product::<usize>() as u32;
        Self { strides: (0..shape.len()).map(stride).collect(), shape, positions: None }
    }

    pub(super) fn detect(blocks: &Blocks) -> Option<Self> {
        let (mut shape, mut cells) = (Vec::new(), 1usize);
        let mut positions = vec![0u32; blocks.len()];
        for axis in 0..blocks.rank() {
            let slices = slices(blocks, axis)?;
            cells = cells.checked_mul(slices.len()).filter(|&cells| cells <= blocks.len())?;
            for (block, position) in positions.iter_mut().enumerate() {
                let [lo, _] = blocks.interval(block, axis);
                let slice = slices.partition_point(|slice| slice[0] < lo);
                *position = *position * slices.len() as u32 + slice as u32;
            }
            shape.push(slices.len());
        }
        let mut seen = vec![false; cells];
        let is_once_each =
            positions.iter().all(|&p| !std::mem::replace(&mut seen[p as usize], true));
        is_once_each.then(|| Self { positions: Some(positions), ..Self::in_c_order(shape) })
    }

    /// The number of slices on each axis.
    pub fn shape(&self) -> &[usize] {
        &self.shape
    }

    /// The slice of `axis` that holds `block`, from 0.
    #[inline]
    pub fn coordinate(&self, block: usize, axis: usize) -> usize {
        let position = self.positions.as_ref().map_or(block as u32, |positions| positions[block]);
        (position / self.strides[axis] % self.shape[axis] as u32) as usize
    }
}

/// The distinct intervals of one axis, if both their ends ascend.
fn slices(blocks: &Blocks, axis: usize) -> Option<Vec<[f64; 2]>> {
    let mut slices: Vec<_> = (0..blocks.len()).map(|block| blocks.interval(block, axis)).collect();
    slices.sort_unstable_by(|a, b| a[0].total_cmp(&b[0]));
    slices.dedup();
    slices.is_sorted_by(|a, b| a[0] < b[0] && a[1] < b[1]).then_some(slices)
}
