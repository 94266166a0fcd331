//! Every registered index against an oracle.

mod globe;
mod moving;
mod paged;
mod spatial;
mod tile;
