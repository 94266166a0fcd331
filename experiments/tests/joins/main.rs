//! Joins and partitioners. They meet only here, since their crates do not know each other.

mod answers;
#[path = "../../../engine/tests/predicates/lattice.rs"]
mod lattice;
mod outside_data;
mod partitioners;
mod running;
mod support;
