//! Overlap against chunk size: where a halo saves more reads than it costs.

use std::collections::{BTreeMap, BTreeSet};

use indexmap::IndexMap;
use tilelab_engine::Region;

use super::speed_up;
use crate::{
    array::Choice,
    report::{Anchor, Svg, color},
    results::{Estimate, Exhibit, Figure, Results, Table},
    units::Unit,
};

const WIDTH: f64 = 540.0;
const LEFT: f64 = 56.0;
const RIGHT: f64 = WIDTH - 24.0;
const PLOT_HEIGHT: f64 = 190.0;

/// The speed-up at each overlap over the same tiling without any.
struct Curve {
    tiling: String,
    points: BTreeMap<u64, Estimate>,
}

/// The curves of one workload under the same other settings.
struct Panel {
    title: String,
    curves: Vec<Curve>,
}

/// A table and figures for the variants that differ only in their overlap, if there are any.
pub fn overlap(results: &Results, choices: &[Choice]) -> Vec<Exhibit> {
    let panels = panels(results, choices);
    let curves = || panels.iter().flat_map(|panel| panel.curves.iter().map(move |it| (panel, it)));
    let margins: BTreeSet<u64> = curves().flat_map(|(_, it)| it.points.keys().copied()).collect();
    let margins = Vec::from_iter(margins);
    if margins.is_empty() {
        return Vec::new();
    }
    let row = |(panel, curve): (&Panel, &Curve)| {
        let gain =
            |it: &u64| curve.points.get(it).map_or("–".into(), |it| Unit::Ratio.format(it.value));
        let names = [panel.title.clone(), curve.tiling.clone()];
        names.into_iter().chain(margins[1..].iter().map(gain)).chain([verdict(curve)]).collect()
    };
    let header = margins[1..].iter().map(|margin| format!("overlap {margin}"));
    let table = Table {
        title: "Overlap against chunk size".into(),
        caption: "Speed-up over the same chunks without overlap. An overlap pays or loses only if its whole 95% interval does.".into(),
        header: ["workload".into(), "chunks".into()].into_iter().chain(header).chain(["verdict".into()]).collect(),
        rows: curves().map(row).collect(),
    };
    let figure = |panel: &Panel| {
        Exhibit::Figure(Figure {
            section: table.title.clone(),
            title: format!("{}: speed-up from overlap", panel.title),
            caption: "Above the dark line, the overlap pays.".into(),
            svg: draw(panel, &margins),
        })
    };
    panels.iter().map(figure).chain([Exhibit::Table(table.clone())]).collect()
}

fn panels(results: &Results, choices: &[Choice]) -> Vec<Panel> {
    // By all settings but the tiles, then by tiling, then by overlap.
    let mut families: IndexMap<String, IndexMap<String, BTreeMap<u64, usize>>> = IndexMap::new();
    let image = Region::from_fn(2, |_| (0, 0));
    for (variant, (record, Choice { layout, .. })) in
        results.variants.iter().zip(choices).enumerate()
    {
        let Ok(margins) = layout.overlap.margins(&image) else { continue };
        let mut settings = record.settings.clone();
        settings.shift_remove("layout");
        let family = families.entry(format!("{settings:?} {:?} {}", layout.storage, layout.index));
        let tiling = layout.tiling.to_string().trim_start_matches("tiling ").to_owned();
        family.or_default().entry(tiling).or_default().insert(margins[0].max(margins[1]), variant);
    }
    let panel = |workload: usize, tilings: &IndexMap<String, BTreeMap<u64, usize>>| {
        let curve = |(tiling, variants): (&String, &BTreeMap<u64, usize>)| {
            let without = *variants.get(&0)?;
            let point = |(&margin, &it): (&u64, &usize)| {
                Some((margin, speed_up(results, workload, without, it)?))
            };
            let points: BTreeMap<_, _> = variants.iter().filter_map(point).collect();
            (points.len() > 1).then(|| Curve { tiling: tiling.clone(), points })
        };
        let curves: Vec<Curve> = tilings.iter().filter_map(curve).collect();
        let record = &results.variants[*tilings[0].values().next()?];
        let (backend, mark) = (
            record.settings["backend"].as_str()?,
            if record.simulated { " (simulated)" } else { "" },
        );
        let title = format!("{} on {backend}{mark}", results.workloads[workload]);
        (!curves.is_empty()).then_some(Panel { title, curves })
    };
    let workloads = 0..results.workloads.len();
    workloads
        .flat_map(|workload| families.values().filter_map(move |it| panel(workload, it)))
        .collect()
}

fn verdict(curve: &Curve) -> String {
    let part = |verb: &str, is_clear: fn(&Estimate, f64) -> bool| {
        let clear = curve.points.iter().filter(|(_, gain)| is_clear(gain, 1.0));
        let margins: Vec<String> = clear.map(|(margin, _)| margin.to_string()).collect();
        (!margins.is_empty()).then(|| format!("{verb} at {}", margins.join(", ")))
    };
    let parts =
        [part("pays", Estimate::is_clearly_above), part("loses", Estimate::is_clearly_below)];
    let parts: Vec<String> = parts.into_iter().flatten().collect();
    if parts.is_empty() { "no clear difference".into() } else { parts.join("; ") }
}

/// The overlaps are evenly spaced, and the speed-ups on a logarithmic scale.
fn draw(panel: &Panel, margins: &[u64]) -> String {
    let title = format!("{}: speed-up from overlap", panel.title);
    let names =
        || panel.curves.iter().enumerate().map(|(i, it)| (it.tiling.as_str(), color::series(i)));
    let top = 40.0 + Svg::new(WIDTH, 0.0, "").legend((LEFT, 0.0), RIGHT - LEFT, names());
    let bottom = top + PLOT_HEIGHT;
    let mut svg = Svg::new(WIDTH, bottom + 44.0, &title);
    svg.heading(&title, WIDTH - 16.0);
    svg.legend((LEFT, 28.0), RIGHT - LEFT, names());

    let octaves =
        || panel.curves.iter().flat_map(|it| it.points.values()).map(|it| it.value.log2());
    let (low, high) =
        (octaves().fold(-1.0, f64::min).floor(), octaves().fold(1.0, f64::max).ceil());
    let y = |gain: f64| bottom - (gain.log2() - low) / (high - low) * PLOT_HEIGHT;
    let x = |margin: &u64| {
        LEFT + margins.partition_point(|it| it < margin) as f64 / (margins.len() - 1) as f64
            * (RIGHT - LEFT)
    };
    for octave in low as i32..=high as i32 {
        let (gain, ink) = (2f64.powi(octave), if octave == 0 { color::INK } else { color::GRID });
        svg.line((LEFT, y(gain)), (RIGHT, y(gain)), ink, 1.0);
        svg.text((LEFT - 8.0, y(gain)), Anchor::End, color::MUTED, &format!("{gain}×"));
    }
    for margin in margins {
        svg.text((x(margin), bottom + 14.0), Anchor::Middle, color::MUTED, &margin.to_string());
    }
    svg.text(
        ((LEFT + RIGHT) / 2.0, bottom + 32.0),
        Anchor::Middle,
        color::MUTED,
        "overlap in pixels",
    );
    for (curve, (_, ink)) in panel.curves.iter().zip(names()) {
        let points: Vec<_> =
            curve.points.iter().map(|(margin, it)| (x(margin), y(it.value))).collect();
        points.windows(2).for_each(|pair| svg.line(pair[0], pair[1], ink, 2.0));
        points.iter().for_each(|(x, y)| svg.rect([x - 3.0, y - 3.0, 6.0, 6.0], ink));
    }
    svg.finish()
}
