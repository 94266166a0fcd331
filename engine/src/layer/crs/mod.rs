//! Coordinate systems, known well enough to tell whether two layers can be compared.

mod code;
mod compare;
mod projjson;
mod wkt;

use std::fmt;

pub use compare::check_systems;

use crate::geometry::Rect;

/// A coordinate system. Nothing is ever reprojected.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Crs {
    name: String,
    /// Such as `EPSG:4326`.
    code: Option<String>,
    is_in_degrees: bool,
    datum: Option<String>,
    unit_metres: Option<f64>,
    projection: Option<Projection>,
}

#[derive(Clone, Debug, PartialEq)]
struct Projection {
    method: String,
    /// Each dialect names them in its own way, so only their values are kept.
    parameters: Vec<f64>,
}

impl Crs {
    /// Longitude and latitude on WGS 84.
    pub fn wgs84() -> Self {
        code::epsg(4326, &Rect::EMPTY)
    }

    /// Longitude and latitude on an unknown datum.
    pub fn degrees() -> Self {
        Self { name: "longitude and latitude".into(), is_in_degrees: true, ..Self::default() }
    }

    /// Reads WKT (versions 1 and 2, and Esri's), PROJJSON, or a code such as `EPSG:4326` or its URN.
    ///
    /// Where a bare code does not tell whether it is in degrees, the `extent` of the data does.
    /// Gives nothing for a local or undefined system, and for text that it cannot read.
    pub fn parse(text: &str, extent: &Rect) -> Option<Self> {
        let text = text.trim_start_matches('\u{feff}').trim();
        if text.starts_with('{') {
            projjson::parse(&serde_json::from_str(text).ok()?, extent)
        } else if text.contains(['[', '(']) {
            wkt::parse(text)
        } else {
            code::parse(text, extent)
        }
    }

    /// Whether coordinates are longitude and latitude. If not, they are projected.
    pub fn is_in_degrees(&self) -> bool {
        self.is_in_degrees
    }

    /// The length of a projected system's unit, if it is known.
    pub fn unit_metres(&self) -> Option<f64> {
        self.unit_metres
    }

    /// `degree`, `metre`, `foot` or `US survey foot`, if the unit is known to be one of them.
    pub fn unit(&self) -> Option<&'static str> {
        const UNITS: [(&str, f64); 3] =
            [("metre", 1.0), ("foot", 0.3048), ("US survey foot", 1200.0 / 3937.0)];
        if self.is_in_degrees {
            return Some("degree");
        }
        let metres = self.unit_metres?;
        UNITS.iter().find(|(_, known)| is_close(metres, *known)).map(|(name, _)| *name)
    }

    /// The authority and its code, such as `EPSG:4326`, if the file gave them.
    pub fn code(&self) -> Option<&str> {
        self.code.as_deref()
    }
}

impl fmt::Display for Crs {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.code() {
            Some(code) if self.name.is_empty() => f.write_str(code),
            Some(code) => write!(f, "{} ({code})", self.name),
            None => f.write_str(&self.name),
        }
    }
}

/// Whether these can be longitudes and latitudes. Some data runs from 0 to 360, or a little over.
pub(super) fn fits_degrees(extent: &Rect) -> bool {
    Rect::new(-361.0, -91.0, 361.0, 91.0).covers(extent)
}

/// Equal but for the digits that files round away.
fn is_close(a: f64, b: f64) -> bool {
    (a - b).abs() <= 1e-7 * a.abs().max(b.abs())
}

/// Only the letters and digits of a name, in lower case.
fn plain(name: &str) -> String {
    name.chars().filter(char::is_ascii_alphanumeric).map(|c| c.to_ascii_lowercase()).collect()
}
