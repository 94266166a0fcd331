//! The exact predicates against a brute-force oracle and an outside suite.

mod cases;
mod lattice;
mod oracle;
mod properties;
