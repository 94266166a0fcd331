//! `[data]`: tracks from a file, or traffic on roads.

use std::sync::OnceLock;

use serde_json::{Value as Json, json};
use tilelab_engine::{
    Result,
    geometry::{Point, Rect},
    text::time::TimeFormat,
    tracks::{self, Fix, Interval, Time, Tracks},
};
use xxhash_rust::xxh3::Xxh3;

use super::{
    duration::read_microseconds,
    generators::{Roads, Traffic},
};
use crate::{
    layer_data::{self, LayerSource},
    runner::machine,
    settings::Setting,
    track_data, units,
};

pub const TRACK_BYTES_A_FIX: usize = size_of::<(Time, Point)>();

const TRAFFIC_KEYS: [&str; 6] = ["generator", "objects", "ticks", "period", "speed", "skew"];
const LATTICE_KEYS: [&str; 2] = ["side", "junctions"];
const METRES_A_DEGREE: f64 = 111_000.0;

pub struct Data {
    /// Generated data is made when it is first needed, and only in the form that is needed.
    generator: Option<(Traffic, Roads)>,
    tracks: OnceLock<Result<Tracks>>,
    stream: OnceLock<Vec<Fix>>,
    pub objects: usize,
    /// At least 1.
    pub fixes: usize,
    /// Where nearly all fixes lie.
    pub extent: Rect,
    pub span: Interval,
    /// How the file's times are written, if that is named.
    pub time_format: Option<TimeFormat>,
    /// The usual time between an object's fixes.
    pub period: Time,
    pub seed: u64,
    pub hash: String,
    pub resolved: Json,
    pub warnings: Vec<String>,
}

impl Data {
    pub fn read(table: &Setting, seed: u64) -> Result<Self> {
        let file_keys = || ["path"].into_iter().chain(track_data::KEYS);
        table.allow(file_keys().chain(TRAFFIC_KEYS).chain(LATTICE_KEYS).chain(["roads"]))?;
        let source = table.one_of(&["path", "generator"])?;
        let mut data = match source.key() {
            "path" => Self::from_file(table.allow(file_keys())?, source, seed)?,
            _ => source.choice(&[("traffic", ())]).and_then(|()| Self::generated(table, seed))?,
        };
        data.resolved["fixes"] = data.fixes.into();
        Ok(data)
    }

    fn from_file(table: &Setting, path: &Setting, seed: u64) -> Result<Self> {
        let (tracks, time_format, warnings) =
            tracks::read_with_time_format(&path.path()?, &track_data::options(table)?)?;
        let span = tracks.span();
        let span = span.ok_or_else(|| path.error("the file has no fixes", "give one that has"))?;
        let mut hasher = Xxh3::new();
        for track in tracks.iter() {
            hasher.update(&track.times.len().to_le_bytes());
            hasher.update(bytemuck::cast_slice(track.times));
            hasher.update(bytemuck::cast_slice(track.positions));
        }
        Ok(Self {
            generator: None,
            objects: tracks.objects(),
            fixes: tracks.fixes(),
            extent: usual_extent(&tracks),
            span,
            time_format,
            period: usual_period(&tracks).unwrap_or(Traffic::default().period),
            tracks: Ok(tracks).into(),
            stream: OnceLock::new(),
            seed,
            hash: format!("{:032x}", hasher.digest128()),
            resolved: table.to_json(),
            warnings,
        })
    }

    fn generated(table: &Setting, seed: u64) -> Result<Self> {
        let (mut resolved, mut warnings) = (table.to_json(), Vec::new());
        let (roads, metres_a_unit) = match table.get("roads") {
            Some(roads) => {
                table.allow(TRAFFIC_KEYS.into_iter().chain(["roads"]))?;
                read_roads(roads, seed, &mut resolved, &mut warnings)?
            }
            None => {
                table.allow(TRAFFIC_KEYS.into_iter().chain(LATTICE_KEYS))?;
                let side = table.optional("side", |s| number_in(s, 1e-6, 1e12))?.unwrap_or(1e5);
                let junctions =
                    table.optional("junctions", |s| s.integer(2..=4096))?.unwrap_or(256);
                (resolved["side"], resolved["junctions"]) = (side.into(), junctions.into());
                (Roads::lattice(&Rect::new(0.0, 0.0, side, side), junctions, seed)?, 1.0)
            }
        };
        let traffic = read_traffic(table, metres_a_unit, seed)?;
        let Traffic { objects, ticks, period, speed, skew, .. } = traffic;
        (resolved["objects"], resolved["ticks"]) = (objects.into(), ticks.into());
        (resolved["speed"], resolved["skew"]) = (speed.into(), skew.into());
        resolved["period"] = (period as f64 / 1e6).into();
        let recipe = json!([resolved, seed]).to_string();
        Ok(Self {
            tracks: OnceLock::new(),
            stream: OnceLock::new(),
            objects,
            fixes: objects * ticks,
            extent: roads.extent(),
            span: traffic.span(),
            time_format: None,
            period,
            generator: Some((traffic, roads)),
            seed,
            hash: format!("{:032x}", xxhash_rust::xxh3::xxh3_128(recipe.as_bytes())),
            resolved,
            warnings,
        })
    }

    /// The fixes by object.
    pub fn tracks(&self) -> Result<&Tracks> {
        let generate = || {
            let (traffic, roads) = self.generator.as_ref().expect("a file was read at the start");
            traffic.tracks(roads)
        };
        self.tracks.get_or_init(generate).as_ref().map_err(Clone::clone)
    }

    /// The fixes in order of time, made beforehand so that making them is off the clock.
    pub fn stream(&self) -> Result<&[Fix]> {
        Ok(match &self.generator {
            Some((traffic, roads)) => self.stream.get_or_init(|| {
                let mut fixes = Vec::with_capacity(self.fixes);
                traffic.stream(roads).for_each(|tick| fixes.extend(tick));
                fixes
            }),
            None => self.tracks().map(|tracks| self.stream.get_or_init(|| tracks.replay()))?,
        })
    }
}

/// A number from `least` to `most`.
pub fn number_in(setting: &Setting, least: f64, most: f64) -> Result<f64> {
    match setting.number()? {
        number if (least..=most).contains(&number) => Ok(number),
        number => Err(setting.error(
            format!("`{}` cannot be {number}", setting.key()),
            format!("use at least {least} and at most {most}"),
        )),
    }
}

/// The roads along a layer, and the length of its unit.
fn read_roads(
    table: &Setting,
    seed: u64,
    resolved: &mut Json,
    warnings: &mut Vec<String>,
) -> Result<(Roads, f64)> {
    let source = LayerSource::read(table, seed, &[])?.without_attributes();
    let (layer, notes) = source.load()?;
    warnings.extend(notes);
    resolved["roads"] = source.resolved();
    resolved["roads"]["hash"] = layer_data::hash(&layer).into();
    let metres = layer.crs.as_ref().and_then(|crs| crs.unit_metres()).unwrap_or(1.0);
    let roads = Roads::along(&layer.geometries).map_err(|error| table.locate(error))?;
    Ok((roads, if layer.is_in_degrees() { METRES_A_DEGREE } else { metres }))
}

fn read_traffic(table: &Setting, metres_a_unit: f64, seed: u64) -> Result<Traffic> {
    const MILLENNIUM: Time = 365_250 * 86_400 * 1_000_000;
    let usual = Traffic::default();
    let count = |key| table.optional(key, |count| count.integer(1..=1 << 30));
    let speed = table.optional("speed", |s| number_in(s, 0.0, 1e12))?;
    let traffic = Traffic {
        objects: count("objects")?.unwrap_or(usual.objects),
        ticks: count("ticks")?.unwrap_or(usual.ticks),
        period: table.optional("period", read_microseconds)?.unwrap_or(usual.period),
        speed: speed.unwrap_or(usual.speed / metres_a_unit),
        skew: table.optional("skew", |s| number_in(s, 0.0, 1.0))?.unwrap_or(usual.skew),
        seed,
    };
    if !(1..=MILLENNIUM).contains(&traffic.period.saturating_mul(traffic.ticks as Time)) {
        let help = "give a period of at least 1 µs, and at most a thousand years in all";
        return Err(table.error("the ticks take no time, or too much", help));
    }
    let fixes = traffic.objects as u64 * traffic.ticks as u64;
    let bytes = fixes.saturating_mul((TRACK_BYTES_A_FIX + size_of::<Fix>()) as u64);
    if bytes > machine::available_memory_bytes().unwrap_or(1 << 40) {
        let (fixes, bytes) = (units::count(fixes), units::bytes(bytes));
        let message = format!("{fixes} fixes need {bytes}, which is more memory than is free");
        return Err(table.error(message, "use fewer objects or ticks"));
    }
    Ok(traffic)
}

/// An even sample of values, sorted.
fn sample<T>(values: impl Iterator<Item = T>, count: usize, key: impl Fn(&T) -> f64) -> Vec<T> {
    let mut sample: Vec<T> = values.step_by(count / 20_000 + 1).collect();
    sample.sort_by(|a, b| key(a).total_cmp(&key(b)));
    sample
}

/// The box of the fixes without the outermost thousandth on each side, where wild ones lie.
fn usual_extent(tracks: &Tracks) -> Rect {
    let ends = |axis: fn(&Point) -> f64| {
        let values = tracks.iter().flat_map(|track| track.positions).map(axis);
        let values = sample(values, tracks.fixes(), |&value| value);
        [values[values.len() / 1000], values[values.len() - 1 - values.len() / 1000]]
    };
    let ([left, right], [bottom, top]) = (ends(|at| at.x), ends(|at| at.y));
    Rect::new(left, bottom, right, top)
}

fn usual_period(tracks: &Tracks) -> Option<Time> {
    let steps = tracks.iter().flat_map(|track| track.times.windows(2));
    let gaps = sample(steps.map(|pair| pair[1] - pair[0]), tracks.fixes(), |&gap| gap as f64);
    gaps.get(gaps.len() / 2).copied()
}
