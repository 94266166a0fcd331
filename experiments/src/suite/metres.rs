//! Bringing a suite's tables into one plane, in metres, once and before any contestant sees them.

use rayon::prelude::*;
use tilelab_engine::{
    Error, Result,
    geometry::{Geometries, Point, Rect},
    layer::{check_systems, find_fault, repaired},
};

use super::Table;
use crate::settings::Setting;

const UNITS: [(&str, Unit); 5] = [
    ("degrees", Unit::Degrees),
    ("metres", Unit::Metres(1.0)),
    ("meters", Unit::Metres(1.0)),
    ("feet", Unit::Metres(0.3048)),
    ("us-feet", Unit::Metres(1200.0 / 3937.0)),
];
const DEGREES: Rect = Rect::new(-361.0, -91.0, 361.0, 91.0);
const NOTABLE_DISTORTION: f64 = 0.01;

#[derive(Clone, Copy, PartialEq)]
enum Unit {
    Degrees,
    Metres(f64),
}

/// Projects tables in degrees and scales those in feet, and says in words what it did.
///
/// `units` overrides what the files say. Tables in different systems are refused.
pub fn to_metres(tables: &mut [&mut Table], units: Option<&Setting>) -> Result<String> {
    let unit = match units {
        Some(units) => units.choice(&UNITS)?,
        None => common_unit(tables)?,
    };
    match unit {
        Unit::Metres(1.0) => Ok("metres, as given".into()),
        Unit::Metres(metres) => {
            transform(tables, |point| Point::new(point.x * metres, point.y * metres))?;
            Ok(format!("scaled by {metres} to metres"))
        }
        Unit::Degrees => project(tables),
    }
}

fn common_unit(tables: &mut [&mut Table]) -> Result<Unit> {
    let Some(known) = tables.iter().position(|table| table.layer.crs.is_some()) else {
        let extent: Rect = tables.iter().map(|table| table.layer.geometries.extent()).collect();
        if extent.is_empty() || !DEGREES.covers(&extent) {
            return Ok(Unit::Metres(1.0));
        }
        tables[0].warnings.push("no table names its coordinate system, and the coordinates look like degrees: if they are not, set units = \"metres\" in [data]".into());
        return Ok(Unit::Degrees);
    };
    for other in 0..tables.len() {
        let both = format!("`{}` and `{}`", tables[known].spec.name, tables[other].spec.name);
        let checked = check_systems(&tables[known].layer, &tables[other].layer);
        let warning = checked.map_err(|error| error.within(&both))?;
        tables[other].warnings.extend(warning.map(|warning| format!("{both}: {warning}")));
    }
    let layer = &tables[known].layer;
    let metres = layer.crs.as_ref().and_then(|crs| crs.unit_metres()).unwrap_or(1.0);
    Ok(if layer.is_in_degrees() { Unit::Degrees } else { Unit::Metres(metres) })
}

fn project(tables: &mut [&mut Table]) -> Result<String> {
    if let Some(table) = tables.iter().find(|t| !DEGREES.covers(&t.layer.geometries.extent())) {
        let name = table.spec.name;
        return Err(Error::invalid(format!(
            "the coordinates of `{name}` are too large for degrees"
        ))
        .with_help("bring all tables into one system; if they are, set `units` in [data]"));
    }
    let centre = centre(tables.iter().flat_map(|table| table.layer.geometries.coordinates()));
    let projection = EqualArea::around(centre);
    transform(tables, |point| projection.apply(rounded(point)))?;
    let vertices = tables.iter().flat_map(|table| table.layer.geometries.coordinates());
    let reach_squared = vertices.map(|v| v.distance_squared(Point::default())).fold(0.0, f64::max);
    let shrunk = (1.0 - reach_squared / (2.0 * projection.radius_metres).powi(2)).max(0.0).sqrt();
    if 1.0 - shrunk > NOTABLE_DISTORTION {
        tables[0].warnings.push(format!(
            "the tables span so much of the globe that projected distances are off by {:.0}% or more at the rim, alike for every variant: project them yourself if that matters",
            100.0 * (1.0 - shrunk)
        ));
    }
    Ok(format!("degrees, in an equal-area projection around {:.2}, {:.2}", centre.x, centre.y))
}

/// To a billionth of a degree, about 0.1 mm. TIGER's files spell one vertex with different last bits,
/// and the projection's own rounding would then decide which side of an edge it is on.
fn rounded(point: Point) -> Point {
    Point::from([point.x, point.y].map(|degrees| (degrees * 1e9).round() / 1e9))
}

fn transform(tables: &mut [&mut Table], map: impl Fn(Point) -> Point) -> Result<()> {
    for table in tables {
        let mut moved = Geometries::default();
        for geometry in table.layer.geometries.iter() {
            let mut row = moved.row();
            for part in geometry.parts() {
                row = row.part(part.kind, part.vertices.iter().copied().map(&map));
            }
            row.finish()?;
        }
        (table.layer.geometries, table.layer.crs) = (moved, None);
        mend(table).map_err(|error| error.within(format_args!("`{}`", table.spec.name)))?;
        table.keep_own_dimension()?;
    }
    Ok(())
}

/// A vertex that lay on another ring's edge, or very near it, can land on its other side.
fn mend(table: &mut Table) -> Result<()> {
    let all = &table.layer.geometries;
    let is_broken = |&row: &usize| find_fault(all.get(row)).is_some();
    let broken: Vec<usize> = (0..all.len()).into_par_iter().filter(is_broken).collect();
    let Some(first) = broken.first() else { return Ok(()) };
    let mut mended = Geometries::default();
    for geometry in all.iter() {
        match broken.binary_search(&geometry.row()) {
            Ok(_) => mended.push(repaired(geometry)?.get(0))?,
            Err(_) => mended.push(geometry)?,
        }
    }
    let (name, rows) = (table.spec.name, crate::units::counted(broken.len(), "row"));
    table.warnings.push(format!(
        "`{name}`: repaired {rows} that the change to metres made invalid, first row {first}"
    ));
    table.layer.geometries = mended;
    Ok(())
}

/// The mean direction from the Earth's centre, which the date line does not disturb, to 0.01°.
fn centre<'a>(vertices: impl Iterator<Item = &'a Point>) -> Point {
    let [x, y, z] = vertices.fold([0.0; 3], |[x, y, z], vertex| {
        let [(sin_lon, cos_lon), (sin_lat, cos_lat)] =
            [vertex.x, vertex.y].map(|degrees| degrees.to_radians().sin_cos());
        [x + cos_lat * cos_lon, y + cos_lat * sin_lon, z + sin_lat]
    });
    let rounded = |radians: f64| (radians.to_degrees() * 100.0).round() / 100.0;
    Point::new(rounded(y.atan2(x)), rounded(z.atan2(x.hypot(y))).clamp(-89.0, 89.0))
}

/// Lambert's azimuthal equal-area projection of the WGS 84 ellipsoid.
struct EqualArea {
    longitude: f64,
    /// The sine and cosine of the centre's authalic latitude.
    centre: (f64, f64),
    /// Of the sphere with the ellipsoid's area.
    radius_metres: f64,
    /// Makes the scale true in every direction at the centre.
    stretch: f64,
}

const EQUATOR_METRES: f64 = 6_378_137.0;
const ECCENTRICITY: f64 = 0.081_819_190_842_621_5;

/// In proportion to the area between the equator and the latitude with this sine.
fn zone_area(sine: f64) -> f64 {
    let scaled = ECCENTRICITY * sine;
    (1.0 - ECCENTRICITY.powi(2)) * (sine / (1.0 - scaled * scaled) + scaled.atanh() / ECCENTRICITY)
}

fn authalic(latitude: f64) -> (f64, f64) {
    let sine = (zone_area(latitude.to_radians().sin()) / zone_area(1.0)).clamp(-1.0, 1.0);
    (sine, (1.0 - sine * sine).sqrt())
}

impl EqualArea {
    fn around(point: Point) -> Self {
        let (centre, (sine, cosine)) = (authalic(point.y), point.y.to_radians().sin_cos());
        let radius_metres = EQUATOR_METRES * (zone_area(1.0) / 2.0).sqrt();
        let parallel = EQUATOR_METRES * cosine / (1.0 - (ECCENTRICITY * sine).powi(2)).sqrt();
        let stretch = parallel / (radius_metres * centre.1);
        Self { longitude: point.x, centre, radius_metres, stretch }
    }

    fn apply(&self, point: Point) -> Point {
        let ((sin_0, cos_0), (sin, cos)) = (self.centre, authalic(point.y));
        let (sin_east, cos_east) = (point.x - self.longitude).to_radians().sin_cos();
        let nearness = (1.0 + sin_0 * sin + cos_0 * cos * cos_east).max(f64::EPSILON);
        let scale = self.radius_metres * (2.0 / nearness).sqrt();
        let north = cos_0 * sin - sin_0 * cos * cos_east;
        Point::new(scale * self.stretch * cos * sin_east, scale / self.stretch * north)
    }
}

#[cfg(test)]
mod tests {
    use geo::{Distance, Geodesic};

    use super::*;

    #[test]
    fn distances_near_the_centre_are_those_on_the_ellipsoid() {
        for [x, y] in [[-80.4, 36.9], [179.9, -17.0], [18.0, 69.6]] {
            let ends = [Point::new(x - 0.2, y + 0.1), Point::new(x + 0.3 - 360.0, y - 0.15)];
            let projection = EqualArea::around(centre(ends.iter()));
            let [a, b] = ends.map(|end| projection.apply(end));
            let [from, to] = ends.map(|end| geo::Point::new(end.x, end.y));
            let ratio = a.distance_squared(b).sqrt() / Geodesic.distance(from, to);
            assert!((ratio - 1.0).abs() < 1e-5, "{ratio} at {x}, {y}");
        }
    }
}
