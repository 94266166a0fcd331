//! Every registered index against an oracle.

mod geofence;
mod globe;
mod moving;
mod paged;
mod spatial;
mod tile;
