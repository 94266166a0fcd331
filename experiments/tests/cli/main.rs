//! The command line, used as a user would.

mod advise;
mod bad_input;
mod compute;
mod devices;
mod fuzz_seeds;
mod generators;
mod interruptions;
mod jackpine;
mod jackpine_data;
mod join;
mod join_experiments;
mod layers;
mod limits;
mod manual;
mod moving;
mod niharika;
#[cfg(target_os = "linux")]
mod no_io_uring;
mod outside_data;
mod placement;
mod planted_faults;
mod runs;
mod schema;
mod sequoia;
mod shards;
mod ssdb;
mod standard_output;
mod stores;
mod sweeps;
mod text_files;
mod titan;
mod track_ranges;
mod tracks_join;
mod workspace;
