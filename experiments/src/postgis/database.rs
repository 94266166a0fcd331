//! A connection with a schema of its own, which goes when the connection does.

use std::{
    hash::{BuildHasher, RandomState},
    sync::mpsc::{self, RecvTimeoutError},
    thread::{self, JoinHandle},
    time::Duration,
};

use postgres::{CancelToken, Client, NoTls, Statement, types::ToSql};
use tilelab_engine::{Error, Result};

use super::{Server, quoted, rows};
use crate::{console, suite::Answer};

/// A value for `$1`, `$2`…
pub type Parameter<'a> = &'a (dyn ToSql + Sync);

/// In the SQL that its methods take, `{name}` is the table of that name in its own schema.
pub struct Database {
    pub(super) server: Server,
    pub(super) client: Client,
    schema: String,
    search_path: String,
    versions: String,
    /// False for a further connection to the schema of another.
    owns_schema: bool,
    canceller: Option<(mpsc::Sender<()>, JoinHandle<()>)>,
}

impl Database {
    /// Connects, and makes an empty schema with a new name.
    pub fn open(server: &Server) -> Result<Self> {
        let mut client = server.connect()?;
        let failed = |cause| server.error(&cause);
        let find = "SELECT n.nspname::text FROM pg_catalog.pg_extension e
                    JOIN pg_catalog.pg_namespace n ON n.oid = e.extnamespace WHERE e.extname = $1";
        let Some(extension) = client.query_opt(find, &[&"postgis"]).map_err(failed)? else {
            return Err(Error::invalid(format!(
                "the database at {} has no PostGIS",
                server.name()
            ))
            .with_help("have a superuser run CREATE EXTENSION postgis in it"));
        };
        // Not from the seed: two runs of one experiment can share a server.
        let schema = format!("tilelab_{:016x}", RandomState::new().hash_one(std::process::id()));
        client
            .batch_execute(&format!("CREATE SCHEMA {}", quoted(&schema)))
            .map_err(|cause| failed(cause).with_help("the user needs GRANT CREATE ON DATABASE"))?;
        let search_path = format!("{}, {}", quoted(&schema), quoted(extension.get(0)));
        let mut database = Self::enter(server, client, schema, search_path, true)?;
        let versions = "SELECT format('PostgreSQL %s, PostGIS %s, GEOS %s',
            split_part(current_setting('server_version'), ' ', 1), postgis_lib_version(),
            split_part(postgis_geos_version(), '-', 1))";
        database.versions = database.client.query_one(versions, &[]).map_err(failed)?.get(0);
        Ok(database)
    }

    /// A further connection to the same schema, which must be dropped before this one.
    pub fn sibling(&self) -> Result<Self> {
        let client = self.server.connect()?;
        Self::enter(&self.server, client, self.schema.clone(), self.search_path.clone(), false)
    }

    fn enter(
        server: &Server,
        client: Client,
        schema: String,
        search_path: String,
        owns_schema: bool,
    ) -> Result<Self> {
        let (canceller, path) =
            (Some(cancel_on_interrupt(client.cancel_token())), search_path.clone());
        let (server, versions) = (server.clone(), String::new());
        let mut database =
            Self { server, client, schema, search_path, versions, owns_schema, canceller };
        database.set("search_path", &path)?;
        // PostGIS's high function costs set off compilation, which takes longer than it saves.
        database.set("jit", "off")?;
        Ok(database)
    }

    /// Those of PostgreSQL, PostGIS and GEOS.
    pub fn versions(&self) -> &str {
        &self.versions
    }

    /// Changes a setting, for this connection only.
    pub fn set(&mut self, setting: &str, value: &str) -> Result<()> {
        self.execute("SELECT pg_catalog.set_config($1, $2, false)", &[&setting, &value]).map(drop)
    }

    /// Runs one statement, and gives the number of rows that it changed.
    pub fn execute(&mut self, sql: &str, parameters: &[Parameter<'_>]) -> Result<u64> {
        let sql = self.qualify(sql);
        self.client.execute(&sql, parameters).map_err(|cause| self.server.error(&cause))
    }

    /// Has a statement parsed, off the clock.
    pub fn prepare(&mut self, sql: &str) -> Result<Statement> {
        let sql = self.qualify(sql);
        self.client.prepare(&sql).map_err(|cause| self.server.error(&cause))
    }

    /// Runs a query and receives all its rows. `integer` columns become keys, `bytea` columns (WKB)
    /// geometries, and `bigint` and `double precision` columns numbers, with NaN for a null.
    pub fn answer(&mut self, query: &Statement, parameters: &[Parameter<'_>]) -> Result<Answer> {
        rows::receive(&mut self.client, &self.server, query, parameters)
    }

    /// The quoted name of a table in the schema.
    pub(super) fn table(&self, name: &str) -> String {
        format!("{}.{}", quoted(&self.schema), quoted(name))
    }

    fn qualify(&self, sql: &str) -> String {
        let mut pieces = sql.split('{');
        let start = pieces.next().unwrap_or_default().to_owned();
        pieces.fold(start, |sql, piece| match piece.split_once('}') {
            Some((name, rest)) => sql + &self.table(name) + rest,
            None => sql + "{" + piece,
        })
    }
}

/// Until the sender is dropped, Ctrl-C ends the running statement, so that the schema can be dropped.
fn cancel_on_interrupt(token: CancelToken) -> (mpsc::Sender<()>, JoinHandle<()>) {
    const INTERVAL: Duration = Duration::from_millis(250);
    let (sender, receiver) = mpsc::channel();
    let watch = move || {
        while receiver.recv_timeout(INTERVAL) == Err(RecvTimeoutError::Timeout) {
            if console::check_interrupt().is_err() {
                drop(token.cancel_query(NoTls));
            }
        }
    };
    (sender, thread::spawn(watch))
}

impl Drop for Database {
    fn drop(&mut self) {
        if let Some((sender, thread)) = self.canceller.take() {
            drop(sender);
            drop(thread.join());
        }
        if !self.owns_schema {
            return;
        }
        let sql = format!("DROP SCHEMA IF EXISTS {} CASCADE", quoted(&self.schema));
        // The first rolls back whatever an error left open.
        let mut tidy =
            || self.client.batch_execute("ROLLBACK").and(self.client.batch_execute(&sql));
        let anew = || self.server.connect().is_ok_and(|mut new| new.batch_execute(&sql).is_ok());
        if tidy().is_err() && !anew() {
            let server = self.server.name();
            console::warn(format_args!("a schema is left at {server}: remove it with {sql}"));
        }
    }
}
