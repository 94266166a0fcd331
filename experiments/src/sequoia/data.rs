//! `[data]`: the four tables, generated at a scale or read from a user's files.

use std::collections::{BTreeSet, HashMap};

use serde_json::{Value as Json, json};
use tilelab_engine::{
    Error, Result,
    geometry::{Geometries, Rect},
    layer::{Layer, Values, check_systems},
};
use xxhash_rust::xxh3::Xxh3;

use super::{avhrr, parameters::positive, query::Query, raster::Raster};
use crate::{
    Registry, layer_data,
    layer_generators::{Recipe, layer_generators, place_name},
    settings::Setting,
    suite::{ColumnKind, ColumnSpec, Table, TableSpec, to_metres},
};

const DEFAULT_SCALE: f64 = 0.1;
const NAME: &str = "name";
const LANDUSE: &str = "landuse";

static TABLES: [TableSpec; 3] = [
    TableSpec {
        name: "points",
        dimension: 0,
        columns: &[ColumnSpec::new(NAME, ColumnKind::Text, &["FEATURE_NAME", "FULLNAME"])],
    },
    TableSpec {
        name: "polygons",
        dimension: 2,
        columns: &[ColumnSpec::new(LANDUSE, ColumnKind::Text, &["LUCODE"])],
    },
    TableSpec { name: "graph", dimension: 1, columns: &[] },
];

/// Each table's generator, and its rows in the regional benchmark.
const REGIONAL: [(&str, f64); 3] =
    [("clustered", 76_584.0), ("partition", 93_607.0), ("rivers", 286_300.0)];
/// The regional benchmark's columns and rows of cells: 800 km by 1,280 km.
const REGIONAL_CELLS: [f64; 2] = [1600.0, 2560.0];
const ROWS_PER_CLUSTER: usize = 100;

/// What a query cannot do without.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Need {
    Raster,
    Points,
    Polygons,
    Graph,
    Name,
    Landuse,
    /// That the raster and the polygons lie on one map.
    Overlay,
}

/// The layers are in metres. A missing table has no rows, and a missing column only nulls.
#[derive(Default)]
pub struct Data {
    pub raster: Option<Raster>,
    pub points: Layer,
    pub polygons: Layer,
    pub graph: Layer,
    /// The values that `landuse` has.
    pub classes: Vec<i64>,
    pub resolved: Json,
    pub warnings: Vec<String>,
    /// The polygons in their file's coordinates, which a user's raster shares.
    unprojected: Option<Geometries>,
    lacks: HashMap<Need, Error>,
    is_generated: bool,
}

impl Data {
    pub fn read(file: &Setting, registry: &Registry, seed: u64) -> Result<Self> {
        let Some(section) = file.get("data") else { return Self::generated(DEFAULT_SCALE, seed) };
        let own = ["raster", "points", "polygons", "graph"];
        section.allow(own.into_iter().chain(["scale", "units"]))?;
        if own.iter().all(|table| section.get(table).is_none()) {
            if let Some(units) = section.get("units") {
                return Err(units.error("`units` needs tables of your own", "leave it out"));
            }
            let scale = section.optional("scale", |scale| positive(scale, 1000.0))?;
            return Self::generated(scale.unwrap_or(DEFAULT_SCALE), seed);
        }
        if let Some(scale) = section.get("scale") {
            let help = "a scale generates all four tables: leave it out";
            return Err(scale.error("`scale` and tables of your own exclude each other", help));
        }
        let raster = section.optional("raster", |table| Raster::read(table, registry))?;
        let mut data = Self { raster, resolved: json!({}), ..Self::default() };
        let mut tables = [None, None, None];
        for (table, spec) in tables.iter_mut().zip(&TABLES) {
            *table = section.optional(spec.name, |table| Table::read(spec, table, seed))?;
        }
        if let (Some(raster), Some(polygons)) = (&data.raster, &tables[1]) {
            match check_overlay(raster, &polygons.layer) {
                Ok(warning) => data.warnings.extend(warning),
                Err(error) => drop(data.lacks.insert(Need::Overlay, error)),
            }
            data.unprojected = Some(polygons.layer.geometries.clone());
        }
        let mut present: Vec<&mut Table> = tables.iter_mut().flatten().collect();
        data.resolved["units"] = to_metres(&mut present, section.get("units"))?.into();
        Ok(data.with_tables(tables))
    }

    /// The scale is a share of the region's area, so that densities and answers stay the same.
    fn generated(scale: f64, seed: u64) -> Result<Self> {
        let [columns, rows] = REGIONAL_CELLS.map(|cells| (cells * scale.sqrt()).round().max(8.0));
        let raster = Some(Raster::generated(columns as u64, rows as u64, seed)?);
        let extent = Rect::new(0.0, 0.0, columns * avhrr::CELL_METRES, rows * avhrr::CELL_METRES);
        let mut tables = [None, None, None];
        for ((table, spec), (generator, rows)) in tables.iter_mut().zip(&TABLES).zip(REGIONAL) {
            let mut recipe = Recipe::new((rows * scale).round().max(1.0) as usize, seed, extent);
            recipe.clusters = recipe.count.div_ceil(ROWS_PER_CLUSTER);
            let mut layer = recipe.generate(layer_generators().get(generator)?)?;
            if spec.dimension == 0 {
                let kinds = ["Gap", "Peak", "Mine", "Flat", "Spring", "Dam", "Camp", "Wash"];
                let name = |row: usize| place_name(row / kinds.len(), kinds[row % kinds.len()]);
                layer.attributes.insert(NAME, Values::Text((0..recipe.count).map(name).collect()));
            }
            *table = Some(Table::new(spec, layer)?);
        }
        let resolved = json!({ "scale": scale, "seed": seed });
        Ok(Self { raster, resolved, is_generated: true, ..Self::default() }.with_tables(tables))
    }

    fn with_tables(mut self, tables: [Option<Table>; 3]) -> Self {
        match &self.raster {
            Some(raster) => self.resolved["raster"] = raster.resolved.clone(),
            None => drop(self.lacks.insert(Need::Raster, missing("raster"))),
        }
        let [points, polygons, graph] = tables;
        self.points = self.take(points, &TABLES[0], Need::Points, Some(Need::Name));
        self.polygons = self.take(polygons, &TABLES[1], Need::Polygons, Some(Need::Landuse));
        self.graph = self.take(graph, &TABLES[2], Need::Graph, None);
        let codes = class_codes(self.landuses(), self.polygons.geometries.len());
        self.classes = Vec::from_iter(codes.iter().flatten().copied().collect::<BTreeSet<_>>());
        self.polygons.attributes.insert(LANDUSE, Values::Integer(codes));
        self
    }

    fn take(
        &mut self,
        table: Option<Table>,
        spec: &TableSpec,
        need: Need,
        column_need: Option<Need>,
    ) -> Layer {
        let Some(mut table) = table else {
            self.lacks.insert(need, missing(spec.name));
            let mut layer = Layer::default();
            spec.columns.iter().for_each(|column| layer.attributes.insert(column.name, nulls(0)));
            return layer;
        };
        let geometries = &table.layer.geometries;
        if geometries.extent().is_empty() {
            let error = Error::invalid(format!("the table `{}` has no geometries", spec.name));
            self.lacks.insert(need, error.with_help("check which file it names"));
        }
        table.resolved["rows"] = geometries.len().into();
        table.resolved["vertices"] = geometries.coordinates().len().into();
        let rows = geometries.len();
        for (column, need) in spec.columns.iter().zip(column_need) {
            if let Err(error) = table.column(column.name) {
                self.lacks.insert(need, error);
                table.layer.attributes.insert(column.name, nulls(rows));
            }
        }
        self.resolved[spec.name] = table.resolved;
        self.warnings.append(&mut table.warnings);
        table.layer
    }

    /// Why a query cannot be asked of these tables.
    pub fn lack(&self, query: Query) -> Option<&Error> {
        query.needs().iter().find_map(|need| self.lacks.get(need))
    }

    /// With their names.
    pub fn layers(&self) -> [(&'static str, &Layer); 3] {
        let layers = [&self.points, &self.polygons, &self.graph];
        std::array::from_fn(|table| (TABLES[table].name, layers[table]))
    }

    pub fn names(&self) -> &Values {
        self.points.attributes.get(NAME).expect("a missing column was filled in")
    }

    pub fn landuses(&self) -> &Values {
        self.polygons.attributes.get(LANDUSE).expect("a missing column was filled in")
    }

    /// Panics unless a query that needs it can be asked.
    pub fn raster(&self) -> &Raster {
        self.raster.as_ref().expect("the query was left out if there is no raster")
    }

    /// The polygons in the coordinates of the raster's frame.
    pub fn polygons_on_raster(&self) -> &Geometries {
        self.unprojected.as_ref().unwrap_or(&self.polygons.geometries)
    }

    pub fn hash(&self) -> Result<String> {
        let mut hasher = Xxh3::new();
        hasher.update(self.resolved.to_string().as_bytes());
        for (_, layer) in self.layers() {
            hasher.update(layer_data::hash(layer).as_bytes());
        }
        if let Some(raster) = self.raster.as_ref().filter(|_| !self.is_generated) {
            let cells = raster.cells()?;
            (0..raster.schema.attributes.len()).for_each(|band| hasher.update(cells.column(band)));
        }
        Ok(format!("{:032x}", hasher.digest128()))
    }
}

fn missing(table: &str) -> Error {
    Error::invalid(format!("the table `{table}` is missing"))
        .with_help(format!("add a section [data.{table}] with a `path`"))
}

fn nulls(rows: usize) -> Values {
    Values::Text(std::iter::repeat_n("", rows).collect())
}

/// Whole numbers stay as they are. If there are other classes, all are numbered in their order.
fn class_codes(classes: &Values, rows: usize) -> Vec<Option<i64>> {
    let texts = || (0..rows).map(|row| classes.text(row));
    let names = Vec::from_iter(texts().filter(|text| !text.is_empty()).collect::<BTreeSet<_>>());
    if names.iter().all(|name| name.parse::<i64>().is_ok()) {
        return (0..rows).map(|row| classes.integer(row)).collect();
    }
    texts().map(|text| names.binary_search(&text).ok().map(|code| code as i64)).collect()
}

/// Gives a warning if their systems differ only a little.
fn check_overlay(raster: &Raster, polygons: &Layer) -> Result<Option<String>> {
    const BOTH: &str = "the raster and `polygons`";
    let help = "give the raster's `extent` in the coordinates of the polygons' file";
    let Some(frame) = raster.frame else {
        return Err(Error::invalid("the raster's position is not known").with_help(help));
    };
    let (bounds, mut outline) = (frame.bounds(&raster.schema.domain), Layer::default());
    outline.geometries.row().line([bounds.min, bounds.max]).finish()?;
    outline.crs.clone_from(&raster.crs);
    let warning = check_systems(&outline, polygons).map_err(|error| error.within(BOTH))?;
    if !bounds.intersects(&polygons.geometries.extent()) {
        return Err(Error::invalid(format!("{BOTH} do not overlap")).with_help(help));
    }
    Ok(warning.map(|warning| format!("{BOTH}: {warning}")))
}
