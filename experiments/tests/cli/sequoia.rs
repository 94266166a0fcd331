//! `kind = "sequoia"`.

use std::{net::TcpListener, sync::Arc};

use serde_json::{Value as Json, json};
use tilelab::{Registry, run_command};
use tilelab_engine::{
    Result,
    codec::{Codec, MakeCodec, TileShape},
    registry::Strategy,
};
use tilelab_indexes::spatial::spatial_indexes;

use crate::workspace::{Row, Workspace, number, outside_data};

const HEAD: &str = "kind = 'sequoia'\nrepeats = 1\n";
const SMALL: &str = "[data]\nscale = 0.002\n[parameters]\nqueries = 2\nrectangle_metres = 15e3\n";
const ALL: [&str; 11] = ["q1", "q2", "q3", "q4", "q5", "q6", "q7", "q8", "q9", "q10", "q11"];

fn of<'a>(rows: &'a [Row], workload: &str) -> &'a Row {
    rows.iter().find(|row| row["workload"] == workload).unwrap()
}

fn workloads(rows: &[Row], variant: &str) -> Vec<String> {
    rows.iter().filter(|row| row["variant"] == variant).map(|row| row["workload"].clone()).collect()
}

fn assert_no_empty_answer(rows: &[Row]) {
    for row in rows.iter().filter(|row| row["workload"] != "q1") {
        assert_eq!(row["empty_answers"], "0", "{}", row["workload"]);
        assert!(number(row, "answer_size") > 0.0);
    }
}

fn table(results: &Json, title: &str) -> Json {
    results["tables"].as_array().unwrap().iter().find(|it| it["title"] == title).unwrap().clone()
}

#[test]
fn the_study_verifies_eleven_queries_and_reports_as_the_paper_asks() {
    let workspace = Workspace::new();
    let settings = ["data.scale=0.001", "repeats=1", "parameters.queries=1", "price=2000"];
    let settings = settings.into_iter().flat_map(|setting| ["--set", setting]);
    let mut run = workspace.command(&["run", "sequoia", "--out", "out"]);
    let output = run.args(settings).env_remove("TILELAB_POSTGIS").output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    let (rows, results) = (workspace.rows("out/results.csv"), workspace.results("out"));
    assert_eq!(rows.len(), 6 * 11);
    assert!(rows.iter().all(|row| row["verified"] == "true"));
    assert_no_empty_answer(&rows);
    let first = rows.iter().filter(|row| row["variant"] == "0");
    let total: f64 = first.map(|row| number(row, "seconds")).sum();
    let times = table(&results, "The eleven times");
    assert_eq!(times["rows"][0][13], format!("{:.2e}", total / 2000.0));
    assert!(workspace.text("out/report.html").contains("same protection domain"));
    assert!(!table(&results, "Published claims").to_string().contains("not tested"));
}

#[test]
fn no_query_is_empty_for_any_seed_and_the_counts_follow_the_scale() {
    for seed in 2..5 {
        let workspace = Workspace::new();
        let rows = workspace.run(&format!("{HEAD}seed = {seed}\n{SMALL}"));
        assert_eq!(workloads(&rows, "0"), ALL);
        assert_no_empty_answer(&rows);
        let sizes = ["q2", "q3", "q4", "q5"].map(|query| number(of(&rows, query), "answer_size"));
        assert_eq!(sizes, [26 * 30 * 30, 30 * 30, 4 * 4, 1].map(|size| f64::from(2 * size)));
        let data = &workspace.results("out")["experiment"]["data"];
        assert_eq!(["points", "polygons", "graph"].map(|it| &data[it]["rows"]), [153, 187, 573]);
    }
}

#[test]
fn every_index_and_join_gives_the_plain_answers() {
    let names = |family: &str| {
        let listed = Workspace::new().json(&["list", family]);
        Json::from_iter(listed[family].as_array().unwrap().iter().map(|it| it["name"].clone()))
    };
    let sweep = |workloads: &str, sweep: String| {
        Workspace::new().run(&format!("{HEAD}workloads = {workloads}\n{SMALL}[sweep]\n{sweep}"))
    };
    sweep("['q6', 'q7', 'q8', 'q10', 'q11']", format!("index = {}", names("spatial-index")));
    sweep("['q10']", format!("join = {}", names("join")));
}

#[test]
fn any_layout_and_back_end_serves_the_raster() {
    let rows = Workspace::new().run(&format!(
        "{HEAD}{SMALL}
        [[variant]]
        name = 'learnt'
        layout = 'tiling statistic workload q2 tile size 64k overlap [0,2,2] storage array compression lz4'
        backend = 'mmap'
        disks = 3
        decluster = 'workload'
        [[variant]]
        name = 'model'
        layout = 'tiling regular [1,16,16] separate'
        backend = 'sim:hdd'"
    ));
    assert_eq!(workloads(&rows, "0"), ALL);
    assert_eq!(workloads(&rows, "1"), ["q2", "q3", "q9"]);
    assert!(rows.iter().filter(|row| row["variant"] == "1").all(|row| row["simulated"] == "true"));
}

#[test]
fn q7_begins_with_the_more_selective_clause() {
    let size_first = |parameters: &str| {
        let data = "[data]\nscale = 0.01\n[parameters]\nqueries = 3";
        let rows = Workspace::new().run(&format!("{HEAD}workloads = 'q7'\n{data}\n{parameters}"));
        assert_no_empty_answer(&rows);
        number(&rows[0], "size_first")
    };
    assert_eq!(size_first(""), 0.0);
    assert_eq!(size_first("size_square_metres = 4e7\nradius_metres = 6e4"), 3.0);
}

/// Changes every cell after the checksum has passed.
#[derive(Debug)]
struct Sloppy;

impl Codec for Sloppy {
    fn encode(&self, _: TileShape<'_>, cells: &[u8], stored: &mut Vec<u8>) -> Result<()> {
        cells.clone_into(stored);
        Ok(())
    }

    fn decode(&self, _: TileShape<'_>, stored: &[u8], cells: &mut [u8]) -> Result<()> {
        cells.iter_mut().zip(stored).for_each(|(cell, byte)| *cell = byte | 1);
        Ok(())
    }
}

#[test]
fn a_faulty_codec_or_index_is_caught_by_each_query_that_uses_it() {
    let mut registry = Registry::default();
    let sloppy = MakeCodec::compression(|_| Ok(Arc::new(Sloppy)));
    registry.codecs.register(Strategy::new("sloppy", "", sloppy));
    registry.spatial_indexes.register(Strategy::new("forgetful", "", |entries, options| {
        (spatial_indexes().get("str")?.make)(&entries[..entries.len() / 8], options)
    }));
    let workspace = Workspace::new();
    let variants = "[[variant]]\nname = 'a'\nlayout = 'storage array compression sloppy'
        [[variant]]\nname = 'b'\nindex = 'forgetful'";
    workspace.write("e.toml", format!("{HEAD}{SMALL}{variants}"));
    let [file, out] = ["e.toml", "out"].map(|name| workspace.path(name).into_os_string());
    assert_eq!(run_command(&registry, ["run".into(), file, "--out".into(), out], &mut vec![]), 1);
    let mut rows = workspace.rows("out/results.csv");
    rows.retain(|row| row["verified"] == "false");
    assert_eq!(workloads(&rows, "0"), ["q1", "q2", "q3", "q4", "q9"]);
    assert_eq!(workloads(&rows, "1"), ["q6", "q7", "q8", "q10", "q11"]);
    assert_eq!(table(&workspace.results("out"), "The eleven times")["rows"][0][12], "–");
}

/// Two squares of forest side by side, the first with a hole; six points; a braided river with a
/// ring canal; and a raster of 20 by 10 cells over both squares.
fn own_tables(workspace: &Workspace) -> &'static str {
    let write = |name: &str, kind: &str, rows: &[(&str, Json)]| {
        let feature = |(label, at): &(&str, Json)| {
            let geometry =
                if at.is_null() { json!(null) } else { json!({ "type": kind, "coordinates": at }) };
            json!({ "type": "Feature", "properties": { "label": label }, "geometry": geometry })
        };
        let features = Json::from_iter(rows.iter().map(feature));
        workspace
            .write(name, json!({ "type": "FeatureCollection", "features": features }).to_string());
    };
    let ring = |x: i32, y: i32, side: i32| {
        json!([[x, y], [x + side, y], [x + side, y + side], [x, y + side], [x, y]])
    };
    let forests = [json!([ring(0, 0, 10), ring(2, 2, 4)]), json!(null), json!([ring(10, 0, 10)])];
    write("cover.geojson", "Polygon", &forests.map(|at| ("forest", at)));
    // Inside, in the hole, on its rim, between the squares, outside, and nowhere.
    let places =
        [json!([1, 1]), json!([4, 4]), json!([2, 3]), json!([10, 5]), json!([25, 5]), json!(null)];
    write("places.geojson", "Point", &places.map(|at| ("Ö'Brien", at)));
    let reaches = [
        json!([[[0, 0], [1, 0]], [[1, 1], [2, 0]]]),
        json!([[[2, 0], [3, 4], [5, 0]]]),
        json!([[[2, 0], [5, 0]]]),
        json!([[[5, 0], [9, 0]]]),
        json!([[[9, 0], [7, -3], [5, 0]]]),
        json!([[[9, 0], [19, 0]]]),
    ];
    write("rivers.geojson", "MultiLineString", &reaches.map(|at| ("", at)));
    workspace.write_npy("images.npy", &[3, 10, 20], 0..600);
    "[parameters]\nqueries = 8\nsize_square_metres = 90\nradius_metres = 30\ndownstream_metres = 8
    [data]\nunits = 'metres'
    points = { path = 'places.geojson', columns = { name = 'label' } }
    polygons = { path = 'cover.geojson', columns = { landuse = 'label' } }
    graph = { path = 'rivers.geojson' }\n"
}

#[test]
fn own_tables_give_the_answers_that_can_be_counted_on_paper() {
    let workspace = Workspace::new();
    let raster = "raster = { path = 'images.npy', extent = [0, 0, 20, 10], cell_metres = 1 }";
    let rows = workspace.run(&format!("{HEAD}{}{raster}", own_tables(&workspace)));
    let sizes = ALL[1..10].iter().map(|query| number(of(&rows, query), "answer_size") as u32 / 8);
    assert_eq!(Vec::from_iter(sizes), [600, 200, 2 * 3, 6, 2, 1, 5 * 2, 200 - 16, 3]);
    assert_no_empty_answer(&rows);
}

#[test]
fn queries_without_their_table_or_column_are_reported_as_skipped() {
    let workspace = Workspace::new();
    let tables = own_tables(&workspace).replace(", columns = { landuse = 'label' }", "");
    let rows = workspace.run(&format!("{HEAD}price = 1\n{tables}"));
    assert_eq!(workloads(&rows, "0"), ["q1", "q5", "q6", "q7", "q8", "q11"]);
    let results = workspace.results("out");
    let skipped = table(&results, "Skipped queries");
    assert_eq!(skipped["rows"][0][1], "the table `raster` is missing");
    assert!(skipped["rows"][4][1].as_str().unwrap().contains("no column `landuse`"));
    let times = &table(&results, "The eleven times")["rows"][0];
    assert_eq!([&times[2], &times[13]], ["skipped", "–"]);

    for (setting, part) in [
        ("workloads=q10", "`polygons` has no column `landuse`"),
        ("data.polygons.columns.landuse=lable", "unknown column `lable`"),
        ("data.polygons.columns.name=label", "unknown key `name`"),
        ("data.graph.path=places.geojson", "`graph` needs lines"),
        ("data.raster={path='images.npy',bands='red'}", "unknown attribute `red`"),
        ("data.scale=1", "exclude each other"),
        ("parameters.radius_metres=0", "`radius_metres` cannot be 0"),
        ("price=0", "`price` cannot be 0"),
        ("join=touche", "did you mean `touch`"),
    ] {
        workspace.fails(&["check", "e.toml", "--set", setting], &[part]);
    }
    workspace.fails(&["check", "sequoia", "--set", "data.scale=0"], &["`scale` cannot be 0"]);
}

#[test]
fn a_server_that_hangs_up_is_named_without_its_password_and_the_rest_is_kept() {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = listener.local_addr().unwrap();
    let server = std::thread::spawn(move || drop(listener.accept()));
    let workspace = Workspace::new();
    let sweep = format!("[sweep]\npostgis = ['', 'postgresql://me:sesame@{address}/maps']");
    workspace.write("e.toml", format!("{HEAD}workloads = 'q5'\n{SMALL}{sweep}"));
    let (out, errors) = workspace.expect(0, &["run", "e.toml", "--out", "out"]);
    server.join().unwrap();
    assert!(errors.contains(&format!("cannot connect to PostGIS at {address}/maps")), "{errors}");
    let files = ["results.csv", "results.json", "report.html"];
    let files = files.map(|name| workspace.text(&format!("out/{name}")));
    assert!(files.iter().chain([&out, &errors]).all(|text| !text.contains("sesame")));
    assert_eq!(workloads(&workspace.rows("out/results.csv"), "0"), ["q5"]);
}

fn beside_postgis() -> String {
    let urls = std::env::var("TILELAB_TEST_POSTGIS").expect("TILELAB_TEST_POSTGIS names servers");
    format!("[sweep]\npostgis = ['', '{}']", urls.split_whitespace().next().unwrap())
}

#[test]
#[ignore = "needs TILELAB_TEST_POSTGIS"]
fn postgis_gives_the_same_answers() {
    let rows = Workspace::new().run(
        &format!("{HEAD}[data]\nscale = 0.011\n{}", beside_postgis())
            .replace("[data]", "workloads = ['q5', 'q6', 'q7', 'q8', 'q10', 'q11']\n[data]"),
    );
    assert_eq!(workloads(&rows, "1"), ["q5", "q6", "q7", "q8", "q10", "q11"]);
    assert_no_empty_answer(&rows);
    let workspace = Workspace::new();
    let rows = workspace.run(&format!("{HEAD}{}{}", own_tables(&workspace), beside_postgis()));
    assert_eq!(workloads(&rows, "1"), ["q1", "q5", "q6", "q7", "q8", "q10", "q11"]);
}

#[test]
#[ignore = "needs TILELAB_TEST_DATA"]
fn the_spill_runs_down_a_real_river() {
    let path = outside_data("vectors/rivers/new_hope_flowlines.geojson");
    let rows = Workspace::new().run(&format!("{HEAD}[data.graph]\npath = {path:?}"));
    assert_eq!(workloads(&rows, "0"), ["q1", "q11"]);
    assert!(number(of(&rows, "q11"), "answer_size") > 100.0);
}

#[test]
#[ignore = "needs TILELAB_TEST_DATA"]
fn real_rasters_with_empty_cells_are_clipped_by_real_polygons() {
    let raster = outside_data("formats/geotiff/world.byte.tif");
    let polygons = outside_data("vectors/natural_earth/ne_50m_lakes.geojson");
    let rows = Workspace::new().run(&format!(
        "{HEAD}[parameters]\nqueries = 2\nrectangle_metres = 2e6\nradius_metres = 2e5
        [data]\nraster.path = {raster:?}
        polygons = {{ path = {polygons:?}, columns.landuse = 'featurecla' }}"
    ));
    assert_eq!(workloads(&rows, "0"), ["q1", "q2", "q3", "q4", "q6", "q7", "q9"]);
    assert_no_empty_answer(&rows);
    let scene = outside_data("arrays/RGB.byte.tif");
    let rows = Workspace::new()
        .run(&format!("{HEAD}parameters.queries = 2\ndata.raster.path = {scene:?}"));
    // Its cells are 300 m wide.
    assert_eq!(number(of(&rows, "q3"), "answer_size"), 2.0 * 333.0 * 333.0);
}
