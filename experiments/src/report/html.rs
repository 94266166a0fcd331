//! `report.html`, and each of its plots as a file.

use std::collections::HashSet;

use indexmap::IndexMap;
use minijinja::{Environment, value::Serde};
use serde::Serialize;
use serde_json::{Value as Json, json};
use tilelab_engine::{Error, Result};

use super::{
    charts::{self, Row},
    tables::ranking_table,
};
use crate::{
    results::{Estimate, Exhibit, Latencies, Ranking, Results, Show, Standing, Table},
    runner::slug,
    units::{self, Unit},
};

/// A chart shows the fastest variants up to this many, and the baseline.
const MAX_CHART_ROWS: usize = 24;

pub struct Rendered {
    pub html: String,
    /// A distinct file stem and the SVG of each plot.
    pub plots: Vec<(String, String)>,
}

#[derive(Serialize)]
struct Plot {
    file: String,
    caption: String,
    svg: String,
}

#[derive(Default)]
struct Plots {
    files: Vec<(String, String)>,
    taken: HashSet<String>,
}

impl Plots {
    fn add(&mut self, title: &str, caption: &str, svg: String) -> Plot {
        let stem = slug(title).to_lowercase();
        let stem = &stem[..stem.floor_char_boundary(80)];
        let numbered =
            (1..).map(|n| if n == 1 { slug(stem) } else { slug(&format!("{stem}-{n}")) });
        let file = numbered
            .into_iter()
            .find(|name| self.taken.insert(name.clone()))
            .expect("numbers do not run out");
        self.files.push((file.clone(), svg.clone()));
        Plot { file, caption: caption.into(), svg }
    }
}

pub fn render(results: &Results) -> Result<Rendered> {
    let mut plots = Plots::default();
    let rankings: Vec<Json> = (results.rankings().iter())
        .map(|ranking| {
            let table = ranking_table(results, ranking, Show::Report);
            let plots = plot_ranking(results, ranking, &mut plots);
            json!({ "ranking": ranking, "tied": tied(ranking), "table": table, "plots": plots })
        })
        .collect();
    let mut sections: IndexMap<&str, Vec<Plot>> = IndexMap::new();
    for exhibit in &results.exhibits {
        if let Exhibit::Figure(figure) = exhibit {
            sections.entry(&figure.section).or_default().push(plots.add(
                &figure.title,
                &figure.caption,
                figure.svg.clone(),
            ));
        }
    }
    let tables: Vec<Json> = (results.tables())
        .map(|table| json!({ "table": table, "is_prose": is_prose(table) }))
        .collect();
    let failed = results.points.values().filter(|point| point.failure.is_some()).count();
    let context = json!({
        "name": results.name,
        "description": results.description,
        "points": units::counted(results.points.len(), "point"),
        "failed": failed,
        "warnings": results.warnings,
        "rankings": rankings,
        "tables": tables,
        "style": include_str!("report.css"),
        "sections": sections.into_iter().collect::<Vec<_>>(),
        "variants": variant_table(results),
        "provenance": results.provenance.iter().map(|(key, value)| [key.replace('_', " "), plain(value)]).collect::<Vec<_>>(),
        "experiment": format!("{:#}", json!(results.experiment)),
    });

    let mut templates = Environment::new();
    // The name's ending switches on escaping.
    let html = (templates.add_template("report.html", include_str!("report.html")))
        .and_then(|()| templates.get_template("report.html")?.render(Serde(&context)))
        .map_err(|cause| Error::invalid(format!("the report cannot be made: {cause}")))?;
    Ok(Rendered { html, plots: plots.files })
}

/// The variants that share the lead. Their labels are long, so the page sets each apart.
fn tied(ranking: &Ranking) -> Vec<&str> {
    let leaders = ranking.standings.iter().filter(|it| it.leads && it.seconds.interval.is_some());
    let labels: Vec<&str> = leaders.map(|standing| standing.label.as_str()).collect();
    if labels.len() > 1 { labels } else { Vec::new() }
}

/// Whether it holds sentences, and not figures that are read down a column.
fn is_prose(table: &Table) -> bool {
    table.rows.iter().flatten().any(|cell| cell.chars().count() > 60)
}

fn plot_ranking(results: &Results, ranking: &Ranking, plots: &mut Plots) -> Vec<Plot> {
    let verified = ranking.standings.iter().filter(|standing| standing.verified).enumerate();
    let shown: Vec<&Standing> = verified
        .filter(|(place, standing)| *place < MAX_CHART_ROWS || standing.variant == ranking.baseline)
        .map(|(_, standing)| standing)
        .collect();
    let title = |what: &str| format!("{}: {what}", ranking.title);
    let mut made = Vec::new();
    let mut add_bars = |what: &str, caption: &str, unit, rows: Vec<Row<'_, Estimate>>| {
        if !rows.is_empty() {
            made.push(plots.add(&title(what), caption, charts::bars(&title(what), unit, &rows)));
        }
    };

    let caption = "Geometric mean with its 95% interval. Blue: nothing is clearly faster.";
    add_bars("time", caption, Unit::Seconds, rows(&shown, |standing| Some(standing.seconds)));
    for column in results.columns.iter().filter(|column| column.show == Show::Chart) {
        let mean =
            |standing: &Standing| results.mean(standing.variant, ranking.workload, column.name);
        add_bars(
            column.label,
            "",
            column.unit,
            rows(&shown, |standing| Some(Estimate::of(&[mean(standing)?]))),
        );
    }
    let latencies = rows(&shown, |standing| {
        let all = Latencies::merged(
            results.repeats(standing.variant, ranking.workload).map(|point| &point.latencies),
        );
        all.quantile_us(0.5).is_finite().then_some(all)
    });
    if !latencies.is_empty() {
        let caption =
            "Box: the middle half of the queries, with their median. Whiskers: 1% to 99%.";
        let title = title("latency of a query");
        made.push(plots.add(&title, caption, charts::latencies(&title, &latencies)));
    }
    made
}

fn rows<'a, T>(
    standings: &[&'a Standing],
    value: impl Fn(&Standing) -> Option<T>,
) -> Vec<Row<'a, T>> {
    let row = |standing: &&'a Standing| {
        Some(Row { label: &standing.label, leads: standing.leads, value: value(standing)? })
    };
    standings.iter().filter_map(row).collect()
}

/// The settings in which the variants differ, with the shared ones as the caption.
fn variant_table(results: &Results) -> Table {
    let first = &results.variants[0].settings;
    let varies = |key: &&String| {
        results.variants.iter().any(|variant| variant.settings[*key] != first[*key])
    };
    let (varying, shared): (Vec<&String>, Vec<&String>) = first.keys().partition(varies);
    let shared: Vec<_> = shared.iter().map(|key| format!("{key} = {}", first[*key])).collect();
    let row = |number: usize| {
        let variant = &results.variants[number];
        let label =
            results.label(number) + if variant.skipped.is_some() { " (skipped)" } else { "" };
        [label]
            .into_iter()
            .chain(varying.iter().map(|key| plain(&variant.settings[*key])))
            .collect()
    };
    Table {
        title: "Variants".into(),
        caption: format!("All have {}.", shared.join(", ")),
        header: ["variant".into()]
            .into_iter()
            .chain(varying.iter().map(|key| key.to_string()))
            .collect(),
        rows: (0..results.variants.len()).map(row).collect(),
    }
}

fn plain(value: &Json) -> String {
    match value {
        Json::String(text) => text.clone(),
        Json::Array(items) => items.iter().map(plain).collect::<Vec<_>>().join("; "),
        other => other.to_string(),
    }
}
