//! `tilelab info LAYER`

use std::path::Path;

use serde_json::{Value as Json, json};
use tilelab_engine::{
    Result,
    geometry::{PartKind, Rect},
    layer::{Crs, Layer, Values},
};

use super::Output;
use crate::units;

pub fn print(path: &Path, layer: &Layer, out: &mut Output<'_>) -> Result<()> {
    let (rows, crs) = (&layer.geometries, layer.crs.as_ref());
    let parts = |kind| rows.iter().flat_map(|row| row.parts()).filter(|p| p.kind == kind).count();
    let [points, lines, polygons, holes] =
        [PartKind::Point, PartKind::Line, PartKind::Shell, PartKind::Hole].map(parts);
    let empty_rows = rows.iter().filter(|row| row.is_empty()).count();
    let most_vertices = rows.iter().map(|row| row.vertices().len()).max().unwrap_or(0);
    let extent = Some(rows.extent()).filter(|extent| !extent.is_empty());
    let columns = || layer.attributes.iter().map(|(name, values)| (name, type_name(values)));
    let json = json!({
        "layer": path.to_string_lossy(), "rows": rows.len(), "empty_rows": empty_rows,
        "points": points, "lines": lines, "polygons": polygons, "holes": holes,
        "vertices": rows.coordinates().len(), "max_vertices": most_vertices,
        "extent": extent.map(|Rect { min, max }| [min.x, min.y, max.x, max.y]),
        "crs": crs.map(Crs::to_string), "in_degrees": crs.map(Crs::is_in_degrees),
        "unit": crs.and_then(Crs::unit), "geometry_bytes": rows.memory_bytes(),
        "columns": columns().map(|(name, kind)| json!({ "name": name, "type": kind })).collect::<Json>(),
    });

    let count = |count: usize| units::count(count as u64);
    let parts = [(points, "point"), (lines, "line"), (polygons, "polygon"), (holes, "hole")];
    let parts = parts.iter().filter(|(count, _)| *count > 0);
    let parts: Vec<_> = parts.map(|&(count, noun)| units::counted(count, noun)).collect();
    let unit = crs.and_then(Crs::unit).map_or(String::new(), |unit| format!(", unit {unit}"));
    let mut lines = vec![
        ("layer", path.display().to_string()),
        ("rows", format!("{}, {} empty", count(rows.len()), count(empty_rows))),
        ("system", crs.map_or("unknown".into(), |crs| format!("{crs}{unit}"))),
    ];
    if let Some(Rect { min, max }) = extent {
        let (all, most) = (count(rows.coordinates().len()), count(most_vertices));
        lines.extend([
            ("extent", format!("[{}:{},{}:{}]", min.x, max.x, min.y, max.y)),
            ("parts", parts.join(", ")),
            ("vertices", format!("{all}, at most {most} in a row")),
        ]);
    }
    lines.extend(columns().map(|(name, kind)| ("column", format!("{name}: {kind}"))));
    let text: String = lines.iter().map(|(name, value)| format!("{name:10} {value}\n")).collect();
    out.print(&json, &text)
}

fn type_name(values: &Values) -> &'static str {
    match values {
        Values::Integer(_) => "integer",
        Values::Real(_) => "real",
        _ => "text",
    }
}
