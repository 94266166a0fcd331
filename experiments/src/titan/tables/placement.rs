//! The tables that compare placements: the paper's Tables 1 to 3.

use std::rc::Rc;

use rayon::prelude::*;
use tilelab_engine::Result;

use super::measures;
use crate::{
    console,
    results::Table,
    titan::{choice::Schemes, database::Database, front_end::Stored},
    units,
};

const NEIGHBOURS: [usize; 5] = [1, 5, 15, 30, 59];
const BASELINE: &str = "random";

/// Placements that differ in one scheme, by its name.
struct Rivals(Vec<(&'static str, Rc<Stored>)>);

impl Rivals {
    /// The first of `schemes` for each name, with the baseline in front.
    fn new<'a>(
        database: &Database,
        schemes: impl Iterator<Item = &'a Schemes>,
        name: fn(&Schemes) -> &'static str,
    ) -> Result<Self> {
        let mut rivals = Vec::new();
        for schemes in schemes {
            if rivals.iter().all(|(other, _)| *other != name(schemes)) {
                rivals.push((name(schemes), database.stored(schemes)?));
            }
        }
        rivals.sort_by_key(|(name, _)| *name != BASELINE);
        Ok(Self(rivals))
    }

    fn table(&self, title: &str, caption: String, first_columns: &[&str]) -> Table {
        let names = first_columns.iter().copied().chain(self.0.iter().map(|(name, _)| *name));
        let change =
            if self.0[0].0 == BASELINE { " In brackets: the change from random." } else { "" };
        Table {
            title: title.into(),
            caption: caption + change,
            header: names.map(String::from).collect(),
            rows: Vec::new(),
        }
    }

    /// A cell for each rival's value.
    fn cells(&self, values: &[f64], decimals: usize) -> Vec<String> {
        let cell = |(place, value): (usize, &f64)| match 100.0 * (value / values[0] - 1.0) {
            change if place > 0 && self.0[0].0 == BASELINE && change.is_finite() => {
                format!("{value:.decimals$} ({:+}%)", change.round() as i64)
            }
            _ => format!("{value:.decimals$}"),
        };
        values.iter().enumerate().map(cell).collect()
    }
}

/// The tables by name. All placements have the first's disks, and clusterings are compared under
/// its declustering.
pub fn tables(database: &Database, all: &[Schemes]) -> Result<Vec<(&'static str, Table)>> {
    let (Some(first), Some(synthetic)) = (all.first(), &database.synthetic) else {
        return Ok(Vec::new());
    };
    let alike = || all.iter().filter(|schemes| schemes.disks == first.disks);
    let spreads = Rivals::new(database, alike(), |schemes| schemes.decluster.name)?;
    let same_spread = alike().filter(|schemes| schemes.decluster.name == first.decluster.name);
    let orders = Rivals::new(database, same_spread, |schemes| schemes.cluster.name)?;
    let size = format!(
        "{} on {}",
        units::counted(database.boxes().len(), "block"),
        units::counted(first.disks, "disk")
    );
    let under = format!("under {}", first.decluster.name);

    let caption = format!("{size}. Nearness is the proximity index; fewer is better.");
    let mut neighbours = spreads.table("k-nearest neighbours on the same disk", caption, &["k"]);
    let nearest = measures::nearest(database.boxes(), NEIGHBOURS[NEIGHBOURS.len() - 1]);
    for k in NEIGHBOURS {
        let count = |(_, stored): &(_, Rc<Stored>)| {
            measures::neighbours_on_same_disk(&nearest, k, stored) as f64
        };
        let counts: Vec<_> = spreads.0.iter().map(count).collect();
        neighbours.rows.push([vec![k.to_string()], spreads.cells(&counts, 0)].concat());
    }

    let caption =
        format!("The summed proximity of adjacent blocks on a disk, {under}; more is better.");
    let mut path = orders.table("probability path length", caption, &["clustering"]);
    let lengths: Vec<_> = orders
        .0
        .iter()
        .map(|(_, stored)| measures::path_length(database.boxes(), stored))
        .collect();
    path.rows.push([vec!["mean of the disks".into()], orders.cells(&lengths, 1)].concat());

    let mean = format!("the mean of {} random queries", synthetic.count);
    let caption = format!("Blocks on the busiest disk: {mean}. {size}.");
    let mut transfer = spreads.table("model block transfer time", caption, &["queries", "blocks"]);
    let caption = format!("Runs of adjacent blocks on the disk with the most, {under}: {mean}.");
    let mut seeks = orders.table("model seek time", caption, &["queries"]);
    let rivals: Vec<&Stored> =
        spreads.0.iter().chain(&orders.0).map(|(_, stored)| &**stored).collect();
    for class in &synthetic.classes {
        console::check_interrupt()?;
        let queries: Vec<_> = class.draw(database.seed, "scored").take(synthetic.count).collect();
        let (index, blocks) = (database.index(), database.boxes().len());
        let score = |(area, days): &(crate::titan::query::Area, _)| {
            let (found, mut is_found) =
                (index.find(&area.window(), *days, None), vec![false; blocks]);
            found.iter().for_each(|&block| is_found[block as usize] = true);
            let times =
                rivals.iter().map(|stored| measures::model_times(&found, &is_found, stored));
            (found.len(), times.collect::<Vec<_>>())
        };
        let scores: Vec<_> = queries.par_iter().map(score).collect();
        let means = |rivals: std::ops::Range<usize>, measure: usize| {
            let sum =
                |rival: usize| scores.iter().map(|(_, times)| times[rival][measure]).sum::<u64>();
            rivals.map(|rival| sum(rival) as f64 / scores.len() as f64).collect::<Vec<_>>()
        };
        let found =
            scores.iter().map(|(found, _)| found).sum::<usize>() as f64 / scores.len() as f64;
        let (name, split) = (vec![class.name.clone()], spreads.0.len());
        transfer.rows.push(
            [name.clone(), vec![format!("{found:.0}")], spreads.cells(&means(0..split, 0), 1)]
                .concat(),
        );
        seeks.rows.push([name, orders.cells(&means(split..rivals.len(), 1), 1)].concat());
    }
    Ok(vec![("neighbours", neighbours), ("path", path), ("transfer", transfer), ("seeks", seeks)])
}
