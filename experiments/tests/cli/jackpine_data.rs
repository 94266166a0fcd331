//! Jackpine's tables from outside data, for the tests with and without a server.

use std::fmt::Write;

use tilelab_engine::layer::{self, Layer, LayerOptions};

use crate::workspace::{Workspace, outside_data};

pub fn read(name: &str) -> Layer {
    layer::read(&outside_data(name), &LayerOptions::default()).unwrap().0
}

pub fn section(table: &str, name: &str) -> String {
    format!("[data.{table}]\npath = '{}'\n", outside_data(name).display())
}

/// All workloads that Floyd County has tables for, but two that take minutes in a debug build:
/// its faces have 9.5 million disjoint pairs and 3,086 buffers. [`floyd_waters`] has those.
pub const FLOYD_WORKLOADS: &str = "workloads = ['area-equals-area', 'point-equals-point',
    'line-intersects-area', 'point-intersects-area', 'point-intersects-line', 'area-touches-area',
    'line-touches-area', 'line-crosses-line', 'line-crosses-area', 'area-overlaps-area',
    'area-within-area', 'line-within-area', 'point-within-area', 'area-contains-area',
    'given-object', 'distance-search', 'box-search', 'dimension', 'envelope', 'longest-line',
    'largest-area', 'total-length', 'total-area', 'convex-hull', 'inserts', 'scenarios']\n";

pub fn floyd_waters() -> String {
    let waters = section("arealm", "vectors/tiger_floyd_va/tl_2020_51063_areawater.shp");
    format!("workloads = ['area-disjoint-area', 'buffer']\n{waters}")
}

/// Floyd County, whose faces stand in for area landmarks. It has no file of point landmarks, so
/// those are some nodes of its edges and the inner points of its waters.
pub fn floyd_county(space: &Workspace) -> String {
    let file = |name| format!("vectors/tiger_floyd_va/tl_2020_51063_{name}.shp");
    let (edges, waters) = (read(&file("edges")), read(&file("areawater")));
    let mut points = String::from("lon,lat,MTFCC\n");
    for edge in edges.geometries.iter().step_by(100) {
        writeln!(points, "{},{},node", edge.vertices()[0].x, edge.vertices()[0].y).unwrap();
    }
    for row in 0..waters.geometries.len() {
        let number = |name| waters.attributes.get(name).unwrap().real(row).unwrap();
        writeln!(points, "{},{},water", number("INTPTLON"), number("INTPTLAT")).unwrap();
    }
    space.write("points.csv", points);
    let tables = [("edges", "edges"), ("arealm", "faces"), ("areawater", "areawater")];
    let points =
        ["pointlm", "cities", "places"].map(|t| format!("[data.{t}]\npath = 'points.csv'\n"));
    tables.map(|(table, name)| section(table, &file(name))).concat() + &points.concat()
}
