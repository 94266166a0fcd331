//! Layers into tables.

use postgres::{
    binary_copy::BinaryCopyInWriter,
    types::{ToSql, Type},
};
use tilelab_engine::{
    Error, Result,
    layer::{Layer, Values},
};

use super::{Database, quoted};

impl Database {
    /// Makes a table of `id` (the row number), `geom` (null if empty) and the layer's attributes,
    /// with a primary key, a GiST index and statistics.
    pub fn load(&mut self, name: &str, layer: &Layer) -> Result<()> {
        self.load_rows(name, layer, 0..layer.geometries.len())
    }

    /// As [`load`](Self::load), with only these rows, in this order.
    pub fn load_rows(
        &mut self,
        name: &str,
        layer: &Layer,
        rows: impl IntoIterator<Item = usize>,
    ) -> Result<()> {
        if i32::try_from(layer.geometries.len()).is_err() {
            return Err(Error::invalid(format!("`{name}` has too many rows for PostGIS")));
        }
        let table = self.table(name);
        let declare = |(name, values)| format!(", {} {}", quoted(name), sql_type(values).1);
        let columns: String = layer.attributes.iter().map(declare).collect();
        // Unlogged, as our tables are. Geometries stay uncompressed, and in their row if they fit a page.
        let create = format!(
            r#"CREATE UNLOGGED TABLE {table} ("id" integer NOT NULL, "geom" geometry{columns})
                 WITH (toast_tuple_target = 8160, autovacuum_enabled = false);
               ALTER TABLE {table} ALTER "geom" SET STORAGE EXTERNAL"#
        );
        let index = format!(
            r#"ALTER TABLE {table} ADD PRIMARY KEY ("id");
               CREATE INDEX ON {table} USING gist ("geom")"#
        );
        self.client
            .batch_execute(&create)
            .and_then(|()| self.copy(&table, layer, rows, 0))
            .and_then(|()| self.client.batch_execute(&index))
            .and_then(|()| self.client.batch_execute(&format!("VACUUM (FREEZE, ANALYZE) {table}")))
            .map_err(|cause| self.server.error(&cause).within(format_args!("loading `{name}`")))
    }

    /// Adds a layer's rows to a table with the same columns, numbered from `first_id`.
    pub fn append(&mut self, name: &str, layer: &Layer, first_id: usize) -> Result<()> {
        let (table, rows) = (self.table(name), 0..layer.geometries.len());
        self.copy(&table, layer, rows, first_id).map_err(|cause| self.server.error(&cause))
    }

    /// Adds a B-tree on these columns.
    pub fn index(&mut self, name: &str, columns: &[&str]) -> Result<()> {
        let columns: Vec<_> = columns.iter().map(|column| quoted(column)).collect();
        let sql = format!("CREATE INDEX ON {} ({})", self.table(name), columns.join(", "));
        self.client.batch_execute(&sql).map_err(|cause| self.server.error(&cause))
    }

    fn copy(
        &mut self,
        table: &str,
        layer: &Layer,
        rows: impl IntoIterator<Item = usize>,
        first_id: usize,
    ) -> Result<(), postgres::Error> {
        // A geometry's binary form is WKB, so it can go as `bytea`.
        let mut types = vec![Type::INT4, Type::BYTEA];
        types.extend(layer.attributes.iter().map(|(_, values)| sql_type(values).0));
        let sink = self.client.copy_in(&format!("COPY {table} FROM STDIN (FORMAT binary)"))?;
        let mut writer = BinaryCopyInWriter::new(sink, &types);
        for row in rows {
            let geometry = layer.geometries.get(row);
            let wkb = (!geometry.is_empty()).then(|| geometry.to_wkb());
            let mut cells: Vec<Box<dyn ToSql + '_>> =
                vec![Box::new((first_id + row) as i32), Box::new(wkb)];
            cells.extend(layer.attributes.iter().map(|(_, values)| cell(values, row)));
            writer.write_raw(cells.iter().map(Box::as_ref))?;
        }
        writer.finish().map(drop)
    }
}

fn sql_type(values: &Values) -> (Type, &'static str) {
    match values {
        Values::Integer(_) => (Type::INT8, "bigint"),
        Values::Real(_) => (Type::FLOAT8, "double precision"),
        // Texts compare as bytes, as ours do.
        _ => (Type::TEXT, r#"text COLLATE "C""#),
    }
}

fn cell(values: &Values, row: usize) -> Box<dyn ToSql + '_> {
    match values {
        Values::Integer(numbers) => Box::new(numbers[row]),
        Values::Real(numbers) => Box::new(numbers[row]),
        _ => Box::new(values.text(row)),
    }
}
