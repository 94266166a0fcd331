//! Level 1: a grid on one fence, whose cells are inside, outside, or crossed by known edges.
//!
//! Nothing is rounded. A cell's side is a power of two and its corners are multiples of that, so
//! dividing by it and finding a corner are exact. A cell holds its upper and right borders. Its
//! lower left corner counts as moved in by the infinitesimals of [`Segment::separates`], so no edge
//! passes through it.

use tilelab_engine::{
    geometry::{Geometry, Point, Rect, Turn},
    predicate::Segment,
};

const CELLS_A_VERTEX: usize = 16;
const MAX_CELLS: usize = 1 << 22;
/// Edges are numbered in 32 bits, and one may be listed in several cells.
const MAX_VERTICES: usize = 1 << 26;
/// A cell with more edges is left to the fence's tree of segments.
const CROWDED_EDGES: usize = 32;
const WORD_CELLS: usize = u32::BITS as usize;

/// How a box lies with respect to a fence.
pub(super) enum Status {
    Outside,
    Inside,
    /// Or not known.
    Crossed,
}

pub(super) struct Level1<'a> {
    frame: Frame,
    words: Box<[Word]>,
    /// Where the edges of each crossed cell begin, and where the last's end.
    starts: Box<[u32]>,
    /// Each by its first vertex.
    edges: Box<[u32]>,
    vertices: &'a [Point],
}

/// A bit for each of some neighbours in a row.
#[derive(Clone, Copy, Default)]
struct Word {
    crossed: u32,
    /// Whether the lower left corner is inside, as all of the cell then is unless it is crossed.
    inside: u32,
    crossed_before: u32,
}

impl Word {
    /// The place of one of its crossed cells among all crossed cells.
    #[inline]
    fn rank(self, bit: usize) -> usize {
        (self.crossed_before + (self.crossed & ((1 << bit) - 1)).count_ones()) as usize
    }
}

/// Where the cells lie.
struct Frame {
    side: f64,
    per_side: f64,
    /// The lower left corner of the first cell, in sides.
    origin: [i64; 2],
    row_words: usize,
}

impl Frame {
    /// A frame with at most about `cells` cells.
    fn new(fence: Geometry<'_>, cells: usize) -> Self {
        let (bounds, vertices, across) = (fence.bounds(), fence.vertices(), (cells as f64).sqrt());
        let Rect { min, max } = bounds;
        let step = |ends: &[Point]| (ends[1].x - ends[0].x).abs() + (ends[1].y - ends[0].y).abs();
        let outline: f64 =
            fence.parts().map(|ring| ring.vertices.windows(2).map(step).sum::<f64>()).sum();
        let limits = [
            bounds.area().sqrt() / across,
            // Neither a thin fence nor one with many long edges may have more than its share.
            bounds.width().max(bounds.height()) / (8.0 * across),
            outline / (4.0 * vertices.len() as f64 + 8.0 * across),
            // Every corner must be a floating-point number.
            16.0 * f64::EPSILON * (min.x.abs() + min.y.abs() + max.x.abs() + max.y.abs()),
        ];
        let side = power_of_two_from(limits.into_iter().fold(1e-300, f64::max));
        let mut frame = Self { side, per_side: 1.0 / side, origin: [0; 2], row_words: 0 };
        frame.origin = [min.x, min.y].map(|at| frame.sides_below(at));
        frame.row_words = frame.cell(max)[0] / WORD_CELLS + 1;
        frame
    }

    /// The greatest number of sides that falls short of `at`.
    #[inline]
    fn sides_below(&self, at: f64) -> i64 {
        let sides = (at * self.per_side) as i64;
        sides - i64::from(sides as f64 * self.side >= at)
    }

    /// The column and row of a point in the fence's box.
    #[inline]
    fn cell(&self, Point { x, y }: Point) -> [usize; 2] {
        let [column, row] = self.origin;
        [(self.sides_below(x) - column) as usize, (self.sides_below(y) - row) as usize]
    }

    /// A cell's lower left corner.
    #[inline]
    fn corner(&self, [column, row]: [usize; 2]) -> Point {
        let at = |origin: i64, cell: usize| (origin + cell as i64) as f64 * self.side;
        Point::new(at(self.origin[0], column), at(self.origin[1], row))
    }

    /// A cell's word, and its bit in that.
    #[inline]
    fn place(&self, [column, row]: [usize; 2]) -> (usize, usize) {
        (row * self.row_words + column / WORD_CELLS, column % WORD_CELLS)
    }

    /// The cell after `from` on an edge's way to `to`. Through a corner, it changes rows on the left.
    #[inline]
    fn step(&self, edge: Segment, from @ [column, row]: [usize; 2], to: [usize; 2]) -> [usize; 2] {
        let (right, up) = (to[0] > column, to[1] > row);
        let changes_row = column == to[0]
            || row != to[1]
                && match edge
                    .side(self.corner([column + usize::from(right), row + usize::from(up)]))
                {
                    Turn::Straight => right,
                    side => (side == Turn::Right) == (right == up),
                };
        let onward =
            |axis: usize| if to[axis] > from[axis] { from[axis] + 1 } else { from[axis] - 1 };
        if changes_row { [column, onward(1)] } else { [onward(0), row] }
    }
}

/// The least power of two that is no less than a positive, normal `number`.
fn power_of_two_from(number: f64) -> f64 {
    const FRACTION: u64 = (1 << (f64::MANTISSA_DIGITS - 1)) - 1;
    f64::from_bits((number.to_bits() + FRACTION) & !FRACTION)
}

/// An edge in a cell.
struct Touch {
    /// The cell's bit among all words, and later its rank.
    cell: u32,
    edge: u32,
}

impl<'a> Level1<'a> {
    /// The grid of a row that is all polygons. It is the finer, the more `fixes` it may have to test.
    pub fn new(fence: Geometry<'a>, fixes: usize) -> Option<Self> {
        let vertices = fence.vertices();
        if fence.dimension() != Some(2) || fence.is_mixed() || vertices.len() > MAX_VERTICES {
            return None;
        }
        let frame = Frame::new(fence, (CELLS_A_VERTEX * vertices.len()).max(fixes).min(MAX_CELLS));
        let rows = frame.cell(fence.bounds().max)[1] + 1;
        let mut words = vec![Word::default(); rows * frame.row_words].into_boxed_slice();
        let mut touches = trace(fence, &frame, &mut words);
        let crossed = sweep(&mut words, frame.row_words);

        // Each cell's count becomes its end, and then its start as the edges go in backwards.
        let mut starts = vec![0; crossed + 1].into_boxed_slice();
        for Touch { cell, .. } in &mut touches {
            *cell = words[*cell as usize / WORD_CELLS].rank(*cell as usize % WORD_CELLS) as u32;
            starts[*cell as usize] += 1;
        }
        (1..starts.len()).for_each(|cell| starts[cell] += starts[cell - 1]);
        let mut edges = vec![0; touches.len()].into_boxed_slice();
        for Touch { cell, edge } in touches {
            starts[cell as usize] -= 1;
            edges[starts[cell as usize] as usize] = edge;
        }
        Some(Self { frame, words, starts, edges, vertices })
    }

    /// How a box within the fence's box lies. Cells that touch and are not crossed are on one side.
    #[inline]
    pub fn status(&self, bounds: &Rect) -> Status {
        let (low @ [left, bottom], [right, top]) =
            (self.frame.cell(bounds.min), self.frame.cell(bounds.max));
        for row in bottom..top + 1 {
            let ((first, from), (last, to)) =
                (self.frame.place([left, row]), self.frame.place([right, row]));
            for word in first..last + 1 {
                let after = if word == first { u32::MAX << from } else { u32::MAX };
                let before =
                    if word == last { u32::MAX >> (WORD_CELLS - 1 - to) } else { u32::MAX };
                if self.words[word].crossed & after & before != 0 {
                    return Status::Crossed;
                }
            }
        }
        let (word, bit) = self.frame.place(low);
        if self.words[word].inside >> bit & 1 == 1 { Status::Inside } else { Status::Outside }
    }

    /// Whether a point in the fence's box is inside or on its boundary, unless its cell is crowded.
    #[inline]
    pub fn holds(&self, point: Point) -> Option<bool> {
        let cell = self.frame.cell(point);
        let (word, bit) = self.frame.place(cell);
        let word = self.words[word];
        let is_inside = word.inside >> bit & 1 == 1;
        if word.crossed >> bit & 1 == 0 {
            return Some(is_inside);
        }
        self.follow(Segment::new(self.frame.corner(cell), point), is_inside, word.rank(bit))
    }

    /// Counts the edges between the corner of a crossed cell and a point in it.
    #[inline(never)]
    fn follow(&self, path: Segment, mut is_inside: bool, rank: usize) -> Option<bool> {
        let edges = &self.edges[self.starts[rank] as usize..self.starts[rank + 1] as usize];
        if edges.len() > CROWDED_EDGES {
            return None;
        }
        for &first in edges {
            let edge =
                Segment::new(self.vertices[first as usize], self.vertices[first as usize + 1]);
            if edge.side(path.to) == Turn::Straight && edge.contains(path.to) {
                return Some(true);
            }
            is_inside ^= edge.separates(path);
        }
        Some(is_inside)
    }

    pub fn memory_bytes(&self) -> usize {
        size_of::<Self>()
            + size_of_val(&*self.words)
            + size_of_val(&*self.starts)
            + size_of_val(&*self.edges)
    }
}

/// Follows every edge through the cells and marks them as crossed. A cell's `inside` bit is flipped
/// whenever an edge passes through its lower border.
fn trace(fence: Geometry<'_>, frame: &Frame, words: &mut [Word]) -> Vec<Touch> {
    let mut touches = Vec::with_capacity(2 * fence.vertices().len() + 4 * words.len());
    let mut ring_start = 0;
    for ring in fence.parts() {
        let mut cell = frame.cell(ring.vertices[0]);
        for (edge, ends) in (ring_start..).zip(ring.vertices.windows(2)) {
            let last = frame.cell(ends[1]);
            loop {
                let (word, bit) = frame.place(cell);
                words[word].crossed |= 1 << bit;
                touches.push(Touch { cell: (word * WORD_CELLS + bit) as u32, edge });
                if (cell[0] == last[0]) & (cell[1] == last[1]) {
                    break;
                }
                let next = frame.step(Segment::new(ends[0], ends[1]), cell, last);
                let (word, bit) = frame.place([cell[0], cell[1].max(next[1])]);
                words[word].inside ^= u32::from(next[1] != cell[1]) << bit;
                cell = next;
            }
        }
        ring_start += ring.vertices.len() as u32;
    }
    touches
}

/// A corner is inside if the flips to its left are odd. Gives the number of crossed cells.
fn sweep(words: &mut [Word], row_words: usize) -> usize {
    let mut crossed = 0;
    for row in words.chunks_exact_mut(row_words) {
        let mut before = 0;
        for word in row {
            let through =
                (0..5).fold(word.inside, |bits, step| bits ^ bits << (1 << step)) ^ before;
            word.inside ^= through;
            before = (through >> (WORD_CELLS - 1)).wrapping_neg();
            word.crossed_before = crossed;
            crossed += word.crossed.count_ones();
        }
    }
    crossed as usize
}
