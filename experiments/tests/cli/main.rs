//! The command line, used as a user would.

mod advise;
mod bad_input;
mod compute;
mod devices;
mod generators;
mod moving;
mod outside_data;
mod placement;
mod planted_faults;
mod runs;
mod ssdb;
mod stores;
mod sweeps;
mod titan;
mod tracks_join;
mod workspace;
