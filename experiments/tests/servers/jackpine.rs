//! Jackpine on PostGIS, and what a run leaves behind.

use std::{process::Stdio, thread, time::Duration};

use postgres::{Client, NoTls};

use crate::{
    jackpine_data::{FLOYD_WORKLOADS, floyd_county, floyd_waters, section},
    urls,
    workspace::{Row, Workspace},
};

const START: &str = "kind = 'jackpine'\nrepeats = 1\n";
const TINY: &str = "[data]\nscale = 0.0002\n";

fn both(url: &str) -> String {
    format!("[sweep]\npostgis = ['', '{url}']\n")
}

/// Both halves are verified against one plain evaluation, row by row, so they agree with each other.
fn assert_both_ran(rows: &[Row], workloads: usize) {
    let (ours, theirs) = rows.split_at(workloads);
    assert!(theirs.iter().all(|row| row["backend_used"].contains("PostGIS")));
    let counts = |rows: &[Row]| Vec::from_iter(rows.iter().map(|row| row["results"].clone()));
    assert_eq!(counts(ours), counts(theirs));
}

/// A database that no other test uses.
struct OwnDatabase {
    name: String,
    url: String,
    client: Client,
}

impl OwnDatabase {
    fn new(purpose: &str, set_up: &str) -> Self {
        let (server, name) = (&urls()[0], format!("test_{purpose}_{}", std::process::id()));
        let mut owner = Client::connect(server, NoTls).unwrap();
        owner.batch_execute(&format!("CREATE DATABASE {name} TEMPLATE template0")).unwrap();
        let url = format!("{}/{name}", server.rsplit_once('/').unwrap().0);
        let mut client = Client::connect(&url, NoTls).unwrap();
        client.batch_execute(set_up).unwrap();
        Self { name, url, client }
    }

    fn count(&mut self, from: &str) -> i64 {
        self.client.query_one(&format!("SELECT count(*) FROM {from}"), &[]).unwrap().get(0)
    }

    fn schemas(&mut self) -> i64 {
        self.count("pg_namespace WHERE nspname LIKE 'tilelab%'")
    }
}

impl Drop for OwnDatabase {
    fn drop(&mut self) {
        let sql = format!("DROP DATABASE {} WITH (FORCE)", self.name);
        drop(Client::connect(&urls()[0], NoTls).and_then(|mut owner| owner.batch_execute(&sql)));
    }
}

#[test]
#[ignore = "needs TILELAB_TEST_POSTGIS"]
fn postgis_agrees_on_every_workload_and_leaves_the_database_as_it_was() {
    let set_up = r#"CREATE SCHEMA "Odd, one"; CREATE EXTENSION postgis SCHEMA "Odd, one";
                    CREATE TABLE edges AS SELECT 1000000 AS id"#;
    let (space, mut own) = (Workspace::new(), OwnDatabase::new("agrees", set_up));
    let relations = own.count("pg_class");
    assert_both_ran(&space.run(&format!("{START}{TINY}{}", both(&own.url))), 38);
    assert_eq!((own.schemas(), own.count("pg_class"), own.count("edges")), (0, relations, 1));
    assert!(space.text("out/report.html").contains("What is on the clock"));
}

#[test]
#[ignore = "needs TILELAB_TEST_POSTGIS"]
fn a_password_from_the_url_or_the_environment_is_written_nowhere() {
    let (space, url) = (Workspace::new(), urls().remove(0));
    let config: postgres::Config = url.parse().unwrap();
    let password = str::from_utf8(config.get_password().unwrap()).unwrap();
    let [bare, wrong] =
        ["", ":not-the-password"].map(|new| url.replace(&format!(":{password}"), new));
    let sweep = format!("[sweep]\npostgis = ['{url}', 'env:URL', '{bare}', '{wrong}']");
    space.write("e.toml", format!("{START}workloads = 'dimension'\n{TINY}{sweep}"));
    let mut command = space.command(&["run", "e.toml", "--out", "out", "--json"]);
    let output = command.env("URL", &url).env("PGPASSWORD", password).output().unwrap();
    let printed = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
    assert!(output.status.success() && printed.contains("authentication failed"), "{printed}");
    assert_eq!(space.rows("out/results.csv").len(), 3);
    let all = printed + &space.all_text("out");
    assert!(all.contains(":***@") && !all.contains(password) && !all.contains("not-the-password"));
}

#[test]
#[ignore = "needs TILELAB_TEST_POSTGIS"]
fn a_missing_extension_is_not_created_and_a_failed_load_leaves_nothing() {
    let (space, mut own) = (Workspace::new(), OwnDatabase::new("fails", ""));
    let text = format!("{START}workloads = 'dimension'\n{TINY}[sweep]\npostgis = '{}'", own.url);
    space.write("e.toml", text);
    space.fails(&["run", "e.toml"], &["has no PostGIS", "CREATE EXTENSION postgis"]);
    assert_eq!(own.count("pg_extension WHERE extname = 'postgis'"), 0);

    let refuse = "CREATE EXTENSION postgis;
        CREATE FUNCTION refuse() RETURNS event_trigger AS 'BEGIN RAISE ''no indexes''; END' LANGUAGE plpgsql;
        CREATE EVENT TRIGGER refuse ON ddl_command_start WHEN TAG IN ('CREATE INDEX') EXECUTE FUNCTION refuse()";
    own.client.batch_execute(refuse).unwrap();
    space.fails(&["run", "e.toml"], &["loading `arealm`", "no indexes"]);
    assert_eq!(own.schemas(), 0);
}

#[test]
#[ignore = "needs TILELAB_TEST_POSTGIS"]
fn the_schema_goes_even_if_the_connection_is_lost() {
    let (space, mut own) = (Workspace::new(), OwnDatabase::new("lost", "CREATE EXTENSION postgis"));
    let start = "kind = 'jackpine'\nrepeats = 300\nworkloads = 'convex-hull'\n";
    space.write("e.toml", format!("{start}{TINY}{}", both(&own.url)));
    let mut command = space.command(&["run", "e.toml", "--out", "out"]);
    let mut run = command.stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap();
    let cut =
        "(SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE datname = current_database()
                AND application_name = 'tilelab' AND query LIKE '%ConvexHull%' OFFSET 0) cut";
    while own.count(cut) == 0 {
        assert!(run.try_wait().unwrap().is_none(), "the run ended before it was cut off");
        thread::sleep(Duration::from_millis(10));
    }
    assert_eq!((run.wait().unwrap().code(), own.schemas()), (Some(1), 0));
    let rows = space.rows("out/results.csv");
    assert!(rows[..300].iter().all(|row| row["verified"] == "true"));
    assert_eq!(rows[599]["verified"], "false");
}

#[test]
#[ignore = "needs TILELAB_TEST_POSTGIS"]
fn postgis_agrees_on_outside_tiger_layers_and_rivers() {
    let (space, both) = (Workspace::new(), both(&urls()[0]));
    let county = floyd_county(&space);
    assert_both_ran(&space.run(&format!("{START}{FLOYD_WORKLOADS}{county}{both}")), 34);
    assert_both_ran(&space.run(&format!("{START}{}{both}", floyd_waters())), 2);
    let rivers = section("rivers", "vectors/rivers/new_hope.gpkg");
    assert_both_ran(&space.run(&format!("{START}{rivers}{both}")), 1);
    let addresses = section("addresses", "vectors/tiger_other/tl_2021_30059_addrfeat.shp");
    assert_both_ran(&space.run(&format!("{START}{addresses}{both}")), 1);
}
