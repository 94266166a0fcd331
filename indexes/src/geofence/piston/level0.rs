//! Level 0: a grid over all fences, which lists in each cell those whose boxes meet it.
//!
//! Its lines are quantiles of the fences' sides, so that cells are small where fences crowd and one
//! distant fence does not stretch them. A coordinate finds its cell by comparisons alone.

use tilelab_engine::geometry::{Geometries, Rect};

use crate::geofence::TrackJoinOptions;

/// The grid is made coarser until its lists are at most this long for each fence, on average...
const ENTRIES_A_FENCE: usize = 8;
/// ...or, if its side was chosen by the user, this long in all.
const FREE_ENTRIES: usize = 1 << 18;
/// Fences sampled for each line.
const SAMPLES_A_LINE: usize = 8;

pub(super) struct Level0 {
    extent: Rect,
    lines: Lines,
    /// Where each cell's entries begin, row by row, and where the last's end.
    starts: Vec<u32>,
    entries: Vec<Entry>,
}

#[derive(Clone, Copy)]
struct Entry {
    bounds: Rect,
    polygon: u32,
    /// Whether this cell is in the first column, and in the first row, of the fence's cells.
    is_first: [bool; 2],
}

/// The lines between columns, and those between rows. The outermost cells have no outer side.
struct Lines([Vec<f64>; 2]);

/// A block of cells, both ends included.
pub(super) struct Cells {
    columns: [usize; 2],
    rows: [usize; 2],
}

impl Cells {
    fn count(&self) -> usize {
        (self.columns[1] - self.columns[0] + 1) * (self.rows[1] - self.rows[0] + 1)
    }

    fn each(&self, mut visit: impl FnMut(usize, usize)) {
        for row in self.rows[0]..self.rows[1] + 1 {
            (self.columns[0]..self.columns[1] + 1).for_each(|column| visit(column, row));
        }
    }
}

impl Lines {
    fn new(fences: &[(u32, Rect)], side: usize) -> Self {
        let step = (fences.len() / (SAMPLES_A_LINE * side)).max(1);
        let quantiles = |sides: fn(&Rect) -> [f64; 2]| {
            // Steps that vary, since fences often come in rows of one length.
            let picks = fences
                .chunks(step)
                .enumerate()
                .map(|(n, group)| group[(n.wrapping_mul(0x9e37_79b9) >> 8) % group.len()]);
            let mut sample: Vec<f64> = picks.flat_map(|(_, bounds)| sides(&bounds)).collect();
            sample.sort_unstable_by(f64::total_cmp);
            let mut lines: Vec<f64> = (1..side)
                .filter_map(|line| sample.get(line * sample.len() / side).copied())
                .collect();
            lines.dedup();
            lines
        };
        Self([quantiles(|r| [r.min.x, r.max.x]), quantiles(|r| [r.min.y, r.max.y])])
    }

    #[inline]
    fn cells(&self, Rect { min, max }: &Rect) -> Cells {
        let cell = |axis: usize, at: f64| self.0[axis].partition_point(|&line| line <= at);
        Cells { columns: [cell(0, min.x), cell(0, max.x)], rows: [cell(1, min.y), cell(1, max.y)] }
    }

    #[inline]
    fn number(&self, column: usize, row: usize) -> usize {
        row * (self.0[0].len() + 1) + column
    }
}

impl Level0 {
    pub fn new(polygons: &Geometries, side: Option<usize>) -> Self {
        let fences: Vec<_> = polygons.boxes().collect();
        let free = side.map_or(0, |_| FREE_ENTRIES);
        let most = (ENTRIES_A_FENCE * fences.len()).clamp(free, u32::MAX as usize);
        let mut side = side.unwrap_or((fences.len().isqrt() + 1).min(TrackJoinOptions::MAX_GRID));
        let (lines, blocks) = loop {
            let lines = Lines::new(&fences, side);
            let blocks: Vec<_> = fences.iter().map(|(_, bounds)| lines.cells(bounds)).collect();
            if blocks.iter().map(Cells::count).sum::<usize>() <= most {
                break (lines, blocks);
            }
            side = side.div_ceil(2);
        };

        // Each cell's count becomes its end, and then its start as the entries go in backwards.
        let mut starts = vec![0; lines.number(0, lines.0[1].len() + 1) + 1];
        for block in &blocks {
            block.each(|column, row| starts[lines.number(column, row)] += 1);
        }
        (1..starts.len()).for_each(|cell| starts[cell] += starts[cell - 1]);
        let blank = Entry { bounds: Rect::EMPTY, polygon: 0, is_first: [false; 2] };
        let mut entries = vec![blank; starts[starts.len() - 1] as usize];
        for (&(polygon, bounds), block) in fences.iter().zip(&blocks) {
            block.each(|column, row| {
                let start = &mut starts[lines.number(column, row)];
                *start -= 1;
                let is_first = [column == block.columns[0], row == block.rows[0]];
                entries[*start as usize] = Entry { bounds, polygon, is_first };
            });
        }
        Self { extent: polygons.extent(), lines, starts, entries }
    }

    /// The cells that a box meets, unless it lies clear of all fences.
    #[inline]
    pub fn cells(&self, bounds: &Rect) -> Option<Cells> {
        self.extent.intersects(bounds).then(|| self.lines.cells(bounds))
    }

    /// Whether a box over these cells is likely to meet many fences that its fixes are far from.
    #[inline]
    pub fn is_too_wide(&self, cells: &Cells) -> bool {
        const FEW: usize = 16;
        let listed =
            |row| self.start(cells.columns[1] + 1, row) - self.start(cells.columns[0], row);
        let [low, high] = cells.rows;
        cells.count() > FEW && (high - low > FEW || (low..=high).map(listed).sum::<usize>() > FEW)
    }

    /// The fences whose boxes meet `bounds`, once each, in the room of `found`.
    #[inline]
    pub fn search<'f>(&self, cells: &Cells, bounds: &Rect, found: &'f mut Vec<u32>) -> &'f [u32] {
        let ([left, right], [low, high], mut count) = (cells.columns, cells.rows, 0);
        for row in low..high + 1 {
            let start = self.start(left, row);
            let (entries, in_first_column) = (
                &self.entries[start..self.start(right + 1, row)],
                self.start(left + 1, row) - start,
            );
            if found.len() < count + entries.len() {
                found.resize(2 * (count + entries.len()), 0);
            }
            for (place, entry) in entries.iter().enumerate() {
                // Of the cells that both meet, only the lowest and leftmost reports a fence.
                let is_reported = (entry.is_first[0] | (place < in_first_column))
                    & (entry.is_first[1] | (row == low));
                found[count] = entry.polygon;
                count += usize::from(is_reported & entry.bounds.intersects(bounds));
            }
        }
        &found[..count]
    }

    #[inline]
    fn start(&self, column: usize, row: usize) -> usize {
        self.starts[self.lines.number(column, row)] as usize
    }

    pub fn memory_bytes(&self) -> usize {
        let lines = self.lines.0.iter().map(|lines| size_of_val(&lines[..]));
        lines.sum::<usize>() + size_of_val(&self.starts[..]) + size_of_val(&self.entries[..])
    }
}
