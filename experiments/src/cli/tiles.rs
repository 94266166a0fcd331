//! `tilelab tiles`

use std::{fs, path::PathBuf};

use tilelab_engine::{IoContext, Region, Result, TilingInput};

use super::{
    Output,
    shared::{LayoutArgs, refuse_to_overwrite},
};
use crate::{Registry, array::drawing};

/// Print the tiles that a layout makes of a domain, a box per line
#[derive(clap::Args)]
pub struct Args {
    /// The array's box, such as [0:1023,0:1023]
    #[arg(long, value_name = "BOX")]
    domain: String,
    /// The size of one cell, all attributes together
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = clap::value_parser!(u64).range(1..))]
    cell_bytes: u64,
    #[command(flatten)]
    layout: LayoutArgs,
    /// Also draw them into this file
    #[arg(long, value_name = "FILE")]
    svg: Option<PathBuf>,
    /// Replace the drawing if it exists
    #[arg(long)]
    force: bool,
}

impl Args {
    pub fn run(self, registry: &Registry, out: &mut Output<'_>) -> Result<()> {
        let domain = Region::parse(&self.domain, self.layout.bounds.get())
            .map_err(|error| error.in_text("--domain", &self.domain))?;
        let workloads = self.layout.workloads(&domain)?;
        let design = self.layout.design(
            registry,
            &TilingInput::new(domain, self.cell_bytes).with_workloads(&workloads),
        )?;
        let tiles = &design.tiles;
        if design.index != registry.layout("")?.index {
            registry.tile_index(&design.index, tiles)?;
        }
        if let Some(path) = &self.svg {
            refuse_to_overwrite(path, self.force)?;
            let queries: Vec<_> =
                workloads.iter().map(|(name, queries)| (name.as_str(), &queries[..])).collect();
            fs::write(path, drawing::draw(&design.layout, tiles, tiles.as_ref(), &[], &queries))
                .doing("write", path)?;
        }
        if !out.is_json {
            return out
                .stream(|writer| tiles.iter().try_for_each(|tile| writeln!(writer, "{tile}")));
        }
        out.stream(|writer| {
            write!(
                writer,
                r#"{{"layout":{},"count":{},"tiles":["#,
                serde_json::json!(design.layout),
                tiles.len()
            )?;
            (0..).zip(tiles.iter()).try_for_each(|(number, tile)| {
                write!(writer, "{}\"{tile}\"", if number == 0 { "" } else { "," })
            })?;
            writeln!(writer, "]}}")
        })
    }
}
