//! PostGIS as a contestant: a server named by a URL, and a schema on it that lasts for one run.
//!
//! Every error here is of the kind `Invalid` and names its server, so a variant whose server fails
//! is skipped and the others go on.

mod database;
mod load;
mod rows;
mod server;
mod shared;

pub use database::{Database, Parameter};
pub use server::Server;

/// A name as SQL must spell it, whatever it holds.
fn quoted(name: &str) -> String {
    format!("\"{}\"", name.replace('"', "\"\""))
}
