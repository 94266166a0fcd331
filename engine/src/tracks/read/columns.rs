//! Which columns hold the object, the time and the position.

use super::TrackOptions;
use crate::{Result, text::table::Header};

const TRIP: &[&str] = &[
    "trajectory_id",
    "traj_id",
    "trajectory",
    "traj",
    "track_id",
    "track",
    "trip_id",
    "trip",
    "journey_id",
    "voyage_id",
    "flight_id",
    "track_fid",
    "tid",
];
const MOVER: &[&str] = &[
    "vehicle_id",
    "vehicle",
    "vessel_id",
    "vessel",
    "mmsi",
    "imo",
    "ship_id",
    "ship",
    "icao24",
    "taxi_id",
    "taxi",
    "bus_id",
    "bus",
    "car_id",
    "truck_id",
    "individual_local_identifier",
    "individual_id",
    "individual",
    "animal_id",
    "animal",
    "tag_local_identifier",
    "tag_id",
    "device_id",
    "device",
    "tracker_id",
    "tracker",
    "user_id",
    "user",
    "uid",
    "person_id",
    "agent_id",
    "entity_id",
    "unit_id",
    "callsign",
];
/// Says outright what the object is.
const OBJECT: &[&str] = &["object", "object_id", "obj_id", "obj", "oid"];
/// As often a row's own number or label as an object's.
const VAGUE: &[&str] = &["id", "name"];
const MOMENT: &[&str] = &[
    "timestamp",
    "datetime",
    "base_date_time",
    "timestamp_utc",
    "datetime_utc",
    "time_utc",
    "utc_time",
    "iso_time",
    "gps_time",
    "recorded_at",
    "recorded_at_time",
    "time",
    "t",
    "ts",
    "epoch",
    "unix_time",
    "utc",
    "timestamp_ms",
    "time_ms",
    "time_s",
    "date",
];
const X: &[&str] = &[
    "lon",
    "longitude",
    "x",
    "lng",
    "long",
    "location_long",
    "lon_deg",
    "easting",
    "pos_x",
    "x_coord",
];
const Y: &[&str] =
    &["lat", "latitude", "y", "location_lat", "lat_deg", "northing", "pos_y", "y_coord"];

/// The columns of a file of fixes.
pub(super) struct Columns {
    /// Those whose values together tell objects apart.
    pub object: Vec<usize>,
    /// Whether they are a vehicle and a trip that nobody asked for, so that the trip may suffice.
    pub is_trip_of_vehicle: bool,
    pub time: usize,
    /// The dates, if `time` may hold only the clock.
    pub date: Option<usize>,
    pub x: usize,
    pub y: usize,
}

impl Columns {
    pub fn is_header(header: &Header, options: &TrackOptions) -> bool {
        let has = |given: &Option<String>, usual| match given {
            Some(name) => header.has(&[name]) || header.names().contains(name),
            None => header.has(usual),
        };
        header.names().len() > 2 && has(&options.x, X) && has(&options.y, Y)
    }

    pub fn find(header: &Header, options: &TrackOptions) -> Result<Self> {
        let x = header.require(options.x.as_deref(), X, "--x")?;
        let y = header.require(options.y.as_deref(), Y, "--y")?;
        let times = options.time.as_deref().map(|names| several(header, names)).transpose()?;
        let (time, date) = match times.as_deref() {
            Some(&[date, time]) => (time, Some(date)),
            _ => {
                let time = header.require(options.time.as_deref(), MOMENT, "--time")?;
                (time, header.find(&["date", "date_utc", "utc_date"])?.filter(|&date| date != time))
            }
        };
        let object = match &options.object {
            Some(names) => several(header, names)?,
            None => {
                usual_object(header).map_err(|e| e.with_help("rename one, or give --object"))?
            }
        };
        let is_trip_of_vehicle = options.object.is_none() && object.len() == 2;
        Ok(Self { object, is_trip_of_vehicle, time, date, x, y })
    }
}

fn several(header: &Header, names: &str) -> Result<Vec<usize>> {
    match header.names().iter().any(|name| name == names) {
        true => Ok(vec![header.named(names)?]),
        false => names.split(',').map(|name| header.named(name.trim())).collect(),
    }
}

fn usual_object(header: &Header) -> Result<Vec<usize>> {
    // ArcGIS numbers its rows in OBJECTID or OID_, and aircraft report their heading as `track`.
    let is = |column: &usize, names: &[&str]| names.contains(&header.names()[*column].as_str());
    let object = header.find(OBJECT)?;
    if let Some(object) = object.filter(|column| !is(column, &["OBJECTID", "OID_"])) {
        return Ok(vec![object]);
    }
    let mover = header.find(MOVER)?;
    let (trip, vague) = (header.find(TRIP)?, || header.find(VAGUE));
    let is_bare_track = trip.is_some() && trip == header.find(&["track"])?;
    Ok(match (mover, trip) {
        (Some(mover), Some(trip)) if !is_bare_track => vec![mover, trip],
        (Some(only), _) | (None, Some(only)) => vec![only],
        (None, None) => vague()?.or(object).into_iter().collect(),
    })
}
