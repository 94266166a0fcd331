//! Which columns hold the object, the time and the position.

use super::TrackOptions;
use crate::{Error, Result, text::table::Header};

const TRIP: &[&str] = &[
    "trajectory_id",
    "traj_id",
    "trajectory",
    "traj",
    "track_id",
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
    "plate",
    "license_plate",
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
/// Aircraft report their heading as `track`.
const VAGUE: &[&str] = &["id", "track", "name"];
/// ArcGIS numbers its rows in these.
const ROW_NUMBERS: &[&str] = &["objectid", "objectid_", "oid", "oid_"];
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
    "timestamp_s",
    "timestamp_us",
    "timestamp_ns",
    "time_ms",
    "time_s",
    "time_us",
    "time_ns",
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
    /// The other columns that have a usual name for an object, unless the user chose.
    pub passed_over: Vec<usize>,
    pub time: usize,
    /// The dates, if `time` may hold only the clock.
    pub date: Option<usize>,
    /// Whether the user named the dates.
    pub is_date_asked: bool,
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
        let is_number = |name: &&String| name.replace(',', ".").parse::<f64>().is_ok();
        Self::by_name(header, options).map_err(|error| {
            match header.names().iter().filter(is_number).count() {
                0 | 1 => error,
                _ => Error::invalid("the file seems to have no header")
                    .with_help("name the columns with --header, as in --header id,time,lon,lat"),
            }
        })
    }

    fn by_name(header: &Header, options: &TrackOptions) -> Result<Self> {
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
        let mut passed_over = if options.object.is_none() { candidates(header) } else { vec![] };
        passed_over.retain(|column| !object.contains(column));
        let is_date_asked = times.is_some_and(|times| times.len() == 2);
        Ok(Self { object, is_trip_of_vehicle, passed_over, time, date, is_date_asked, x, y })
    }
}

fn several(header: &Header, names: &str) -> Result<Vec<usize>> {
    match header.names().iter().any(|name| name == names) {
        true => Ok(vec![header.named(names)?]),
        false => names.split(',').map(|name| header.named(name.trim())).collect(),
    }
}

/// Every column with a usual name for an object.
fn candidates(header: &Header) -> Vec<usize> {
    let names = [OBJECT, TRIP, MOVER, VAGUE].concat();
    names.iter().filter_map(|name| header.find(&[name]).ok()?).collect()
}

fn usual_object(header: &Header) -> Result<Vec<usize>> {
    let mut row_number = None;
    for name in OBJECT {
        let Some(column) = header.find(&[name])? else { continue };
        if !ROW_NUMBERS.contains(&header.names()[column].to_lowercase().as_str()) {
            return Ok(vec![column]);
        }
        row_number.get_or_insert(column);
    }
    Ok(match (header.find(MOVER)?, header.find(TRIP)?) {
        (Some(mover), Some(trip)) => vec![mover, trip],
        (Some(only), None) | (None, Some(only)) => vec![only],
        (None, None) => header.find(VAGUE)?.or(row_number).into_iter().collect(),
    })
}
