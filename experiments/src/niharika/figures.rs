//! Speed-up against cores, and what each worker did when.

use indexmap::IndexMap;

use super::columns::SORTS;
use crate::{
    report::{Anchor, Svg, color},
    results::{Exhibit, Figure, Results},
    units::{self, Unit},
};

const WIDTH: f64 = 560.0;
const MAX_CHARTS: usize = 8;
const MAX_TIMELINES: usize = 12;

/// The verified variants, grouped by the keys that vary besides the scheduler and the cluster's size.
fn groups(results: &Results, workload: usize) -> IndexMap<String, Vec<usize>> {
    let sound: Vec<usize> =
        (0..results.variants.len()).filter(|&v| results.is_verified(v, workload)).collect();
    let varies = |key: &&String| {
        !["scheduler", "nodes", "cores"].contains(&key.as_str())
            && sound.iter().any(|&v| results.setting(v, key) != results.setting(sound[0], key))
    };
    let keys: Vec<&String> = results.variants[0].settings.keys().filter(varies).collect();
    let mut groups: IndexMap<String, Vec<usize>> = IndexMap::new();
    for &variant in &sound {
        let name: String =
            keys.iter().map(|key| format!(", {key} {}", results.setting(variant, key))).collect();
        groups.entry(format!("{}{name}", results.workloads[workload])).or_default().push(variant);
    }
    groups
}

pub fn all(results: &Results) -> Vec<Exhibit> {
    let (mut charts, mut timelines) = (Vec::new(), Vec::new());
    for workload in 0..results.workloads.len() {
        for (title, variants) in groups(results, workload).iter().take(MAX_CHARTS) {
            charts.extend(speedup(results, workload, title, variants));
            // The largest cluster whose cores can still be told apart.
            let cores = |&variant: &usize| {
                results.mean(variant, workload, "total_cores").unwrap_or(0.0) as usize
            };
            let shown = variants.iter().map(cores).filter(|&cores| cores <= 64).max();
            let shown =
                variants.iter().filter(|variant| workload == 0 && Some(cores(variant)) == shown);
            timelines.extend(shown.filter_map(|&variant| timeline(results, workload, variant)));
        }
    }
    charts
        .into_iter()
        .chain(timelines.into_iter().take(MAX_TIMELINES))
        .map(Exhibit::Figure)
        .collect()
}

fn speedup(results: &Results, workload: usize, title: &str, variants: &[usize]) -> Option<Figure> {
    let mean = |variant, column| results.mean(variant, workload, column);
    let mut lines: IndexMap<String, Vec<(f64, f64)>> = IndexMap::new();
    for &variant in variants {
        let point = (mean(variant, "total_cores")?, mean(variant, "speedup")?);
        lines.entry(results.setting(variant, "scheduler")).or_default().push(point);
    }
    lines.values_mut().for_each(|line| line.sort_by(|a, b| a.0.total_cmp(&b.0)));
    let points = || lines.values().flatten();
    let most_cores = points()
        .map(|point| point.0)
        .reduce(f64::max)
        .filter(|_| points().count() > lines.len())?;
    let limit =
        variants.iter().filter_map(|&variant| mean(variant, "speedup_limit")).fold(0.0, f64::max);
    let highest = 1.1 * points().map(|point| point.1).fold(limit.min(most_cores), f64::max);

    let title = format!("{title}: simulated speed-up");
    let mut svg = Svg::new(WIDTH, 350.0, &title);
    svg.heading(&title, WIDTH - 16.0);
    let names =
        lines.keys().enumerate().map(|(number, name)| (name.as_str(), color::series(number)));
    let top = 40.0 + svg.legend((48.0, 28.0), WIDTH - 60.0, names);
    let (left, right, bottom) = (48.0, WIDTH - 20.0, 310.0);
    let at = |(cores, speedup): (f64, f64)| {
        (left + (right - left) * cores / most_cores, bottom - (bottom - top) * speedup / highest)
    };
    let step = (highest / 4.0).log2().round().exp2();
    for speedup in
        (0..).map(|tick| f64::from(tick) * step).take_while(|&speedup| speedup <= highest)
    {
        svg.line(at((0.0, speedup)), at((most_cores, speedup)), color::GRID, 1.0);
        svg.text(
            (left - 6.0, at((0.0, speedup)).1),
            Anchor::End,
            color::MUTED,
            &speedup.to_string(),
        );
    }
    let mut last_x = f64::NEG_INFINITY;
    for &(cores, _) in lines.values().max_by_key(|line| line.len())? {
        if at((cores, 0.0)).0 > last_x + 26.0 {
            last_x = at((cores, 0.0)).0;
            svg.text((last_x, bottom + 12.0), Anchor::Middle, color::MUTED, &cores.to_string());
        }
    }
    svg.text((left.midpoint(right), bottom + 29.0), Anchor::Middle, color::MUTED, "cores");
    let linear = most_cores.min(highest);
    svg.line(at((0.0, 0.0)), at((linear, linear)), color::PLAIN, 1.0);
    if limit <= highest {
        svg.line(at((0.0, limit)), at((most_cores, limit)), color::INK, 1.0);
        svg.text(
            (left + 4.0, at((0.0, limit)).1 - 9.0),
            Anchor::Start,
            color::INK,
            "limit of the longest partition",
        );
    }
    for (number, line) in lines.values().enumerate() {
        line.windows(2)
            .for_each(|ends| svg.line(at(ends[0]), at(ends[1]), color::series(number), 2.0));
        line.iter()
            .map(|&point| at(point))
            .for_each(|(x, y)| svg.rect([x - 2.5, y - 2.5, 5.0, 5.0], color::series(number)));
    }
    let caption = format!(
        "Against one core of a node of mean speed with the same memory. Grey: linear. The longest partition, on the fastest core at its best, allows {}×.",
        units::digits(limit)
    );
    Some(Figure { section: "Speed-up".into(), title, caption, svg: svg.finish() })
}

fn timeline(results: &Results, workload: usize, variant: usize) -> Option<Figure> {
    const COLORS: [&str; 3] = [color::LEAD, color::SERIES[4], color::SERIES[0]];
    let point = results.repeats(variant, workload).next().filter(|point| point.seconds > 0.0)?;
    let spans: Vec<(usize, usize, f64, f64, usize)> =
        serde_json::from_value(point.details.get("worker_timeline")?.clone()).ok()?;
    let cores = point.get("total_cores")?;
    let (left, top, row) = (64.0, 50.0, (260.0 / cores).clamp(4.0, 22.0));
    let (width, bottom) = (WIDTH - left - 12.0, top + row * cores);
    let title = format!("{}: {}", results.workloads[workload], results.label(variant));
    let mut svg = Svg::new(WIDTH, bottom + 24.0, &title);
    svg.heading(&title, WIDTH - 16.0);
    svg.legend((left, 26.0), width, SORTS.into_iter().zip(COLORS));
    let mut first_cores = std::collections::BTreeMap::new();
    for (node, core, start, end, sort) in spans {
        let [x, length] = [start, end - start].map(|seconds| width * seconds / point.seconds);
        svg.rect(
            [left + x, top + row * core as f64, (length - 0.5).max(0.3), row - 1.0],
            COLORS[sort.min(2)],
        );
        first_cores
            .entry(node)
            .and_modify(|first: &mut usize| *first = core.min(*first))
            .or_insert(core);
    }
    let mut last_y = 0.0;
    for (node, core) in first_cores {
        if top + row * core as f64 >= last_y + 13.0 {
            last_y = top + row * core as f64;
            svg.text(
                (left - 6.0, last_y + 6.0),
                Anchor::End,
                color::MUTED,
                &format!("node {node}"),
            );
        }
    }
    svg.text((left, bottom + 12.0), Anchor::Start, color::MUTED, "0");
    svg.text(
        (left + width, bottom + 12.0),
        Anchor::End,
        color::MUTED,
        &Unit::Seconds.format(point.seconds),
    );
    let clock = if results.variants[variant].simulated { "Simulated" } else { "Measured" };
    let caption = format!("{clock}. A row for each core; white is idle.");
    Some(Figure { section: "Workers".into(), title, caption, svg: svg.finish() })
}
