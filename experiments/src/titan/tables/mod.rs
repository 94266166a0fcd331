//! The paper's tables, made from a run.

mod measures;
mod placement;
mod published;

use tilelab_engine::Result;

pub use self::published::Published;
use super::{choice::Choice, database::Database, front_end::Partitioning};
use crate::{
    results::{Results, Table},
    units,
};

pub fn all(
    database: &Database,
    choices: &[Choice],
    published: &Published,
    results: &Results,
) -> Result<Vec<Table>> {
    let is_sound = |&variant: &usize| {
        (0..results.workloads.len()).all(|workload| results.is_verified(variant, workload))
    };
    let sound: Vec<usize> = (0..choices.len()).filter(is_sound).collect();
    let schemes: Vec<_> = sound.iter().map(|&variant| choices[variant].schemes).collect();
    let mut tables = placement::tables(database, &schemes)?;
    let first_with = |(_, partitioning): (_, Partitioning)| {
        Some((
            partitioning,
            *sound.iter().find(|&&variant| choices[variant].partitioning == partitioning)?,
        ))
    };
    let shown: Vec<_> = Partitioning::NAMED.into_iter().filter_map(first_with).collect();
    if !shown.is_empty() {
        tables.extend(query_tables(results, &shown));
    }
    Ok(tables.into_iter().map(|(name, table)| published.beside(name, table)).collect())
}

/// Tables 4 and 5, for one variant of each partitioning.
fn query_tables(results: &Results, shown: &[(Partitioning, usize)]) -> [(&'static str, Table); 2] {
    let source = |&(partitioning, variant): &(Partitioning, usize)| {
        format!("By {}: the variant “{}”.", partitioning.name(), results.label(variant))
    };
    let caption = shown.iter().map(source).collect::<Vec<_>>().join(" ");
    let table = |title: &str, what: &str, columns: [[&str; 2]; 2], cell: fn([f64; 2]) -> String| {
        let names =
            shown.iter().map(|(partitioning, _)| format!("{what}, by {}", partitioning.name()));
        let row = |(workload, name): (usize, &String)| {
            let cell = |variant, columns: [&str; 2]| {
                cell(columns.map(|column| results.mean(variant, workload, column).unwrap_or(0.0)))
            };
            let each = shown.iter().map(|&(_, variant)| cell(variant, columns[1]));
            [name.clone(), cell(shown[0].1, columns[0])].into_iter().chain(each).collect()
        };
        Table {
            title: title.into(),
            caption: caption.clone(),
            header: ["query".into(), "blocks read".into()].into_iter().chain(names).collect(),
            rows: results.workloads.iter().enumerate().map(row).collect(),
        }
    };
    let traffic = [["blocks_read", "bytes_read"], ["messages", "bytes_sent"]];
    let balance = [["min_read", "max_read"], ["min_processed", "max_processed"]];
    let with_size =
        |[count, bytes]: [f64; 2]| format!("{count} ({} MB)", units::digits(bytes / 1e6));
    let range = |[least, most]: [f64; 2]| format!("{least} to {most}");
    [
        ("traffic", table("data read and communicated", "messages", traffic, with_size)),
        ("balance", table("blocks read and processed by one node", "processed", balance, range)),
    ]
}
