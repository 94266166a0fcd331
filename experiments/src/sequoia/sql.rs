//! The queries on points, polygons and the graph, as PostGIS answers them.

use std::time::{Duration, Instant};

use tilelab_engine::{Result, geometry::Rect};

use super::{
    data::Data,
    parameters::Parameters,
    query::{Constants, Query},
    reply::Reply,
};
use crate::{
    postgis::{Database, Parameter, Server},
    suite::Answer,
};

/// [`checksum`](super::reply::checksum) of the column `name`.
const NAME_CHECKSUM: &str = "(SELECT coalesce(sum(get_byte(text, i) * (i + 1::bigint)), 0)::float8
    FROM convert_to(name, 'UTF8') AS text, generate_series(0, length(text) - 1) AS i)";

const WINDOW: &str = "CREATE TABLE {object} AS
    SELECT * FROM {polygons} WHERE ST_Intersects(geom, ST_MakeEnvelope($1, $2, $3, $4))";

const CIRCLE: &str = "SELECT id, landuse, ST_AsBinary(geom) FROM {polygons}
    WHERE ST_Area(geom) > $4 AND geom @ ST_Expand(ST_MakePoint($1, $2), $3::float8)
      AND ST_MaxDistance(geom, ST_MakePoint($1, $2)) <= $3::float8";

const SURROUNDINGS: &str = "SELECT p.id, a.id, a.landuse, ST_AsBinary(a.geom)
    FROM {points} p JOIN {polygons} a
      ON ST_Intersects(a.geom, ST_Expand(ST_GeometryN(p.geom, 1), $2::float8))
    WHERE p.name = $1";

const POINTS_INSIDE: &str = "CREATE TABLE {object} AS
    SELECT DISTINCT p.id, p.name FROM {polygons} a JOIN {points} p ON ST_Intersects(a.geom, p.geom)
    WHERE a.landuse = $1";

/// Each round keeps one way to a segment, or else braided rivers would multiply the rows.
const SPILL: &str = "WITH RECURSIVE pieces AS (
        SELECT g.id, piece.n, piece.geom
        FROM {graph} g, ST_DumpSegments(g.geom) WITH ORDINALITY AS piece(path, geom, n)
        WHERE g.geom && ST_MakePoint($1, $2)
    ), spilt AS (
        SELECT DISTINCT ON (id) id, n, ST_Distance(ST_MakePoint($1, $2), ST_EndPoint(geom)) AS metres
        FROM pieces WHERE ST_Intersects(geom, ST_MakePoint($1, $2)) ORDER BY id, n
    ), ways(id, mouth, metres) AS (
        SELECT id, ST_EndPoint(ST_GeometryN(g.geom, ST_NumGeometries(g.geom))), s.metres + coalesce(
            (SELECT sum(ST_Length(p.geom)) FROM pieces p WHERE p.id = s.id AND p.n > s.n), 0)
        FROM spilt s JOIN {graph} g USING (id)
        UNION
        (SELECT DISTINCT ON (g.id) g.id, ST_EndPoint(ST_GeometryN(g.geom, ST_NumGeometries(g.geom))),
            w.metres + ST_Length(g.geom)
        FROM ways w JOIN {graph} g
          ON g.geom && w.mouth AND ST_OrderingEquals(ST_StartPoint(ST_GeometryN(g.geom, 1)), w.mouth)
        WHERE w.metres < $3 ORDER BY g.id, 3)
    )
    SELECT id, shortest.metres, ST_AsBinary(g.geom)
    FROM (SELECT id, min(metres) AS metres FROM ways GROUP BY id) shortest JOIN {graph} g USING (id)";

pub struct Postgis(pub Database);

impl Postgis {
    pub fn connect(server: &Server) -> Result<Self> {
        let mut database = Database::open(server)?;
        // A generic plan could not choose Q7's clause from the constants.
        database.set("plan_cache_mode", "force_custom_plan")?;
        Ok(Self(database))
    }

    /// Q1, with the paper's indexes.
    pub fn load(&mut self, data: &Data) -> Result<()> {
        let database = &mut self.0;
        data.layers().into_iter().try_for_each(|(name, layer)| database.load(name, layer))?;
        database.index("points", &["name"])?;
        database.index("polygons", &["landuse"])?;
        database.execute("CREATE INDEX ON {polygons} (ST_Area(geom))", &[])?;
        // The planner learns the spread of sizes only once that index is there.
        database.execute("ANALYZE {polygons}", &[]).map(drop)
    }

    /// All rows of a table that was loaded.
    pub fn read_table(&mut self, table: &str) -> Result<Answer> {
        let column = match table {
            "points" => format!("{NAME_CHECKSUM},"),
            "polygons" => "landuse,".into(),
            _ => String::new(),
        };
        Ok(self.select(&format!("SELECT id, {column} ST_AsBinary(geom) FROM {{{table}}}"), &[])?.1)
    }

    pub fn ask(
        &mut self,
        query: Query,
        parameters: &Parameters,
        with: &Constants,
    ) -> Result<(Duration, Reply)> {
        let Constants { rectangle: Rect { min, max }, location, point_name, spill, .. } = with;
        let Parameters { radius_metres, size_square_metres, downstream_metres, .. } = parameters;
        let (time, rows) = match query {
            Query::ByName => {
                let sql = "SELECT id, ST_AsBinary(geom) FROM {points} WHERE name = $1";
                let (time, mut rows) = self.select(sql, &[point_name])?;
                // An answer holds no text, and every row has the name that was asked for.
                rows.numbers = vec![super::reply::checksum(point_name.as_bytes()); rows.rows];
                (time, rows)
            }
            Query::Window => self.create(
                WINDOW,
                &[&min.x, &min.y, &max.x, &max.y],
                "landuse, ST_AsBinary(geom)",
            )?,
            Query::Circle => {
                self.select(CIRCLE, &[&location.x, &location.y, radius_metres, size_square_metres])?
            }
            Query::Surroundings => {
                self.select(SURROUNDINGS, &[point_name, &(parameters.surroundings_metres / 2.0)])?
            }
            Query::PointsInside => self.create(POINTS_INSIDE, &[&with.landuse], NAME_CHECKSUM)?,
            Query::Spill => self.select(SPILL, &[&spill.x, &spill.y, downstream_metres])?,
            _ => unreachable!("PostGIS is given no raster"),
        };
        Ok((time, Reply::Rows(rows)))
    }

    fn select(&mut self, sql: &str, parameters: &[Parameter<'_>]) -> Result<(Duration, Answer)> {
        let statement = self.0.prepare(sql)?;
        let start = Instant::now();
        let rows = self.0.answer(&statement, parameters)?;
        Ok((start.elapsed(), rows))
    }

    /// Makes the table `object` on the clock, then reads these columns of it and drops it.
    fn create(
        &mut self,
        sql: &str,
        parameters: &[Parameter<'_>],
        columns: &str,
    ) -> Result<(Duration, Answer)> {
        let (time, _) = self.select(sql, parameters)?;
        let rows = self.select(&format!("SELECT id, {columns} FROM {{object}}"), &[]);
        self.0.execute("DROP TABLE {object}", &[])?;
        Ok((time, rows?.1))
    }
}
