//! `[published.TABLE]`: figures from elsewhere, to print beside those of a run.

use std::collections::HashMap;

use tilelab_engine::Result;

use crate::{results::Table, settings::Setting};

const TABLES: [&str; 6] = ["neighbours", "path", "transfer", "seeks", "traffic", "balance"];

#[derive(Default)]
pub struct Published(HashMap<&'static str, Table>);

impl Published {
    pub fn read(section: &Setting) -> Result<Self> {
        section.allow(TABLES)?;
        let present = TABLES.into_iter().filter_map(|name| Some((name, section.get(name)?)));
        present.map(|(name, table)| Ok((name, read_table(table)?))).collect::<Result<_>>().map(Self)
    }

    /// Adds the published columns to the rows with the same first cell. Other rows go at the end.
    pub fn beside(&self, name: &str, mut table: Table) -> Table {
        let Some(published) = self.0.get(name) else { return table };
        let own_columns = table.header.len();
        for row in &published.rows {
            let is_match = |own: &&mut Vec<String>| own.len() == own_columns && own[0] == row[0];
            match table.rows.iter_mut().find(is_match) {
                Some(own) => own.extend_from_slice(&row[1..]),
                None => table
                    .rows
                    .push([&row[..1], &vec![String::new(); own_columns - 1], &row[1..]].concat()),
            }
        }
        table.header.extend_from_slice(&published.header);
        table.rows.iter_mut().for_each(|row| row.resize(table.header.len(), String::new()));
        if !published.title.is_empty() {
            table.title = format!("{}: {}", published.title, table.title);
        }
        table.caption = format!("{}\n{}", table.caption, published.caption).trim_end().into();
        table
    }
}

fn read_table(table: &Setting) -> Result<Table> {
    table.allow(["title", "note", "columns", "rows"])?;
    let text =
        |key: &str| Ok(table.optional(key, Setting::text)?.unwrap_or_default().trim().to_owned());
    let texts = |list: &Setting| list.each(|cell| cell.text().map(String::from));
    let header = texts(table.require("columns", "columns = [\"paper\"]")?)?;
    let row = |row: &Setting| match texts(row)? {
        cells if cells.len() == header.len() + 1 => Ok(cells),
        cells => Err(row.error(
            format!("this row has {} cells, not {}", cells.len(), header.len() + 1),
            "give the row's name, and then a cell for each of `columns`",
        )),
    };
    let rows = table.require("rows", "rows = [[\"Africa\", \"1087\"]]")?.each(row)?;
    let (title, caption): (Result<_>, Result<_>) = (text("title"), text("note"));
    Ok(Table { title: title?, caption: caption?, header, rows })
}
