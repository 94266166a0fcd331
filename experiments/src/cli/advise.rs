//! `tilelab advise`

use std::path::{Path, PathBuf};

use serde_json::{Value as Json, json};
use tilelab_engine::{ArraySource, Error, Placement, Result, device::Cache};

use super::{
    Output,
    shared::{BoundsArg, parse_size},
};
use crate::{
    Registry,
    advise::{self, Advice, Confirmed, Query, Scored, Situation, Target},
    array::read_query_file,
    console, devices,
    report::text_table,
    results::Table,
    selection::Selection,
    units::{self, Unit},
};

/// The printed Python holds about this much of the array at once.
const COPY_BLOCK_BYTES: u64 = 256 << 20;

/// Find the layout that serves an array's queries best
#[derive(clap::Args)]
#[command(group = clap::ArgGroup::new("asked").required(true).multiple(true))]
pub struct Args {
    /// Any array that `import` reads, or a store; only samples of it are read
    source: PathBuf,
    /// A log of queries, a box per line
    #[arg(long, value_name = "FILE", group = "asked")]
    queries: Option<PathBuf>,
    #[command(flatten)]
    bounds: BoundsArg,
    /// Queries of a shape at random places, and how many, such as 1,*,*=4; give it once for each class
    #[arg(long, value_name = "SHAPE=WEIGHT", group = "asked")]
    class: Vec<String>,
    /// Which array of the source, if it has several
    #[arg(long, value_name = "NAME")]
    variable: Option<String>,
    /// The store that the advice is for
    #[arg(long, value_enum, default_value = "tilelab")]
    target: Target,
    /// A preset or a device file [default: this machine, measured once]
    #[arg(long, value_name = "NAME or FILE")]
    device: Option<String>,
    /// Advise for data that is in the page cache
    #[arg(long, conflicts_with = "device")]
    warm: bool,
    /// Spread the tiles over this many disks, and choose how
    #[arg(long, value_name = "N", default_value_t = 1)]
    disks: usize,
    /// The most storage that the layout may take
    #[arg(long, value_name = "SIZE", value_parser = parse_size)]
    max_size: Option<u64>,
    /// Consider only this, such as none, or "zstd level 3 shuffle"
    #[arg(long, value_name = "CODEC")]
    compression: Option<String>,
    /// What the target's reader spends on each chunk, in place of the built-in figure
    #[arg(long, value_name = "MICROSECONDS")]
    chunk_overhead: Option<u32>,
    /// Build the leading candidates and measure them on the held-out queries
    #[arg(long)]
    confirm: bool,
    /// A folder on the disk to measure, where candidates are built too
    #[arg(long, value_name = "DIR", default_value = ".")]
    scratch: PathBuf,
    /// Measure this machine again
    #[arg(long)]
    remeasure: bool,
    /// Decides the samples of the array and of the queries
    #[arg(long, value_name = "N", default_value_t = 1)]
    seed: u32,
}

impl Args {
    pub fn run(self, registry: &Registry, out: &mut Output<'_>) -> Result<()> {
        let mut source = Selection::open(&self.source, self.variable.as_deref(), registry)?;
        if self.target != Target::Tilelab {
            // There each attribute is an array of its own, and the same chunks suit them all.
            source.keep(&[0])?;
        }
        let (situation, schema) = (self.situation(registry)?, source.schema());
        let logged = self
            .queries
            .as_ref()
            .map(|file| read_query_file(file, &schema.domain, self.bounds.get()))
            .transpose()?;
        let mut queries: Vec<Query> = logged.into_iter().flatten().map(Query::new).collect();
        for class in &self.class {
            queries.extend(advise::boxes_of_class(class, &schema.domain, situation.seed)?);
        }
        let mut advice = advise::advise(&source, &queries, &situation, registry)?;
        if self.confirm && self.target != Target::Tilelab {
            advice.warnings.push("--confirm measures these chunks in tilelab's own store, which spends less on each than the target does".into());
        }
        advice.warnings.iter().for_each(console::warn);
        let rows = rows(&advice);
        let confirmed =
            self.confirm.then(|| self.confirm(&advice, &rows, &situation, registry)).transpose()?;
        let python = advice
            .best
            .candidate
            .chunks()
            .map(|chunks| {
                let block =
                    schema.domain.slab_shape(chunks, COPY_BLOCK_BYTES / schema.cell_bytes() as u64);
                self.target.python(chunks, &block, &advice.best.storage)
            })
            .transpose()?
            .flatten();
        out.print(
            &to_json(&advice, &rows, confirmed.as_ref(), python.as_deref()),
            &to_text(&advice, &rows, confirmed.as_ref(), python.as_deref()),
        )
    }

    fn situation(&self, registry: &Registry) -> Result<Situation> {
        Placement::check_disks(self.disks)?;
        if self.disks > 1 && self.target != Target::Tilelab {
            return Err(Error::invalid("only tilelab stores place tiles on disks")
                .with_help("leave out --disks"));
        }
        let storage = |codec: &String| {
            let clause = format!("compression {codec}");
            registry
                .layout(&clause)
                .map(|layout| layout.storage)
                .map_err(|error| error.in_text("--compression", &clause))
        };
        Ok(Situation {
            target: self.target,
            device: self
                .device
                .as_ref()
                .map(|name| devices::load(name, Path::new("")))
                .transpose()?,
            cache: if self.warm { Cache::Warm } else { Cache::Cold },
            disks: self.disks,
            max_bytes: self.max_size,
            storage: self.compression.as_ref().map(storage).transpose()?,
            chunk_overhead_seconds: self.chunk_overhead.map(|micros| f64::from(micros) / 1e6),
            remeasure: self.remeasure,
            ..Situation::new(self.scratch.clone(), self.seed.into())
        })
    }

    fn confirm(
        &self,
        advice: &Advice,
        rows: &[Row<'_>],
        situation: &Situation,
        registry: &Registry,
    ) -> Result<Confirmed> {
        let mut data = json!({ "path": self.source.to_string_lossy() });
        if let Some(variable) = &self.variable {
            data["variable"] = json!(variable);
        }
        let (candidates, device): (Vec<_>, _) =
            (rows.iter().map(|row| row.scored).collect(), self.device.as_deref());
        console::catch_interrupts();
        advise::confirm(
            advice,
            &candidates,
            data,
            device.map(|name| name.trim_start_matches("sim:")),
            situation,
            registry,
        )
    }
}

/// A layout that is shown.
struct Row<'a> {
    role: &'static str,
    scored: &'a Scored,
    trades: &'a str,
}

fn rows(advice: &Advice) -> Vec<Row<'_>> {
    let mut rows = vec![Row { role: "advised", scored: &advice.best, trades: "" }];
    rows.extend(advice.alternatives.iter().map(|(scored, trades)| Row {
        role: "alternative",
        scored,
        trades,
    }));
    rows.extend(advice.present.iter().map(|scored| Row {
        role: "present",
        scored,
        trades: "the source's chunks",
    }));
    rows.push(Row {
        role: "automatic",
        scored: &advice.automatic,
        trades: "the target's own choice",
    });
    rows
}

fn to_json(
    advice: &Advice,
    rows: &[Row<'_>],
    confirmed: Option<&Confirmed>,
    python: Option<&str>,
) -> Json {
    let describe = |(number, Row { role, scored, trades }): (usize, &Row<'_>)| {
        json!({
            "role": role, "layout": scored.layout, "chunks": scored.candidate.chunks(), "predicted_seconds": scored.seconds,
            "predicted_bytes": scored.stored_bytes, "decluster": scored.placement.map(|schemes| schemes.0),
            "cluster": scored.placement.map(|schemes| schemes.1), "trades": trades,
            "held_out_seconds": scored.held_out_seconds,
            "measured_seconds": confirmed.and_then(|confirmed| confirmed.seconds[number]).map(|estimate| estimate.value),
        })
    };
    let all: Vec<Json> = rows.iter().enumerate().map(describe).collect();
    let with_role = |role: &'static str| all.iter().filter(move |row| row["role"] == role).cloned();
    let gain = |other: &Scored| other.seconds / advice.best.seconds;
    let mut json = all[0].clone();
    json["alternatives"] = with_role("alternative").collect();
    json["present"] = with_role("present").next().into();
    json["automatic"] = with_role("automatic").next().into();
    json["gain_over_present"] = advice.present.as_ref().map(gain).into();
    json["gain_over_automatic"] = gain(&advice.automatic).into();
    json["measured_is_simulated"] = confirmed.map(|confirmed| confirmed.simulated).into();
    json["python"] = python.into();
    json["warnings"] = json!(advice.warnings);
    json
}

fn to_text(
    advice: &Advice,
    rows: &[Row<'_>],
    confirmed: Option<&Confirmed>,
    python: Option<&str>,
) -> String {
    let best = &advice.best;
    let mut text = format!("layout = \"{}\"\n", best.layout);
    text.extend(best.placement.map(|(decluster, cluster)| {
        format!("decluster = \"{decluster}\"\ncluster = \"{cluster}\"\n")
    }));
    text.extend(
        python
            .zip(best.candidate.chunks())
            .map(|(python, chunks)| format!("chunks = {chunks:?}\n\n{python}")),
    );
    let gain = |other: &Scored| Unit::Ratio.format(other.seconds / best.seconds);
    let present = advice.present.as_ref().map_or(String::new(), |present| {
        format!("{} as fast as the present chunks, and ", gain(present))
    });
    text += &format!(
        "\nPredicted: {present}{} as fast as the automatic ones.\n\n",
        gain(&advice.automatic)
    );

    let measured_heading = confirmed
        .map(|confirmed| if confirmed.simulated { "simulated (disks only)" } else { "measured" });
    let row = |(number, Row { role, scored, trades }): (usize, &Row<'_>)| {
        let measured = confirmed.map(|confirmed| {
            confirmed.seconds[number]
                .map_or("skipped".into(), |estimate| Unit::Seconds.format(estimate.value))
        });
        let start = [role.to_string(), scored.layout.clone(), Unit::Seconds.format(scored.seconds)];
        start
            .into_iter()
            .chain(measured)
            .chain([units::bytes(scored.stored_bytes), trades.to_string()])
            .collect()
    };
    let header = ["", "layout", "predicted"]
        .into_iter()
        .chain(measured_heading)
        .chain(["size", "against the advised"]);
    text + &text_table(&Table {
        header: header.map(String::from).collect(),
        rows: rows.iter().enumerate().map(row).collect(),
        ..Table::default()
    })
}
