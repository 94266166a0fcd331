//! Arguments and checks that several commands have.

use std::{collections::BTreeMap, path::Path};

use tilelab_engine::{Bounds, Error, Region, Result, Schema, TilingInput, store::Design};

use crate::{Registry, array::read_query_file, units};

#[derive(clap::Args)]
pub struct BoundsArg {
    /// Read boxes as NumPy slices, which leave out their upper ends
    #[arg(long)]
    half_open: bool,
}

impl BoundsArg {
    pub fn get(&self) -> Bounds {
        if self.half_open { Bounds::HalfOpen } else { Bounds::Inclusive }
    }

    /// Parses the value of `--box`. Without one, the whole domain is meant.
    pub fn region(&self, text: Option<&str>, domain: &Region) -> Result<Region> {
        text.map_or(Ok(*domain), |text| {
            domain.parse_box(text, self.get()).map_err(|error| error.in_text("--box", text))
        })
    }
}

#[derive(clap::Args)]
pub struct LayoutArgs {
    /// Text in the layout language, such as "tiling regular [16,64,64] storage array compression zstd"
    #[arg(long, value_name = "TEXT", default_value = "", hide_default_value = true)]
    layout: String,
    /// A query file for a strategy to learn from, as in `tiling statistic workload NAME`
    #[arg(long, value_name = "NAME=FILE")]
    workload: Vec<String>,
    #[command(flatten)]
    pub bounds: BoundsArg,
}

impl LayoutArgs {
    pub fn workloads(&self, domain: &Region) -> Result<BTreeMap<String, Vec<Region>>> {
        let read = |argument: &String| {
            let stem =
                Path::new(argument).file_stem().and_then(|stem| stem.to_str()).unwrap_or_default();
            let (name, file) = argument.split_once('=').unwrap_or((stem, argument));
            Ok((name.to_owned(), read_query_file(file.as_ref(), domain, self.bounds.get())?))
        };
        self.workload.iter().map(read).collect()
    }

    pub fn design(&self, registry: &Registry, input: &TilingInput<'_>) -> Result<Design> {
        let design =
            registry.layout(&self.layout).and_then(|layout| registry.design(&layout, input));
        design.map_err(|error| error.in_text("--layout", &self.layout))
    }
}

/// The attribute of that name, or else the only one.
pub fn choose_attribute(schema: &Schema, name: Option<&str>) -> Result<usize> {
    match (name, schema.attributes.len()) {
        (Some(name), _) => schema.attribute(name),
        (None, 1) => Ok(0),
        (None, count) => {
            let names: Vec<_> =
                schema.attributes.iter().map(|attribute| attribute.name.as_str()).collect();
            Err(Error::invalid(format!("the array has {count} attributes: {}", names.join(", ")))
                .with_help("choose one with --attribute"))
        }
    }
}

pub fn refuse_to_overwrite(path: &Path, force: bool) -> Result<()> {
    if path.symlink_metadata().is_ok() && !force {
        return Err(Error::invalid(format!("{} already exists", path.display()))
            .with_help("pass --force to replace it"));
    }
    Ok(())
}

/// For clap.
pub fn parse_size(text: &str) -> Result<u64, String> {
    units::parse_bytes(text).map_err(|error| error.help().unwrap_or_default().to_owned())
}
