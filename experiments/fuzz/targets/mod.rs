//! A function for each parser, which panics only on a fault. `../run` fuzzes them, and the tests
//! run them on `../seeds`.

mod boxes;
mod device;
mod disksim;
mod layout;
mod manifest;
mod table;
mod time;
mod trace;
mod tracks;

pub type Target = fn(&[u8]);

pub const ALL: &[(&str, Target)] = &[
    ("boxes", boxes::run),
    ("device", device::run),
    ("disksim", disksim::run),
    ("layout", layout::run),
    ("manifest", manifest::run),
    ("table", table::run),
    ("time", time::run),
    ("trace", trace::run),
    ("tracks", tracks::run),
];
