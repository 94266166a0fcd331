//! What the writers share.

use std::{fs::File, path::Path};

use crate::{Attribute, Error, IoContext, Region, Result, Schema};

/// The attribute at that position, if it has one number per cell.
pub(super) fn exportable(schema: &Schema, attribute: usize) -> Result<&Attribute> {
    match schema.attributes.get(attribute) {
        None => Err(Error::invalid(format!("there is no attribute {attribute}"))),
        Some(Attribute { name, variable_length: true, .. }) => {
            Err(Error::invalid(format!("the attribute `{name}` holds lists of any length"))
                .with_help("only attributes with one number per cell can be exported"))
        }
        Some(attribute) => Ok(attribute),
    }
}

/// Makes a folder's entries durable.
pub(super) fn sync_folder(folder: &Path) -> Result<()> {
    File::open(folder).and_then(|folder| folder.sync_all()).doing("sync", folder)
}

/// Makes the hidden file or folder that is renamed once it is complete.
pub(super) fn draft(mode: u32) -> tempfile::Builder<'static, 'static> {
    use std::os::unix::fs::PermissionsExt;
    let mut builder = tempfile::Builder::new();
    // Temporary files are private by default, whereas the result should follow the umask.
    builder.prefix(".tilelab-export-").permissions(PermissionsExt::from_mode(mode));
    builder
}

/// The shape of the slabs in which to read `region`: whole `unit`s if one fits in `max_cells`.
pub(super) fn slab_shape(region: &Region, unit: &[u64], max_cells: u64) -> Vec<u64> {
    let shape = region.slab_shape(unit, max_cells);
    let slab = Region::from_fn(region.rank(), |axis| (1, shape[axis] as i64));
    slab.slab_shape(&[], max_cells)
}
