//! `tilelab read`

use std::{path::PathBuf, sync::Arc};

use serde_json::json;
use tilelab_engine::{ArraySource, Result, formats, store::ReadOptions};

use super::{
    Output,
    info::warn_if_lossy,
    shared::{BoundsArg, choose_attribute},
};
use crate::{Registry, console, selection::Selection};

/// Read a box of a store into a .npy file, with every axis kept, in C order
#[derive(clap::Args)]
pub struct Args {
    /// A store's folder, as `tilelab import` makes it
    store: PathBuf,
    /// Such as [0:9,*,5], with both ends included [default: the whole array]
    #[arg(long = "box", value_name = "BOX")]
    region: Option<String>,
    #[command(flatten)]
    bounds: BoundsArg,
    /// The file to write
    #[arg(long, value_name = "FILE.npy", value_parser = super::output::named_path())]
    out: PathBuf,
    /// Which attribute, if there are several
    #[arg(long, value_name = "NAME")]
    attribute: Option<String>,
    /// How to read: io-uring, pread or mmap [default: io-uring, or pread where that is refused]
    #[arg(long, value_name = "NAME")]
    backend: Option<String>,
}

impl Args {
    pub fn run(self, registry: &Registry, out: &mut Output<'_>) -> Result<()> {
        let mut options = ReadOptions::default();
        options.backend = self
            .backend
            .map(|name| registry.backends.get(&name).map(|backend| backend.make))
            .transpose()?;
        let reader = registry.open_store(&self.store, &options)?;
        let region = self.bounds.region(self.region.as_deref(), &reader.schema().domain)?;
        let attribute = choose_attribute(reader.schema(), self.attribute.as_deref())?;
        let lossy = warn_if_lossy(reader.store(), registry)?;
        if self.out.extension().is_some_and(|end| !end.eq_ignore_ascii_case("npy")) {
            let name = self.out.display();
            console::warn(format_args!("{name} will be a .npy file, whatever its name says"));
        }
        console::catch_interrupts();
        let reader = Selection::all_of(Arc::new(reader));
        formats::write_npy(&reader, attribute, &region, &self.out)?;

        let (cell_type, shape) = (reader.schema().attributes[attribute].cell_type, region.shape());
        let json = json!({ "out": self.out.to_string_lossy(), "box": region, "shape": shape, "cell_type": cell_type, "lossy": lossy });
        out.print(
            &json,
            &format!("{}: {region}, {cell_type} of shape {shape:?}\n", self.out.display()),
        )
    }
}
