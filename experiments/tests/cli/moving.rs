//! `kind = "moving"`, its studies, and faults that it must catch.

use std::sync::Mutex;

use tilelab::{Registry, run_command};
use tilelab_engine::{Result, registry::Strategy, tracks::Fix};
use tilelab_indexes::{
    geofence::{MakeTrackJoin, TrackJoin, VisitQuery, Visits, track_joins},
    moving::{
        MakeMovingIndex, MovingIndex, MovingOptions, MovingStats, Query, QueryKind, moving_indexes,
    },
};

use crate::workspace::{Workspace, number, of};

const TRAFFIC: &str = "kind = 'moving'\nrepeats = 1
[data]\ngenerator = 'traffic'\nobjects = 60\nticks = 40\nside = 5000\njunctions = 16\nskew = 0.3\n";
const UPDATES: &str = "[[workload]]\nname = 'updates'\ntype = 'update'\n";
const JOIN: &str = "[[workload]]\nname = 'join'\ntype = 'join'
fences = { generator = 'evolving', count = 30, versions = 3, coverage = 0.5, vertices = 12 }\n";

/// A workload for each kind of query, named after it.
fn ranges(rate: u32) -> String {
    let workload = |kind: &QueryKind| {
        let kind = kind.name();
        format!(
            "[[workload]]\nname = '{kind}'\ntype = 'range'\nqueries = '{kind}'\ncount = 40\nside = 1500\nrate = {rate}\n"
        )
    };
    QueryKind::ALL.iter().map(workload).collect()
}

#[test]
fn every_index_is_verified_under_load_on_the_queries_that_it_answers() {
    let (here, indexes) = (Workspace::new(), moving_indexes());
    let names: Vec<_> = indexes.iter().map(|index| index.name).collect();
    let sweep = format!(
        "[sweep]\nindex = {names:?}\nwriters = 2\nreaders = 2\nbatch = 25\ninterval = '30s'"
    );
    let rows = here.run(&format!("{TRAFFIC}{UPDATES}{}{sweep}", ranges(200_000)));
    let json = here.text("out/results.json");
    for index in indexes.iter() {
        let own = |workload| of(&rows, workload).find(|row| row["index"] == index.name);
        let updates = own("updates").unwrap();
        let fixes = number(updates, "updates_per_second") * number(updates, "seconds");
        assert!((fixes - 2400.0).abs() < 0.1 && number(updates, "bytes_per_fix") > 0.0);
        for &kind in QueryKind::ALL {
            let note = format!("{} answers no {} queries", index.name, kind.name());
            assert_eq!(own(kind.name()).is_some(), index.make.answers(kind));
            assert_eq!(json.contains(&note), !index.make.answers(kind), "{note}");
        }
    }
    for row in rows.iter().filter(|row| row["workload"] != "updates") {
        assert!(number(row, "seconds") * 1e6 / 40.0 >= number(row, "service_us"));
    }
}

#[test]
fn a_variant_runs_the_workloads_that_measure_what_it_names() {
    let (here, joins) = (Workspace::new(), track_joins());
    let names: Vec<_> = joins.iter().map(|join| join.name).collect();
    let rows = here.run(&format!(
        "{TRAFFIC}{UPDATES}{JOIN}{}[[workload]]\nname = 'store'\ntype = 'store'
        [[variant]]\nname = 'j'\nalgorithm = {names:?}
        [[variant]]\nname = 't'\ntable = ['row-store', 'column-store', 'column-fragments']\nwriters = 3\nbatch = 7
        [[variant]]\nname = 'i'\nindex = 'pastis'\nindex_threads = 2\nbalance = ['range', 'adaptive']
        [[variant]]\nname = 'cold'\npersist = true\ninterval = 20\nroll_up = 2\nfine_horizon = '1m'
        disk_horizon = '2m'\nbatch = 60\nonly = 'past, store'",
        ranges(0)
    ));
    let count = |workload| of(&rows, workload).count();
    assert_eq!(["join", "store", "updates", "past"].map(count), [names.len(), 4, 2, 3]);
    assert!(of(&rows, "join").all(|row| number(row, "visits") > 20.0));
    assert!(of(&rows, "past").all(|row| number(row, "matches") > 40.0));
    assert!(of(&rows, "updates").all(|row| number(row, "imbalance") >= 1.0));
    assert!(of(&rows, "past").any(|row| number(row, "disk_bytes") > 0.0));
    assert!(here.text("out/report.html").contains("join: tracks and fences"));
}

#[test]
fn a_sweep_of_indexes_joins_once_and_maps_only_tables() {
    let sweep = "[sweep]\nindex = ['pastis', 'rtree']\npersist = true";
    let rows = Workspace::new().run(&format!("{TRAFFIC}{UPDATES}{JOIN}{sweep}"));
    assert_eq!(of(&rows, "join").count(), 1);
    for row in &rows {
        let has_table = row["workload"] == "updates" && row["index"] == "pastis";
        assert_eq!(row["backend_used"], if has_table { "mmap" } else { "memory" });
    }
}

#[test]
fn the_ends_of_a_join_are_in_the_format_of_the_data() {
    let here = Workspace::new();
    crate::tracks_join::write_inputs(&here);
    here.write("fixes.csv", "id,time,x,y\na,01/12/2020,3,1\na,02/12/2020,5,1\n");
    let rows = here.run(
        "kind = 'moving'\nrepeats = 1\ndata = { path = 'fixes.csv', time_format = 'dmy' }
        fences.path = 'zones.geojson'
        [[workload]]\nname = 'late'\ntype = 'join'\npredicate = 'visits'\nfrom = '02/12/2020'",
    );
    assert_eq!(number(&rows[0], "visits"), 1.0);
}

#[test]
fn tracks_fences_and_roads_come_from_files() {
    let here = Workspace::new();
    crate::tracks_join::write_inputs(&here);
    let rows = here.run(&format!(
        "kind = 'moving'\nrepeats = 1\n[data]\npath = 'fixes.csv'
        [fences]\npath = 'zones.geojson'\nvalid_from = 'opened'\n{UPDATES}{}
        [[workload]]\nname = 'all'\ntype = 'join'\npredicate = 'visits'
        [[workload]]\nname = 'late'\ntype = 'join'\npredicate = 'enters'\nfrom = '2024-05-01 00:02'",
        ranges(1000)
    ));
    let visits = |workload| number(of(&rows, workload).next().unwrap(), "visits");
    assert_eq!([visits("all"), visits("late")], [5.0, 1.0]);

    let road = r#"{"type": "LineString", "coordinates": [[0, 50], [0.01, 50], [0.01, 50.01]]}"#;
    here.write("roads.geojson", road);
    let data =
        "[data]\ngenerator = 'traffic'\nobjects = 9\nticks = 90\nroads.path = 'roads.geojson'\n";
    let rows = here.run(&format!("kind = 'moving'\nrepeats = 1\n{data}{JOIN}"));
    assert!(number(&rows[0], "visits") > 0.0);
}

#[test]
fn the_template_and_the_studies_run_and_test_every_claim() {
    let here = Workspace::new();
    here.write("moving.toml", here.ok(&["init", "moving"]));
    let small = ["data.objects=20", "data.ticks=30", "data.junctions=8", "repeats=1"];
    for (target, own) in
        [("moving.toml", "fences.count=20"), ("pastis", "seed=2"), ("piston", "fences.count=50")]
    {
        let sets = small.into_iter().chain([own]).flat_map(|set| ["--set", set]);
        let printed =
            here.ok(&["run", target, "--out", "out"].into_iter().chain(sets).collect::<Vec<_>>());
        assert_eq!(printed.contains("Published claims"), target != "moving.toml");
        assert!(!printed.contains("not tested"), "{printed}");
    }
    assert!(here.ok(&["list", "track-join"]).contains("inlj2i-tf"));
}

#[test]
fn bad_settings_are_shown_at_their_line_with_a_remedy() {
    let here = Workspace::new();
    let good = format!("{TRAFFIC}{JOIN}{}[sweep]\nindex = 'pastis'\n", ranges(0));
    for (right, wrong, parts) in [
        ("skew = 0.3", "skew = 3", ["e.toml:9:", "at most 1"]),
        ("skew = 0.3", "period = 0", ["e.toml:", "at least 1 µs"]),
        ("skew = 0.3", "period = 'soon'", ["e.toml:9:", "like 90s"]),
        (
            "objects = 60\nticks = 40",
            "objects = 1000000000\nticks = 1000000",
            ["e.toml:", "fewer objects"],
        ),
        ("count = 30", "count = 30000000", ["e.toml:13:", "too many vertices"]),
        ("type = 'join'", "type = 'join'\nrate = 5", ["e.toml:13:", "unknown key `rate`"]),
        ("type = 'join'", "type = 'join'\nto = '1999-01-01'", ["e.toml:", "run from 2020-01-01"]),
        ("index = 'pastis'", "grid = 33", ["e.toml:36:", "power of two"]),
        ("index = 'pastis'", "only = 'join, psat'", ["e.toml:36:", "did you mean `past`"]),
        (
            "index = 'pastis'",
            "table = 'row-store'\npersist = true",
            ["e.toml:37:", "only in memory"],
        ),
    ] {
        here.write("e.toml", good.replace(right, wrong));
        here.fails(&["check", "e.toml"], &parts);
    }
}

/// A scan whose inserts or answers are tampered with.
struct Faulty {
    scan: Box<dyn MovingIndex>,
    held_back: Mutex<Vec<Fix>>,
    is_late: bool,
    tamper: fn(&mut Vec<u32>),
}

impl Faulty {
    fn build(
        options: &MovingOptions,
        is_late: bool,
        tamper: fn(&mut Vec<u32>),
    ) -> Result<Box<dyn MovingIndex>> {
        let scan = moving_indexes().get("scan")?.make.build(options)?;
        Ok(Box::new(Self { scan, held_back: Mutex::default(), is_late, tamper }))
    }
}

impl MovingIndex for Faulty {
    /// A late one shows each batch only when the next arrives, which breaks the promise of visibility.
    fn insert(&self, fixes: &[Fix]) -> Result<()> {
        let before = std::mem::replace(&mut *self.held_back.lock().unwrap(), fixes.to_vec());
        self.scan.insert(if self.is_late { &before } else { fixes })
    }

    fn query(&self, query: &Query) -> Result<Vec<u32>> {
        let mut objects = self.scan.query(query)?;
        (self.tamper)(&mut objects);
        Ok(objects)
    }

    fn stats(&self) -> MovingStats {
        self.scan.stats()
    }
}

/// Ends the last visit a microsecond late.
struct Lingering<'a>(Box<dyn TrackJoin + 'a>);

impl TrackJoin for Lingering<'_> {
    fn visits(&self, query: &VisitQuery) -> Visits {
        let mut found = self.0.visits(query);
        found.visits.last_mut().unwrap().last += 1;
        found
    }
}

#[test]
fn planted_faults_come_out_unverified() {
    let mut registry = Registry::default();
    let mut plant = |name, build| {
        let make = MakeMovingIndex::new(QueryKind::ALL, build);
        registry.moving_indexes.register(Strategy::new(name, "", make));
    };
    plant("sound", |options| Faulty::build(options, false, |_| ()));
    plant("late", |options| Faulty::build(options, true, |_| ()));
    plant("forgetful", |options| {
        Faulty::build(options, false, |found| found.truncate(found.len() / 2))
    });
    plant("generous", |options| Faulty::build(options, false, |found| *found = (0..60).collect()));
    registry.track_joins.register(Strategy::<MakeTrackJoin>::new("lingering", "", |t, f, o| {
        Ok(Box::new(Lingering((track_joins().get("piston")?.make)(t, f, o)?)))
    }));

    let here = Workspace::new();
    let variants =
        "[[variant]]\nname = 'i'\nindex = ['sound', 'late', 'forgetful', 'generous']\nbatch = 1200
        [[variant]]\nname = 'j'\nalgorithm = ['piston', 'lingering']";
    here.write("e.toml", format!("{TRAFFIC}{UPDATES}{JOIN}{}{variants}", ranges(100_000)));
    let arguments = ["run".into(), here.path("e.toml"), "--out".into(), here.path("out")];
    assert_eq!(run_command(&registry, arguments, &mut Vec::new()), 1);
    let rows = here.rows("out/results.csv");
    assert_eq!(rows.len(), 4 * 4 + 2);
    for row in rows {
        let is_sound = ["i · sound", "j · piston"].contains(&row["label"].as_str());
        assert_eq!(row["verified"] == "true", is_sound, "{} on {}", row["label"], row["workload"]);
    }
}
