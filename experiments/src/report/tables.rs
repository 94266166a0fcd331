//! Rankings as tables, and tables as text.

use comfy_table::{ContentArrangement, presets};

use crate::{
    console::printable,
    results::{Column, Ranking, Results, Show, Standing, Table},
    units::{self, Unit},
};

/// A ranking with those columns that are shown at least at the level `show`, and say something.
pub fn ranking_table(results: &Results, ranking: &Ranking, show: Show) -> Table {
    let mean = |standing: &Standing, column: &Column| {
        results.mean(standing.variant, ranking.workload, column.name)
    };
    let says_something = |column: &Column| {
        ranking
            .standings
            .iter()
            .any(|standing| mean(standing, column).is_some_and(|mean| mean != 0.0))
    };
    let mut columns: Vec<&Column> = Vec::new();
    for column in
        results.columns.iter().filter(|column| column.show >= show && says_something(column))
    {
        let repeats = |other: &&Column| {
            ranking.standings.iter().all(|standing| mean(standing, column) == mean(standing, other))
        };
        if column.show >= Show::Terminal || !columns.iter().any(repeats) {
            columns.push(column);
        }
    }
    let row = |(place, standing): (usize, &Standing)| {
        let Standing { seconds, ratio, .. } = standing;
        let ratio_spread =
            ratio.spread(units::digits).map(|spread| format!(" ({})", spread.replace(' ', "")));
        let mut row = vec![
            if standing.verified { (place + 1).to_string() } else { "–".into() },
            standing.label.clone(),
            Unit::Seconds.format(seconds.value),
            seconds.spread(|value| Unit::Seconds.format(value)).unwrap_or_default(),
            units::digits(ratio.value) + &ratio_spread.unwrap_or_default(),
            standing.comparison(ranking.baseline),
        ];
        row.extend(columns.iter().map(|column| {
            mean(standing, column).map(|mean| column.unit.format(mean)).unwrap_or_default()
        }));
        row
    };
    let time = if ranking.simulated { "simulated time" } else { "time" };
    let header = ["#", "variant", time, "95% interval", "ratio (95%)", "against the first"];
    Table {
        title: format!("{}: {}", ranking.title, ranking.verdict),
        caption: ranking.reason.clone(),
        header: header
            .into_iter()
            .chain(columns.iter().map(|column| column.label))
            .map(String::from)
            .collect(),
        rows: ranking.standings.iter().enumerate().map(row).collect(),
    }
}

/// All that a run prints.
pub fn terminal(results: &Results) -> String {
    let rankings = results.rankings();
    let ranked = rankings.iter().map(|ranking| ranking_table(results, ranking, Show::Terminal));
    ranked.chain(results.tables().cloned()).map(|table| text_table(&table) + "\n").collect()
}

/// A table in aligned columns, under its title and caption.
pub fn text_table(table: &Table) -> String {
    const MAX_CELL_WIDTH: u16 = 64;
    let cells = |row: &Vec<String>| row.iter().map(|cell| printable(cell)).collect::<Vec<_>>();
    let mut grid = comfy_table::Table::new();
    grid.load_style(presets::NOTHING).set_content_arrangement(ContentArrangement::Disabled);
    if !table.header.is_empty() {
        grid.set_header(cells(&table.header));
    }
    grid.add_rows(table.rows.iter().map(cells));
    let is_prose = |column: usize| {
        table.rows.iter().any(|row| row.get(column).is_some_and(|cell| cell.len() > 100))
    };
    for (number, column) in grid.column_iter_mut().enumerate() {
        if is_prose(number) {
            column.set_constraint(comfy_table::ColumnConstraint::UpperBoundary(
                comfy_table::Width::Fixed(MAX_CELL_WIDTH),
            ));
        }
    }
    let lines = [printable(&table.title), printable(&table.caption), grid.trim_fmt()];
    lines.iter().filter(|line| !line.is_empty()).map(|line| format!("{line}\n")).collect()
}
