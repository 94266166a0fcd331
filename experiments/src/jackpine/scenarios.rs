//! The macro benchmark: six applications, each a sequence of queries.

use rand::RngExt;
use tilelab_engine::{
    Error, Result,
    geometry::Rect,
    predicate::Predicate::{Intersects, WithinDistance},
};

use super::{
    oracle,
    query::{self, Address, FOOT_METRES, Filter, MILE_METRES, Object, Output, Query, Rows},
    tables::{Data, SIDES, TableId::*},
    workloads::{Draw, Script},
};

const REQUESTS: usize = 50;
/// How far from a street a position to be named may lie.
const STRAY_METRES: f64 = 100.0;
const VISITS: usize = 2;
const SEARCHES_PER_VISIT: usize = 4;
const MAP_METRES: f64 = 3000.0;
const SPILL_METRES: f64 = 20.0 * MILE_METRES;
const SPILL_CANDIDATES: usize = 32;

/// FEMA's special flood hazard areas.
const HIGH_RISK: &[&str] = &["A", "AE", "AH", "AO", "AR", "A99", "V", "VE"];

/// The least and greatest codes of `land_use`.
pub mod land_use {
    pub const SINGLE_FAMILY: (i64, i64) = (100, 199);
    pub const RESIDENTIAL: (i64, i64) = (100, 299);
    pub const COMMERCIAL: (i64, i64) = (300, 399);
    pub const OFFICE: (i64, i64) = (400, 499);
    pub const INDUSTRIAL: (i64, i64) = (500, 599);
}

fn parcels((least, greatest): (i64, i64)) -> Rows {
    Rows::from(Parcels).with("land_use", Filter::Between(least, greatest))
}

fn lacking(rows: &Rows, what: &str) -> Error {
    Error::invalid(format!("no row of `{}` is {what}", rows.table.name()))
        .with_help("check its columns")
}

/// Fails unless the rows' table and columns are there and some row passes.
fn passing(data: &Data, rows: &Rows, what: &str) -> Result<Vec<u32>> {
    query::check(&rows.needs(), data)?;
    Some(oracle::passing(data, rows))
        .filter(|all| !all.is_empty())
        .ok_or_else(|| lacking(rows, what))
}

pub fn geocoding(draw: &mut Draw<'_>) -> Result<Script> {
    let data = draw.data;
    let table = if data.has(Addresses) || !data.has(Edges) { Addresses } else { Edges };
    query::check(&query::address_needs(table), data)?;
    let named = Rows::from(table).with("name", Filter::NotEmpty);
    let mut ranges = Vec::new();
    for side in SIDES {
        let [zip, from, to] = side.map(|column| data.column(table, column));
        let rows = oracle::passing(data, &named.clone().with(side[0], Filter::NotEmpty));
        let rows = rows.into_iter().map(|row| row as usize);
        ranges
            .extend(rows.filter_map(|row| Some((row, zip, from.integer(row)?, to.integer(row)?))));
    }
    if ranges.is_empty() {
        return Err(lacking(&named, "a street with a name, a ZIP code and house numbers"));
    }
    let requests = draw.among(&ranges, REQUESTS).into_iter().map(|(row, zip, from, to)| {
        let steps = 2 * draw.rng.random_range(0..=from.abs_diff(to) / 2);
        let number = match from < to {
            true => from.saturating_add_unsigned(steps),
            false => from.saturating_sub_unsigned(steps),
        };
        let street = data.column(table, "name").text(row).into();
        ("address", Query::Geocode(table, Address { number, street, zip: zip.text(row).into() }))
    });
    Ok(requests.collect())
}

pub fn reverse_geocoding(draw: &mut Draw<'_>) -> Result<Script> {
    let streets = Rows::from(Edges).with_text("road", &["Y"]).with("name", Filter::NotEmpty);
    let all = passing(draw.data, &streets, "a road with a name")?;
    let mut script = Script::new();
    for row in draw.among(&all, REQUESTS) {
        let around = draw.data.geometries(Edges).bounds(row as usize).grown(STRAY_METRES);
        let point = draw.inside(around);
        script.push(("closest city", Query::Nearest { rows: Cities.into(), point }));
        script.push(("closest street", Query::Nearest { rows: streets.clone(), point }));
    }
    Ok(script)
}

/// A visit begins at a landmark, and each search is for the nearest place of some class.
pub fn map_browsing(draw: &mut Draw<'_>) -> Result<Script> {
    let data = draw.data;
    let classified = Rows::from(Places).with("class", Filter::NotEmpty);
    let all = passing(data, &classified, "a place with a class")?;
    let mut script = Script::new();
    for _ in 0..VISITS {
        let mut point = draw.vertex(PointLandmarks)?;
        let mut examples = draw.among(&all, SEARCHES_PER_VISIT);
        examples[0] = oracle::nearest(data, &classified, point).keys[0];
        for example in examples {
            let class = data.column(Places, "class").text(example as usize);
            let rows = Rows::from(Places).with_text("class", &[&class]);
            let found = oracle::nearest(data, &rows, point).keys[0] as usize;
            script.push(("place of interest", Query::Nearest { rows, point }));
            point = data.geometries(Places).get(found).vertices()[0];
            let map = Object::Window(Rect::at(point).grown(MAP_METRES / 2.0));
            let layers = [Places, PointLandmarks, Edges, AreaLandmarks, Water];
            script
                .extend(layers.map(|layer| (layer.name(), Query::select(layer, Intersects, map))));
        }
    }
    Ok(script)
}

pub fn flood_risk(_: &mut Draw<'_>) -> Result<Script> {
    let dams = Rows::from(Structures).with_text("kind", &["Dam", "DAM", "dam"]);
    let at_risk = |codes| {
        let zones = Rows::from(FloodZones).with_text("zone", HIGH_RISK);
        Query::join(parcels(codes), Intersects, zones, Output::Left)
    };
    Ok(vec![
        ("protected by dams", Query::join(FloodZones, Intersects, dams, Output::Left)),
        ("acres by zone", Query::AcresBy(FloodZones, "zone")),
        ("insurance required", at_risk(land_use::RESIDENTIAL)),
        ("industry at risk", at_risk(land_use::INDUSTRIAL)),
    ])
}

pub fn land_information(_: &mut Draw<'_>) -> Result<Script> {
    use land_use::*;
    let near_hospitals =
        |rows: Rows, output| Query::join(rows, WithinDistance(MILE_METRES), Hospitals, output);
    let shore = WithinDistance(100.0 * FOOT_METRES);
    let unpermitted = Rows::from(Landfills).with_text("permitted", &["N"]);
    Ok(vec![
        ("value per square foot", Query::MeanPerSquareFoot(parcels(SINGLE_FAMILY), "value")),
        ("homes near hospitals", near_hospitals(parcels(RESIDENTIAL), Output::CountLeft)),
        ("value near hospitals", near_hospitals(Parcels.into(), Output::MeanByRight("value"))),
        ("by lakes", Query::join(Parcels, shore, Lakes, Output::FirstLeft(10))),
        ("parking restricted", Query::join(parcels(OFFICE), Intersects, Parking, Output::Left)),
        ("on landfills", Query::join(parcels(COMMERCIAL), Intersects, unpermitted, Output::Left)),
    ])
}

/// Unless the file chooses, the spill is at the worst of a few random places.
pub fn toxic_spill(draw: &mut Draw<'_>) -> Result<Script> {
    let data = draw.data;
    let rows = match data.has(Rivers) || !data.has(Edges) {
        true => Rows::from(Rivers),
        false => Rows::from(Edges).with_text("water", &["Y"]),
    };
    let all = passing(data, &rows, "a waterway")?;
    let start = |row: u32| data.geometries(rows.table).get(row as usize).vertices()[0];
    let row = match &data.spill_row {
        Some(setting) => match setting.integer(0..=u32::MAX)? {
            row if all.contains(&row) => row,
            row => return Err(setting.error(format!("row {row} is no waterway"), "count from 0")),
        },
        None => {
            let network = oracle::Network::new(data, &rows);
            let reach = |&row: &u32| network.downstream(start(row), SPILL_METRES).len();
            draw.among(&all, SPILL_CANDIDATES).into_iter().max_by_key(reach).unwrap_or(all[0])
        }
    };
    let point = start(row);
    Ok(vec![
        ("at the spill", Query::select(rows.clone(), Intersects, Object::Point(point))),
        ("downstream", Query::Downstream { rows, point, metres: SPILL_METRES }),
    ])
}
