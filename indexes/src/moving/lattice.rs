//! Whole-number coordinates for a grid.

use tilelab_engine::geometry::{Point, Rect};

/// Cuts an extent into `side` × `side` squares, of which the outer ones reach to infinity.
///
/// Exact answers rest on one property, which survives rounding: a greater coordinate never gets a
/// lesser number. So a fix whose number is strictly between those of a query's sides is inside the
/// query, and one whose number is beyond them is outside.
#[derive(Clone, Copy, Debug)]
pub(super) struct Lattice {
    origin: Point,
    scale: [f64; 2],
    side: u32,
}

impl Lattice {
    pub fn new(extent: &Rect, side: u32) -> Self {
        let scale = [extent.width(), extent.height()].map(|length| f64::from(side) / length);
        let scale = scale.map(|scale| if scale.is_finite() { scale } else { 0.0 });
        Self { origin: extent.min, scale, side }
    }

    /// The column and row of a point.
    #[inline]
    pub fn square(&self, point: Point) -> [u32; 2] {
        // The cast saturates, and takes NaN (infinity times a scale of 0) to 0.
        let number = |offset: f64, scale: f64| ((offset * scale) as u32).min(self.side - 1);
        let (x, y) = (point.x - self.origin.x, point.y - self.origin.y);
        [number(x, self.scale[0]), number(y, self.scale[1])]
    }

    /// The place of a point's square in row-major order.
    #[inline]
    pub fn number(&self, point: Point) -> usize {
        let [column, row] = self.square(point);
        (row * self.side + column) as usize
    }

    /// For each row that an area meets, the places of the squares that it meets.
    pub fn rows(&self, area: &Rect) -> impl Iterator<Item = std::ops::Range<usize>> + use<> {
        let ([left, bottom], [right, top]) = (self.square(area.min), self.square(area.max));
        let side = self.side;
        (bottom..=top)
            .map(move |row| (row * side + left) as usize..(row * side + right + 1) as usize)
    }
}

/// The place along the Z-order curve of a square with 16-bit coordinates.
#[inline]
pub(super) fn z_order([column, row]: [u32; 2]) -> u32 {
    let mut both = u64::from(column) | u64::from(row) << 32;
    both = (both | both << 8) & 0x00ff_00ff_00ff_00ff;
    both = (both | both << 4) & 0x0f0f_0f0f_0f0f_0f0f;
    both = (both | both << 2) & 0x3333_3333_3333_3333;
    both = (both | both << 1) & 0x5555_5555_5555_5555;
    (both | both >> 31) as u32
}
