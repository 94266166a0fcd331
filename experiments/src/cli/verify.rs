//! `tilelab verify`

use std::path::PathBuf;

use serde_json::json;
use tilelab_engine::{Error, ErrorKind, Result, store::Store};

use super::Output;
use crate::{Registry, units};

/// Check every checksum of a store, and name what is damaged
#[derive(clap::Args)]
pub struct Args {
    /// A store's folder, as `tilelab import` makes it
    store: PathBuf,
}

impl Args {
    pub fn run(self, registry: &Registry, out: &mut Output<'_>) -> Result<()> {
        let (checked, damage) = match Store::open(&self.store, &registry.codecs) {
            Ok(store) => (store.catalog().chunks().len(), store.verify()),
            Err(error) if error.kind() == ErrorKind::Damaged => (0, vec![error]),
            Err(error) => return Err(error),
        };
        let messages: Vec<&str> = damage.iter().map(Error::message).collect();
        let json = json!({ "store": self.store.to_string_lossy(), "ok": damage.is_empty(), "tiles": checked, "damaged": messages });
        let Some(first) = damage.first() else {
            return out.print(
                &json,
                &format!(
                    "{}: ok, {} checked\n",
                    self.store.display(),
                    units::counted(checked, "tile")
                ),
            );
        };
        // A closed pipe must not hide the damage.
        drop(out.print(&json, &(messages.join("\n") + "\n")));
        Err(first.clone().within(format_args!(
            "the store is damaged in {}; the first",
            units::counted(damage.len(), "place")
        )))
    }
}
