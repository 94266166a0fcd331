//! A partition as two tables, and a query rewritten for a batch of them.

use tilelab_engine::{
    Result,
    geometry::Rect,
    layer::{Layer, Values},
    predicate::Predicate,
};

use super::declustered::{Declustered, Query};

/// One workload's partitions on the workers.
#[derive(Clone, Copy)]
pub struct Tables<'a> {
    pub query: Query<'a>,
    pub data: &'a Declustered,
    pub workload: usize,
}

impl Tables<'_> {
    /// The names of a partition's left and right table. One with no rows has none.
    pub fn names(self, partition: u32) -> Vec<String> {
        let sides = self.data.rows[partition as usize].iter().zip(["left", "right"]);
        let sides = sides.filter(|(rows, _)| !rows.is_empty());
        sides.map(|(_, side)| format!("{side}_{}_{partition}", self.workload)).collect()
    }

    /// One side of a partition.
    pub fn layer(self, partition: u32, side: usize) -> Result<Layer> {
        self.layer_of(partition, side, &self.data.rows[partition as usize][side])
    }

    /// The same columns with no rows.
    pub fn empty_layer(self) -> Result<Layer> {
        self.layer_of(0, 0, &[])
    }

    /// PostGIS keeps boxes in single precision, so each row brings its own corner.
    fn layer_of(self, partition: u32, side: usize, rows: &[u32]) -> Result<Layer> {
        let ((column, margin), partitioning) = (self.query.sides()[side], &self.data.partitioning);
        let boxes = || rows.iter().map(|&row| column.bounds(row as usize).grown(margin));
        let is_shared = |bounds: Rect| {
            let mut is_shared = false;
            partitioning.visit(&bounds, |tile| {
                is_shared |= partitioning.partition_of(tile) != partition as usize
            });
            Some(i64::from(is_shared))
        };
        let mut layer = Layer::from(column.select(rows.iter().map(|&row| row as usize))?);
        layer
            .attributes
            .insert("source", Values::Integer(rows.iter().map(|&row| Some(row.into())).collect()));
        layer.attributes.insert("shared", Values::Integer(boxes().map(is_shared).collect()));
        layer
            .attributes
            .insert("x", Values::Real(boxes().map(|bounds| Some(bounds.min.x)).collect()));
        layer
            .attributes
            .insert("y", Values::Real(boxes().map(|bounds| Some(bounds.min.y)).collect()));
        Ok(layer)
    }

    /// The statement for these partitions, unless none has rows. Each joins only its own two tables.
    pub fn statement(self, partitions: &[u32]) -> Option<String> {
        let selects: Vec<String> =
            partitions.iter().filter_map(|&partition| self.select(partition)).collect();
        (!selects.is_empty()).then(|| selects.join("\nUNION ALL\n"))
    }

    /// A pair that several partitions hold is kept by the one with its reference point.
    fn select(self, partition: u32) -> Option<String> {
        let [left, right] = <[String; 2]>::try_from(self.names(partition)).ok()?;
        let between = |axis: &str, min: f64, max: f64| {
            let at = format!("greatest(a.{axis}, b.{axis})");
            format!("{at} >= {} AND {at} < {}", literal(min), literal(max))
        };
        let territory = |tile| {
            let Rect { min, max } = self.data.partitioning.territory(tile);
            format!("({} AND {})", between("x", min.x, max.x), between("y", min.y, max.y))
        };
        let territories: Vec<_> =
            self.data.partitioning.tiles_in(partition as usize).map(territory).collect();
        Some(format!(
            "SELECT a.source::integer, b.source::integer FROM {{{left}}} a JOIN {{{right}}} b ON {} WHERE a.shared = 0 OR b.shared = 0 OR {}",
            condition(self.query.predicate),
            territories.join(" OR ")
        ))
    }
}

fn condition(predicate: Predicate) -> String {
    match predicate {
        Predicate::WithinDistance(distance) => {
            format!("ST_DWithin(a.geom, b.geom, {})", literal(distance))
        }
        Predicate::Pattern(pattern) => {
            format!("a.geom && b.geom AND ST_Relate(a.geom, b.geom, '{pattern}')")
        }
        named => format!("ST_{}(a.geom, b.geom)", named.to_string().replace('-', "")),
    }
}

/// The shortest spelling that reads back as the same number.
fn literal(value: f64) -> String {
    format!("'{value:e}'::float8").replace("inf", "Infinity")
}
