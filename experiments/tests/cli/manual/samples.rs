//! Small files under the names that the manual gives to a user's own.

use std::{fmt::Write, fs};

use serde_json::json;

use super::page::repository;
use crate::workspace::Workspace;

/// The south-west corner of the layers and tracks, which cover a tenth of a degree.
const WEST: f64 = -74.1;
const SOUTH: f64 = 40.6;

pub fn workspace() -> Workspace {
    let here = Workspace::new();
    here.write("air.nc", netcdf());
    here.write("queries.txt", "[3,*,*]\n[*,5,6]\n[0:11,2:9,20:29]\n");
    here.write("scene.tif", tiff());
    here.write("cube.zarr/.zarray", json!({
        "zarr_format": 2, "shape": [16, 32, 32], "chunks": [8, 16, 16], "dtype": "<f4", "order": "C",
        "compressor": null, "filters": null, "fill_value": 0,
    }).to_string());
    here.write(
        "blocks.csv",
        rows("lo0,hi0,lo1,hi1", 120, |n| {
            format!("{},{},{},{}", n % 12, n % 12 + 1, n / 12, n / 12 + 1)
        }),
    );
    here.write("windows.txt", "[1.5:4,2:7]\n[*,3]\n");
    let step = |n: usize| 0.01 * n as f64;
    let roads = (0..10).map(|n| [[WEST, SOUTH + step(n) + 0.003], [WEST + 0.1, SOUTH + step(n)]]);
    here.write("roads.shp", shapefile(roads.collect()));
    let rivers = (0..10).map(|n| [n, n + 1].map(|end| [WEST + step(end), SOUTH + step(end)]));
    here.write("rivers.shp", shapefile(rivers.collect()));
    here.write("parks.geojson", squares());
    here.write("parcels.geojson", squares());
    here.write(
        "places.csv",
        rows("LABEL,lon,lat", 10, |n| {
            format!("Place {n},{},{}", WEST + step(n) + 0.002, SOUTH + step(n) + 0.002)
        }),
    );
    here.write(
        "ships.csv",
        rows("mmsi,time,lon,lat", 180, |n| {
            let (x, y) = (WEST + step(n % 60) / 6.0, SOUTH + step(n / 60 * 5) + 0.002);
            format!("{},2020-12-03 08:{:02}:00,{x},{y}", n / 60, n % 60)
        }),
    );
    here.write("drive.trace", "R Miss 0 8 9000 10\nW Miss 500 64 7000 0\n");
    for (from, to) in [
        ("sim/tests/sim/toy/toy.diskspecs", "drive.diskspecs"),
        ("sim/tests/sim/toy/toy.model", "toy.model"),
        ("sim/tests/sim/toy/toy.seek", "toy.seek"),
    ] {
        fs::copy(repository().join(from), here.path(to)).unwrap();
    }
    here
}

fn rows(header: &str, count: usize, row: impl Fn(usize) -> String) -> String {
    let mut text = format!("{header}\n");
    (0..count).for_each(|number| writeln!(text, "{}", row(number)).unwrap());
    text
}

fn squares() -> String {
    let square = |n: u32| {
        let (x, y) = (WEST + 0.01 * f64::from(n), SOUTH + 0.01 * f64::from(n));
        let ring = [[x, y], [x + 0.008, y], [x + 0.008, y + 0.008], [x, y + 0.008], [x, y]];
        json!({
            "type": "Feature", "properties": { "LU_CODE": 100 + n, "APPRAISED": 1000 * n },
            "geometry": { "type": "Polygon", "coordinates": [ring] },
        })
    };
    let features: Vec<_> = (0..10).map(square).collect();
    json!({ "type": "FeatureCollection", "features": features }).to_string()
}

/// In the classic format: one variable of `f32`, with the axes time, latitude and longitude.
fn netcdf() -> Vec<u8> {
    let words =
        |words: &[u32]| words.iter().flat_map(|word| word.to_be_bytes()).collect::<Vec<_>>();
    let name = |name: &str| {
        let padded = format!("{name:\0<0$}", name.len().next_multiple_of(4));
        [words(&[name.len() as u32]), padded.into_bytes()].concat()
    };
    let cells: u32 = 240 * 37 * 49;
    let mut file = [b"CDF\x01".to_vec(), words(&[0, 10, 3])].concat();
    for (axis, length) in [("time", 240), ("latitude", 37), ("longitude", 49)] {
        file.extend([name(axis), words(&[length])].concat());
    }
    file.extend([words(&[0, 0, 11, 1]), name("air_temperature")].concat());
    file.extend(words(&[3, 0, 1, 2, 0, 0, 5, 4 * cells]));
    file.extend(words(&[file.len() as u32 + 4]));
    let pattern: Vec<u8> = (0..240).flat_map(|n| (270.0 + n as f32 / 8.0).to_be_bytes()).collect();
    [file, pattern.repeat(37 * 49)].concat()
}

/// 40 × 40 pixels of four bands, in one strip.
fn tiff() -> Vec<u8> {
    let pixels: Vec<u8> = (0..40 * 40 * 4).map(|n| (n % 251) as u8).collect();
    let tags: [(u16, u32); 8] =
        [(256, 40), (257, 40), (258, 8), (259, 1), (262, 1), (273, 8), (277, 4), (279, 6400)];
    let mut file = [b"II*\0", &6408u32.to_le_bytes()[..], &pixels, &8u16.to_le_bytes()].concat();
    for (tag, value) in tags {
        file.extend([&tag.to_le_bytes()[..], &[3, 0, 1, 0, 0, 0], &value.to_le_bytes()].concat());
    }
    [file, vec![0; 4]].concat()
}

/// A line of two vertices in each record.
fn shapefile(lines: Vec<[[f64; 2]; 2]>) -> Vec<u8> {
    let extent = [WEST, SOUTH, WEST + 0.11, SOUTH + 0.11].map(f64::to_le_bytes).concat();
    let half_bytes = 50 + 44 * lines.len() as i32;
    let mut file = [9994, 0, 0, 0, 0, 0, half_bytes].map(i32::to_be_bytes).concat();
    file.extend([[1000, 3].map(i32::to_le_bytes).concat(), extent.clone(), vec![0; 32]].concat());
    for (line, number) in lines.iter().zip(1..) {
        file.extend([number, 40].map(i32::to_be_bytes).concat());
        file.extend([&3i32.to_le_bytes()[..], &extent].concat());
        file.extend([1, 2, 0].map(i32::to_le_bytes).concat());
        file.extend(line.as_flattened().iter().flat_map(|value| value.to_le_bytes()));
    }
    file
}
