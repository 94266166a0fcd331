//! Measures the device under a folder, and writes the model that fits it as a device file.

use std::{io::Write, path::Path, time::Duration};

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use tilelab_engine::{
    Error, IoContext, Result,
    device::{Cache, DeviceOptions, DiskFile, check_io_uring, default_backend},
};
use tilelab_sim::{
    DeviceSpec,
    calibrate::{Fit, MIN_SPAN_BYTES, Measurements, fit, measure},
};

const CHUNK_BYTES: u64 = 1 << 20;
/// A model that is further than this from the probes, on average, earns a warning.
const POOR_FIT: f64 = 0.25;

pub(crate) struct Calibration {
    /// How the reads were made: `io-uring, O_DIRECT`.
    pub method: String,
    pub file_bytes: u64,
    pub measured: Measurements,
    pub fit: Fit,
    pub warnings: Vec<String>,
}

/// One probe, on the device and on its model.
pub(crate) struct Comparison {
    pub probe: String,
    pub measured_ms: f64,
    pub simulated_ms: f64,
}

impl Comparison {
    pub fn error(&self) -> f64 {
        self.simulated_ms / self.measured_ms - 1.0
    }
}

impl Calibration {
    /// Probes a scratch file of `file_bytes` in `folder`.
    pub fn run(folder: &Path, file_bytes: u64, probe_length: Duration) -> Result<Self> {
        if file_bytes < MIN_SPAN_BYTES {
            return Err(Error::invalid("the scratch file is too small to measure anything")
                .with_help("give it at least 8MiB"));
        }
        let file_bytes = file_bytes / CHUNK_BYTES * CHUNK_BYTES;
        let space = rustix::fs::statvfs(folder).map_err(Into::into).doing("open", folder)?;
        if space.f_bavail.saturating_mul(space.f_frsize) < file_bytes {
            return Err(Error::invalid(format!(
                "no room for a scratch file of {} MiB",
                file_bytes >> 20
            ))
            .within(folder.display())
            .with_help("free some space, or give a smaller --size"));
        }
        let mut options = DeviceOptions::default();
        options.cache = Cache::Cold;
        let device = (default_backend().make)(&[scratch_file(folder, file_bytes)?], &options)?;
        let measured = measure(&*device, file_bytes, probe_length)?;
        let fit = fit(&measured, space.f_blocks.saturating_mul(space.f_frsize))?;
        let method = device.describe();
        let warnings = doubts(&method, &fit);
        Ok(Self { method, file_bytes, measured, fit, warnings })
    }

    pub fn kind(&self) -> &'static str {
        if matches!(self.fit.device, DeviceSpec::Disk(_)) { "rotating" } else { "solid-state" }
    }

    pub fn comparisons(&self) -> impl Iterator<Item = Comparison> {
        let pairs = self.measured.timings().iter().zip(self.fit.simulated.timings());
        pairs.map(|(real, model)| Comparison {
            probe: real.probe.to_string(),
            measured_ms: real.read_ms,
            simulated_ms: model.read_ms,
        })
    }

    /// The probes side by side, in lines of text.
    pub fn table(&self) -> Vec<String> {
        let heading =
            format!("{:<30}{:>12}{:>12}{:>8}", "ms a read", "measured", "simulated", "error");
        let rows = self.comparisons().map(|row| {
            let Comparison { probe, measured_ms, simulated_ms } = &row;
            format!(
                "{probe:<30}{measured_ms:>12.4}{simulated_ms:>12.4}{:>+7.0}%",
                100.0 * row.error()
            )
        });
        [heading].into_iter().chain(rows).collect()
    }

    /// A device file, under comments that say how it came about.
    pub fn to_toml(&self, folder: &Path) -> Result<String> {
        let mut comments = vec![
            format!("A {} model of the device under {}.", self.kind(), folder.display()),
            format!(
                "Source: tilelab calibrate, on {} MiB with {}.",
                self.file_bytes >> 20,
                self.method
            ),
            "The probes of 64 KiB set no parameter.".into(),
            String::new(),
        ];
        comments.extend(self.table());
        if matches!(self.fit.device, DeviceSpec::Disk(_)) {
            comments.push(String::new());
            comments
                .push("Assumed: the heads, skew and cache, and seeks longer than the file.".into());
        }
        for warning in &self.warnings {
            comments.extend([String::new(), format!("Warning: {warning}")]);
        }
        // A folder's name may hold a line break, which would end its comment.
        let comment = |line: &String| {
            format!("# {}", line.replace(char::is_control, " ")).trim_end().to_owned() + "\n"
        };
        let device =
            toml::to_string(&self.fit.device).map_err(|error| Error::invalid(error.to_string()))?;
        Ok(comments.iter().map(comment).collect::<String>() + "\n" + &device)
    }
}

/// Random bytes, which no file system can compress or share. The file loses its name before
/// any is written, so that nothing stays behind however the process ends.
fn scratch_file(folder: &Path, bytes: u64) -> Result<DiskFile> {
    const WRITE: &str = "write a scratch file in";
    let named =
        tempfile::Builder::new().prefix(".tilelab-").tempfile_in(folder).doing(WRITE, folder)?;
    named.as_file().set_len(bytes).doing(WRITE, folder)?;
    let disk = DiskFile::open(named.path())?;
    let mut file = named.into_file();
    let (mut chunk, mut random) = (vec![0; CHUNK_BYTES as usize], ChaCha8Rng::seed_from_u64(0));
    for _ in 0..bytes / CHUNK_BYTES {
        random.fill_bytes(&mut chunk);
        file.write_all(&chunk).doing(WRITE, folder)?;
    }
    file.sync_all().doing(WRITE, folder)?;
    Ok(disk)
}

fn doubts(method: &str, fit: &Fit) -> Vec<String> {
    let checks = [
        (
            check_io_uring().is_err(),
            "without io_uring the reads were made one at a time, so the model has no parallelism: \
             allow io_uring and calibrate again",
        ),
        (
            !method.contains("O_DIRECT"),
            "this file system has no O_DIRECT, so the page cache served some reads: use a folder \
             on another one",
        ),
        (
            fit.mean_error > POOR_FIT,
            "the model is far from the measurements: calibrate again on an idle machine, or edit it",
        ),
    ];
    checks.into_iter().filter(|check| check.0).map(|check| check.1.into()).collect()
}

#[cfg(test)]
mod tests {
    use std::fs;

    use super::*;

    const BRIEFLY: Duration = Duration::from_millis(5);

    #[test]
    #[cfg(target_os = "linux")]
    fn the_file_loads_as_the_fitted_model_and_nothing_stays_behind() {
        let folder = tempfile::Builder::new().prefix("two\nlines").tempdir().unwrap();
        let calibration = Calibration::run(folder.path(), MIN_SPAN_BYTES, BRIEFLY).unwrap();
        let text = calibration.to_toml(folder.path()).unwrap();
        assert_eq!(crate::devices::parse(&text).unwrap(), calibration.fit.device);
        assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 0);
    }

    #[test]
    fn a_missing_folder_and_an_impossible_size_are_refused() {
        let folder = tempfile::tempdir().unwrap();
        let refusal = |folder: &Path, bytes| {
            Calibration::run(folder, bytes, BRIEFLY).err().unwrap().to_string()
        };
        assert!(refusal(&folder.path().join("gone"), MIN_SPAN_BYTES).contains("gone"));
        assert!(refusal(folder.path(), 4096).contains("at least 8MiB"));
        assert!(refusal(folder.path(), u64::MAX).contains("no room"));
    }
}
