//! `tilelab info`

use std::path::{Path, PathBuf};

use serde_json::{Value as Json, json};
use tilelab_engine::{
    ArraySource, Attribute, Result, Schema,
    codec::Loss,
    formats,
    store::{FORMAT_VERSION, Store},
};

use super::{Output, layer_info, layer_input::LayerInput};
use crate::{
    Registry, console,
    selection::lossy_ancestor,
    units::{self, Unit},
};

/// Describe a store, an array file or a layer
#[derive(clap::Args)]
pub struct Args {
    /// A store's folder, or a file of arrays or geometries
    #[arg(value_name = "STORE or FILE")]
    path: PathBuf,
    /// Which array of a file that holds several
    #[arg(long, value_name = "NAME")]
    variable: Option<String>,
    #[command(flatten, next_help_heading = "Layers")]
    input: LayerInput,
}

impl Args {
    pub fn run(self, registry: &Registry, out: &mut Output<'_>) -> Result<()> {
        if !Store::exists(&self.path) && formats::holds_arrays(&self.path) {
            let array = registry.open_array(&self.path, self.variable.as_deref())?;
            return print_file(&self.path, array.as_ref(), out);
        } else if self.path.is_file() {
            return layer_info::print(&self.path, &self.input.read(&self.path)?, out);
        }
        print(&Store::open(&self.path, &registry.codecs)?, registry, out)
    }
}

/// How far a store's values may be from those that were given to it, unless they are exact.
fn loss(store: &Store, registry: &Registry) -> Result<Option<String>> {
    if let Some(layout) = lossy_ancestor(store.schema()) {
        return Ok(Some(format!("lossy: made from a store with `{layout}`")));
    }
    Ok(match store.catalog().design().storage.codec.build(&registry.codecs)?.loss() {
        Loss::Exact => None,
        Loss::Within(bound) => Some(format!("lossy: values are within {bound} of the originals")),
        _ => Some("lossy: values differ from the originals, with no bound".into()),
    })
}

pub fn warn_if_lossy(store: &Store, registry: &Registry) -> Result<bool> {
    let loss = loss(store, registry)?;
    loss.iter()
        .for_each(|loss| console::warn(format_args!("{} is {loss}", store.path().display())));
    Ok(loss.is_some())
}

pub fn print(store: &Store, registry: &Registry, out: &mut Output<'_>) -> Result<()> {
    let (catalog, schema, loss) = (store.catalog(), store.schema(), loss(store, registry)?);
    let (domain, design) = (schema.domain, catalog.design());
    let (raw_bytes, stored_bytes) = (domain.bytes(schema.cell_bytes()), catalog.stored_bytes());
    let file_bytes: u64 = store.files().iter().map(|file| file.length()).sum();
    let (tile_shape, sparse) = (
        design.tiles.regular_shape(),
        catalog.chunks().iter().filter(|chunk| chunk.is_sparse()).count(),
    );
    let json = json!({
        "store": store.path().to_string_lossy(), "format_version": FORMAT_VERSION, "domain": domain, "shape": domain.shape(),
        "axis_names": schema.axis_names, "attributes": schema.attributes.iter().map(attribute_json).collect::<Json>(),
        "layout": design.layout, "lossy": loss.is_some(), "index": design.index, "tiles": design.tiles.len(), "tile_shape": tile_shape,
        "sparse_tiles": sparse, "overlap": design.overlap, "overlap_bytes": catalog.halo_bytes(), "disks": catalog.disks(),
        "raw_bytes": raw_bytes, "stored_bytes": stored_bytes, "file_bytes": file_bytes,
    });

    let mut lines =
        vec![("store", format!("{}, format version {FORMAT_VERSION}", store.path().display()))];
    lines.extend(schema_lines(schema));
    lines.push((
        "layout",
        design.layout.clone() + &loss.map_or(String::new(), |loss| format!(" ({loss})")),
    ));
    let shape = tile_shape.map_or(String::new(), |shape| format!(" of {shape:?}"));
    let sparse = if sparse == 0 { String::new() } else { format!(", {sparse} sparse") };
    lines.push((
        "tiles",
        format!(
            "{}{shape} on {}{sparse}",
            units::count(design.tiles.len() as u64),
            units::counted(catalog.disks(), "disk")
        ),
    ));
    let ratio = Unit::Ratio.format(stored_bytes as f64 / raw_bytes as f64);
    lines.push((
        "stored",
        format!("{}, {ratio} the cells' {}", units::bytes(stored_bytes), units::bytes(raw_bytes)),
    ));
    if design.has_overlap() {
        lines.push(("halos", format!("{} before compression", units::bytes(catalog.halo_bytes()))));
    }
    if file_bytes > stored_bytes {
        lines.push((
            "unused",
            format!(
                "{} of overwritten tiles; importing the store again frees it",
                units::bytes(file_bytes - stored_bytes)
            ),
        ));
    }
    out.print(&json, &aligned(&lines))
}

fn print_file(path: &Path, array: &dyn ArraySource, out: &mut Output<'_>) -> Result<()> {
    let (schema, chunks) = (array.schema(), array.chunk_shape());
    let (domain, raw_bytes) = (schema.domain, schema.domain.bytes(schema.cell_bytes()));
    let json = json!({
        "file": path.to_string_lossy(), "domain": domain, "shape": domain.shape(), "axis_names": schema.axis_names,
        "attributes": schema.attributes.iter().map(attribute_json).collect::<Json>(), "chunks": chunks, "raw_bytes": raw_bytes,
    });
    let mut lines = vec![("file", path.display().to_string())];
    lines.extend(schema_lines(schema));
    lines.push(("cells", format!("{:?}, {}", domain.shape(), units::bytes(raw_bytes))));
    lines.extend(chunks.map(|shape| ("chunks", format!("{shape:?}"))));
    out.print(&json, &aligned(&lines))
}

fn schema_lines(schema: &Schema) -> impl Iterator<Item = (&'static str, String)> {
    let domain = match schema.axis_names.is_empty() {
        true => schema.domain.to_string(),
        false => format!("{} ({})", schema.domain, schema.axis_names.join(", ")),
    };
    let attributes = schema.attributes.iter().map(|it| ("attribute", attribute_text(it)));
    std::iter::once(("domain", domain)).chain(attributes)
}

fn aligned(lines: &[(&str, String)]) -> String {
    lines.iter().map(|(name, value)| format!("{name:10} {value}\n")).collect()
}

fn attribute_json(attribute: &Attribute) -> Json {
    let Attribute { name, cell_type, variable_length, units, scale, offset, metadata, .. } =
        attribute;
    // JSON has no NaN or infinity, so those stay text.
    let fill = fill(attribute).map(|text| text.parse().unwrap_or(Json::String(text)));
    json!({
        "name": name, "cell_type": cell_type, "variable_length": variable_length, "fill_value": fill,
        "units": units, "scale": scale, "offset": offset, "metadata": metadata,
    })
}

fn fill(attribute: &Attribute) -> Option<String> {
    attribute.fill.as_ref().map(|fill| attribute.cell_type.format(fill))
}

fn attribute_text(attribute: &Attribute) -> String {
    let number = |number: Option<f64>| number.map(|number| number.to_string());
    let notes = [
        ("units", attribute.units.clone()),
        ("fill", fill(attribute)),
        ("scale", number(attribute.scale)),
        ("offset", number(attribute.offset)),
    ];
    let notes: String = notes
        .into_iter()
        .filter_map(|(name, value)| Some(format!(", {name} {}", value?)))
        .collect();
    format!(
        "{}: {}{}{notes}",
        attribute.name,
        if attribute.variable_length { "lists of " } else { "" },
        attribute.cell_type
    )
}
