//! `tilelab place`

use std::{
    io::{self, Write},
    path::PathBuf,
};

use serde_json::json;
use tilelab_engine::{Placement, PlacementInput, Result};
use tilelab_layouts::{place, score};

use super::{Output, table_input};
use crate::{
    Registry, console,
    placement::{read_blocks, read_queries},
    units::counted,
};

/// Give each box of a CSV file a disk, and a position on it
#[derive(clap::Args)]
pub struct Args {
    /// A row per box, under the header lo0,hi0,lo1,hi1,…
    #[arg(value_name = "BLOCKS.csv")]
    blocks: PathBuf,
    /// How many disks there are
    #[arg(long, value_name = "N")]
    disks: usize,
    /// Which disk each block goes to; see `tilelab list decluster`
    #[arg(long, value_name = "NAME", default_value = "round-robin")]
    decluster: String,
    /// The order of the blocks on a disk; see `tilelab list cluster`
    #[arg(long, value_name = "NAME", default_value = "row-major")]
    cluster: String,
    /// Boxes to score the placement on, and for `--decluster workload` to learn from
    #[arg(long, value_name = "FILE")]
    queries: Option<PathBuf>,
    /// Boxes to score it on instead, which no scheme sees
    #[arg(long, value_name = "FILE")]
    test_queries: Option<PathBuf>,
    /// Write the columns block, disk and position here; - is standard output
    #[arg(long, value_name = "FILE.csv")]
    out: PathBuf,
    /// Decides every random choice
    #[arg(long, value_name = "N", default_value_t = 1)]
    seed: u64,
    #[command(flatten)]
    table: table_input::Args,
}

impl Args {
    pub fn run(self, registry: &Registry, out: &mut Output<'_>) -> Result<()> {
        let file = out.csv_file(&self.out)?;
        let decluster = registry.declusterings.get(&self.decluster)?;
        let cluster = registry.clusterings.get(&self.cluster)?;
        Placement::check_disks(self.disks)?;
        let options = self.table.options();
        let blocks = read_blocks(&self.blocks, &options)?;
        let read = |path: &Option<PathBuf>| {
            path.as_ref().map(|p| read_queries(p, &options, &blocks)).transpose()
        };
        let (sample, unseen) = (read(&self.queries)?, read(&self.test_queries)?);
        let mut input = PlacementInput::new(&blocks, self.disks, self.seed);
        input.queries = sample.as_ref();
        let placement = place(&input, decluster.make, cluster.make)?;
        out.write_csv(file, |file| write(&placement, file))?;

        let most = (0..self.disks).map(|disk| placement.on_disk(disk).len()).max().unwrap_or(0);
        let mut json = json!({
            "blocks": blocks.len(), "disks": self.disks, "decluster": decluster.name,
            "cluster": cluster.name, "seed": self.seed, "most_blocks_on_a_disk": most,
        });
        let (placed, disks) = (counted(blocks.len(), "block"), counted(self.disks, "disk"));
        let mut text = format!("{placed} on {disks}, at most {most} on one\n");
        if let Some(queries) = unseen.as_ref().or(sample.as_ref()) {
            let score = score(&blocks, &placement, queries)?;
            if score.queries == 0 {
                console::warn("no query meets a block: check their axes and units");
            } else if decluster.make.needs_queries() && unseen.is_none() {
                console::warn(
                    "the score is on the queries that were learnt, which flatters it: give others with --test-queries",
                );
            }
            json["queries"] = score.queries.into();
            json["busiest_over_ideal"] = score.busiest_over_ideal.into();
            json["runs_per_disk"] = score.runs_per_disk.into();
            text += &format!(
                "queries that meet a block: {}\nbusiest disk ÷ ideal: {:.3}\nruns of adjacent blocks per disk: {:.2}\n",
                score.queries, score.busiest_over_ideal, score.runs_per_disk
            );
        }
        out.print(&json, &text)
    }
}

fn write(placement: &Placement, file: &mut dyn Write) -> io::Result<()> {
    writeln!(file, "block,disk,position")?;
    for (block, (disk, position)) in placement.locations().into_iter().enumerate() {
        writeln!(file, "{block},{disk},{position}")?;
    }
    Ok(())
}
