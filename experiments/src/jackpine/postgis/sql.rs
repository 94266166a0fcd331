//! Each query in SQL. Names in it are the suite's own, and every value is a parameter.

use postgres::types::ToSql;
use tilelab_engine::{
    geometry::{Point, Rect},
    predicate::Predicate,
};

use crate::{
    jackpine::{
        query::{ACRE, Address, Filter, Measure, Object, Output, Query, Rows, SQUARE_FOOT},
        tables::{Data, SIDES, TableId},
    },
    postgis::Parameter,
};

#[derive(Default)]
pub struct Sql {
    pub text: String,
    values: Vec<Box<dyn ToSql + Sync>>,
}

fn table(id: TableId) -> String {
    format!("{{{}}}", id.name())
}

fn size(measure: Measure) -> &'static str {
    match measure {
        Measure::Length => "ST_Length(geom)",
        Measure::Area => "ST_Area(geom)",
    }
}

impl Sql {
    pub fn of(query: &Query, data: &Data) -> Self {
        let mut sql = Self::default();
        sql.text = sql.write(query, data);
        sql
    }

    pub fn parameters(&self) -> Vec<Parameter<'_>> {
        self.values.iter().map(Box::as_ref).collect()
    }

    fn write(&mut self, query: &Query, data: &Data) -> String {
        let all = |columns: &str, id: &TableId| {
            format!("SELECT {columns} FROM {} WHERE geom IS NOT NULL", table(*id))
        };
        match query {
            Query::Join { left, predicate, right, output } => {
                self.join(left, *predicate, right, *output)
            }
            Query::Select { rows, predicate, object } => {
                let object = self.object(object);
                let test = self.relation("a.geom", *predicate, &object);
                format!(
                    "SELECT id FROM {} a WHERE {test}{}",
                    table(rows.table),
                    self.filters("a", rows)
                )
            }
            Query::Nearest { rows, point } => {
                let distance = format!("geom <-> {}", self.point(*point));
                let (from, filters) = (table(rows.table), self.filters("a", rows));
                format!(
                    "SELECT id, {distance} FROM {from} a WHERE true{filters} ORDER BY 2 LIMIT 1"
                )
            }
            Query::Dimension(id) => all("id, ST_Dimension(geom)", id),
            Query::Envelopes(id, count) => format!(
                "SELECT id, ST_XMin(b), ST_YMin(b), ST_XMax(b), ST_YMax(b) FROM ({} ORDER BY id LIMIT {}) a",
                all("id, Box3D(geom) AS b", id),
                self.value(*count as i64, "bigint")
            ),
            Query::Greatest(id, by) => {
                all(&format!("id, {}", size(*by)), id) + " ORDER BY 2 DESC LIMIT 1"
            }
            Query::Total(id, by) => all(&format!("sum({})", size(*by)), id),
            Query::Buffers(id, metres) => {
                all(&format!("id, ST_AsBinary(ST_Buffer(geom, {}))", self.number(*metres)), id)
            }
            Query::Hulls(id) => all("id, ST_AsBinary(ST_ConvexHull(geom))", id),
            Query::AcresBy(id, column) => {
                let columns = format!("min(id), sum(ST_Area(geom)) / {}", self.number(ACRE));
                format!("{} GROUP BY \"{column}\"", all(&columns, id))
            }
            Query::MeanPerSquareFoot(rows, column) => {
                let unit = self.number(SQUARE_FOOT);
                let mean = format!("avg(\"{column}\" / nullif(ST_Area(geom), 0)) * {unit}");
                format!(
                    "SELECT {mean} FROM {} a WHERE true{}",
                    table(rows.table),
                    self.filters("a", rows)
                )
            }
            Query::Insert(id, _) => format!(
                "DELETE FROM {} WHERE id >= {} RETURNING id, ST_AsBinary(geom)",
                table(*id),
                self.value(data.geometries(*id).len() as i32, "integer")
            ),
            Query::Geocode(_, address) => self.geocode(address),
            Query::Downstream { rows, point, metres } => self.downstream(rows, *point, *metres),
        }
    }

    fn value(&mut self, value: impl ToSql + Sync + 'static, sql_type: &str) -> String {
        self.values.push(Box::new(value));
        format!("${}::{sql_type}", self.values.len())
    }

    fn number(&mut self, number: f64) -> String {
        self.value(number, "float8")
    }

    fn point(&mut self, point: Point) -> String {
        format!("ST_MakePoint({}, {})", self.number(point.x), self.number(point.y))
    }

    fn object(&mut self, object: &Object) -> String {
        match *object {
            Object::Point(point) => self.point(point),
            Object::Window(Rect { min, max }) => {
                let sides = [min.x, min.y, max.x, max.y].map(|side| self.number(side));
                format!("ST_MakeEnvelope({})", sides.join(", "))
            }
            Object::Row(id, row) => {
                format!(
                    "(SELECT geom FROM {} WHERE id = {})",
                    table(id),
                    self.value(row as i32, "integer")
                )
            }
        }
    }

    /// Each begins with `AND`.
    fn filters(&mut self, alias: &str, rows: &Rows) -> String {
        let condition = |(column, filter): &(&str, Filter)| {
            let test = match filter {
                Filter::NotEmpty => "<> ''".into(),
                Filter::OneOf(texts) if texts.len() == 1 => {
                    format!("= {}", self.value(texts[0].clone(), "text"))
                }
                Filter::OneOf(texts) => format!("= ANY ({})", self.value(texts.clone(), "text[]")),
                Filter::Between(least, greatest) => {
                    let [least, greatest] = [least, greatest].map(|end| self.value(*end, "bigint"));
                    format!("BETWEEN {least} AND {greatest}")
                }
            };
            format!(" AND {alias}.\"{column}\" {test}")
        };
        rows.filters.iter().map(condition).collect()
    }

    fn relation(&mut self, a: &str, predicate: Predicate, b: &str) -> String {
        match predicate {
            Predicate::WithinDistance(metres) => {
                format!("ST_DWithin({a}, {b}, {})", self.number(metres))
            }
            // These have no prepared form, so tests that have one rule out what they can.
            Predicate::Disjoint => format!("NOT ST_Intersects({a}, {b})"),
            Predicate::Touches | Predicate::Crosses | Predicate::Overlaps => {
                let at_border =
                    format!("ST_Intersects({a}, {b}) AND NOT ST_ContainsProperly({b}, {a})");
                format!("{at_border} AND ST_{predicate}({a}, {b})")
            }
            _ => format!("ST_{predicate}({a}, {b})"),
        }
    }

    fn join(&mut self, left: &Rows, predicate: Predicate, right: &Rows, output: Output) -> String {
        let test = self.relation("a.geom", predicate, "b.geom");
        let filters = self.filters("a", left) + &self.filters("b", right);
        let from =
            format!("FROM {} a, {} b WHERE {test}{filters}", table(left.table), table(right.table));
        let mut limit = |count: usize| self.value(count as i64, "bigint");
        match output {
            Output::Pairs => format!("SELECT a.id, b.id {from}"),
            Output::FirstPairs(count) => {
                format!("SELECT a.id, b.id {from} ORDER BY 1, 2 LIMIT {}", limit(count))
            }
            Output::Left => format!("SELECT DISTINCT a.id {from}"),
            Output::FirstLeft(count) => {
                format!("SELECT DISTINCT a.id {from} ORDER BY 1 LIMIT {}", limit(count))
            }
            Output::CountLeft => format!("SELECT count(DISTINCT a.id) {from}"),
            Output::MeanByRight(column) => {
                format!("SELECT b.id, avg(a.\"{column}\") {from} GROUP BY b.id")
            }
        }
    }

    fn geocode(&mut self, address: &Address) -> String {
        let street = self.value(address.street.clone(), "text");
        let code = self.value(address.zip.clone(), "text");
        let number = self.value(address.number, "bigint");
        let [left, right] = [0, 1].map(|side| {
            let [zip, from, to] = SIDES[side];
            format!(
                "SELECT id, {side} AS side, geom, {from} AS a, {to} AS b FROM {}
                 WHERE name = {street} AND {zip} = {code}
                   AND {number} BETWEEN SYMMETRIC {from} AND {to} AND ({number} - {from}) % 2 = 0",
                table(TableId::Addresses)
            )
        });
        format!(
            "SELECT id, ST_X(house), ST_Y(house)
             FROM ({left} UNION ALL {right} ORDER BY id, side LIMIT 1) best,
               ST_LineInterpolatePoint(ST_GeometryN(geom, 1),
                 coalesce(({number} - a)::float8 / nullif(b - a, 0), 0.5)) house"
        )
    }

    /// Each step searches the index at one outlet. `OFFSET 0` keeps the planner from scanning instead.
    fn downstream(&mut self, rows: &Rows, point: Point, metres: f64) -> String {
        let (rivers, filters) = (table(rows.table), self.filters("a", rows));
        let (spill, metres) = (self.point(point), self.number(metres));
        let columns = "id, ST_EndPoint(ST_GeometryN(geom, ST_NumGeometries(geom)))";
        format!(
            "WITH RECURSIVE reached (id, outlet) AS (
               SELECT {columns} FROM {rivers} a WHERE ST_Intersects(geom, {spill}){filters}
               UNION
               SELECT next.* FROM reached, LATERAL (
                 SELECT {columns} FROM {rivers} a
                 WHERE geom && outlet AND ST_StartPoint(ST_GeometryN(geom, 1)) = outlet
                   AND ST_Distance(geom, {spill}) <= {metres}{filters} OFFSET 0) next)
             SELECT id FROM reached"
        )
    }
}
