//! The 38 workloads, from tables 3.3 to 3.5 of Ray's thesis, and which of them an experiment runs.

use rand::{RngExt, seq::IndexedRandom};
use rand_chacha::ChaCha8Rng;
use tilelab_engine::{
    Error, Result,
    geometry::{Point, Rect},
    predicate::Predicate::{
        self, Contains, Crosses, Disjoint, Equals, Intersects, Overlaps, Touches, Within,
        WithinDistance,
    },
    registry::unknown,
};

use super::{
    oracle,
    query::{
        MILE_METRES,
        Measure::{self, Area, Length},
        Object, Output, Query,
    },
    scenarios,
    tables::{
        Data,
        TableId::{self, AreaLandmarks as Areas, Edges, PointLandmarks as Points, Water},
    },
};
use crate::{experiment::random, settings::Setting};

const INSERTED_ROWS: usize = 1000;
const SEARCH_METRES: f64 = 1000.0;
const BOX_METRES: f64 = 10_000.0;

/// Queries in sequence, each with the name of its sort.
pub type Script = Vec<(&'static str, Query)>;
type Write = fn(&mut Draw<'_>) -> Result<Script>;

const JOINS: &[(&str, Write)] = &[
    ("area-equals-area", |_| pairs(Areas, Equals, Areas)),
    ("point-equals-point", |_| pairs(Points, Equals, Points)),
    ("area-disjoint-area", |_| pairs(Areas, Disjoint, Areas)),
    ("line-intersects-area", |_| pairs(Edges, Intersects, Areas)),
    ("point-intersects-area", |_| pairs(Points, Intersects, Areas)),
    ("point-intersects-line", |_| pairs(Points, Intersects, Edges)),
    ("area-touches-area", |_| pairs(Areas, Touches, Areas)),
    ("line-touches-area", |_| pairs(Edges, Touches, Areas)),
    ("line-crosses-line", |_| one(Query::join(Edges, Crosses, Edges, Output::FirstPairs(5)))),
    ("line-crosses-area", |_| pairs(Edges, Crosses, Areas)),
    ("area-overlaps-area", |_| pairs(Areas, Overlaps, Areas)),
    ("area-within-area", |_| pairs(Areas, Within, Areas)),
    ("line-within-area", |_| pairs(Edges, Within, Areas)),
    ("point-within-area", |_| pairs(Points, Within, Areas)),
    ("area-contains-area", |_| pairs(Areas, Contains, Areas)),
];

const GIVEN: &[(&str, Write)] = &[
    ("longest-line-intersects-water", |draw| draw.given(Water, Intersects, Edges, Length)),
    ("largest-area-intersects-line", |draw| draw.given(Edges, Intersects, Areas, Area)),
    ("largest-area-overlaps-water", |draw| draw.given(Water, Overlaps, Areas, Area)),
    ("largest-water-contains-point", |draw| draw.given(Points, Within, Water, Area)),
];

const ANALYSIS: &[(&str, Write)] = &[
    ("distance-search", |draw| {
        let point = Object::Point(draw.vertex(Areas)?);
        one(Query::select(Areas, WithinDistance(SEARCH_METRES), point))
    }),
    ("box-search", |draw| {
        let row = draw.rows(Edges, 1)?[0] as usize;
        let window = draw.data.geometries(Edges).bounds(row).grown(BOX_METRES / 2.0);
        one(Query::select(Edges, Within, Object::Window(window)))
    }),
    ("dimension", |_| one(Query::Dimension(Areas))),
    ("envelope", |_| one(Query::Envelopes(Edges, 1000))),
    ("longest-line", |_| one(Query::Greatest(Edges, Length))),
    ("largest-area", |_| one(Query::Greatest(Water, Area))),
    ("total-length", |_| one(Query::Total(Edges, Length))),
    ("total-area", |_| one(Query::Total(Water, Area))),
    ("buffer", |_| one(Query::Buffers(Areas, MILE_METRES))),
    ("convex-hull", |_| one(Query::Hulls(Areas))),
];

const INSERTS: &[(&str, Write)] = &[
    ("insert-points", |draw| one(Query::Insert(Points, draw.rows(Points, INSERTED_ROWS)?))),
    ("insert-lines", |draw| one(Query::Insert(Edges, draw.rows(Edges, INSERTED_ROWS)?))),
    ("insert-polygons", |draw| one(Query::Insert(Areas, draw.rows(Areas, INSERTED_ROWS)?))),
];

const SCENARIOS: &[(&str, Write)] = &[
    ("geocoding", scenarios::geocoding),
    ("reverse-geocoding", scenarios::reverse_geocoding),
    ("map-browsing", scenarios::map_browsing),
    ("flood-risk", scenarios::flood_risk),
    ("land-information", scenarios::land_information),
    ("toxic-spill", scenarios::toxic_spill),
];

const GROUPS: [(&str, &[(&str, Write)]); 5] = [
    ("joins", JOINS),
    ("given-object", GIVEN),
    ("analysis", ANALYSIS),
    ("inserts", INSERTS),
    ("scenarios", SCENARIOS),
];

fn one(query: Query) -> Result<Script> {
    Ok(vec![("query", query)])
}

fn pairs(left: TableId, predicate: Predicate, right: TableId) -> Result<Script> {
    one(Query::join(left, predicate, right, Output::Pairs))
}

/// Whether a workload belongs to the macro benchmark.
pub fn is_scenario(name: &str) -> bool {
    SCENARIOS.iter().any(|(scenario, _)| *scenario == name)
}

/// Chooses a workload's arguments from the data and the seed, before any clock runs.
pub struct Draw<'a> {
    pub data: &'a Data,
    pub rng: ChaCha8Rng,
}

impl Draw<'_> {
    /// Rows with a geometry, which may repeat.
    pub fn rows(&mut self, table: TableId, count: usize) -> Result<Vec<u32>> {
        let all = self.data.table(table)?.layer.geometries.boxes();
        Ok(self.among(&all.map(|(row, _)| row).collect::<Vec<_>>(), count))
    }

    /// Nothing if there is nothing to choose from.
    pub fn among<T: Copy>(&mut self, all: &[T], count: usize) -> Vec<T> {
        (0..count).filter_map(|_| all.choose(&mut self.rng).copied()).collect()
    }

    pub fn vertex(&mut self, table: TableId) -> Result<Point> {
        let row = self.rows(table, 1)?[0] as usize;
        Ok(self.data.geometries(table).get(row).vertices()[0])
    }

    pub fn inside(&mut self, Rect { min, max }: Rect) -> Point {
        Point::new(self.rng.random_range(min.x..=max.x), self.rng.random_range(min.y..=max.y))
    }

    /// The rows in a relation to the greatest row of another table.
    fn given(&self, rows: TableId, to: Predicate, of: TableId, by: Measure) -> Result<Script> {
        let greatest = oracle::greatest(&self.data.table(of)?.layer.geometries, by).keys[0];
        one(Query::select(rows, to, Object::Row(of, greatest)))
    }
}

pub struct Workload {
    pub name: &'static str,
    pub script: Script,
}

pub struct Workloads {
    pub measured: Vec<Workload>,
    /// Each with what it lacks.
    pub skipped: Vec<(&'static str, Error)>,
}

impl Workloads {
    /// Those that `choice` names, alone or by their group, or else all. One that is named alone
    /// must be able to run; the others are skipped if they cannot.
    pub fn read(choice: Option<&Setting>, data: &Data, seed: u64) -> Result<Self> {
        let all = GROUPS.iter().flat_map(|&(group, all)| all.iter().map(move |one| (group, one)));
        let known = || GROUPS.iter().map(|group| group.0).chain(all.clone().map(|(_, one)| one.0));
        let wanted = choice.map(Setting::items).transpose()?;
        for item in wanted.unwrap_or_default() {
            item.parse(|name| match known().any(|known| known == name) {
                true => Ok(()),
                false => Err(unknown("workload", name, known())),
            })?;
        }
        let named = |name| wanted.and_then(|items| items.iter().find(|item| item.is_text(name)));
        let mut chosen = Self { measured: Vec::new(), skipped: Vec::new() };
        for (group, &(name, write)) in all.clone() {
            if wanted.is_some() && named(name).or(named(group)).is_none() {
                continue;
            }
            let script = write(&mut Draw { data, rng: random(seed, name) }).and_then(|script| {
                script.iter().try_for_each(|(_, query)| query.check(data)).map(|()| script)
            });
            match (script, named(name)) {
                (Ok(script), _) => chosen.measured.push(Workload { name, script }),
                (Err(error), Some(item)) => return Err(item.locate(error)),
                (Err(error), None) => chosen.skipped.push((name, error)),
            }
        }
        match chosen.skipped.first() {
            Some((_, error)) if chosen.measured.is_empty() => {
                Err(error.clone().within("no workload can run"))
            }
            _ => Ok(chosen),
        }
    }

    fn queries(&self) -> impl Iterator<Item = &Query> {
        self.measured.iter().flat_map(|workload| &workload.script).map(|(_, query)| query)
    }

    /// The table in which addresses are looked up, if any are.
    pub fn address_table(&self) -> Option<TableId> {
        self.queries().find_map(|query| match query {
            Query::Geocode(table, _) => Some(*table),
            _ => None,
        })
    }

    /// Those that the measured workloads read, each once.
    pub fn tables(&self) -> Vec<TableId> {
        let needs = self.queries().flat_map(Query::needs).map(|(table, _)| table);
        needs.collect::<std::collections::BTreeSet<_>>().into_iter().collect()
    }
}
