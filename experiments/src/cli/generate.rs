//! `tilelab generate`

use std::{io, path::PathBuf};

use serde_json::json;
use tilelab_engine::{
    Result,
    geometry::{Geometry, PartKind},
    layer::Layer,
};

use super::Output;
use crate::{
    layer_generators::{Recipe, layer_generators},
    settings::Setting,
    units::counted,
};

/// Write a generated layer to a CSV file, with its geometry as WKT
#[derive(clap::Args)]
pub struct Args {
    /// See `tilelab list layer-generator`
    generator: String,
    /// A parameter of the generator, such as count=5000
    #[arg(long, value_name = "KEY=VALUE")]
    set: Vec<String>,
    /// Write the layer here; - is standard output
    #[arg(long, value_name = "FILE.csv")]
    out: PathBuf,
}

impl Args {
    pub fn run(self, out: &mut Output<'_>) -> Result<()> {
        let file = out.csv_file(&self.out)?;
        let generator = *layer_generators().get(&self.generator)?;
        let mut table = Setting::from_value("--set", "generator", "{}");
        self.set.iter().try_for_each(|assignment| table.set(assignment, &[]))?;
        table.allow(generator.parameters.iter().map(|parameter| parameter.name))?;
        let recipe = Recipe::read(&table, 1)?;
        let layer = recipe.generate(&generator)?;
        out.write_csv(file, |file| write(&layer, file).map_err(with_its_kind))?;
        let (rows, vertices) = (layer.geometries.len(), layer.geometries.coordinates().len());
        let json =
            json!({ "rows": rows, "vertices": vertices, "layer": recipe.resolved(&generator) });
        out.print(&json, &format!("{}, with {vertices} vertices in all\n", counted(rows, "row")))
    }
}

fn write(layer: &Layer, file: &mut dyn io::Write) -> csv::Result<()> {
    let mut file = csv::Writer::from_writer(file);
    file.write_record(layer.attributes.iter().map(|(name, _)| name).chain(["WKT"]))?;
    for (row, geometry) in layer.geometries.iter().enumerate() {
        for (_, values) in layer.attributes.iter() {
            file.write_field(&*values.text(row))?;
        }
        file.write_record([wkt(geometry)])?;
    }
    Ok(file.flush()?)
}

/// The crate's own conversion would hide a closed pipe and a full disk.
fn with_its_kind(error: csv::Error) -> io::Error {
    match error.kind() {
        csv::ErrorKind::Io(cause) => io::Error::new(cause.kind(), error),
        _ => error.into(),
    }
}

/// A generated row is one point, line or polygon.
fn wkt(geometry: Geometry<'_>) -> String {
    let parts = geometry.parts().map(|part| {
        let vertices: Vec<_> = part.vertices.iter().map(|v| format!("{} {}", v.x, v.y)).collect();
        format!("({})", vertices.join(","))
    });
    let parts = parts.collect::<Vec<_>>().join(",");
    match geometry.part(0).kind {
        PartKind::Point => format!("POINT{parts}"),
        PartKind::Line => format!("LINESTRING{parts}"),
        PartKind::Shell | PartKind::Hole => format!("POLYGON({parts})"),
    }
}
