//! Every registered index against an oracle.

mod globe;
mod paged;
mod spatial;
mod tile;
