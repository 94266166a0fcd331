//! Every registered index against an oracle.

mod tile;
