//! `kind = "join"` and the study `spinoja`.

use std::collections::HashSet;

use serde_json::Value as Json;
use tilelab::{Registry, run_command};
use tilelab_engine::{
    geometry::{Point, Rect},
    registry::Strategy,
};
use tilelab_indexes::{
    join::RunJoin,
    spatial::{Distance, MakeSpatialIndex, Neighbour, PackedTree, Packing, SpatialIndex},
};

use crate::workspace::{Row, Workspace, backends, number, of};

const LAYERS: &str = "
kind = 'join'
repeats = 1
[layers.roads]
generator = 'tiger-edges'
count = 600
[layers.water]
generator = 'tiger-areawater'
count = 30
";

const BRIDGES: &str = "
[[workload]]
name = 'bridges'
left = 'roads'
predicate = 'intersects'
right = 'water'
";

const QUERIES: &str = "
[[workload]]
name = 'windows'
layer = 'roads'
query = 'window'
shape = [700, 400]
count = 12
[[workload]]
name = 'points'
layer = 'water'
query = 'point'
count = 12
[[workload]]
name = 'nearest'
layer = 'roads'
query = 'nearest'
count = 12
k = 4
";

fn workload(name: &str, keys: &str) -> String {
    format!("[[workload]]\nname = '{name}'\n{}\n", keys.replace("; ", "\n"))
}

fn names<M>(family: &tilelab_engine::registry::Family<M>) -> Vec<&'static str> {
    family.iter().map(|member| member.name).collect()
}

#[test]
fn every_join_is_verified_exactly_and_by_boxes() {
    let (here, joins) = (Workspace::new(), names(&Registry::default().joins));
    let others = [
        workload("near", "left = 'water'; predicate = 'within-distance:150'; right = 'roads'"),
        workload("apart", "left = 'water'; predicate = 'disjoint'; right = 'water'"),
        workload("inside", "left = 'water'; predicate = 'within'; right = 'water'"),
    ];
    let sweep =
        format!("[sweep]\nalgorithm = {joins:?}\nrefiner = ['prepared', 'boxes']\ntiles = 40");
    let rows = here.run(&format!("{LAYERS}{BRIDGES}{}{sweep}", others.concat()));
    assert_eq!(rows.len(), 4 * 2 * joins.len());
    for row in &rows {
        assert_eq!(row["lossy"] == "true", row["refiner"] == "boxes");
        let parts = number(row, "build_seconds") + number(row, "join_seconds");
        assert!(number(row, "pairs") > 0.0 && (parts - number(row, "seconds")).abs() < 1e-6);
    }
    let tiled = of(&rows, "bridges").find(|row| row["algorithm"] == "clone-join").unwrap();
    assert!(number(tiled, "replication") > 1.0 && number(tiled, "tile_skew") >= 1.0);
    assert!(here.text("out/report.html").contains("spinoja · prepared: time per tile"));
}

#[test]
fn answers_are_those_worked_out_on_paper() {
    let here = Workspace::new();
    let geometries = [
        r#"{"type":"Polygon","coordinates":[[[0,0],[4,0],[0,4],[0,0]]]}"#,
        r#"{"type":"LineString","coordinates":[[10,0],[10,8]]}"#,
        "null",
        r#"{"type":"Point","coordinates":[3,3]}"#,
    ];
    let features =
        geometries.map(|g| format!(r#"{{"type":"Feature","properties":{{}},"geometry":{g}}}"#));
    let features = features.join(",");
    here.write("l.geojson", format!(r#"{{"type":"FeatureCollection","features":[{features}]}}"#));
    here.write("windows.txt", "[3:4,3:4]\n[*,0]\n");
    // Inside the triangle, and 2 from the middle of the line.
    here.write("points.txt", "[1,1]\n[12,5]\n");
    let workloads = [
        workload("join", "left = 'l'; predicate = 'intersects'; right = 'l'"),
        workload("windows", "layer = 'l'; query = 'window'; file = 'windows.txt'"),
        workload("nearest", "layer = 'l'; query = 'nearest'; file = 'points.txt'; k = 1"),
    ];
    let rows = here.run(&format!(
        "kind = 'join'\nrepeats = 1\n[layers.l]\npath = 'l.geojson'\n{}[sweep]\nrefiner = ['plain', 'boxes']\nbackend = ['sim:ssd', 'memory']",
        workloads.concat()
    ));
    let column =
        |workload, name| of(&rows, workload).map(|row| number(row, name)).collect::<Vec<_>>();
    assert_eq!(column("join", "pairs"), [3.0, 5.0]);
    assert_eq!(column("windows", "pairs"), [3.0, 3.0, 4.0, 4.0]);
    assert_eq!(column("nearest", "kth_distance"), [1.0; 4]);
    assert!(of(&rows, "join").all(|row| row["simulated"] == "false"));
}

#[test]
fn keys_that_do_not_apply_make_no_rows() {
    let sweep = "[sweep]\nalgorithm = ['inlj', 'clone-join', 'spinoja']\ntiles = [4, 9]\nschedule = ['tile-ps', 'tile-nlj']\ndisks = [1, 2]";
    let rows = Workspace::new().run(&format!("{LAYERS}{BRIDGES}{sweep}"));
    let labels: Vec<&str> = rows.iter().map(|row| row["label"].as_str()).collect();
    assert_eq!(labels.len(), 1 + 2 + 4);
    let first =
        ["inlj", "clone-join · tiles 4", "clone-join · tiles 9", "spinoja · tiles 4 · tile-ps"];
    assert_eq!(labels[..4], first);
    let settings =
        |row: &Row| ["tiles", "partitioner", "metric", "disks"].map(|key| row[key].clone());
    assert_eq!(settings(&rows[0]), ["", "", "", ""]);
    assert_eq!(settings(&rows[3]), ["4", "mod-quadtree", "psc-num-pts", ""]);
}

#[test]
fn every_index_is_verified_and_packed_ones_leave_out_updates() {
    let indexes = names(&Registry::default().spatial_indexes);
    let changes = [
        workload("build", "layer = 'roads'; query = 'build'"),
        workload("insert", "layer = 'roads'; query = 'insert'; count = 200"),
        workload("remove", "layer = 'roads'; query = 'remove'; count = 200"),
    ];
    let sweep = format!("[sweep]\nindex = {indexes:?}\nnode_size = 8");
    let rows = Workspace::new().run(&format!("{LAYERS}{QUERIES}{}{sweep}", changes.concat()));
    assert_eq!(rows.len(), 4 * indexes.len() + 2 * (indexes.len() - 2));
    assert!(rows.iter().all(|row| number(row, "memory_bytes") > 0.0));
    assert!(of(&rows, "windows").all(|row| number(row, "nodes_visited") >= 12.0));
    assert!(of(&rows, "nearest").all(|row| row["pairs"] == "48"));
}

#[test]
fn real_and_simulated_disks_get_the_same_reads() {
    let devices = [backends(), vec!["sim:hdd"]].concat();
    let sweep = format!(
        "[sweep]\nbackend = {devices:?}\npage_size = 1024\ndisks = 3\ndecluster = ['minimax', 'workload']\ncluster = 'hilbert'"
    );
    let rows = Workspace::new().run(&format!("{LAYERS}{QUERIES}{sweep}"));
    assert_eq!(rows.len(), 3 * 2 * devices.len());
    let reads = ["workload", "decluster", "pages_read", "bytes_read", "requests", "seeks"];
    let distinct: HashSet<_> = rows.iter().map(|row| reads.map(|key| &row[key])).collect();
    assert_eq!(distinct.len(), 3 * 2);
    for row in &rows {
        assert_eq!(number(row, "bytes_read"), 1024.0 * number(row, "pages_read"));
        assert!(number(row, "max_per_disk") < number(row, "pages_read"));
        assert_eq!(row["simulated"] == "true", row["backend"] == "sim:hdd");
    }
}

#[test]
fn clustering_and_kept_levels_save_seeks() {
    let sweep = "[sweep]\nonly = 'windows'\nbackend = 'sim:hdd'\npage_size = 512\ncached_levels = [0, 9]\ncluster = ['random', 'row-major']";
    let rows = Workspace::new().run(&format!("{LAYERS}{QUERIES}{sweep}"));
    let seeks: Vec<f64> = rows.iter().map(|row| number(row, "seeks")).collect();
    assert!(seeks[0] > seeks[1] && seeks[1] > seeks[3], "{seeks:?}");
}

/// Loses the last row of each window, and gives neighbours in the wrong order.
struct Careless(PackedTree);

impl SpatialIndex for Careless {
    fn window(&self, window: &Rect, found: &mut Vec<u32>) -> usize {
        let visited = self.0.window(window, found);
        found.pop();
        visited
    }

    fn nearest(&self, at: Point, k: usize, by: Distance<'_>, found: &mut Vec<Neighbour>) -> usize {
        let visited = self.0.nearest(at, k, by, found);
        found.reverse();
        visited
    }

    fn memory_bytes(&self) -> usize {
        0
    }
}

/// A nested loop that offers the pair of the first two rows this many times.
fn miscounting<const TIMES: usize>(
    join: &tilelab_indexes::join::Join<'_>,
) -> tilelab_engine::Result<()> {
    let [left, right] = join.entries_in(&Rect::PLANE);
    let stage = join.in_parallel(1, |worker, _: &mut (), _| {
        for (a, b) in left.iter().flat_map(|a| right.iter().map(move |b| (a, b))) {
            let times = if (a.0, b.0) == (0, 0) { TIMES } else { a.1.intersects(&b.1).into() };
            (0..times).for_each(|_| worker.offer(a, b));
        }
    });
    stage.map(drop)
}

#[test]
fn planted_faults_come_out_unverified() {
    let mut registry = Registry::default();
    registry.joins.register(Strategy::new("losing", "", miscounting::<0> as RunJoin));
    registry.joins.register(Strategy::new("sound", "", miscounting::<1> as RunJoin));
    registry.joins.register(Strategy::new("doubling", "", miscounting::<2> as RunJoin));
    registry.spatial_indexes.register(Strategy::<MakeSpatialIndex>::new(
        "careless",
        "",
        |all, _| Ok(Box::new(Careless(PackedTree::new(all, Packing::Str, 8)))),
    ));
    let here = Workspace::new();
    let join = workload("self", "left = 'water'; predicate = 'intersects'; right = 'water'");
    let build = workload("build", "layer = 'roads'; query = 'build'");
    let variants = "[[variant]]\nname = 'j'\nalgorithm = ['losing', 'sound', 'doubling']\nrefiner = ['plain', 'boxes']\n[[variant]]\nname = 'i'\nindex = ['str', 'careless']";
    here.write("e.toml", format!("{LAYERS}{QUERIES}{join}{build}{variants}"));
    let arguments = ["run".into(), here.path("e.toml"), "--out".into(), here.path("out")];
    assert_eq!(run_command(&registry, arguments, &mut Vec::new()), 1);
    let rows = here.rows("out/results.csv");
    assert_eq!(rows.len(), 6 + 2 * 4);
    for row in &rows {
        let is_sound = row["algorithm"] == "sound" || row["index"] == "str";
        assert_eq!(row["verified"] == "true", is_sound, "{} on {}", row["label"], row["workload"]);
    }
}

#[test]
fn mistakes_are_named_with_their_line() {
    let here = Workspace::new();
    let query = |keys: &str| workload("w", &format!("layer = 'roads'; {keys}"));
    let cases = [
        (BRIDGES.replace("'water'", "'wter'"), "did you mean `water`"),
        (BRIDGES.replace("intersects", "crosess"), "did you mean `crosses`"),
        (format!("{BRIDGES}{BRIDGES}"), "two workloads are named"),
        (format!("{BRIDGES}[sweep]\nonly = 'briges'"), "did you mean `bridges`"),
        (format!("{BRIDGES}[sweep]\nmetric = 'area'"), "unknown metric"),
        (format!("{BRIDGES}[sweep]\npage_size = 1000"), "multiple of 512"),
        (query("query = 'window'"), "`shape` is missing"),
        (query("query = 'window'; shape = [1, 2, 3]"), "two numbers"),
        (query("query = 'point'; k = 3"), "unknown key `k`"),
        (query("query = 'remove'; count = 601"), "the layer has 600"),
        (query("query = 'insert'"), "not packed"),
        (query("query = 'point'; [sweep]; index = 'rstar'; node_size = 10"), "compile time"),
        (query("query = 'point'; [sweep]; index = 'grid'; backend = 'pread'"), "in pages"),
    ];
    for (rest, part) in cases {
        here.write("e.toml", format!("{LAYERS}{rest}"));
        here.fails(&["check", "e.toml"], &["e.toml:", part]);
    }
}

#[test]
fn empty_layers_give_empty_answers() {
    let layers = LAYERS.replace("count = 600", "count = 0");
    let sweep = "[sweep]\nalgorithm = ['auto', 'spinoja']\nbackend = ['memory', 'pread']";
    let rows = Workspace::new().run(&format!("{layers}{BRIDGES}{QUERIES}{sweep}"));
    assert!(rows.iter().all(|row| row["pairs"] == "0" || row["workload"] == "points"));
}

#[test]
fn the_study_tests_each_claim_and_shows_the_lead() {
    let sizes = ["layers.edges.count=300", "layers.areawater.count=12", "layers.arealm.count=8"];
    let sets = sizes.into_iter().chain(["repeats=1"]).flat_map(|set| ["--set", set]);
    let results =
        Workspace::new().json(&["run", "spinoja"].into_iter().chain(sets).collect::<Vec<_>>());
    assert_eq!(results["verified"], true);
    let rows = |table: usize| results["tables"][table]["rows"].as_array().unwrap();
    assert!(rows(0).len() > 10 && rows(0).iter().all(|claim| claim[3] != "not tested"));
    let is_full = |row: &Json| (1..=4).all(|cell| row[cell].as_str().unwrap().contains('×'));
    assert_eq!([rows(1).len(), rows(2).len()], [5, 8]);
    assert!(rows(1).iter().chain(rows(2)).all(is_full));
}
