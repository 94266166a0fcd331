//! A planar partition, like a map of land use.
//!
//! Cells of a lattice are merged in random order, sooner in some parts of the map than in others.
//! As in percolation, most regions stay small, and a few grow huge and close around others.

use rayon::slice::ParallelSliceMut;
use tilelab_engine::{
    Error, Result,
    geometry::Geometries,
    layer::Layer,
    registry::{Parameter, Strategy},
};

use super::{
    GenerateLayer, Recipe,
    dice::Dice,
    integers,
    lattice::{Lattice, Place, Side, wave},
    recipe::{COUNT, EXTENT, SEED},
};

pub const STRATEGY: Strategy<GenerateLayer> = Strategy::new(
    "partition",
    "polygons with shared borders and holes that fill the extent, in 37 classes of `landuse`",
    generate as GenerateLayer,
)
.citing("Stonebraker, Frew, Gardels and Meredith, The Sequoia 2000 Storage Benchmark, 1993")
.with_parameters(&[
    COUNT,
    SEED,
    EXTENT,
    Parameter::new("vertices", "50", "the mean for a polygon, which cannot go much below 8"),
    Parameter::new("max_vertices", "5184", "the most; from 1,000 rows on, the largest has as many"),
]);

const CLASSES: usize = 37;
const CELLS_PER_POLYGON: usize = 4;
/// What the merging leaves on average.
const SIDES_PER_POLYGON: f64 = 7.1;
const LEAST_ROWS_WITH_GIANT: usize = 1000;

fn generate(recipe: &Recipe) -> Result<Layer> {
    let dice = Dice::new(recipe.seed, "partition");
    let lattice = Lattice::with_cells(recipe.count * CELLS_PER_POLYGON, recipe.extent, dice.of(0));
    let mut column = Geometries::default();
    if recipe.count > 0 {
        let mut map = Map::new(&lattice, recipe);
        map.merge_down_to(recipe.count, dice.of(1))?;
        if recipe.count >= LEAST_ROWS_WITH_GIANT {
            map.refine_largest();
        }
        for region in map.regions() {
            let has = |cell| map.owner(cell) == Some(region);
            lattice.add_region(map.cells(region), has, |side| map.segments(side), &mut column)?;
        }
    }
    let mut layer = Layer::from(column);
    let mut classes = dice.of(2);
    let class = |_| 1 + (classes.unit().powf(1.5) * CLASSES as f64) as i64;
    layer.attributes.insert("id", integers(0..recipe.count as i64));
    layer.attributes.insert("landuse", integers((0..recipe.count).map(class)));
    Ok(layer)
}

/// Cells go by number, and a region by the number of one of its cells.
struct Map<'a> {
    lattice: &'a Lattice,
    max_vertices: u32,
    owners: Vec<usize>,
    /// The cells of a region form a cycle.
    next: Vec<usize>,
    sizes: Vec<u32>,
    /// The segments around each region.
    borders: Vec<u32>,
    /// Those of the sides east and north from each node.
    segments: Vec<[u32; 2]>,
}

impl<'a> Map<'a> {
    fn new(lattice: &'a Lattice, recipe: &Recipe) -> Self {
        let mean = f64::from(recipe.vertices.unwrap_or(50)) / SIDES_PER_POLYGON;
        let segments = |side| lattice.segments(side, mean).min(recipe.max_vertices / 8);
        let nodes =
            (0..=lattice.rows).flat_map(|y| (0..=lattice.columns).map(move |x| Place { x, y }));
        let cells = lattice.columns as usize * lattice.rows as usize;
        let mut map = Self {
            lattice,
            max_vertices: recipe.max_vertices,
            owners: (0..cells).collect(),
            next: (0..cells).collect(),
            sizes: vec![1; cells],
            borders: Vec::new(),
            segments: nodes
                .map(|node| [Side::east(node), Side::north(node)].map(segments))
                .collect(),
        };
        let around = |cell| map.place(cell).sides().map(|side| map.segments(side)).iter().sum();
        map.borders = (0..cells).map(around).collect();
        map
    }

    fn place(&self, cell: usize) -> Place {
        let columns = self.lattice.columns as usize;
        Place { x: (cell % columns) as i32, y: (cell / columns) as i32 }
    }

    fn owner(&self, cell: Place) -> Option<usize> {
        let number = || cell.y as usize * self.lattice.columns as usize + cell.x as usize;
        self.lattice.has_cell(cell).then(|| self.owners[number()])
    }

    fn segments(&self, side: Side) -> u32 {
        self.segments[self.lattice.node_number(side.start) as usize][usize::from(side.runs_north)]
    }

    fn regions(&self) -> impl Iterator<Item = usize> {
        (0..self.owners.len()).filter(|&cell| self.owners[cell] == cell)
    }

    fn cells(&self, region: usize) -> impl Iterator<Item = Place> {
        let onwards = move |&cell: &usize| Some(self.next[cell]).filter(|&next| next != region);
        std::iter::successors(Some(region), onwards).map(|cell| self.place(cell))
    }

    /// Each side of a region's border, with the region beyond it.
    fn border(&self, region: usize) -> impl Iterator<Item = (Side, Option<usize>)> {
        self.cells(region)
            .flat_map(|cell| cell.sides().into_iter().zip(cell.neighbours()))
            .map(|(side, beyond)| (side, self.owner(beyond)))
            .filter(move |&(_, beyond)| beyond != Some(region))
    }

    fn merge_down_to(&mut self, count: usize, mut dice: Dice) -> Result<()> {
        let phases = [dice.unit(), dice.unit()];
        let mut pairs = Vec::with_capacity(2 * self.owners.len());
        for cell in 0..self.owners.len() {
            let place = self.place(cell);
            let wildness = wave(f64::from(place.x) / 130.0 + phases[0])
                * wave(f64::from(place.y) / 110.0 + phases[1]);
            for neighbour in [place.moved(1, 0), place.moved(0, 1)] {
                let turn = dice.unit() / (1.0 + 0.55 * wildness);
                pairs.extend(self.owner(neighbour).map(|other| (turn.to_bits(), cell, other)));
            }
        }
        pairs.par_sort_unstable();
        let mut regions = self.owners.len();
        for (_, a, b) in pairs {
            if regions > count && self.merge(self.owners[a], self.owners[b]) {
                regions -= 1;
            }
        }
        if regions > count {
            return Err(Error::invalid("`max_vertices` is too close to the mean `vertices`")
                .with_help("make it ten times as large, or more"));
        }
        Ok(())
    }

    /// Merges two regions, unless that would give too long a border.
    fn merge(&mut self, a: usize, b: usize) -> bool {
        if a == b {
            return false;
        }
        let (small, large) = if self.sizes[a] < self.sizes[b] { (a, b) } else { (b, a) };
        let between = self.border(small).filter(|&(_, beyond)| beyond == Some(large));
        let shared: u32 = between.map(|(side, _)| self.segments(side)).sum();
        let border = self.borders[a] + self.borders[b] - 2 * shared;
        if border > self.max_vertices {
            return false;
        }
        let mut cell = small;
        while self.owners[cell] != large {
            self.owners[cell] = large;
            cell = self.next[cell];
        }
        self.next.swap(small, large);
        self.sizes[large] += self.sizes[small];
        self.borders[large] = border;
        true
    }

    /// Splits segments of the longest border until it has the most that are allowed.
    fn refine_largest(&mut self) {
        let Some(largest) = self.regions().max_by_key(|&region| self.borders[region]) else {
            return;
        };
        let border: Vec<_> = self.border(largest).collect();
        // A region beyond has fewer segments and gains only shared ones, so it keeps to the limit.
        let missing = self.max_vertices - self.borders[largest];
        for (side, _) in border.iter().cycle().take(missing as usize) {
            let node = self.lattice.node_number(side.start) as usize;
            self.segments[node][usize::from(side.runs_north)] += 1;
        }
    }
}
