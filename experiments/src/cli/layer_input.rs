//! The options of commands that read layers.

use std::path::Path;

use tilelab_engine::{
    Result,
    layer::{self, Invalid, Layer, LayerOptions},
    text::table::{Decimal, Delimiter, Encoding},
};

use crate::console;

// These names are no other input's, so they can stand beside the options of tracks.
#[derive(clap::Args, Clone, Debug)]
pub struct ShapeInput {
    /// What becomes of invalid geometries: repair, skip or refuse
    #[arg(long, value_name = "HOW", default_value = "repair")]
    invalid: Invalid,
    /// The layer of a GeoPackage or ZIP archive that holds several
    #[arg(long, value_name = "NAME")]
    layer: Vec<String>,
    /// The column of geometries in delimited text or Parquet
    #[arg(long, value_name = "COLUMN")]
    geometry: Vec<String>,
    /// Take coordinates as they are, whatever system the files name
    #[arg(long)]
    ignore_crs: bool,
}

#[derive(clap::Args, Clone, Debug)]
pub struct LayerInput {
    #[command(flatten)]
    shapes: ShapeInput,
    /// The column of x or longitude in delimited text
    #[arg(long, value_name = "COLUMN")]
    x: Vec<String>,
    /// The column of y or latitude in delimited text
    #[arg(long, value_name = "COLUMN")]
    y: Vec<String>,
    /// What separates the fields of delimited text, if the file leaves it open
    #[arg(long, value_name = "MARK")]
    delimiter: Option<Delimiter>,
    /// The encoding of text that is not Unicode, such as windows-1251
    #[arg(long, value_name = "NAME")]
    encoding: Option<Encoding>,
    /// What marks the decimals in delimited text: point or comma
    #[arg(long, value_name = "MARK")]
    decimal: Option<Decimal>,
    /// The columns of delimited text that has no header, such as name,lon,lat
    #[arg(long, value_name = "NAMES")]
    header: Vec<String>,
}

impl ShapeInput {
    fn options(&self, side: usize) -> LayerOptions {
        let mut options = LayerOptions::default();
        options.invalid = self.invalid;
        options.layer = for_side(&self.layer, side);
        options.geometry = for_side(&self.geometry, side);
        options.ignore_crs = self.ignore_crs;
        options
    }

    /// Reads the geometries of a command's only layer, and prints the warnings.
    pub fn read(&self, path: &Path) -> Result<Layer> {
        let mut options = self.options(0);
        options.skip_attributes = true;
        read(path, &options)
    }

    /// The same with its attributes.
    pub fn read_with_attributes(&self, path: &Path) -> Result<Layer> {
        read(path, &self.options(0))
    }
}

impl LayerInput {
    /// The options for input number `side`, from 0. An option that is given once holds for all
    /// inputs; given again, it holds for the next. An empty value is no choice.
    pub fn options(&self, side: usize) -> LayerOptions {
        let mut options = self.shapes.options(side);
        (options.x, options.y) = (for_side(&self.x, side), for_side(&self.y, side));
        let table = &mut options.table;
        (table.delimiter, table.encoding, table.decimal) =
            (self.delimiter, self.encoding, self.decimal);
        table.header = for_side(&self.header, side);
        options
    }

    /// Reads a command's only layer, with its attributes, and prints the warnings.
    pub fn read(&self, path: &Path) -> Result<Layer> {
        read(path, &self.options(0))
    }

    /// Reads the geometries of a command's only layer, and prints the warnings.
    pub fn read_geometries(&self, path: &Path) -> Result<Layer> {
        let mut options = self.options(0);
        options.skip_attributes = true;
        read(path, &options)
    }

    /// Reads the geometries of two layers, and checks that their coordinate systems agree.
    pub fn read_pair(&self, left: &Path, right: &Path) -> Result<[Layer; 2]> {
        let side = |side, path| {
            let mut options = self.options(side);
            options.skip_attributes = true;
            layer::read(path, &options)
        };
        let (first, second) = rayon::join(|| side(0, left), || side(1, right));
        let (first, second) = (first?, second?);
        let repeats = |warning: &&String| first.1.contains(warning);
        first.1.iter().chain(second.1.iter().filter(|w| !repeats(w))).for_each(|w| warn(w));
        let both = format!("{} and {}", left.display(), right.display());
        let doubt = layer::check_systems(&first.0, &second.0).map_err(|e| e.within(&both))?;
        doubt.iter().for_each(|doubt| warn(&format!("{both}: {doubt}")));
        Ok([first.0, second.0])
    }
}

fn for_side(values: &[String], side: usize) -> Option<String> {
    values.get(side).or(values.last()).filter(|value| !value.is_empty()).cloned()
}

fn read(path: &Path, options: &LayerOptions) -> Result<Layer> {
    let (layer, warnings) = layer::read(path, options)?;
    warnings.iter().for_each(|warning| warn(warning));
    Ok(layer)
}

fn warn(warning: &str) {
    console::warn(console::printable(warning));
}
