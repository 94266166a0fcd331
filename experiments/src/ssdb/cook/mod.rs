//! F1: from pixels to observations, a chunk at a time.
//!
//! Each chunk labels its own cells and its halo. An object that it sees whole is finished there. Of
//! any other it hands over the part in its own cells, and those parts are stitched afterwards. So
//! no pixel is read twice, and the result is the same for every tiling and overlap.

mod label;
mod shape;
mod stitch;

use label::{Run, components, scan};
use stitch::Fragment;
use tilelab_engine::{
    Cell, Region, Result,
    operator::{Chunk, ChunkOperator, Input},
    with_cell_type,
};

/// What counts as an observation.
#[derive(Clone, Copy, Debug)]
pub struct Recipe {
    /// Finite pixels above this, which is not negative, belong to objects.
    pub threshold: f64,
    /// D1: the most pixels that an object may be high or wide.
    pub max_side: i32,
    /// D2: the most edges that its polygon may have.
    pub max_edges: usize,
}

/// Names an observation by its image and its first pixel in C order.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Id {
    pub image: u32,
    pub pixel: [i32; 2],
}

/// An object in one image. Points are `[y, x]` in that image.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Observation {
    pub id: Id,
    /// The pixel nearest to the mean of its pixels, weighted by value.
    pub centre: [i32; 2],
    pub pixel_sum: f64,
    /// Its pixels' distance from that mean, weighted likewise.
    pub average_distance: f64,
    /// The corners of its outer boundary. The pixel `[y, x]` is the square up to `[y + 1, x + 1]`.
    pub polygon: Vec<[i32; 2]>,
}

#[derive(Debug, Default)]
pub struct Cooked {
    /// By id.
    pub observations: Vec<Observation>,
    /// How many objects no chunk saw whole.
    pub stitched: usize,
}

/// Cooks the first attribute of images whose tiles each lie in one image, numbered image by image.
pub fn cook(input: &Input<'_>, overlap: &[u64], recipe: &Recipe) -> Result<Cooked> {
    let cooker = Cooker { recipe, overlap, domain: input.schema().domain };
    let (mut cooked, mut fragments, mut image) = (Cooked::default(), Vec::new(), 0);
    input.for_each_chunk(&cooker, |found| {
        if found.image != image {
            stitch::finish(image, std::mem::take(&mut fragments), recipe, &mut cooked);
            image = found.image;
        }
        cooked.observations.extend(found.whole);
        fragments.extend(found.fragments);
        Ok(())
    })?;
    stitch::finish(image, fragments, recipe, &mut cooked);
    // Several chunks may have seen the same object whole.
    cooked.observations.sort_unstable_by_key(|observation| observation.id);
    cooked.observations.dedup_by_key(|observation| observation.id);
    Ok(cooked)
}

struct Cooker<'a> {
    recipe: &'a Recipe,
    overlap: &'a [u64],
    domain: Region,
}

/// What one chunk gives.
struct Found {
    image: u32,
    whole: Vec<Observation>,
    fragments: Vec<Fragment>,
}

impl ChunkOperator for Cooker<'_> {
    type Output = Found;

    fn attributes(&self) -> Vec<usize> {
        vec![0]
    }

    fn halo(&self) -> Vec<u64> {
        self.overlap.to_vec()
    }

    fn apply(&self, chunk: &Chunk<'_>) -> Result<Found> {
        let column = chunk.column(0);
        Ok(with_cell_type!(column.cell_type(), T => self.find(chunk, column.values::<T>())))
    }
}

impl Cooker<'_> {
    fn find<T: Cell>(&self, chunk: &Chunk<'_>, pixels: &[T]) -> Found {
        let (view, core) = (chunk.region(), chunk.core());
        let image = core.lo()[0];
        let values_of = |runs: &[Run]| -> Vec<f64> {
            let rows = runs.iter().flat_map(|run| {
                &pixels[view.position_of(&[image, run.y.into(), run.start.into()]) as usize..]
                    [..run.len()]
            });
            rows.map(|pixel| pixel.to_f64()).collect()
        };
        let mut found = Found { image: image as u32, whole: Vec::new(), fragments: Vec::new() };
        for runs in components(&scan(pixels, view, self.recipe.threshold)).iter() {
            let bounds = label::bounds(image, runs);
            if !core.intersects(&bounds) {
                continue;
            }
            let is_whole = view.contains(&bounds.grown(&[0, 1, 1], &self.domain));
            let is_small = self.recipe.admits(&bounds);
            if is_whole && is_small {
                found.whole.extend(shape::observe(&bounds, runs, &values_of(runs), self.recipe));
            }
            if !(is_whole && core.contains(&bounds)) {
                let runs: Vec<Run> = runs.iter().filter_map(|run| run.clipped(core)).collect();
                let values = (is_small && !is_whole).then(|| values_of(&runs));
                found.fragments.push(Fragment { runs, values, was_seen_whole: is_whole });
            }
        }
        found
    }
}

impl Recipe {
    fn admits(&self, bounds: &Region) -> bool {
        bounds.extent(1).max(bounds.extent(2)) <= self.max_side as u64
    }
}
