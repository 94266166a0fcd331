//! Systems that a file names only by a code.

use super::{Crs, Projection, fits_degrees};
use crate::geometry::Rect;

/// Reads `EPSG:4326`, `urn:ogc:def:crs:EPSG::4326`, `…/def/crs/EPSG/0/4326` and `OGC:CRS84`.
pub(super) fn parse(text: &str, extent: &Rect) -> Option<Crs> {
    let text = text.to_ascii_uppercase();
    let number = match text.rsplit([':', '/', '#']).next()? {
        "CRS84" | "CRS84H" => return Some(epsg(4326, extent)),
        "CRS83" => return Some(epsg(4269, extent)),
        "CRS27" => return Some(epsg(4267, extent)),
        number => number.parse().ok().filter(|&number| number > 0)?,
    };
    if text.contains("EPSG") || (text.contains("ESRI") && number == 102_100) {
        return Some(epsg(number, extent));
    }
    let code = text.contains("ESRI").then(|| format!("ESRI:{number}"))?;
    Some(Crs { code: Some(code), is_in_degrees: fits_degrees(extent), ..Crs::default() })
}

pub(super) fn epsg(number: u32, extent: &Rect) -> Crs {
    let zone = number % 100;
    let crs = match number {
        4326 | 4979 => geographic("WGS 84"),
        4269 => geographic("NAD83"),
        4267 => geographic("NAD27"),
        4258 => geographic("ETRS89"),
        3857 | 3785 | 102_100 | 900_913 => {
            projected("WGS 84", "Pseudo-Mercator", "Pseudo Mercator", &[])
        }
        32601..=32660 => utm("WGS 84", zone, 'N'),
        32701..=32760 => utm("WGS 84", zone, 'S'),
        26901..=26923 => utm("NAD83", zone, 'N'),
        26701..=26722 => utm("NAD27", zone, 'N'),
        25828..=25837 => utm("ETRS89", zone, 'N'),
        // These ranges hold projected systems only.
        2000..=3799 | 21000..=32999 => Crs::default(),
        _ => Crs { is_in_degrees: fits_degrees(extent), ..Crs::default() },
    };
    Crs { code: Some(format!("EPSG:{number}")), ..crs }
}

fn geographic(datum: &str) -> Crs {
    Crs { name: datum.into(), datum: Some(datum.into()), is_in_degrees: true, ..Crs::default() }
}

fn projected(datum: &str, name: &str, method: &str, parameters: &[f64]) -> Crs {
    Crs {
        name: format!("{datum} / {name}"),
        datum: Some(datum.into()),
        unit_metres: Some(1.0),
        projection: Some(Projection { method: method.into(), parameters: parameters.into() }),
        ..Crs::default()
    }
}

fn utm(datum: &str, zone: u32, hemisphere: char) -> Crs {
    let false_northing = if hemisphere == 'S' { 1e7 } else { 0.0 };
    let parameters = [f64::from(zone) * 6.0 - 183.0, 0.9996, 500_000.0, false_northing];
    projected(datum, &format!("UTM zone {zone}{hemisphere}"), "Transverse Mercator", &parameters)
}
