//! What is compared, and what came out: experiment files, the runner, reports and the command line.
//!
//! A program that registers strategies of its own gets the whole command line:
//!
//! ```no_run
//! let mut registry = tilelab::Registry::default();
//! // registry.tilings.register(…);
//! tilelab::main(&registry);
//! ```

mod advise;
mod array;
mod calibration;
mod cli;
mod console;
mod devices;
mod experiment;
mod farm;
mod generators;
mod jackpine;
mod join;
mod layer_data;
mod layer_generators;
mod moving;
mod niharika;
mod placement;
mod postgis;
mod ranks;
mod registry;
mod report;
mod results;
mod runner;
mod selection;
mod sequoia;
mod settings;
mod spreadsheet;
mod ssdb;
mod suite;
mod timeline;
mod titan;
mod track_data;
mod units;

pub use cli::{main, run_command};
pub use registry::Registry;

/// Compiles the manual's Rust.
#[cfg(doctest)]
#[doc = include_str!("../../docs/joins.md")]
#[doc = include_str!("../../docs/moving-indexes.md")]
#[doc = include_str!("../../docs/operators.md")]
struct Manual;
