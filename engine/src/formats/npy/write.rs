//! Writing a box as an `.npy` file.

use std::{os::unix::fs::FileExt, path::Path};

use super::MAGIC;
use crate::{
    ArraySource, CellType, Error, IoContext, Region, Result,
    formats::{output, record::kind_of},
    path::folder_of,
    rows::Runs,
};

const SLAB_BYTES: usize = 64 << 20;

/// Writes one attribute's cells in `region` as an `.npy` file: in C order, with every axis kept.
///
/// The cells pass through a buffer of bounded size. The file appears whole or not at all, and
/// replaces one that is there.
pub fn write_npy(
    source: &dyn ArraySource,
    attribute: usize,
    region: &Region,
    path: &Path,
) -> Result<()> {
    let cell_type = output::exportable(source.schema(), attribute)?.cell_type;
    source.schema().domain.check_contains(region)?;
    if path.metadata().is_ok_and(|existing| !existing.is_file()) {
        return Err(Error::invalid(format!("{} is not a regular file", path.display()))
            .with_help("name the .npy file to write"));
    }
    let folder = folder_of(path);
    let draft = output::draft(0o666).tempfile_in(folder).doing("create", path)?;
    let (file, header, width) = (draft.as_file(), header(cell_type, region), cell_type.bytes());
    file.write_all_at(&header, 0).doing("write", path)?;

    // Slabs follow the source's chunks, lest each be decoded again for every row of the file.
    let unit = source.chunk_shape().unwrap_or_default();
    let mut cells = Vec::new();
    for slab in region.blocks(&output::slab_shape(region, &unit, (SLAB_BYTES / width) as u64)) {
        cells.resize(slab.bytes(width) as usize, 0);
        source.read(attribute, &slab, &mut cells)?;
        let runs = Runs::new(&slab, &slab, region);
        let mut written = Ok(());
        runs.for_each(|from, to| {
            if written.is_ok() {
                let run = &cells[from * width..][..runs.run_cells() * width];
                written = file.write_all_at(run, (header.len() + to * width) as u64);
            }
        });
        written.doing("write", path)?;
    }
    file.sync_all().doing("write", path)?;
    draft.persist(path).map_err(|failure| failure.error).doing("create", path)?;
    output::sync_folder(folder)
}

fn header(cell_type: CellType, region: &Region) -> Vec<u8> {
    const PREFIX_BYTES: usize = MAGIC.len() + 4;
    let order = if cell_type.bytes() == 1 { '|' } else { '<' };
    let code = format!("{order}{}{}", kind_of(cell_type), cell_type.bytes());
    let edges: Vec<_> = region.shape().iter().map(u64::to_string).collect();
    let shape = edges.join(", ") + if region.rank() == 1 { "," } else { "" };
    let text = format!("{{'descr': '{code}', 'fortran_order': False, 'shape': ({shape}), }}");
    // The format asks that the cells begin at a multiple of 64 bytes.
    let length = (PREFIX_BYTES + text.len() + 1).next_multiple_of(64) - PREFIX_BYTES;
    let padded = format!("{text:0$}\n", length - 1);
    [MAGIC, &[1, 0], &(length as u16).to_le_bytes(), padded.as_bytes()].concat()
}
