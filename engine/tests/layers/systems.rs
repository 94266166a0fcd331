//! Coordinate systems in every dialect.

use tilelab_engine::{
    geometry::Rect,
    layer::{Crs, check_systems},
};

use super::*;

const ESRI_WGS84: &str = r#"GEOGCS["GCS_WGS_1984",DATUM["D_WGS_1984",SPHEROID["WGS_1984",6378137,
    298.257223563]],PRIMEM["Greenwich",0],UNIT["Degree",0.0174532925199433]]"#;
const WKT2_UTM: &str = r#"COMPOUNDCRS["with heights", PROJCRS["mine [a, b]", BASEGEOGCRS["WGS 84",
    ENSEMBLE["World Geodetic System 1984 ensemble", MEMBER["a"]]], CONVERSION["c",
    METHOD["Transverse Mercator"], PARAMETER["Longitude of natural origin", -75, ANGLEUNIT["degree", 0.017]],
    PARAMETER["Scale factor", 0.9996], PARAMETER["False easting", 500000]], CS[Cartesian, 2],
    AXIS["(E)", east, LENGTHUNIT["metre", 1]]], VERTCRS["h", VDATUM["v"]]]"#;
const JSON_UTM: &str = r#"{"type": "ProjectedCRS", "name": "json", "base_crs": {"datum": {"name": "WGS 84"}},
    "conversion": {"method": {"name": "Transverse Mercator"},
    "parameters": [{"value": 0}, {"value": -75}, {"value": 0.9996}, {"value": 500000}]},
    "coordinate_system": {"axis": [{"unit": "metre"}]}}"#;

fn esri_utm(meridian: i32, unit_metres: f64) -> String {
    format!(
        r#"PROJCS["UTM_{meridian}",{ESRI_WGS84},PROJECTION["Transverse_Mercator"],
        PARAMETER["False_Easting",500000.0],PARAMETER["Central_Meridian",{meridian}],
        PARAMETER["Scale_Factor",0.9996],PARAMETER["Latitude_Of_Origin",0.0],UNIT["u",{unit_metres}]]"#
    )
}

fn layer_in(system: &str) -> Layer {
    let mut layer = Layer::default();
    layer.crs = Some(Crs::parse(system, &Rect::new(0.0, 0.0, 1.0, 1.0)).expect(system));
    layer
}

fn check(left: &str, right: &str) -> Result<Option<String>> {
    check_systems(&layer_in(left), &layer_in(right))
}

#[test]
fn one_system_in_any_dialect_passes_in_silence() {
    let degrees = [ESRI_WGS84, "EPSG:4326", "urn:ogc:def:crs:OGC:1.3:CRS84"];
    let utm = [&*esri_utm(-75, 1.0), WKT2_UTM, JSON_UTM, "urn:ogc:def:crs:EPSG::32618"];
    for (dialects, unit) in [(&degrees[..], "degree"), (&utm, "metre")] {
        for left in dialects {
            assert_eq!(layer_in(left).crs.unwrap().unit(), Some(unit));
            dialects.iter().for_each(|right| assert_eq!(check(left, right).unwrap(), None));
        }
    }
}

#[test]
fn degrees_against_a_projection_and_different_projections_are_refused_by_name() {
    let utm = esri_utm(-75, 1.0);
    assert_says(
        check(ESRI_WGS84, &utm).unwrap_err(),
        &["GCS_WGS_1984 [degrees]", "UTM_-75 [projected]"],
    );
    for other in [&*esri_utm(-81, 1.0), &esri_utm(-75, 0.3048), "EPSG:32718", "EPSG:3857"] {
        assert_says(check(&utm, other).unwrap_err(), &["differ", "reproject"]);
    }
    assert_says(check("EPSG:27700", "EPSG:2154").unwrap_err(), &["27700", "2154"]);
}

#[test]
fn different_datums_only_warn() {
    for (left, right) in [(ESRI_WGS84, "EPSG:4269"), ("EPSG:32618", "EPSG:26918")] {
        assert_says(check(left, right).unwrap().unwrap(), &["datums differ", "NAD83"]);
    }
}

#[test]
fn an_unknown_system_is_accepted() {
    for text in ["", "EPSG:0", r#"LOCAL_CS["site"]"#, "GEOGCS[", &"A[".repeat(100_000), "{"] {
        assert_eq!(Crs::parse(text, &Rect::EMPTY), None);
    }
    let metres = r#"{"type":"Point","coordinates":[500000,4000000]}"#;
    let (unknown, warnings) = file("a.geojson", metres);
    assert_says(&warnings[0], &["not in degrees"]);
    assert_eq!(check_systems(&unknown, &layer_in("EPSG:32618")).unwrap(), None);
    assert_says(check_systems(&unknown, &layer_in("EPSG:4326")).unwrap().unwrap(), &["too large"]);
}
