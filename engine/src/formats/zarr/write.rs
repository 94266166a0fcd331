//! Writing an array as Zarr v3.

use std::{fs, io::Write, path::Path};

use rayon::prelude::*;
use serde_json::{Value, json};
use zstd::bulk::Compressor;

use super::{document, node::v3_name, store::Keys};
use crate::{
    ArraySource, Attribute, Error, IoContext, MAX_TILES, Region, Result, Schema,
    formats::{input::MAX_PIECE_BYTES, output},
    path::folder_of,
    rows,
};

const ZSTD_LEVEL: i32 = 3;
const SLAB_BYTES: u64 = 64 << 20;
/// The source's own chunks are kept if they are of a useful size. Those of plain files are not.
const KEPT_CHUNK_BYTES: std::ops::RangeInclusive<u64> = 4097..=SLAB_BYTES;
const DEFAULT_CHUNK_BYTES: u64 = 1 << 20;

/// Writes one attribute as a Zarr v3 array at the root of a new folder, in zstd chunks.
///
/// Without `chunks`, the source's own chunk shape is kept where it is of a useful size. The cells
/// pass through a buffer of bounded size. The folder appears whole or not at all, and a `path`
/// that exists is refused.
pub fn write_zarr(
    source: &dyn ArraySource,
    attribute: usize,
    chunks: Option<&[u64]>,
    path: &Path,
) -> Result<()> {
    let export = Export::new(source, attribute, chunks)?;
    publish(path, |folder| export.write(folder))
}

/// Like [`write_zarr`], but writes a group with an array for each attribute, named after it.
pub fn write_zarr_group(
    source: &dyn ArraySource,
    chunks: Option<&[u64]>,
    path: &Path,
) -> Result<()> {
    let attributes = 0..source.schema().attributes.len();
    let exports: Vec<_> =
        attributes.map(|a| Export::new(source, a, chunks)).collect::<Result<_>>()?;
    exports.iter().try_for_each(|export| check_name(&export.attribute.name))?;
    publish(path, |folder| {
        for export in &exports {
            let array = folder.join(&export.attribute.name);
            fs::create_dir(&array).doing("create", &array)?;
            export.write(&array)?;
        }
        write_document(folder, &json!({"zarr_format": 3, "node_type": "group", "attributes": {}}))
    })
}

fn check_name(name: &str) -> Result<()> {
    let reserved = name.starts_with("__") || name == "zarr.json";
    if reserved || name.trim_matches('.').is_empty() || name.contains(['/', '\\', '\0']) {
        return Err(Error::invalid(format!("`{name}` cannot be the name of a Zarr array"))
            .with_help("export that attribute by itself"));
    }
    Ok(())
}

/// Has `fill` write into a hidden folder, which then becomes `path`.
fn publish(path: &Path, fill: impl FnOnce(&Path) -> Result<()>) -> Result<()> {
    let check_free = || match path.symlink_metadata() {
        Ok(_) => Err(Error::invalid(format!("{} already exists", path.display()))
            .with_help("remove it, or choose another name")),
        Err(_) => Ok(()),
    };
    check_free()?;
    let parent = folder_of(path);
    let mut draft = output::draft(0o777).tempdir_in(parent).doing("create", path)?;
    fill(draft.path())?;
    sync_folders(draft.path())?;
    check_free()?;
    fs::rename(draft.path(), path).doing("create", path)?;
    draft.disable_cleanup(true);
    output::sync_folder(parent)
}

fn sync_folders(folder: &Path) -> Result<()> {
    for entry in folder.read_dir().doing("list", folder)? {
        let entry = entry.doing("list", folder)?;
        if entry.file_type().doing("list", folder)?.is_dir() {
            sync_folders(&entry.path())?;
        }
    }
    output::sync_folder(folder)
}

fn write_file(path: &Path, bytes: &[u8]) -> Result<()> {
    let mut file = fs::File::create_new(path).doing("create", path)?;
    file.write_all(bytes).and_then(|()| file.sync_all()).doing("write", path)
}

fn write_document(folder: &Path, document: &Value) -> Result<()> {
    write_file(&folder.join("zarr.json"), format!("{document:#}\n").as_bytes())
}

/// One attribute on its way to one array.
struct Export<'a> {
    source: &'a dyn ArraySource,
    position: usize,
    attribute: &'a Attribute,
    /// A chunk's cells, from the origin.
    chunk: Region,
    /// A cell for each chunk.
    grid: Region,
    fill: Vec<u8>,
}

impl<'a> Export<'a> {
    fn new(source: &'a dyn ArraySource, position: usize, chunks: Option<&[u64]>) -> Result<Self> {
        let attribute = output::exportable(source.schema(), position)?;
        let (domain, width) = (source.schema().domain, attribute.cell_type.bytes());
        let shape = chunks.map_or_else(|| default_chunks(source, width), <[u64]>::to_vec);
        let refuse = |fault: &str, help: &str| {
            Error::invalid(format!("chunks of {shape:?} {fault}")).with_help(help)
        };
        let chunk = Region::from_shape(&shape).ok().filter(|chunk| chunk.rank() == domain.rank());
        let chunk = chunk.ok_or_else(|| {
            let help = format!("give a length of 1 or more for each of the {} axes", domain.rank());
            refuse(&format!("do not suit {domain}"), &help)
        })?;
        let grid =
            Region::from_fn(domain.rank(), |a| (0, ((domain.extent(a) - 1) / shape[a]) as i64));
        if chunk.bytes(width) > MAX_PIECE_BYTES {
            return Err(refuse("are larger than 1 GiB", "choose smaller chunks"));
        }
        if grid.cells() > MAX_TILES {
            return Err(refuse(&format!("make over {MAX_TILES} files"), "choose larger chunks"));
        }
        let fill = attribute.fill.clone().unwrap_or_else(|| vec![0; width]);
        Ok(Self { source, position, attribute, chunk, grid, fill })
    }

    fn write(&self, folder: &Path) -> Result<()> {
        let mut cells = Vec::new();
        for slab in self.grid.blocks(&self.slab_shape()) {
            let held = self.cells_of(&slab);
            cells.resize(held.bytes(self.fill.len()) as usize, 0);
            self.source.read(self.position, &held, &mut cells)?;
            (0..slab.cells()).into_par_iter().try_for_each(|number| {
                self.write_chunk(folder, &slab.cell_at(number), (&cells, &held))
            })?;
        }
        write_document(folder, &self.document())
    }

    /// How many chunks to read at once along each axis: enough to span one of the source's if
    /// they fit, so that it is not decoded again for each of ours.
    fn slab_shape(&self) -> Vec<u64> {
        // The source can stop the export only when it is read, and each chunk is a file to sync.
        const MAX_CHUNKS: u64 = 1024;
        let most = (SLAB_BYTES / self.chunk.bytes(self.fill.len())).clamp(1, MAX_CHUNKS);
        let theirs = self.source.chunk_shape().unwrap_or_default();
        let unit: Vec<_> =
            theirs.iter().zip(self.chunk.shape()).map(|(t, o)| t.div_ceil(o)).collect();
        output::slab_shape(&self.grid, &unit, most)
    }

    /// The cells of a box of the grid.
    fn cells_of(&self, chunks: &Region) -> Region {
        let domain = &self.source.schema().domain;
        Region::from_fn(domain.rank(), |a| {
            let edge = self.chunk.extent(a);
            let lo = domain.lo()[a].saturating_add_unsigned(chunks.lo()[a] as u64 * edge);
            (lo, lo.saturating_add_unsigned(chunks.extent(a) * edge - 1).min(domain.hi()[a]))
        })
    }

    fn write_chunk(&self, folder: &Path, place: &Region, slab: (&[u8], &Region)) -> Result<()> {
        let (part, width) = (self.cells_of(place), self.fill.len());
        // Counted from the chunk's corner, since its padding may pass the end of the number line.
        let from_corner = |region: &Region| {
            Region::from_fn(part.rank(), |a| {
                (region.lo()[a] - part.lo()[a], region.hi()[a] - part.lo()[a])
            })
        };
        let mut cells = self.fill.repeat(self.chunk.cells() as usize);
        let from = (slab.0, &from_corner(slab.1));
        rows::copy(&from_corner(&part), width, from, (&mut cells, &self.chunk));
        if cells.chunks_exact(width).all(|cell| cell == self.fill) {
            return Ok(());
        }
        let path = folder.join(Keys::V3.name(place.lo()));
        let compress = |mut compressor: Compressor<'_>| {
            compressor.include_checksum(true)?;
            compressor.compress(&cells)
        };
        let stored = Compressor::new(ZSTD_LEVEL).and_then(compress).doing("compress", &path)?;
        fs::create_dir_all(folder_of(&path)).doing("create", &path)?;
        write_file(&path, &stored)
    }

    fn document(&self) -> Value {
        let Schema { domain, axis_names, .. } = self.source.schema();
        let cell_type = self.attribute.cell_type;
        let mut document = json!({
            "zarr_format": 3,
            "node_type": "array",
            "shape": domain.shape(),
            "data_type": v3_name(cell_type),
            "chunk_grid": {"name": "regular", "configuration": {"chunk_shape": self.chunk.shape()}},
            "chunk_key_encoding": {"name": "default", "configuration": {"separator": "/"}},
            "fill_value": document::fill_value(cell_type, &self.fill),
            "codecs": [
                {"name": "bytes", "configuration": {"endian": "little"}},
                {"name": "zstd", "configuration": {"level": ZSTD_LEVEL, "checksum": true}},
            ],
            "attributes": attributes(self.attribute, domain),
        });
        if !axis_names.is_empty() {
            document["dimension_names"] = json!(axis_names);
        }
        document
    }
}

fn default_chunks(source: &dyn ArraySource, width: usize) -> Vec<u64> {
    let (domain, theirs) = (source.schema().domain, source.chunk_shape().unwrap_or_default());
    let own = domain.slab_shape(&theirs, 1);
    let bytes = own.iter().fold(width as u64, |bytes, &edge| bytes.saturating_mul(edge));
    match KEPT_CHUNK_BYTES.contains(&bytes) {
        true => own,
        false => output::slab_shape(&domain, &own, DEFAULT_CHUNK_BYTES / width as u64),
    }
}

/// The attribute's metadata, with its own fields under the names of the CF conventions.
fn attributes(attribute: &Attribute, domain: &Region) -> Value {
    let Attribute { cell_type, fill, units, scale, offset, metadata, .. } = attribute;
    let fields = [
        ("units", units.as_deref().map(Value::from)),
        ("scale_factor", scale.map(Value::from)),
        ("add_offset", offset.map(Value::from)),
        ("_FillValue", fill.as_ref().map(|fill| document::to_xarray_fill(*cell_type, fill))),
        ("domain_origin", domain.lo().iter().any(|&lo| lo != 0).then(|| json!(domain.lo()))),
    ];
    let mut attributes = metadata.clone();
    attributes.extend(fields.into_iter().filter_map(|(key, value)| Some((key.into(), value?))));
    json!(attributes)
}
