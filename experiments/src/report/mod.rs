//! Results for people: tables for the terminal, and a page with plots that needs no network.

mod charts;
mod html;
mod png;
mod svg;
mod tables;

pub use html::{Rendered, render};
pub use svg::{Anchor, Svg, color};
pub use tables::{terminal, text_table};
