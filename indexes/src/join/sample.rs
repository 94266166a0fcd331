//! Estimates from a few boxes of each layer.

use tilelab_engine::{
    geometry::{Geometries, Point, Rect},
    partition::{MAX_PARTITION_TILES, Partitioning},
};

use super::{Join, sweep::sweep};

const SAMPLE_ROWS: usize = 512;
/// Smaller tiles cost more to set up than they save in comparisons.
const ROWS_PER_TILE: f64 = 96.0;
/// Tiles grow until they hold no more than this many copies of a row, on average.
const REPLICATION: f64 = 2.0;

pub(super) struct Sample {
    extent: Rect,
    sides: [Side; 2],
}

struct Side {
    /// Cut to the extent. Those clear of it are left out.
    boxes: Vec<Rect>,
    /// How many rows each stands for.
    weight: f64,
}

impl Side {
    fn of(column: &Geometries, margin: f64, extent: &Rect) -> Self {
        let (rows, count) = (column.len(), column.len().min(SAMPLE_ROWS));
        // A row of each stretch, at a varying place, since files have periods of their own.
        let row = |stretch: usize| {
            let (first, end) = (rows * stretch / count, rows * (stretch + 1) / count);
            first + ((stretch as f64 * 0.618_033_988_75).fract() * (end - first) as f64) as usize
        };
        let boxes = (0..count).map(|i| column.bounds(row(i)).grown(margin).intersection(extent));
        let boxes = boxes.filter(|bounds| !bounds.is_empty()).collect();
        Self { boxes, weight: rows as f64 / count.max(1) as f64 }
    }

    fn sum(&self, of: impl Fn(&Rect) -> f64) -> f64 {
        self.weight * self.boxes.iter().map(of).sum::<f64>()
    }
}

impl Sample {
    pub fn of(join: &Join<'_>) -> Self {
        let extent = join.extent();
        Self {
            extent,
            sides: join.sides().map(|(column, margin)| Side::of(column, margin, &extent)),
        }
    }

    /// About how many rows of both layers lie in the extent.
    fn rows(&self) -> f64 {
        self.sides.iter().map(|side| side.sum(|_| 1.0)).sum()
    }

    /// A number of tiles that suits the rows, or else `wanted`, but not so many that the boxes are
    /// much larger than the tiles.
    pub fn tiles(&self, wanted: usize) -> usize {
        let rows = self.rows();
        let for_threads = 16 * rayon::current_num_threads();
        let mut tiles = ((rows / ROWS_PER_TILE) as usize).max(wanted).min(MAX_PARTITION_TILES / 2);
        while tiles > for_threads && self.copies(tiles) > REPLICATION * rows + 4.0 * tiles as f64 {
            tiles /= 2;
        }
        tiles.max(for_threads)
    }

    /// About how many copies of rows a grid of square tiles would hold.
    fn copies(&self, tiles: usize) -> f64 {
        let (extent, tiles) = (self.extent, tiles as f64);
        let edge = (extent.area() / tiles).sqrt().max((extent.width() + extent.height()) / tiles);
        let copies = |own: &Rect| (1.0 + own.width() / edge) * (1.0 + own.height() / edge);
        self.sides.iter().map(|side| side.sum(copies)).sum()
    }

    /// About how many of a grid's tiles would hold each row.
    pub fn replication(&self, grid: &Partitioning) -> f64 {
        self.copies(grid.tiles().len()) / self.rows().max(1.0)
    }

    /// The share of all rows that begin in the fullest tile.
    pub fn fullest_share(&self, grid: &Partitioning) -> f64 {
        let mut rows = vec![0.0; grid.tiles().len()];
        for side in &self.sides {
            side.boxes.iter().for_each(|own| rows[grid.owner(own, own)] += side.weight);
        }
        rows.into_iter().fold(0.0, f64::max) / self.rows().max(1.0)
    }

    /// For each row, about how many boxes a sweep of the tiles would compare it with in vain.
    pub fn vain_comparisons(&self, grid: &Partitioning) -> f64 {
        let tile_at = |point: Point| grid.tiles()[grid.owner(&Rect::at(point), &Rect::at(point))];
        let [left, right] = &self.sides;
        // A box, with what lies above and below it in its tiles.
        let strip = |own: &Rect| {
            Rect::new(own.min.x, tile_at(own.min).min.y, own.max.x, tile_at(own.max).max.y)
        };
        let mut strips: Vec<_> = (0..).zip(left.boxes.iter().map(strip)).collect();
        let mut others: Vec<_> = (0..).zip(right.boxes.iter().copied()).collect();
        let mut vain = 0;
        sweep(&mut strips, &mut others, |strip, other| {
            vain += usize::from(!left.boxes[strip.0 as usize].intersects(&other.1));
        });
        // One or two may be chance, and would stand for very many.
        vain.saturating_sub(2) as f64 * left.weight * right.weight / self.rows().max(1.0)
    }
}
