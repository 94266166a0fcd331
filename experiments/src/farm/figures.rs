//! The load on each disk, and the timeline of one query.

use std::collections::BTreeMap;

use tilelab_sim::Phase;

use crate::{
    report::{Anchor, Svg, color},
    results::{Exhibit, Figure, Results},
    units::Unit,
};

/// Keys of a measurement's details.
pub(super) const LOAD: &str = "disk_load";
pub(super) const TIMELINE: &str = "timeline";

const WIDTH: f64 = 540.0;
const LEFT: f64 = 62.0;
const PLOT_WIDTH: f64 = WIDTH - LEFT - 14.0;
const PHASE_COLORS: [&str; 6] = [
    color::GRID,
    color::SERIES[3],
    color::SERIES[0],
    color::SERIES[4],
    color::SERIES[1],
    color::SERIES[2],
];
const MAX_TIMELINE_DISKS: usize = 64;

/// Both figures for the fastest, the first and the slowest simulated variant on each workload.
pub fn figures(results: &Results) -> Vec<Exhibit> {
    let mut figures = Vec::new();
    for ranking in results.rankings().iter().filter(|ranking| ranking.simulated) {
        let ends = [
            ranking.standings[0].variant,
            ranking.baseline,
            ranking.standings[ranking.standings.len() - 1].variant,
        ];
        for standing in ranking.standings.iter().filter(|standing| ends.contains(&standing.variant))
        {
            let Some(point) = results.repeats(standing.variant, ranking.workload).next() else {
                continue;
            };
            let mut add = |what: &str, caption: &str, draw: &dyn Fn(&str) -> String| {
                let title =
                    format!("{}, {}: {what}", results.workloads[ranking.workload], standing.label);
                let (section, svg) = ("Disks (simulated)".into(), draw(&title));
                figures.push(Exhibit::Figure(Figure {
                    section,
                    title,
                    caption: caption.into(),
                    svg,
                }));
            };
            if let Some(disks) = point.details.get(LOAD).and_then(|load| load.as_array()) {
                let busy: Vec<f64> =
                    disks.iter().filter_map(|disk| disk["busy_seconds"].as_f64()).collect();
                add(
                    "load per disk",
                    "Simulated time that each disk was busy. The line is the mean.",
                    &|title| load(title, &busy),
                );
            }
            let requests = point
                .details
                .get(TIMELINE)
                .and_then(|json| serde_json::from_value::<Vec<_>>(json.clone()).ok());
            if let Some(requests) = requests.filter(|requests| !requests.is_empty()) {
                add(
                    "one query",
                    "Simulated timeline of the first query to finish, a row per disk.",
                    &|title| timeline(title, &requests),
                );
            }
        }
    }
    figures
}

fn load(title: &str, busy_seconds: &[f64]) -> String {
    let (top, height) = (36.0, 130.0);
    let mut svg = Svg::new(WIDTH, top + height + 26.0, title);
    svg.heading(title, WIDTH - 16.0);
    let most = busy_seconds.iter().copied().fold(1e-9, f64::max);
    let y = |seconds: f64| top + height * (1.0 - seconds / most);
    for tick in [0.0, most / 2.0, most] {
        svg.line((LEFT - 3.0, y(tick)), (LEFT + PLOT_WIDTH, y(tick)), color::GRID, 1.0);
        svg.text((LEFT - 6.0, y(tick)), Anchor::End, color::MUTED, &Unit::Seconds.format(tick));
    }
    let step = PLOT_WIDTH / busy_seconds.len() as f64;
    let bar = if step > 3.0 { (step * 0.8).min(48.0) } else { step };
    for (disk, &seconds) in busy_seconds.iter().enumerate() {
        let middle = LEFT + step * (disk as f64 + 0.5);
        svg.rect([middle - bar / 2.0, y(seconds), bar, top + height - y(seconds)], color::LEAD);
        if disk % busy_seconds.len().div_ceil(12) == 0 {
            svg.text(
                (middle, top + height + 12.0),
                Anchor::Middle,
                color::MUTED,
                &disk.to_string(),
            );
        }
    }
    svg.text((LEFT - 14.0, top + height + 12.0), Anchor::End, color::MUTED, "disk");
    let mean = y(busy_seconds.iter().sum::<f64>() / busy_seconds.len() as f64);
    svg.line((LEFT, mean), (LEFT + PLOT_WIDTH, mean), color::SERIES[0], 1.5);
    svg.finish()
}

fn timeline(title: &str, requests: &[(u32, [f64; 7])]) -> String {
    let mut rows: BTreeMap<u32, Vec<&[f64; 7]>> = BTreeMap::new();
    requests.iter().for_each(|(disk, marks)| rows.entry(*disk).or_default().push(marks));
    let rows: Vec<_> = rows.into_iter().take(MAX_TIMELINE_DISKS).collect();
    let (top, row_height) = (52.0, (180.0 / rows.len() as f64).clamp(4.0, 24.0));
    let bottom = top + row_height * rows.len() as f64;
    let mut svg = Svg::new(WIDTH, bottom + 26.0, title);
    svg.heading(title, WIDTH - 16.0);
    svg.legend(
        (LEFT, 28.0),
        PLOT_WIDTH + 14.0,
        Phase::ALL.iter().map(|phase| phase.name()).zip(PHASE_COLORS),
    );
    let end = requests.iter().map(|(_, marks)| marks[6]).fold(1e-9, f64::max);
    let x = |seconds: f64| LEFT + PLOT_WIDTH * seconds / end;
    for (tick, anchor) in [(0.0, Anchor::Start), (end / 2.0, Anchor::Middle), (end, Anchor::End)] {
        svg.line((x(tick), top), (x(tick), bottom + 3.0), color::GRID, 1.0);
        svg.text((x(tick), bottom + 13.0), anchor, color::MUTED, &Unit::Seconds.format(tick));
    }
    for (row, (disk, requests)) in rows.iter().enumerate() {
        let y = top + row_height * row as f64;
        if row % (14.0 / row_height).ceil() as usize == 0 {
            svg.text(
                (LEFT - 6.0, y + row_height * 0.4),
                Anchor::End,
                color::MUTED,
                &format!("disk {disk}"),
            );
        }
        // Waiting is drawn first, so that the disk's own work lies on top of it.
        for phase in [0, 5, 1, 2, 3, 4] {
            let spans = requests
                .iter()
                .map(|marks| (x(marks[phase]), x(marks[phase + 1])))
                .filter(|(from, to)| to - from > 0.05);
            svg.outlines(
                spans.map(|(from, to)| [from, y, to - from, row_height * 0.8]),
                PHASE_COLORS[phase],
                0.0,
                1.0,
            );
        }
    }
    svg.finish()
}
