//! A table of features in a GeoPackage, in the order of its primary key.

use std::path::Path;

use rusqlite::{Connection, OpenFlags, OptionalExtension, Row, types::ValueRef};

use super::{Loader, choose_layer, columns::Cell, loader::System};
use crate::{
    Error, IoContext, Result,
    formats::{damaged, input::Input},
};

struct FeatureTable {
    name: String,
    geometry: String,
    system: i64,
}

pub(super) fn read(path: &Path, loader: &mut Loader<'_>) -> Result<()> {
    let database = open(path)?;
    let tables = feature_tables(&database)?;
    let names: Vec<_> = tables.iter().map(|table| table.name.as_str()).collect();
    let table = &tables[choose_layer(&names, loader.wanted_layer.take())?];
    loader.system = system(&database, table.system).map_err(unreadable)?;

    let declared = declared_columns(&database, &table.name).map_err(unreadable)?;
    let is_geometry = |name: &str| name.eq_ignore_ascii_case(&table.geometry);
    if !declared.iter().any(|(name, _)| is_geometry(name)) {
        return Err(damaged(format!("its layer `{}` has no table or no geometry", table.name)));
    }
    let (mut selected, mut columns) = (quoted(&table.geometry), Vec::new());
    for (name, kind) in declared.iter().filter(|(name, _)| !is_geometry(name)) {
        if let Some(column) = loader.add_column(name, example(kind)) {
            selected += &format!(", {}", quoted(name));
            columns.push((column, kind == "BOOLEAN"));
        }
    }
    let query = format!("SELECT {selected} FROM {}", quoted(&table.name));
    // A view has no row ids.
    let ordered = database.prepare(&format!("{query} ORDER BY _rowid_"));
    let mut statement = ordered.or_else(|_| database.prepare(&query)).map_err(unreadable)?;
    let mut rows = statement.query([]).map_err(unreadable)?;
    while let Some(row) = rows.next().map_err(|cause| loader.locate(unreadable(cause)))? {
        add_feature(row, &columns, loader).map_err(|error| loader.locate(error))?;
    }
    Ok(())
}

fn unreadable(cause: rusqlite::Error) -> Error {
    damaged(format!("SQLite cannot read it: {cause}"))
}

fn open(path: &Path) -> Result<Connection> {
    // SQLite takes the missing end of a last page for zeros.
    let input = Input::open(path)?;
    let header = input.bytes(0, 100)?;
    let page_bytes = match u16::from_be_bytes([header[16], header[17]]) {
        0 | 1 => 1 << 16,
        bytes => u64::from(bytes),
    };
    input.check(0, input.len().next_multiple_of(page_bytes))?;

    // Only a log that is not yet merged needs the locks and side files that `immutable` does without.
    let path = path.canonicalize().doing("open", path)?;
    let has_log = ["-wal", "-journal"].iter().any(|suffix| {
        let mut log = path.clone().into_os_string();
        log.push(suffix);
        Path::new(&log).metadata().is_ok_and(|log| log.len() > 0)
    });
    let escape = |&byte: &u8| if byte == b'/' { "/".into() } else { format!("%{byte:02x}") };
    let escaped: String = path.as_os_str().as_encoded_bytes().iter().map(escape).collect();
    let uri = format!("file:{escaped}?immutable={}", u8::from(!has_log));
    let flags = OpenFlags::SQLITE_OPEN_READ_ONLY | OpenFlags::SQLITE_OPEN_URI;
    let database = Connection::open_with_flags(uri, flags).map_err(unreadable)?;
    let cautious = "PRAGMA trusted_schema = OFF; PRAGMA cell_size_check = ON";
    database.execute_batch(cautious).map_err(unreadable)?;
    Ok(database)
}

fn feature_tables(database: &Connection) -> Result<Vec<FeatureTable>> {
    if declared_columns(database, "gpkg_geometry_columns").map_err(unreadable)?.is_empty() {
        return Err(Error::invalid("this SQLite database is no GeoPackage of features")
            .with_help("convert it, as `ogr2ogr -f GPKG` does"));
    }
    let table = |row: &Row<'_>| {
        Ok(FeatureTable { name: row.get(0)?, geometry: row.get(1)?, system: row.get(2)? })
    };
    let query = "SELECT table_name, column_name, srs_id FROM gpkg_geometry_columns ORDER BY 1";
    database
        .prepare(query)
        .and_then(|mut all| all.query_map([], table)?.collect())
        .map_err(unreadable)
}

/// Names, and types in capitals.
fn declared_columns(database: &Connection, table: &str) -> rusqlite::Result<Vec<(String, String)>> {
    let mut all = database.prepare("SELECT name, upper(type) FROM pragma_table_info(?1)")?;
    all.query_map([table], |row| Ok((row.get(0)?, row.get(1)?)))?.collect()
}

fn system(database: &Connection, id: i64) -> rusqlite::Result<System> {
    // The standard reserves 0 and -1 for undefined systems, and GDAL 99999.
    if matches!(id, -1 | 0 | 99_999) {
        return Ok(System::Unknown);
    }
    let query = "SELECT definition, organization, organization_coordsys_id \
                 FROM gpkg_spatial_ref_sys WHERE srs_id = ?1";
    let found = database.query_row(query, [id], |row| {
        let (wkt, authority, code): (String, String, i64) = row.try_into()?;
        Ok(System::of(Some(&wkt), &authority, &code.to_string()))
    });
    Ok(found.optional()?.unwrap_or(System::Unknown))
}

fn quoted(name: &str) -> String {
    format!("\"{}\"", name.replace('"', "\"\""))
}

fn example(declared_type: &str) -> Option<Cell<'static>> {
    match declared_type {
        "REAL" | "FLOAT" | "DOUBLE" => Some(Cell::Real(0.0)),
        blob if blob.starts_with("BLOB") => None,
        whole if whole.is_empty() || whole.contains("INT") => Some(Cell::Integer(0)),
        _ => Some(Cell::Text("")),
    }
}

/// `columns` has the loader's number for each selected attribute, and whether it is boolean.
fn add_feature(row: &Row<'_>, columns: &[(usize, bool)], loader: &mut Loader<'_>) -> Result<()> {
    for (index, &(column, is_boolean)) in (1..).zip(columns) {
        let text;
        let cell = match row.get_ref::<usize>(index).map_err(unreadable)? {
            ValueRef::Integer(value) if is_boolean => Cell::boolean(value != 0),
            ValueRef::Integer(value) => Cell::Integer(value),
            ValueRef::Real(value) => Cell::Real(value),
            ValueRef::Text(bytes) => {
                text = String::from_utf8_lossy(bytes);
                Cell::Text(&text)
            }
            ValueRef::Null | ValueRef::Blob(_) => continue,
        };
        loader.columns.set(column, loader.rows(), cell)?;
    }
    let wkb = match row.get_ref(0).map_err(unreadable)? {
        ValueRef::Null => return loader.add(|row| Ok(row)),
        value => value.as_blob().ok().and_then(without_header),
    };
    let wkb = wkb.ok_or_else(|| damaged("its geometry is not in GeoPackage's binary format"))?;
    loader.add(|row| row.wkb(wkb))
}

fn without_header(blob: &[u8]) -> Option<&[u8]> {
    let [b'G', b'P', _version, flags, _, _, _, _, rest @ ..] = blob else { return None };
    let envelope_bytes = [0, 32, 48, 48, 64].get(usize::from(flags >> 1 & 7))?;
    rest.get(*envelope_bytes..)
}
