//! Several connections to one schema, and tables that travel between servers.

use std::io;

use tilelab_engine::{Error, Result};

use super::Database;

impl Database {
    /// Whether the server still answers on this connection.
    pub fn is_alive(&mut self) -> bool {
        self.client.batch_execute("SELECT").is_ok()
    }

    /// Adds the rows of `source`'s table of this name to its own, which has the same columns.
    pub fn copy_from(&mut self, source: &mut Self, name: &str) -> Result<()> {
        let (from, to) = (source.table(name), self.table(name));
        let reader = source.client.copy_out(&format!("COPY {from} TO STDOUT (FORMAT binary)"));
        let mut reader = reader.map_err(|cause| source.server.error(&cause))?;
        let writer = self.client.copy_in(&format!("COPY {to} FROM STDIN (FORMAT binary)"));
        let mut writer = writer.map_err(|cause| self.server.error(&cause))?;
        io::copy(&mut reader, &mut writer).map_err(|cause| {
            let (from, to) = (source.server.name(), self.server.name());
            Error::invalid(format!("cannot copy `{name}` from {from} to {to}: {cause}"))
        })?;
        let finished =
            writer.finish().and_then(|_| self.client.batch_execute(&format!("ANALYZE {to}")));
        finished.map_err(|cause| self.server.error(&cause))
    }
}
