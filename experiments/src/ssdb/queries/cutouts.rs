//! The pixels around many points of an image, with no chunk read twice.

use std::{
    collections::BTreeMap,
    sync::{Mutex, PoisonError},
};

use rayon::prelude::*;
use tilelab_engine::{ArraySource, Region, Result, rows};

use crate::{array::Tap, ssdb::images::read_columns};

/// A crowded image's windows are read in batches of this size.
pub const MAX_BATCH_BYTES: usize = 128 << 20;

/// Every attribute's cells in each window.
pub fn read(raw: &Tap, windows: &[Region]) -> Result<Vec<Vec<Vec<u8>>>> {
    let widths: Vec<usize> =
        raw.schema().attributes.iter().map(|it| it.cell_type.bytes()).collect();
    let blank = |window: &Region| {
        Mutex::new(widths.iter().map(|&it| vec![0; window.bytes(it) as usize]).collect::<Vec<_>>())
    };
    let cutouts: Vec<_> = windows.par_iter().map(blank).collect();
    shares(raw, windows).into_par_iter().try_for_each(|(_, parts)| -> Result<()> {
        let hull = parts.iter().fold(parts[0].1, |hull, (_, part)| hull.hull(part));
        let columns = read_columns(raw, &hull)?;
        for (window, part) in parts {
            let mut cutout = cutouts[window].lock().unwrap_or_else(PoisonError::into_inner);
            for ((from, to), &width) in columns.iter().zip(cutout.iter_mut()).zip(&widths) {
                rows::copy(&part, width, (from, &hull), (to, &windows[window]));
            }
        }
        Ok(())
    })?;
    let finished = |cutout: Mutex<_>| cutout.into_inner().unwrap_or_else(PoisonError::into_inner);
    Ok(cutouts.into_iter().map(finished).collect())
}

/// The parts of windows that each tile supplies: all of one that its halo holds, or else its own cells.
fn shares(raw: &Tap, windows: &[Region]) -> BTreeMap<u32, Vec<(usize, Region)>> {
    let design = raw.reader.store().catalog().design();
    let mut shares: BTreeMap<u32, Vec<_>> = BTreeMap::new();
    for (number, window) in windows.iter().enumerate() {
        let mut tiles = Vec::new();
        raw.index.lookup(window, &mut tiles);
        let holders = tiles.iter().filter(|&&tile| design.stored_box(tile).contains(window));
        // One that is read anyway costs nothing more.
        if let Some(&holder) = holders.min_by_key(|&tile| (!shares.contains_key(tile), *tile)) {
            shares.entry(holder).or_default().push((number, *window));
            continue;
        }
        for tile in tiles {
            if let Some(part) = design.tiles.get(tile as usize).intersection(window) {
                shares.entry(tile).or_default().push((number, part));
            }
        }
    }
    shares
}
