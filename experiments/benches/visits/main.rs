//! PISTON's build and join against shapely's STRtree with NumPy, on the same tracks and fences.
//!
//! `cargo bench -p tilelab --bench visits [-- OBJECTS FENCES]`. Each object has 1000 fixes. It
//! installs the pinned shapely into a virtual environment.

// They are no part of the crate's public interface.
#[allow(dead_code, unused_imports)]
#[path = "../../src/moving/generators/mod.rs"]
mod generators;

#[path = "../support/python.rs"]
mod python;

use std::{error::Error, fs, path::Path, time::Instant};

use generators::{Distribution, Fencing, Roads, Traffic};
use tilelab_engine::{
    geometry::{Geometries, PartKind, Rect},
    tracks::Tracks,
};
use tilelab_indexes::geofence::{Fences, Passage, TrackJoinOptions, VisitQuery, track_joins};

const EXTENT: Rect = Rect::new(0.0, 0.0, 100_000.0, 100_000.0);
const RUNS: usize = 7;
const PEER_RUNS: usize = 3;

/// An object, a polygon, and the first and last time.
type Crossing = [i64; 4];

fn main() -> Result<(), Box<dyn Error>> {
    let sizes = std::env::args().skip(1).filter(|argument| argument != "--bench");
    let sizes = sizes.map(|size| size.parse()).collect::<Result<Vec<usize>, _>>()?;
    // The thesis has as many polygons.
    let (objects, count) = (*sizes.first().unwrap_or(&5000), *sizes.get(1).unwrap_or(&5651));
    let traffic = Traffic { objects, ticks: 1000, ..Traffic::default() };
    let tracks = traffic.tracks(&Roads::lattice(&EXTENT, 256, 1)?)?;
    for (name, distribution, coverage, vertices) in [
        ("scattered", Distribution::Uniform, 0.1, 48),
        ("crowded and detailed", Distribution::Gaussian, 0.5, 200),
    ] {
        let fencing = Fencing { count, distribution, coverage, vertices, ..Fencing::default() };
        let (polygons, _) = fencing.generate(&EXTENT, traffic.span())?;
        println!(
            "\n{name}: {} fixes, {count} polygons with {} vertices, {} threads",
            tracks.fixes(),
            polygons.coordinates().len(),
            rayon::current_num_threads()
        );
        compare(&tracks, &polygons)?;
    }
    Ok(())
}

fn compare(tracks: &Tracks, polygons: &Geometries) -> Result<(), Box<dyn Error>> {
    let (seconds, visits) = measure("piston", tracks, polygons)?;
    println!("  {} crossings; build and join, as the median of {RUNS} runs", visits.len());
    println!("  piston: {seconds:.4} s");
    let report = |name: &str, own: f64| {
        println!("  {name}: {own:.4} s, {:.1} times as long", own / seconds);
    };
    let (rival_seconds, rival_visits) = measure("inlj2i-tf", tracks, polygons)?;
    assert!(rival_visits == visits, "inlj2i-tf finds other visits");
    report("inlj2i-tf", rival_seconds);

    let folder = tempfile::tempdir()?;
    let folder = folder.path();
    write(tracks, polygons, folder)?;
    let mut shapely = python::command("visits", "join.py")?;
    shapely.arg(folder).args([rayon::current_num_threads(), PEER_RUNS].map(|n| n.to_string()));
    python::succeed(shapely.stdout(fs::File::create(folder.join("peers.json"))?))?;
    let peers: Vec<(String, f64)> = serde_json::from_slice(&fs::read(folder.join("peers.json"))?)?;
    for (number, (name, own)) in peers.iter().enumerate() {
        let found = fs::read(folder.join(format!("visits{number}")))?;
        assert!(found == bytemuck::cast_slice::<_, u8>(&visits), "{name} finds other visits");
        report(name, *own);
    }
    Ok(())
}

/// The median time to build and join, and the answer.
fn measure(
    name: &str,
    tracks: &Tracks,
    polygons: &Geometries,
) -> Result<(f64, Vec<Crossing>), Box<dyn Error>> {
    let (build, mut times, mut visits) = (track_joins().get(name)?.make, Vec::new(), Vec::new());
    for _ in 0..RUNS {
        let start = Instant::now();
        let join = build(tracks, Fences::new(polygons), &TrackJoinOptions::default())?;
        let found = join.visits(&VisitQuery::new(Passage::Crosses));
        times.push(start.elapsed().as_secs_f64());
        visits = found.visits;
    }
    times.sort_by(f64::total_cmp);
    let rows = visits.iter().map(|it| [it.object.into(), it.polygon.into(), it.first, it.last]);
    Ok((times[RUNS / 2], rows.collect()))
}

/// Raw arrays: the fixes by object and time, and the polygons as GeoArrow's coordinates and offsets.
fn write(tracks: &Tracks, polygons: &Geometries, folder: &Path) -> std::io::Result<()> {
    let (mut objects, mut times, mut positions) = (Vec::new(), Vec::new(), Vec::new());
    for track in tracks.iter() {
        objects.extend(track.times.iter().map(|_| i64::from(track.object)));
        times.extend_from_slice(track.times);
        positions.extend_from_slice(track.positions);
    }
    let (mut rings, mut shells) = (vec![0], Vec::new());
    for ring in polygons.iter().flat_map(|row| row.parts()) {
        shells.extend((ring.kind == PartKind::Shell).then_some(rings.len() as i64 - 1));
        rings.push(rings[rings.len() - 1] + ring.vertices.len() as i64);
    }
    shells.push(rings.len() as i64 - 1);
    for (name, numbers) in
        [("objects", objects), ("times", times), ("rings", rings), ("shells", shells)]
    {
        fs::write(folder.join(name), bytemuck::cast_slice(&numbers))?;
    }
    fs::write(folder.join("positions"), bytemuck::cast_slice(&positions))?;
    fs::write(folder.join("vertices"), bytemuck::cast_slice(polygons.coordinates()))
}
