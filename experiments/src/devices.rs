//! Simulated devices by name or file: the presets, TOML files and DiskSim's `.diskspecs`.

use std::{ops::Range, path::Path};

use tilelab_engine::{Error, Result, registry::unknown};
use tilelab_sim::{DeviceSpec, read_diskspecs};
use toml::de::{DeTable, DeValue};

/// The name, summary and file of each built-in device.
pub(crate) const PRESETS: &[(&str, &str, &str)] = &[
    ("hdd", "a current 7200 rpm hard disk", include_str!("../devices/hdd.toml")),
    (
        "hp97560",
        "the 4002 rpm disk of Ruemmler and Wilkes",
        include_str!("../devices/hp97560.toml"),
    ),
    ("ssd", "a SATA SSD", include_str!("../devices/ssd.toml")),
    ("nvme", "an NVMe SSD", include_str!("../devices/nvme.toml")),
    ("s3", "an object store in the same region", include_str!("../devices/s3.toml")),
];

/// A preset, or else a file relative to the folder `base`.
pub(crate) fn load(name_or_path: &str, base: &Path) -> Result<DeviceSpec> {
    let name_or_path = name_or_path.strip_prefix(crate::farm::PREFIX).unwrap_or(name_or_path);
    if let Some((name, _, text)) = PRESETS.iter().find(|p| p.0.eq_ignore_ascii_case(name_or_path)) {
        return parse(text).map_err(|error| error.in_text(name, text));
    }
    let path = base.join(name_or_path);
    if !name_or_path.contains(['.', '/', '\\']) && !path.is_file() {
        let error = unknown("device", name_or_path, PRESETS.iter().map(|preset| preset.0));
        let help = format!("{}, or a .toml or .diskspecs file", error.help().unwrap_or_default());
        return Err(error.with_help(help));
    }
    let extension = path.extension().unwrap_or_default().to_string_lossy().to_lowercase();
    match extension.as_str() {
        "diskspecs" => read_diskspecs(&path),
        "model" | "seek" | "parv" => Err(Error::invalid("this is not a drive's whole description")
            .within(path.display())
            .with_help("give its .diskspecs file")),
        _ => {
            let text = crate::settings::read_file(&path)?;
            parse(&text).map_err(|error| error.in_text(path.display(), &text))
        }
    }
}

/// The checked device that `text` describes. Errors point into `text`.
pub(crate) fn parse(text: &str) -> Result<DeviceSpec> {
    let device: DeviceSpec = toml::from_str(text)
        .map_err(|error| explain(error.message()).at(error.span().unwrap_or_default()))?;
    device.validate().map_err(|bad| {
        let span = span_of(text, &bad.path);
        Error::from(bad).at(span)
    })?;
    Ok(device)
}

/// Turns serde's "unknown field `a`, expected one of `b`, `c`" into an error with the nearest.
fn explain(message: &str) -> Error {
    let mut quoted = message.split('`').skip(1).step_by(2);
    match quoted.next() {
        Some(name) if message.starts_with("unknown field") => unknown("key", name, quoted),
        Some(name) if message.starts_with("unknown variant") => unknown("choice", name, quoted),
        _ => Error::invalid(message),
    }
}

/// Where the value at a dotted path is written, or else the nearest table around it.
fn span_of(text: &str, path: &str) -> Range<usize> {
    let Ok(root) = DeTable::parse(text) else {
        return 0..0;
    };
    let root = DeValue::Table(root.into_inner());
    let (mut value, mut span) = (&root, 0..0);
    for key in path.split('.') {
        let Some(inner) = key.parse::<usize>().map_or(value.get(key), |index| value.get(index))
        else {
            break;
        };
        (value, span) = (inner.get_ref(), inner.span());
    }
    span
}

#[cfg(test)]
mod tests {
    use std::fs;

    use rand::{RngExt, SeedableRng};
    use rand_chacha::ChaCha8Rng;
    use tilelab_engine::device::{Device, Request};
    use tilelab_sim::{DiskStats, Farm, FarmSpec};

    use super::*;

    /// The seconds that each of 2,000 reads takes with `depth` in flight, and the disk's totals.
    fn run(name: &str, depth: usize, mut read: impl FnMut(u64) -> (u64, u64)) -> (f64, DiskStats) {
        let farm = Farm::new(&FarmSpec::new(load(name, Path::new("")).unwrap(), 1), 1).unwrap();
        for tag in 0..2000 {
            let (offset, length) = read(tag);
            farm.submit(&[Request::new(tag, 0, offset, length)]);
            if tag as usize + 1 >= depth {
                farm.reap().unwrap().result.unwrap();
            }
        }
        while farm.reap().is_some() {}
        (farm.now().as_secs_f64() / 2000.0, farm.stats()[0])
    }

    fn assert_near(value: f64, published: f64) {
        assert!((value / published - 1.0).abs() < 0.03, "{value} is not {published}");
    }

    #[test]
    fn the_presets_have_their_published_figures() {
        let small = |tag| (tag << 20, 4096);
        let mb_per_s = |name| 1.0 / run(name, 4, |tag| (tag * 1_000_000, 1_000_000)).0;
        for (name, latency, reads_per_s, rate) in
            [("ssd", 100e-6, 98e3, 540.0), ("nvme", 71e-6, 380e3, 3200.0)]
        {
            assert_near(run(name, 1, small).0, latency);
            assert_near(1.0 / run(name, 64, small).0, reads_per_s);
            assert_near(mb_per_s(name), rate);
        }
        assert_near(mb_per_s("hdd"), 255.0);
        let mut random = ChaCha8Rng::seed_from_u64(1);
        let (_, stats) = run("hdd", 1, |_| (random.random_range(0..5_990_000_000_000), 1));
        assert_near(stats.seek.as_secs_f64() / 2000.0, 7.4e-3);
        // 72 sectors in a revolution, and 8 of skew for each track or 18 for each cylinder.
        let sectors = 72.0 + (18.0 * 8.0 + 18.0) / 19.0;
        let track = |tag| (tag * 72 * 512, 72 * 512);
        assert_near(run("hp97560", 1, track).0, 60.0 / 4002.0 * sectors / 72.0);
        assert_eq!(run("s3", 8, small).1.billable_requests, 2000);
    }

    #[test]
    fn every_preset_survives_being_written_and_read() {
        for (name, ..) in PRESETS {
            let device = load(name, Path::new("")).unwrap();
            assert_eq!(parse(&toml::to_string(&device).unwrap()).unwrap(), device);
        }
    }

    #[test]
    fn a_mistake_in_a_file_is_shown_on_its_line() {
        let folder = tempfile::tempdir().unwrap();
        let good = PRESETS[1].2;
        for (right, wrong, message) in [
            ("rpm = 4002", "rpm = 0", "`disk.rpm` must be from"),
            ("rpm = 4002", "rpm = nan", "`disk.rpm` must be from"),
            ("heads = 19", "haeds = 19", "did you mean `heads`"),
            ("heads = 19", "heads = -1", "invalid value"),
            ("\"fcfs\"", "\"elevater\"", "did you mean `elevator`"),
            ("[8.00, 0.008]", "[8.00, -1]", "`disk.seek.two_part.long_ms`"),
            ("sectors_per_track = 72", "sectors_per_track = 0", "`disk.zones.0.sectors_per_track`"),
            ("segments = 1", "segments = 1 1", ""),
        ] {
            let line = good.lines().position(|line| line.contains(right)).unwrap() + 1;
            fs::write(folder.path().join("d.toml"), good.replace(right, wrong)).unwrap();
            let error = load("d.toml", folder.path()).unwrap_err().to_string();
            assert!(
                error.contains(&format!("d.toml:{line}:")) && error.contains(message),
                "{error}"
            );
        }
    }

    #[test]
    fn a_device_is_of_one_kind_and_has_a_known_name() {
        for text in ["", &format!("{}{}", PRESETS[2].2, PRESETS[4].2)] {
            assert!(parse(text).unwrap_err().message().contains("exactly one"));
        }
        let error = load("nvem", Path::new("")).unwrap_err();
        assert!(error.help().unwrap().contains("did you mean `nvme`"));
    }
}
