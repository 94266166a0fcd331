//! Every registered index against an oracle.

mod globe;
mod tile;
