//! `tilelab calibrate`

use std::{fs, path::PathBuf, time::Duration};

use serde_json::{Value as Json, json};
use tilelab_engine::{IoContext, Result};

use super::{Output, shared::parse_size};
use crate::{calibration::Calibration, console, runner::machine};

/// Measure the device under a folder and write a model of it, for backend = "sim:FILE.toml"
#[derive(clap::Args)]
pub struct Args {
    /// A folder on the device
    #[arg(value_name = "DIR")]
    folder: PathBuf,
    /// The device file to write
    #[arg(long, value_name = "FILE.toml", value_parser = super::output::named_path())]
    out: PathBuf,
    /// The size of the scratch file; make it larger than the device's own cache
    #[arg(long, value_name = "SIZE", default_value = "512MiB", value_parser = parse_size)]
    size: u64,
    /// How long each probe runs
    #[arg(long, value_name = "MS", default_value_t = 700, value_parser = clap::value_parser!(u64).range(1..=600_000))]
    probe_ms: u64,
}

impl Args {
    pub fn run(self, out: &mut Output<'_>) -> Result<()> {
        console::note(format_args!("measuring {}", self.folder.display()));
        let mut calibration =
            Calibration::run(&self.folder, self.size, Duration::from_millis(self.probe_ms))?;
        calibration.warnings.extend(machine::cold_read_warning(&self.folder));
        calibration.warnings.iter().for_each(console::warn);
        fs::write(&self.out, calibration.to_toml(&self.folder)?).doing("write", &self.out)?;

        let probes = calibration.comparisons().map(|row| json!({ "probe": row.probe, "measured_ms": row.measured_ms, "simulated_ms": row.simulated_ms }));
        let json = json!({
            "out": self.out.to_string_lossy(), "model": calibration.kind(), "method": calibration.method,
            "probes": probes.collect::<Json>(), "warnings": calibration.warnings,
        });
        out.print(
            &json,
            &format!(
                "{}\n{}: a {} model\n",
                calibration.table().join("\n"),
                self.out.display(),
                calibration.kind()
            ),
        )
    }
}
