//! Where a server is, and connecting to it.

use std::{error::Error as _, sync::mpsc, thread, time::Duration};

use postgres::{Client, Config, NoTls, config::Host};
use tilelab_engine::{Error, Result};

use crate::settings::Setting;

const CONNECT_TIMEOUT: Duration = Duration::from_secs(10);
const DEFAULT_PORT: u16 = 5432;
const URL_HELP: &str = "write postgresql://USER:PASSWORD@HOST:PORT/DATABASE, with %40 for an @ in the password, or env:NAME for a variable that holds such a URL";

/// A server, a database and an account. Neither it nor its errors show the password.
#[derive(Clone)]
pub struct Server {
    config: Config,
    name: String,
}

impl Server {
    /// Reads a URL, or `env:NAME` for the variable that holds one.
    ///
    /// The outer error is a mistake in the file: return it from `open`, since a mistyped URL can
    /// hold a password that is not recognised as one. The inner error is about this machine's
    /// environment: return it from `plan`, so that only this variant is skipped.
    pub fn read(setting: &Setting) -> Result<Result<Self>> {
        Ok(Self::read_all(setting)?.map(|mut all| all.swap_remove(0)))
    }

    /// As [`read`](Self::read), where a variable holds one URL or more, a line each.
    pub fn read_all(setting: &Setting) -> Result<Result<Vec<Self>>> {
        let text = setting.secret_text()?.trim();
        let Some(variable) = text.strip_prefix("env:") else {
            let place = |error: Error| error.within(format_args!("`{}`", setting.key()));
            return Self::parse(text).map(|server| Ok(vec![server])).map_err(place);
        };
        let urls = std::env::var(variable).unwrap_or_default();
        let variable = setting.text()?.trim().trim_start_matches("env:");
        if urls.trim().is_empty() {
            return Ok(Err(Error::invalid(format!("the variable {variable} is not set")).with_help(
                "set it to the URL of a PostGIS server; experiments/scripts/postgis.sh starts one",
            )));
        }
        let urls = urls.lines().map(str::trim).filter(|url| !url.is_empty());
        Ok(urls.map(|url| Self::parse(url).map_err(|error| error.within(variable))).collect())
    }

    /// Reads a URL or a `key=value` connection string. `PGPASSWORD` stands in for a missing password.
    pub fn parse(url: &str) -> Result<Self> {
        let bad = |why: &str| Error::invalid(format!("the URL {why}")).with_help(URL_HELP);
        // With two, the crate would take the end of the password for the host.
        if url.contains("://") && url.matches('@').count() > 1 {
            return Err(bad("has more than one @"));
        }
        // The crate's own message can quote a piece of the password.
        let mut config: Config = url.parse().map_err(|_| bad("cannot be read"))?;
        let host = match (config.get_hosts().first(), config.get_hostaddrs().first()) {
            (Some(Host::Tcp(host)), _) => host.clone(),
            (Some(Host::Unix(folder)), _) => folder.display().to_string(),
            (None, Some(address)) => address.to_string(),
            (None, None) => return Err(bad("names no host")),
        };
        let port = config.get_ports().first().unwrap_or(&DEFAULT_PORT);
        let name = format!("{host}:{port}/{}", config.get_dbname().unwrap_or_default());
        if let (None, Some(password)) = (config.get_password(), std::env::var_os("PGPASSWORD")) {
            config.password(password.as_encoded_bytes());
        }
        if config.get_connect_timeout().is_none() {
            config.connect_timeout(CONNECT_TIMEOUT);
        }
        // The system's own wait before it asks whether a silent server still lives is two hours.
        if config.get_keepalives_interval().is_none() {
            config.keepalives_idle(CONNECT_TIMEOUT).keepalives_interval(CONNECT_TIMEOUT);
        }
        if config.get_application_name().is_none() {
            config.application_name("tilelab");
        }
        Ok(Self { config, name: name.trim_end_matches('/').into() })
    }

    /// `host:port/database`.
    pub fn name(&self) -> &str {
        &self.name
    }

    pub(super) fn connect(&self) -> Result<Client> {
        // The crate's time-out covers opening the socket, but not a server that then stays silent.
        let (config, (sender, receiver)) = (self.config.clone(), mpsc::channel());
        let each = config.get_connect_timeout().copied().unwrap_or(CONNECT_TIMEOUT);
        let timeout = each.saturating_mul(config.get_hosts().len().max(1) as u32);
        thread::spawn(move || drop(sender.send(config.connect(NoTls))));
        let cause = match receiver.recv_timeout(timeout) {
            Ok(Ok(client)) => return Ok(client),
            Ok(Err(error)) => describe(&error),
            Err(_) => format!("no answer within {} s", timeout.as_secs()),
        };
        Err(Error::invalid(format!("cannot connect to PostGIS at {}: {cause}", self.name))
            .with_help("check that it runs, and the URL's host, port, user and password; TLS is not spoken, so reach a distant server through a tunnel"))
    }

    pub(super) fn error(&self, cause: &postgres::Error) -> Error {
        Error::invalid(format!("PostGIS at {}: {}", self.name, describe(cause)))
    }
}

fn describe(error: &postgres::Error) -> String {
    match (error.as_db_error(), error.source()) {
        (Some(refusal), _) => refusal.message().into(),
        (None, Some(source)) => format!("{error}: {source}"),
        (None, None) => error.to_string(),
    }
}
