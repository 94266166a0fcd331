//! `tilelab tracks`

mod area;
mod join;
mod range;
mod store;

use tilelab_engine::Result;

use super::Output;
use crate::Registry;

/// Ask where moving objects were
#[derive(clap::Args)]
pub struct Args {
    #[command(subcommand)]
    command: Command,
}

#[derive(clap::Subcommand)]
enum Command {
    Range(range::Args),
    Join(join::Args),
    Store(store::Args),
}

impl Args {
    pub fn run(self, registry: &Registry, out: &mut Output<'_>) -> Result<()> {
        match self.command {
            Command::Range(args) => args.run(registry, out),
            Command::Join(args) => args.run(registry, out),
            Command::Store(args) => args.run(out),
        }
    }
}

/// Sorts object ids: whole numbers by value, and then the others as text.
fn id_order(id: &str) -> impl Ord + use<'_> {
    let number = id.parse::<i128>().ok();
    (number.is_none(), number, id)
}
