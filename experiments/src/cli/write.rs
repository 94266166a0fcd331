//! `tilelab write`

use std::path::PathBuf;

use serde_json::json;
use tilelab_engine::{
    Result,
    store::{Store, WriteOptions},
};

use super::{
    Output,
    shared::{BoundsArg, choose_attribute},
};
use crate::{
    Registry,
    console::{self, Progress},
};

/// Overwrite a box of a store, whole or not at all
#[derive(clap::Args)]
pub struct Args {
    /// A store's folder, as `tilelab import` makes it
    store: PathBuf,
    /// The new values: any array that `import` reads, with the box's shape and the store's cell type
    source: PathBuf,
    /// Where they go, such as [0:9,*,5], with both ends included
    #[arg(long = "box", value_name = "BOX")]
    region: String,
    #[command(flatten)]
    bounds: BoundsArg,
    /// The attribute that they are for, if the source has one and the store several
    #[arg(long, value_name = "NAME")]
    attribute: Option<String>,
    /// Which array of the source, if it has several
    #[arg(long, value_name = "NAME")]
    variable: Option<String>,
}

impl Args {
    pub fn run(self, registry: &Registry, out: &mut Output<'_>) -> Result<()> {
        let schema = Store::open(&self.store, &registry.codecs)?.schema().clone();
        let region = self.bounds.region(Some(&self.region), &schema.domain)?;
        let values = registry.open_array(&self.source, self.variable.as_deref())?;
        let attributes = match (&values.schema().attributes[..], self.attribute.as_deref()) {
            (several @ [_, _, ..], None) => {
                several.iter().map(|given| schema.attribute(&given.name)).collect::<Result<_>>()?
            }
            (_, name) => vec![choose_attribute(&schema, name)?],
        };
        let mut options = WriteOptions::default();
        options.progress = Progress::of_tiles("writing");
        console::catch_interrupts();
        Store::update(
            &self.store,
            &region,
            &attributes,
            values.as_ref(),
            &registry.codecs,
            &options,
        )?;
        drop(options);
        let json = json!({ "store": self.store.to_string_lossy(), "box": region, "cells": region.cells() });
        out.print(&json, &format!("{}: wrote {region}\n", self.store.display()))
    }
}
