//! Cooking by flood fill, on a whole image at once.

use tilelab_engine::{ArraySource, Region, Result};

use crate::ssdb::cook::{Id, Observation, Recipe};

/// An observation as the pixels that it covers.
#[derive(Debug)]
pub struct Object {
    pub id: Id,
    pub centre: [i32; 2],
    /// Its pixel sum and average distance.
    pub values: [f64; 2],
    corner: [i32; 2],
    shape: [i32; 2],
    /// For each pixel of its bounding box, whether it is in the object or enclosed by it.
    covered: Vec<bool>,
}

/// The objects in a box of one image, by id.
pub fn find(source: &dyn ArraySource, region: &Region, recipe: &Recipe) -> Result<Vec<Object>> {
    let cell_type = source.schema().attributes[0].cell_type;
    let mut bytes = vec![0; region.bytes(cell_type.bytes()) as usize];
    source.read(0, region, &mut bytes)?;
    let value = |at: usize| cell_type.to_f64(&bytes[at * cell_type.bytes()..][..cell_type.bytes()]);
    let is_bright = |value: f64| value.is_finite() && value > recipe.threshold;
    let mut unvisited: Vec<bool> =
        (0..region.cells() as usize).map(|it| is_bright(value(it))).collect();
    let shape = [1, 2].map(|axis| region.extent(axis) as i32);

    let mut objects = Vec::new();
    for seed in 0..unvisited.len() {
        if unvisited[seed] {
            let mut places = flood(&mut unvisited, shape, seed, true);
            places.sort_unstable();
            let pixel = |&at: &usize| {
                let cell = region.cell_at(at as u64);
                ([cell.lo()[1] as i32, cell.lo()[2] as i32], value(at))
            };
            let pixels: Vec<_> = places.iter().map(pixel).collect();
            objects.extend(Object::new(region.lo()[0] as u32, &pixels, recipe));
        }
    }
    Ok(objects)
}

/// Clears and gives the set cells that can be reached from `seed`.
fn flood(
    cells: &mut [bool],
    [height, width]: [i32; 2],
    seed: usize,
    diagonally: bool,
) -> Vec<usize> {
    const STEPS: [(i32, i32); 8] =
        [(0, 1), (1, 0), (0, -1), (-1, 0), (1, 1), (1, -1), (-1, 1), (-1, -1)];
    cells[seed] = false;
    let (mut reached, mut done) = (vec![seed], 0);
    while let Some(&at) = reached.get(done) {
        done += 1;
        for (dy, dx) in &STEPS[..if diagonally { 8 } else { 4 }] {
            let (y, x) = ((at / width as usize) as i32 + dy, (at % width as usize) as i32 + dx);
            if (0..height).contains(&y) && (0..width).contains(&x) {
                let next = y as usize * width as usize + x as usize;
                if std::mem::take(&mut cells[next]) {
                    reached.push(next);
                }
            }
        }
    }
    reached
}

impl Object {
    fn new(image: u32, pixels: &[([i32; 2], f64)], recipe: &Recipe) -> Option<Self> {
        let along = |axis: usize| pixels.iter().map(move |(point, _)| point[axis]);
        let corner = [along(0).min()?, along(1).min()?];
        let shape = [along(0).max()? - corner[0] + 1, along(1).max()? - corner[1] + 1];
        if shape[0] > recipe.max_side || shape[1] > recipe.max_side {
            return None;
        }
        let offset = |point: &[i32; 2], axis: usize| f64::from(point[axis] - corner[axis]);
        let sum: f64 = pixels.iter().map(|(_, value)| value).sum();
        let weighted = |of: &dyn Fn(&[i32; 2]) -> f64| {
            pixels.iter().map(|(point, value)| value * of(point)).sum::<f64>() / sum
        };
        let mean = [0, 1].map(|axis| weighted(&|point| offset(point, axis)));
        let distance = weighted(&|point| {
            let [dy, dx] = [0, 1].map(|axis| offset(point, axis) - mean[axis]);
            (dy * dy + dx * dx).sqrt()
        });
        let object = Self {
            id: Id { image, pixel: pixels[0].0 },
            centre: [0, 1].map(|it| corner[it] + (mean[it].round() as i32).min(shape[it] - 1)),
            values: [sum, distance],
            covered: covered(pixels, corner, shape),
            corner,
            shape,
        };
        (object.corners().len() <= recipe.max_edges).then_some(object)
    }

    fn covers(&self, y: i32, x: i32) -> bool {
        let (y, x) = (y - self.corner[0], x - self.corner[1]);
        (0..self.shape[0]).contains(&y)
            && (0..self.shape[1]).contains(&x)
            && self.covered[y as usize * self.shape[1] as usize + x as usize]
    }

    /// The points of its bounding box, including the far edges.
    fn lattice(&self) -> impl Iterator<Item = [i32; 2]> {
        let range = |axis: usize| self.corner[axis]..=self.corner[axis] + self.shape[axis];
        range(0).flat_map(move |y| range(1).map(move |x| [y, x]))
    }

    pub fn pixels(&self) -> impl Iterator<Item = [i32; 2]> {
        self.lattice().filter(|&[y, x]| self.covers(y, x))
    }

    /// The polygon's corners in C order, told by the four pixels that meet at each point.
    fn corners(&self) -> Vec<[i32; 2]> {
        let times = |[y, x]: [i32; 2]| {
            let around =
                [(1, 1), (1, 0), (0, 0), (0, 1)].map(|(up, left)| self.covers(y - up, x - left));
            match around {
                [true, false, true, false] | [false, true, false, true] => 2,
                _ => around.iter().filter(|&&is_covered| is_covered).count() % 2,
            }
        };
        self.lattice().flat_map(|point| std::iter::repeat_n(point, times(point))).collect()
    }

    /// The polygon must have the right corners, follow the axes, and enclose the right area.
    pub fn is(&self, observation: &Observation) -> bool {
        let Observation { id, centre, pixel_sum, average_distance, polygon } = observation;
        let mut corners = polygon.clone();
        corners.sort_unstable();
        let edges = || polygon.iter().zip(polygon.iter().cycle().skip(1));
        let is_same = |a: f64, b: f64| a == b || (a.is_nan() && b.is_nan());
        (*id, *centre, corners) == (self.id, self.centre, self.corners())
            && is_same(*pixel_sum, self.values[0])
            && is_same(*average_distance, self.values[1])
            && edges().all(|(a, b)| (a[0] == b[0]) != (a[1] == b[1]))
            && edges().map(|(a, b)| i64::from(b[0] - a[0]) * i64::from(a[1])).sum::<i64>()
                == self.pixels().count() as i64
    }
}

/// All of a bounding box that a flood from outside does not reach.
fn covered(pixels: &[([i32; 2], f64)], corner: [i32; 2], shape: [i32; 2]) -> Vec<bool> {
    let padded = shape.map(|side| side + 2);
    let at = |y: i32, x: i32| (y + 1) as usize * padded[1] as usize + (x + 1) as usize;
    let mut open = vec![true; padded[0] as usize * padded[1] as usize];
    pixels.iter().for_each(|([y, x], _)| open[at(y - corner[0], x - corner[1])] = false);
    let mut covered = vec![true; open.len()];
    flood(&mut open, padded, 0, false).into_iter().for_each(|outside| covered[outside] = false);
    (0..shape[0]).flat_map(|y| &covered[at(y, 0)..at(y, shape[1])]).copied().collect()
}
