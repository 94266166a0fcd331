//! PostGIS as a contestant.

mod sql;

use std::{collections::HashMap, time::Instant};

use postgres::Statement;
use sql::Sql;
use tilelab_engine::Result;

use super::{
    query::{Query, new_records},
    tables::{Data, SIDES, TableId},
    workloads::{Script, Workloads},
};
use crate::{
    postgis::{Database, Server},
    suite::Answer,
};

pub struct Postgis {
    database: Database,
    /// By their text.
    statements: HashMap<String, Statement>,
}

impl Postgis {
    pub fn build(
        server: &Server,
        threads: usize,
        data: &Data,
        workloads: &Workloads,
    ) -> Result<Self> {
        let mut database = Database::open(server)?;
        database.set("max_parallel_workers_per_gather", &(threads - 1).to_string())?;
        for table in workloads.tables().into_iter().filter(|&table| table != TableId::Addresses) {
            let layer = &data.table(table)?.layer;
            database.load(table.name(), layer)?;
            let column = match table {
                TableId::Places => "class",
                TableId::Parcels => "land_use",
                _ => continue,
            };
            if layer.attributes.get(column).is_ok() {
                database.index(table.name(), &[column])?;
            }
        }
        if let Some(table) = workloads.address_table() {
            load_addresses(&mut database, data, table)?;
        }
        Ok(Self { database, statements: HashMap::new() })
    }

    pub fn versions(&self) -> &str {
        self.database.versions()
    }

    /// Each query's answer and seconds.
    pub fn run(&mut self, data: &Data, script: &Script) -> Result<Vec<(Answer, f64)>> {
        script.iter().map(|(_, query)| self.time(data, query)).collect()
    }

    fn time(&mut self, data: &Data, query: &Query) -> Result<(Answer, f64)> {
        let sql = Sql::of(query, data);
        if !self.statements.contains_key(&sql.text) {
            self.statements.insert(sql.text.clone(), self.database.prepare(&sql.text)?);
        }
        let (statement, parameters) = (&self.statements[&sql.text], sql.parameters());
        let Query::Insert(table, rows) = query else {
            let start = Instant::now();
            let answer = self.database.answer(statement, &parameters)?;
            return Ok((answer, start.elapsed().as_secs_f64()));
        };
        let (name, records) = (table.name(), new_records(data, *table, rows)?);
        let start = Instant::now();
        self.database.append(name, &records, data.geometries(*table).len())?;
        let seconds = start.elapsed().as_secs_f64();
        // The statement takes the new rows out again, and returns them.
        let answer = self.database.answer(statement, &parameters)?;
        self.database.execute(&format!("VACUUM (INDEX_CLEANUP ON) {{{name}}}"), &[])?;
        Ok((answer, seconds))
    }
}

/// Always a table of its own, as in the original, so that inserts into `edges` need not feed its indexes.
fn load_addresses(database: &mut Database, data: &Data, table: TableId) -> Result<()> {
    let (name, layer) = (TableId::Addresses.name(), &data.table(table)?.layer);
    let zips = SIDES.map(|[zip, ..]| data.column(table, zip));
    let rows = layer.geometries.boxes().map(|(row, _)| row as usize);
    let has_zip = |&row: &usize| zips.iter().any(|zips| !zips.text(row).is_empty());
    database.load_rows(name, layer, rows.filter(has_zip))?;
    SIDES.iter().try_for_each(|[zip, ..]| database.index(name, &["name", zip]))
}
