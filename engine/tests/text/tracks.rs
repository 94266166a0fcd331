use std::{collections::BTreeMap, path::PathBuf};

use proptest::prelude::*;
use tilelab_engine::{
    Result,
    tracks::{self, TrackOptions, Tracks},
};

use crate::{file, seeded};

fn read(text: impl AsRef<[u8]>) -> Result<(Tracks, Vec<String>)> {
    tracks::read(file(text).path(), &TrackOptions::default())
}

/// Each track as `name: second@x,y …`.
fn shown(tracks: &Tracks) -> Vec<String> {
    let show = |track: tracks::Track<'_>| {
        let fixes = track.times.iter().zip(track.positions);
        let fixes =
            fixes.map(|(time, at)| format!(" {}@{},{}", time / 1_000_000 % 86_400, at.x, at.y));
        format!("{}:{}", tracks.name(track.object), fixes.collect::<String>())
    };
    tracks.iter().map(show).collect()
}

fn assert_warns(warnings: &[String], parts: &[&str]) {
    assert_eq!(warnings.len(), parts.len(), "{warnings:?}");
    assert!(
        warnings.iter().zip(parts).all(|(warning, part)| warning.contains(part)),
        "{warnings:?}"
    );
}

#[test]
fn fixes_are_sorted_per_object_in_utc() {
    let (tracks, warnings) = read(
        "id,time,x,y\nb,2024-01-01T00:00:09,1,2\nNA,2024-01-01T00:00:09Z,3,4\nb,2024-01-01T01:00:05+01:00,5,6",
    )
    .unwrap();
    assert_eq!(shown(&tracks), ["b: 5@5,6 9@1,2", "NA: 9@3,4"]);
    assert_warns(&warnings, &[]);
}

#[test]
fn of_two_fixes_at_one_time_the_first_stays() {
    let (tracks, warnings) = read("id,time (s),x,y\na,7,1,1\na,2,2,2\na,7,3,3\na,7,4,4").unwrap();
    assert_eq!(shown(&tracks), ["a: 2@2,2 7@1,1"]);
    assert_warns(&warnings, &["2 fixes dropped for having the time of an earlier fix"]);
}

#[test]
fn fixes_with_no_position_time_or_id_are_dropped_and_counted() {
    let text = "id,time (s),x,y\nz,1,,1\na,2,NaN,2\n\na,,3,3\na,4,4,4\n,5,5,5\na,6,6,inf";
    let (tracks, warnings) = read(text).unwrap();
    assert_eq!(shown(&tracks), ["a: 4@4,4"]);
    let first = "3 fixes dropped for having no position (rows 0, 1, 5,";
    assert_warns(&warnings, &[first, "no time (row 2,", "no object id (row 4,"]);
}

#[test]
fn a_day_and_month_either_way_round_ask_for_a_format() {
    let text = "id,time,x,y\na,01/02/1970,1,1";
    assert!(read(text).unwrap_err().help().unwrap().contains("--time-format"));
    let mut options = TrackOptions::default();
    options.time_format = Some("mdy".parse().unwrap());
    assert_eq!(tracks::read(file(text).path(), &options).unwrap().0.get(0).times, [86_400_000_000]);
}

#[test]
fn columns_are_found_by_their_usual_names() {
    for (text, expected, warning) in [
        (
            "id,vehicle,trip,time_s,lat,lon\n0,v,a,1,2,3\n1,v,b,1,2,3",
            &["a: 1@3,2", "b: 1@3,2"][..],
            &["--object vehicle,trip", "`trip` may only number the rows"][..],
        ),
        (
            "trip,bus,time_s,x,y\n1,a,1,2,3\n1,b,1,2,3",
            &["a-1: 1@2,3", "b-1: 1@2,3"],
            &["each pair", "of its own"],
        ),
        (
            "OBJECTID,icao24,track,time_s,x,y\n1,a,90,1,2,3\n2,a,91,2,2,3",
            &["a: 1@2,3 2@2,3"],
            &["each `icao24`"],
        ),
        ("ObjectID,mmsi,time_s,x,y\n1,a,1,2,3", &["a: 1@2,3"], &["not `ObjectID`"]),
        ("oid,mmsi,time_s,x,y\n1,a,1,2,3", &["a: 1@2,3"], &["not `oid`"]),
        ("object_id,mmsi,time_s,x,y\n1,a,1,2,3", &["1: 1@2,3"], &["not `mmsi`"]),
        ("id,track,time_s,x,y\na,90,1,2,3", &["a: 1@2,3"], &["not `track`"]),
        ("id,plate,time_s,x,y\n0,a,1,2,3", &["a: 1@2,3"], &["not `id`"]),
        (
            "id,tag,time_s,x,y\n0,a,1,2,3\n1,a,2,2,3",
            &["0: 1@2,3", "1: 2@2,3"],
            &["number the rows"],
        ),
        ("id,timestamp_ns,x,y\na,5000000000,2,3", &["a: 5@2,3"], &[]),
        (
            "Export\nMMSI;Date;Time;Longitude;Latitude\n7;31.01.2024;0:01;2,5;3",
            &["7: 60@2.5,3"],
            &[],
        ),
        ("# id t x y\na  1 2 3\n", &["a: 1@2,3"], &["seconds since 1970"]),
        ("time,x,y\nUTC,m,m\n2024-01-01,2,3", &["0: 0@2,3"], &["units", "--object"]),
        ("id,time (EST),x,y\na,2024-01-01,2,3", &["a: 0@2,3"], &["brackets of `time (EST)`"]),
        ("id,time_s,x,y,z\na,1,2,3,\"\na,2,2,3,\"", &["a: 1@2,3"], &[":2: a quoted field"]),
        ("id,time,x,y\n", &[], &["no fixes"]),
    ] {
        let (tracks, warnings) = read(text).unwrap();
        assert_eq!(shown(&tracks), expected);
        assert_warns(&warnings, warning);
    }
    let error = read("id,when,x,y\na,1,2,3").unwrap_err().to_string();
    assert!(error.contains(":1:1: no column") && error.contains("--time;"), "{error}");
    let error = read("1,2008-02-02 15:36:08,1.5,3.9\n1,2008-02-02 15:46:08,1.5,3.9").unwrap_err();
    assert!(error.message().contains("no header"), "{error}");
}

#[test]
fn a_date_is_joined_only_with_a_clock() {
    let times = |rows: &[&str], time: Option<&str>, format: Option<&str>| {
        let text: String = rows.iter().map(|row| format!("a,{row},1,1\n")).collect();
        let mut options = TrackOptions::default();
        options.time = time.map(String::from);
        options.time_format = format.map(|format| format.parse().unwrap());
        let (tracks, _) = tracks::read(file(format!("id,date,t,x,y\n{text}")).path(), &options)?;
        Result::<Vec<i64>>::Ok(tracks.get(0).times.iter().map(|time| time / 1_000_000).collect())
    };
    for (row, time, format) in [
        ("1970-01-02,100015.00", None, None),
        ("1970-01-02,100015.00", Some("date,t"), None),
        ("1970-01-02,10.00.15", Some("date,t"), Some("%Y-%m-%d %H.%M.%S")),
        ("1970-01-02,1899-12-30 10:00:15", None, None),
        ("1970-01-02 00:00:00,10:00:15", None, None),
        ("2020-12-01,1970-01-02 10:00:15", None, None),
        ("2020-12-01,122415", Some("t"), Some("s")),
    ] {
        assert_eq!(times(&[row], time, format).unwrap(), [86_400 + 36_015], "{row}");
    }
    let counts = ["2020-12-01,0", "2020-12-01,1", "2020-12-01,1000"];
    assert_eq!(times(&counts, Some("t"), None).unwrap(), [0, 1, 1000]);
    assert!(times(&["2020-12-01,235959", "2020-12-02,1"], None, None).is_err());
}

const GPX: &str = r#"<?xml version="1.0" encoding="ISO-8859-7"?>
<gpx><metadata><name>no</name><time>2000-01-01T00:00:00Z</time></metadata><wpt lat="1" lon="1"/>
<trk><name>α &amp; <![CDATA[<b>]]>&#33;</name>
<trkseg><trkpt lat="1" lon="2"><name>no</name><time> 2024-01-01T00:00:09Z </time></trkpt></trkseg>
<trkseg><trkpt lon='4' lat='3'><time>2024-01-01T01:00:05+01:00</time></trkpt><trkpt lat="0" lon="0"/></trkseg>
</trk><trk/><trk><trkseg><trkpt lat="5" lon="6"><time>2024-01-01T00:00:01Z</time>
<extensions><time>9</time></extensions></trkpt></trkseg></trk></gpx>"#;

#[test]
fn each_track_of_gpx_is_an_object() {
    let (tracks, warnings) = read(encoding_rs::ISO_8859_7.encode(GPX).0).unwrap();
    assert_eq!(shown(&tracks), ["α & <b>!: 5@4,3 9@2,1", "track 2: 1@6,5"]);
    assert_warns(&warnings, &["no time (row 2,", "1 left out"]);
}

#[test]
fn broken_gpx_is_refused_at_its_line() {
    for (text, fault) in [
        (GPX.replace("</gpx>", ""), ":7: this is not valid GPX: it is cut short"),
        (GPX.replace("lat='3'", "lat='N3'"), ":5: lat: `N3`"),
        (GPX.replace("gpx>", "kml>"), ":2: this is XML of the kind `kml`"),
        (format!("<gpx>{}", "<a>".repeat(1000)), "nested more than"),
    ] {
        let error = read(text).unwrap_err();
        assert!(error.message().contains(fault), "{error}");
    }
}

#[test]
#[ignore = "needs TILELAB_TEST_DATA"]
fn real_tracks_load_and_the_buses_equal_their_gpx() {
    let folder = PathBuf::from(std::env::var_os("TILELAB_TEST_DATA").unwrap()).join("trajectories");
    let read = |name: &str, object: Option<&str>| {
        let mut options = TrackOptions::default();
        options.object = object.map(String::from);
        tracks::read(&folder.join(name), &options).unwrap().0
    };
    let week = read("ais_nyharbor_2020-12_week.csv", None);
    assert_eq!((week.objects(), week.fixes()), (513, 172_679));
    assert_eq!(read("ais_nyharbor_2020-12_week.csv", Some("vessel")).objects(), 140);
    assert_eq!(read("ais_nyharbor_2020-06-30_hour.csv", None).objects(), 194);

    let (csv, gpx) =
        ("liverpool_route14_outbound.csv", read("liverpool_route14_outbound.gpx", None));
    assert_eq!((gpx.objects(), gpx.fixes()), (16, 1533));
    assert_eq!(read(csv, Some("vehicle_id,trip_id")), gpx);
    let by_trip = read(csv, None);
    assert!(
        by_trip
            .iter()
            .map(|t| (t.times, t.positions))
            .eq(gpx.iter().map(|t| (t.times, t.positions)))
    );
}

proptest! {
    #![proptest_config(seeded(100))]

    #[test]
    fn any_order_of_rows_gives_what_a_map_gives(
        objects in 1u32..200,
        fixes in prop::collection::vec((0u32..200, 0i64..20), 0..400),
    ) {
        let (mut text, mut expected) = ("id,time_s,x,y\n".to_owned(), BTreeMap::new());
        for (row, (object, second)) in fixes.into_iter().enumerate() {
            text += &format!("{},{second},{row},-{row}\n", object % objects);
            expected.entry(((object % objects).to_string(), second * 1_000_000)).or_insert(row as f64);
        }
        let (tracks, mut found) = (read(text).unwrap().0, Vec::new());
        for track in tracks.iter() {
            for (&time, at) in track.times.iter().zip(track.positions) {
                prop_assert_eq!(at.x, -at.y);
                found.push(((tracks.name(track.object).to_owned(), time), at.x));
            }
        }
        found.sort_by_key(|((name, _), _)| name.clone());
        prop_assert_eq!(found, Vec::from_iter(expected));
    }
}

#[test]
fn what_may_be_misread_is_refused_or_gets_a_warning() {
    let error = read("id,time,lon,lat\n1,240131143000,1,2\n1,240131143010,1,2\n").unwrap_err();
    assert!(error.help().unwrap().contains("%y%m%d%H%M%S"), "{error}");
    for (text, warning) in [
        ("id,time,lon,lat\n1,240131143000,1,2\n1,240131149999,1,2\n", ""),
        ("id,time,lon,lat\n1,1.70671E+12,1,2\n", "lost digits"),
        ("id,time,lon,E/W,lat\n1,2024-01-31,1,W,2\n", "`E/W` changes nothing"),
        ("id,time,lon (°W),lat\n1,2024-01-31,1,2\n", "`lon (°W)` changes nothing"),
        ("id,time,tz,lon,lat\n1,2024-01-31,+08:00,1,2\n", "`tz` changes nothing"),
        ("id;time;x;y;v\n1;2024-01-31;1.250;2.500;0,5\n", "--decimal comma"),
    ] {
        let warnings = read(text).unwrap().1.concat();
        assert!(warnings.contains(warning) && warnings.is_empty() == warning.is_empty(), "{text}");
    }
}
