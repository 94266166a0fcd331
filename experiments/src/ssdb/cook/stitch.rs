//! Joining the parts of objects that reach beyond a chunk.

use super::{
    Cooked, Recipe,
    label::{Run, bounds, label},
    shape,
};

/// The part of an object that lies in one chunk's own cells.
pub struct Fragment {
    pub runs: Vec<Run>,
    /// `None` if the object is already finished, or already known to be too large.
    pub values: Option<Vec<f64>>,
    /// Whether the chunk finished it. Then the parts that other chunks hand over are surplus.
    pub was_seen_whole: bool,
}

/// One run of a fragment.
struct Piece<'a> {
    run: Run,
    values: Option<&'a [f64]>,
    was_seen_whole: bool,
}

/// Adds the objects of one image that no chunk saw whole.
pub fn finish(image: u32, fragments: Vec<Fragment>, recipe: &Recipe, cooked: &mut Cooked) {
    let mut pieces = Vec::new();
    for Fragment { runs, values, was_seen_whole } in &fragments {
        let mut rest = values.as_deref();
        pieces.extend(runs.iter().map(|&run| {
            let values = rest.as_mut().and_then(|rest| rest.split_off(..run.len()));
            Piece { run, values, was_seen_whole: *was_seen_whole }
        }));
    }
    pieces.sort_unstable_by_key(|piece| piece.run);
    let labels = label(&pieces.iter().map(|piece| piece.run).collect::<Vec<_>>());
    let mut labelled: Vec<(usize, &Piece<'_>)> = labels.into_iter().zip(&pieces).collect();
    labelled.sort_by_key(|(label, _)| *label);

    for object in labelled.chunk_by(|a, b| a.0 == b.0) {
        if object.iter().any(|(_, piece)| piece.was_seen_whole) {
            continue;
        }
        cooked.stitched += 1;
        let runs: Vec<Run> = object.iter().map(|(_, piece)| piece.run).collect();
        let values: Option<Vec<&[f64]>> = object.iter().map(|(_, piece)| piece.values).collect();
        let bounds = bounds(image.into(), &runs);
        if let Some(values) = values.filter(|_| recipe.admits(&bounds)) {
            cooked.observations.extend(shape::observe(&bounds, &runs, &values.concat(), recipe));
        }
    }
}
