//! From an object's pixels to its centre, sums and polygon.

use tilelab_engine::Region;

use super::{Id, Observation, Recipe, label::Run};

/// Measures an object, unless its polygon has too many edges. Its runs and their values are in C
/// order, which fixes how the sums are rounded.
pub fn observe(
    bounds: &Region,
    runs: &[Run],
    values: &[f64],
    recipe: &Recipe,
) -> Option<Observation> {
    let polygon = outline(bounds, runs, recipe.max_edges)?;
    let corner = [bounds.lo()[1] as i32, bounds.lo()[2] as i32];
    let pixels = || {
        let places = runs.iter().flat_map(|run| (run.start..run.end).map(|x| (run.y, x)));
        places.map(|(y, x)| (f64::from(y - corner[0]), f64::from(x - corner[1]))).zip(values)
    };
    let (mut pixel_sum, mut moments) = (0.0, [0.0; 2]);
    for ((y, x), value) in pixels() {
        pixel_sum += value;
        moments = [moments[0] + value * y, moments[1] + value * x];
    }
    let mean = moments.map(|moment| moment / pixel_sum);
    let distance = |dy: f64, dx: f64| (dy * dy + dx * dx).sqrt();
    let distances: f64 = pixels().map(|((y, x), it)| it * distance(y - mean[0], x - mean[1])).sum();
    // Only a sum that overflows can put the mean outside the box.
    let nearest = |axis: usize| (mean[axis].round() as i32).min(bounds.extent(axis + 1) as i32 - 1);
    Some(Observation {
        id: Id { image: bounds.lo()[0] as u32, pixel: [runs[0].y, runs[0].start] },
        centre: [0, 1].map(|axis| corner[axis] + nearest(axis)),
        pixel_sum,
        average_distance: distances / pixel_sum,
        polygon,
    })
}

/// Walks along the edges of the pixels with the object on the right, and notes each turn.
fn outline(bounds: &Region, runs: &[Run], max_edges: usize) -> Option<Vec<[i32; 2]>> {
    /// East, south, west and north.
    const STEPS: [[i32; 2]; 4] = [[0, 1], [1, 0], [0, -1], [-1, 0]];
    /// From a corner to the pixel that lies ahead and to the right, for each heading.
    const AHEAD_RIGHT: [[i32; 2]; 4] = [[0, 0], [0, -1], [-1, -1], [-1, 0]];

    // The mask has a blank border.
    let (top, left) = (bounds.lo()[1] as i32 - 1, bounds.lo()[2] as i32 - 1);
    let width = bounds.extent(2) as usize + 2;
    let place = |y: i32, x: i32| (y - top) as usize * width + (x - left) as usize;
    let mut mask = vec![false; (bounds.extent(1) as usize + 2) * width];
    runs.iter().for_each(|run| mask[place(run.y, run.start)..][..run.len()].fill(true));

    let start = [runs[0].y, runs[0].start];
    let (mut corners, mut at, mut heading) = (Vec::with_capacity(16), start, 0);
    corners.push(start);
    while corners.len() <= max_edges {
        at = [at[0] + STEPS[heading][0], at[1] + STEPS[heading][1]];
        if at == start {
            return Some(corners);
        }
        let is_set = |[dy, dx]: [i32; 2]| mask[place(at[0] + dy, at[1] + dx)];
        let leftwards = (heading + 3) % 4;
        heading = match (is_set(AHEAD_RIGHT[leftwards]), is_set(AHEAD_RIGHT[heading])) {
            (true, _) => leftwards,
            (false, true) => continue,
            (false, false) => (heading + 1) % 4,
        };
        corners.push(at);
    }
    None
}
