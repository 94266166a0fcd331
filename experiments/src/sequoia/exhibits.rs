//! What section 4 of the paper asks a report to give.

use super::{
    choice::Choice,
    data::Data,
    query::{QUERIES, Query},
};
use crate::{
    results::{Results, Table},
    units::{self, Unit},
};

pub struct Report<'a> {
    pub results: &'a Results,
    pub data: &'a Data,
    pub choices: &'a [Choice],
    /// The query of each workload.
    pub queries: &'a [Query],
    pub price: Option<f64>,
}

impl Report<'_> {
    pub fn tables(&self) -> Vec<Table> {
        [self.times(), self.notes()].into_iter().chain(self.skipped()).collect()
    }

    fn ran(&self) -> impl Iterator<Item = usize> {
        (0..self.choices.len()).filter(|&it| self.results.variants[it].skipped.is_none())
    }

    /// The mean time of one query, or what stands in its place.
    fn seconds(&self, variant: usize, query: Query) -> Result<f64, &'static str> {
        let workload = self.queries.iter().position(|&it| it == query).ok_or("–")?;
        let mean = |column| self.results.mean(variant, workload, column);
        let seconds = mean("seconds").ok_or(self.data.lack(query).map_or("–", |_| "skipped"))?;
        let queries = mean("queries").filter(|_| self.results.is_verified(variant, workload));
        Ok(seconds / queries.ok_or("not verified")?)
    }

    fn times(&self) -> Table {
        let row = |variant: usize| {
            let times = QUERIES.map(|(_, query)| self.seconds(variant, query));
            let total: Result<f64, _> = times.into_iter().sum();
            let shown = |time: Result<f64, &str>| {
                time.map_or_else(String::from, |it| Unit::Seconds.format(it))
            };
            let mark = if self.results.variants[variant].simulated { " (simulated)" } else { "" };
            let mut row = vec![self.results.label(variant) + mark];
            row.extend(times.into_iter().chain([total.or(Err("–"))]).map(shown));
            row.extend(
                self.price
                    .map(|price| total.map_or("–".into(), |it| format!("{:.2e}", it / price))),
            );
            row
        };
        let mut header = vec!["variant"];
        header.extend(QUERIES.map(|(name, _)| name).into_iter().chain(["total"]));
        header.extend(self.price.map(|_| "seconds ÷ price"));
        let performance = match self.price {
            Some(price) => format!(
                "The paper's performance figure is the total divided by the hardware's retail price of {}.",
                units::digits(price)
            ),
            None => {
                "Set `price` to the hardware's retail price for the paper's performance figure."
                    .into()
            }
        };
        Table {
            title: "The eleven times".into(),
            caption: format!(
                "The mean time of one query. Only a variant that verified all eleven has a total. {performance}"
            ),
            header: header.into_iter().map(String::from).collect(),
            rows: self.ran().map(row).collect(),
        }
    }

    fn notes(&self) -> Table {
        let any =
            |is_server: bool| self.ran().any(|it| self.choices[it].server.is_some() == is_server);
        let notes = [
            (
                false,
                "tilelab",
                "It runs in the same protection domain as the application, so it does not meet the benchmark's minimum security requirement.",
            ),
            (
                false,
                "tilelab",
                "It is called through a low-level interface, and has no declarative one. Q1 stores the points, polygons and graph, but queries find them and their indexes in memory.",
            ),
            (
                true,
                "PostGIS",
                "It runs in a protection domain of its own, and is asked in SQL, so its times include planning and the round trip. It is not given the raster, and its loaded tables are unlogged.",
            ),
        ];
        let notes = notes.into_iter().filter(|&(is_server, ..)| any(is_server));
        Table {
            title: "Protection domains and interfaces".into(),
            caption: "The paper requires these notes beside any result.".into(),
            header: ["system", "note"].map(String::from).into(),
            rows: notes.map(|(_, system, note)| vec![system.into(), note.into()]).collect(),
        }
    }

    fn skipped(&self) -> Option<Table> {
        let row = |query: &Query| {
            let lack = self.data.lack(*query)?;
            Some(
                [query.name(), lack.message(), lack.help().unwrap_or_default()]
                    .map(String::from)
                    .into(),
            )
        };
        let rows: Vec<_> = self.queries.iter().filter_map(row).collect();
        (!rows.is_empty()).then(|| Table {
            title: "Skipped queries".into(),
            caption: String::new(),
            header: ["query", "reason", "remedy"].map(String::from).into(),
            rows,
        })
    }
}
