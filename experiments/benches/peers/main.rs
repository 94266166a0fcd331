//! tilelab against the array stores that a user would pick instead, and against fio.
//!
//! `cargo bench -p tilelab --bench peers` installs the pinned peers into a virtual environment and
//! runs `compare.py`, which starts this program again as tilelab's contestant.

#[path = "../support/python.rs"]
mod python;

use std::{
    error::Error,
    io::{self, Write},
    path::PathBuf,
    time::Instant,
};

use serde::Deserialize;
use tilelab::Registry;
use tilelab_engine::{
    ArraySource, MemoryArray, Region, TilingInput,
    device::Cache,
    store::{ReadOptions, Reader, Store, WriteOptions},
};

/// A line of standard input. The reply is a line with the seconds that it took.
#[derive(Deserialize)]
#[serde(rename_all = "lowercase")]
enum Order {
    /// Loads a file into memory off the clock, as the peers' input is, then stores it.
    Import {
        source: PathBuf,
        store: PathBuf,
        layout: String,
    },
    Open {
        store: PathBuf,
        cold: bool,
    },
    /// Each answer gets fresh memory, as the peers' do. With `answers`, they are saved there.
    Read {
        boxes: Vec<Region>,
        answers: Option<PathBuf>,
    },
    /// Reads the boxes into one buffer, as fio does.
    Scan {
        boxes: Vec<Region>,
    },
    /// Runs the command line, with its results going to a file.
    Command {
        arguments: Vec<String>,
        out: PathBuf,
    },
}

fn main() -> Result<(), Box<dyn Error>> {
    if std::env::args().nth(1).as_deref() != Some("--serve") {
        let mut compare = python::command("peers", "compare.py")?;
        compare.arg(std::env::current_exe()?).arg(env!("CARGO_TARGET_TMPDIR"));
        return python::succeed(
            compare.args(std::env::args().skip(1).filter(|argument| argument != "--bench")),
        );
    }
    let mut contestant = Contestant { registry: Registry::default(), reader: None };
    for line in io::stdin().lines() {
        println!("{}", contestant.obey(serde_json::from_str(&line?)?)?);
    }
    Ok(())
}

struct Contestant {
    registry: Registry,
    reader: Option<Reader>,
}

impl Contestant {
    fn obey(&mut self, order: Order) -> Result<f64, Box<dyn Error>> {
        let registry = &self.registry;
        let mut start = Instant::now();
        match order {
            Order::Import { source, store, layout } => {
                let file = registry.open_array(&source, None)?;
                let schema = file.schema().clone();
                let mut cells = vec![0; schema.domain.bytes(schema.cell_bytes()) as usize];
                file.read(0, &schema.domain, &mut cells)?;
                let input = TilingInput::new(schema.domain, schema.cell_bytes() as u64);
                let array = MemoryArray::new(schema, vec![cells])?;
                start = Instant::now();
                let design = registry.design(&registry.layout(&layout)?, &input)?;
                Store::create(&store, &array, design, &registry.codecs, &WriteOptions::default())?;
                return Ok(start.elapsed().as_secs_f64());
            }
            Order::Open { store, cold } => {
                let mut options = ReadOptions::default();
                options.device.cache = if cold { Cache::Cold } else { Cache::Warm };
                self.reader = Some(registry.open_store(&store, &options)?);
            }
            Order::Read { boxes, answers } => {
                let reader = self.reader.as_ref().ok_or("no store is open")?;
                let mut saved = answers.map(std::fs::File::create).transpose()?;
                for region in &boxes {
                    let mut answer = vec![0; region.bytes(reader.schema().cell_bytes()) as usize];
                    reader.read(0, region, &mut answer)?;
                    saved.iter_mut().try_for_each(|file| file.write_all(&answer))?;
                }
            }
            Order::Scan { boxes } => {
                let reader = self.reader.as_ref().ok_or("no store is open")?;
                let mut answer = vec![1; boxes[0].bytes(reader.schema().cell_bytes()) as usize];
                start = Instant::now();
                boxes.iter().try_for_each(|region| reader.read(0, region, &mut answer))?;
                return Ok(start.elapsed().as_secs_f64());
            }
            Order::Command { arguments, out } => {
                if tilelab::run_command(registry, arguments, &mut std::fs::File::create(out)?) != 0
                {
                    return Err("the command failed".into());
                }
            }
        }
        Ok(start.elapsed().as_secs_f64())
    }
}
