//! `tilelab replay`

use std::path::{Path, PathBuf};

use serde_json::json;
use tilelab_engine::Result;
use tilelab_sim::Trace;

use super::Output;
use crate::{devices, units};

/// Run a disk trace on a device model, and compare its times with the measured ones
#[derive(clap::Args)]
pub struct Args {
    /// A line per request: R or W, a word, block, block count, service time and pause in µs
    trace: PathBuf,
    /// A preset, a device's TOML file or a DiskSim .diskspecs file
    #[arg(long, value_name = "NAME or FILE")]
    device: String,
    /// Write each request's measured and simulated time here; - is standard output
    #[arg(long, value_name = "FILE.csv")]
    out: Option<PathBuf>,
    /// Decides the platters' first angle and an object store's latencies
    #[arg(long, value_name = "N", default_value_t = 1)]
    seed: u64,
}

impl Args {
    pub fn run(self, out: &mut Output<'_>) -> Result<()> {
        let file = self.out.as_deref().map(|path| out.csv_file(path)).transpose()?;
        let device = devices::load(&self.device, Path::new(""))?;
        let replay = Trace::read(&self.trace)?.replay(&device, self.seed)?;
        if let Some(file) = file {
            let mut times = replay.measured_ms.iter().zip(&replay.simulated_ms).enumerate();
            out.write_csv(file, |file| {
                writeln!(file, "request,measured_ms,simulated_ms")?;
                times.try_for_each(|(request, (measured, simulated))| {
                    writeln!(file, "{request},{measured:.6},{simulated:.6}")
                })
            })?;
        }
        let (requests, measured, simulated) =
            (replay.measured_ms.len(), replay.measured_mean_ms(), replay.simulated_mean_ms());
        let json = json!({ "requests": requests, "measured_mean_ms": measured, "simulated_mean_ms": simulated, "demerit": replay.demerit() });
        let mut text = format!(
            "{}: mean {measured:.3} ms measured, {simulated:.3} ms simulated",
            units::counted(requests, "request")
        );
        if measured > 0.0 {
            text += &format!(
                " ({:+.1}%), demerit {:.1}%",
                100.0 * (simulated / measured - 1.0),
                100.0 * replay.demerit()
            );
        }
        out.print(&json, &(text + "\n"))
    }
}
