//! Every registered index against an oracle.

mod globe;
mod spatial;
mod tile;
