//! Where a computed array goes: to standard output, an `.npy` file or a new store.

use std::{
    io::{self, Write},
    path::{Path, PathBuf},
};

use serde_json::{Map, Value as Json, json};
use tilelab_engine::{
    ArraySource, Error, Region, Result, Schema, TilingInput, formats,
    store::{Store, WriteOptions},
};

use crate::{
    Registry,
    cli::{Output, info, shared::LayoutArgs},
    console::{self, Progress},
    runner::machine,
    units,
};

const MAX_PRINTED_VALUES: u64 = 1_000_000;

#[derive(clap::Args)]
#[command(group = clap::ArgGroup::new("of_a_store").args(["layout", "workload", "force"]).multiple(true).requires("new_store"))]
pub struct Destination {
    /// Write the result, which has one attribute, to this file instead of printing it
    #[arg(long, value_name = "FILE.npy", conflicts_with_all = ["new_store", "of_a_store"])]
    #[arg(value_parser = crate::cli::output::named_path())]
    out: Option<PathBuf>,
    /// Make a store of the result, laid out as --layout says, instead of printing it
    #[arg(long = "store", value_name = "FOLDER")]
    new_store: Option<PathBuf>,
    #[command(flatten)]
    pub layout: LayoutArgs,
    /// Replace that store if it exists
    #[arg(long)]
    force: bool,
}

impl Destination {
    pub fn deliver(
        &self,
        result: &dyn ArraySource,
        is_from_lossy: bool,
        registry: &Registry,
        out: &mut Output<'_>,
    ) -> Result<()> {
        let domain = result.schema().domain;
        let json = json!({ "domain": domain, "shape": domain.shape(), "lossy": is_from_lossy });
        match (&self.new_store, &self.out) {
            (Some(path), _) => info::print(&self.create(path, result, registry)?, registry, out),
            (_, Some(path)) => write_file(path, result, json, out),
            _ => print(result, json, out),
        }
    }

    fn create(&self, path: &Path, result: &dyn ArraySource, registry: &Registry) -> Result<Store> {
        let (domain, cell_bytes) = (result.schema().domain, result.schema().cell_bytes() as u64);
        let workloads = self.layout.workloads(&domain)?;
        let tiling = TilingInput::new(domain, cell_bytes).with_workloads(&workloads);
        let design = self.layout.design(registry, &tiling)?;
        // A store whose index does not suit its tiles could never be read.
        registry.tile_index(&design.index, &design.tiles)?;
        let mut options = WriteOptions::default();
        options.replace = self.force;
        options.progress = Progress::of_tiles("computing");
        console::catch_interrupts();
        Store::create(path, result, design, &registry.codecs, &options)
    }
}

fn write_file(
    path: &Path,
    result: &dyn ArraySource,
    mut json: Json,
    out: &mut Output<'_>,
) -> Result<()> {
    let Schema { domain, attributes, .. } = result.schema();
    let [attribute] = &attributes[..] else {
        let message =
            format!("an .npy file holds one attribute, and the result has {}", attributes.len());
        return Err(Error::invalid(message)
            .with_help("give one --statistic and --attribute, or one expression; or use --store"));
    };
    let (bytes, free) = (domain.bytes(attribute.cell_type.bytes()), machine::free_bytes(path)?);
    if bytes > free {
        let (bytes, free) = (units::bytes(bytes), units::bytes(free));
        return Err(Error::invalid(format!(
            "the result has {bytes}, and the disk has {free} free"
        ))
        .with_help("use a smaller --box, a coarser --collapse or another disk"));
    }
    console::catch_interrupts();
    formats::write_npy(&Interruptible(result), 0, domain, path)?;
    let (cell_type, shape) = (attribute.cell_type, domain.shape());
    (json["out"], json["cell_type"]) = (json!(path.to_string_lossy()), json!(cell_type));
    out.print(&json, &format!("{}: {domain}, {cell_type} of shape {shape:?}\n", path.display()))
}

/// Fails to be read after Ctrl-C, so that the draft of a file is removed.
struct Interruptible<'a>(&'a dyn ArraySource);

impl ArraySource for Interruptible<'_> {
    fn schema(&self) -> &Schema {
        self.0.schema()
    }

    fn read(&self, attribute: usize, region: &Region, out: &mut [u8]) -> Result<()> {
        console::check_interrupt()?;
        self.0.read(attribute, region, out)
    }

    fn chunk_shape(&self) -> Option<Vec<u64>> {
        self.0.chunk_shape()
    }
}

/// An attribute's name, and its values as text. An empty cell is `None`.
type Column<'a> = (&'a str, Vec<Option<String>>);

fn print(result: &dyn ArraySource, mut json: Json, out: &mut Output<'_>) -> Result<()> {
    let columns = read_as_text(result)?;
    if !out.is_json {
        return out.stream(|writer| write_table(&rows(result.schema(), columns), writer));
    }
    // JSON has no infinity, so that stays text.
    let value =
        |text: Option<String>| text.map_or(Json::Null, |it| it.parse().unwrap_or(json!(it)));
    let entry =
        |(name, cells): Column<'_>| (name.to_owned(), cells.into_iter().map(value).collect());
    json["values"] = Json::Object(columns.into_iter().map(entry).collect::<Map<_, _>>());
    out.print(&json, "")
}

fn read_as_text(result: &dyn ArraySource) -> Result<Vec<Column<'_>>> {
    let Schema { domain, attributes, .. } = result.schema();
    let count = domain.cells().saturating_mul(attributes.len() as u64);
    if count > MAX_PRINTED_VALUES {
        let message = format!("the result has {} values, too many to print", units::count(count));
        return Err(Error::invalid(message).with_help("pass --out FILE.npy or --store FOLDER"));
    }
    let room = |cell_bytes| vec![0; domain.bytes(cell_bytes) as usize];
    let mut cells: Vec<_> = attributes.iter().map(|it| room(it.cell_type.bytes())).collect();
    let mut buffers: Vec<_> = cells.iter_mut().map(Vec::as_mut_slice).collect();
    result.read_many(&Vec::from_iter(0..attributes.len()), domain, &mut buffers)?;
    let columns = attributes.iter().zip(cells).map(|(attribute, cells)| {
        let cell_type = attribute.cell_type;
        let is_empty =
            |cell| attribute.fill.as_deref() == Some(cell) || cell_type.to_f64(cell).is_nan();
        let text = |cell| (!is_empty(cell)).then(|| cell_type.format(cell));
        (attribute.name.as_str(), cells.chunks_exact(cell_type.bytes()).map(text).collect())
    });
    Ok(columns.collect())
}

/// A row for each cell, or if there is only one, for each attribute.
fn rows(schema: &Schema, columns: Vec<Column<'_>>) -> Vec<Vec<String>> {
    let domain = schema.domain;
    let shown = |text: &Option<String>| text.as_deref().unwrap_or("empty").to_owned();
    if domain.cells() == 1 {
        return columns
            .iter()
            .map(|(name, cells)| vec![console::printable(name), shown(&cells[0])])
            .collect();
    }
    let axis = |axis| schema.axis_names.get(axis).cloned().unwrap_or(format!("axis{axis}"));
    let names =
        (0..domain.rank()).map(axis).chain(columns.iter().map(|&(name, _)| name.to_owned()));
    let row = |position: u64| {
        let values = columns.iter().map(|(_, cells)| shown(&cells[position as usize]));
        domain.cell_at(position).lo().iter().map(i64::to_string).chain(values).collect()
    };
    let header = names.map(|name| console::printable(&name)).collect();
    std::iter::once(header).chain((0..domain.cells()).map(row)).collect()
}

fn write_table(rows: &[Vec<String>], writer: &mut dyn Write) -> io::Result<()> {
    const WIDEST_PADDED: usize = 80;
    let width =
        |column: usize| rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0);
    let widths: Vec<_> = (0..rows[0].len()).map(|it| width(it).min(WIDEST_PADDED)).collect();
    rows.iter().try_for_each(|row| {
        let line: String =
            row.iter().zip(&widths).map(|(text, width)| format!("{text:width$}  ")).collect();
        writeln!(writer, "{}", line.trim_end())
    })
}
