//! Real layers, against their published counts and shapely's answers.
//!
//! `expected.py` printed them, and names the two pairs of TIGER edges on which GEOS errs.

use tilelab_engine::{
    geometry::{Geometry, PartKind},
    predicate::{Predicate, Prepared},
};

use super::*;

fn outside(name: &str) -> PathBuf {
    let tiger = |table| format!("vectors/tiger_floyd_va/tl_2020_51063_{table}.shp");
    let earth = |theme| format!("vectors/natural_earth/ne_50m_{theme}.geojson");
    let file = match name {
        "edges" | "faces" | "tract20" => tiger(name),
        "water" => tiger("areawater"),
        "countries" => earth("admin_0_countries"),
        "lakes" => earth("lakes"),
        "rivers" => earth("rivers_lake_centerlines"),
        "places" => earth("populated_places_simple"),
        "landuse" => "vectors/landuse/landuse.shp".into(),
        file => file.into(),
    };
    Path::new(&std::env::var_os("TILELAB_TEST_DATA").expect("TILELAB_TEST_DATA is set")).join(file)
}

#[test]
#[ignore = "needs TILELAB_TEST_DATA"]
fn every_file_has_its_rows_holes_columns_and_unit() {
    for (name, rows, holes, column) in [
        ("edges", 14_675, Some(0), "TLID"),
        ("faces", 3_086, Some(298), "TFID"),
        ("water", 174, Some(21), "HYDROID"),
        ("tract20", 5, None, "GEOID20"),
        ("vectors/tiger_other/tl_2021_30059_addrfeat.shp", 677, None, "LFROMHN"),
        ("vectors/tiger_other/tl_2009_04_arealm.shp", 833, Some(62), "AREAID"),
        ("vectors/tiger_other/tl_2019_27_pointlm.zip", 21_518, None, "POINTID"),
        ("countries", 242, Some(12), "ADM0_A3"),
        ("lakes", 405, Some(52), "scalerank"),
        ("rivers", 462, None, "name"),
        ("places", 1_249, None, "pop_max"),
        ("landuse", 10_197, None, "DN"),
        ("vectors/rivers/new_hope.gpkg", 746, None, "COMID"),
        ("vectors/rivers/new_hope_flowlines.geojson", 746, None, "ToNode"),
        ("vectors/gnis_VA_Bath.txt", 520, None, "FEATURE_NAME"),
        ("trajectories/nyharbor_counties.geojson", 15, None, "FIPS"),
        ("trajectories/nyc_arealm.shp", 346, Some(15), "fullname"),
        ("formats/vector/natural-earth_cities.fgb", 243, None, "name"),
        ("formats/vector/natural-earth_cities_geo.parquet", 243, None, "name"),
        ("formats/vector/natural-earth_cities_native.parquet", 243, None, "name"),
        ("formats/vector/natural-earth_countries.fgb", 177, None, "continent"),
        ("formats/vector/natural-earth_countries_geo.parquet", 177, None, "continent"),
        ("formats/vector/geoparquet_example.parquet", 5, None, "pop_est"),
    ] {
        let (layer, _) = load(&outside(name));
        let parts = layer.geometries.iter().flat_map(Geometry::parts);
        let found = holes.map(|_| parts.filter(|part| part.kind == PartKind::Hole).count());
        assert_eq!((layer.geometries.len(), found), (rows, holes), "{name}");
        assert!(texts(&layer, column).iter().any(|text| !text.is_empty()), "{name}");
        let unit = if name.ends_with("gpkg") { "metre" } else { "degree" };
        assert_eq!(layer.crs.and_then(|crs| crs.unit()), Some(unit), "{name}");
    }
    for (name, vertices) in [("edges", 209_304), ("faces", 248_592), ("countries", 99_613)] {
        assert_eq!(load(&outside(name)).0.geometries.coordinates().len(), vertices, "{name}");
    }
}

/// The repaired rows, and the numbers of those that needed it.
fn repaired(name: &str) -> (Geometries, Vec<usize>) {
    let [all, valid] = [Invalid::Repair, Invalid::Skip].map(|invalid| {
        let bare = options(|o| (o.invalid, o.skip_attributes) = (invalid, true));
        layer::read(&outside(name), &bare).unwrap().0.geometries
    });
    let was_invalid = |&row: &usize| valid.get(row).is_empty() && !all.get(row).is_empty();
    let invalid = (0..all.len()).filter(was_invalid).collect();
    (all, invalid)
}

#[test]
#[ignore = "needs TILELAB_TEST_DATA"]
fn the_same_rows_are_invalid_as_for_geos() {
    for name in ["faces", "water", "countries", "lakes", "rivers", "landuse"] {
        let (_, invalid) = repaired(name);
        assert_as_shapely(&format!("invalid {name}"), invalid.len(), invalid);
    }
    assert_says(load(&outside("landuse")).1.concat(), &["repaired 189 rows"]);
}

fn assert_joins_as_shapely(names: &str, left: &Geometries, right: &Geometries) {
    let boxes: Vec<_> = right.boxes().collect();
    let candidates = left.boxes().flat_map(|(row, bounds)| {
        boxes
            .iter()
            .filter(move |other| other.1.intersects(&bounds))
            .map(move |other| [row, other.0])
    });
    let candidates: Vec<_> = candidates.collect();
    let (left, right) = (Prepared::new(left), Prepared::new(right));
    for predicate in Predicate::named() {
        let pairs = candidates.iter().filter(|[a, b]| left.holds(*a, predicate, &right, *b));
        let rows: Vec<_> = pairs.flatten().map(|&row| row as usize).collect();
        assert_as_shapely(&format!("{predicate} {names}"), rows.len() / 2, rows);
    }
}

#[test]
#[ignore = "needs TILELAB_TEST_DATA"]
fn pairs_are_shapelys_for_every_named_predicate() {
    for names in [
        "edges faces",
        "edges edges",
        "water edges",
        "faces faces",
        "faces water",
        "countries countries",
        "countries lakes",
        "countries rivers",
        "places countries",
        "lakes rivers",
        "rivers rivers",
    ] {
        let (left, right) = names.split_once(' ').unwrap();
        assert_joins_as_shapely(names, &repaired(left).0, &repaired(right).0);
    }
}

#[test]
#[ignore = "needs TILELAB_TEST_DATA"]
fn repaired_rows_relate_to_their_neighbours_as_shapelys_do() {
    let (all, invalid) = repaired("landuse");
    assert_joins_as_shapely("repaired landuse", &all.select(invalid).unwrap(), &all);
}
