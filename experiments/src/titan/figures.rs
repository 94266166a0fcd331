//! A query's image, and where its time went.

use super::{
    data::Bands,
    query::{Area, Image, Query},
};
use crate::{
    report::{Anchor, Svg, color},
    results::{Exhibit, Figure, Results},
    units::{self, Unit},
};

const WIDTH: f64 = 540.0;
/// A larger image is thinned to this many cells each way.
const MAX_PIXELS: usize = 1024;
const MAX_BARS: usize = 24;
const NO_READING: [u8; 3] = [0, 0, 0];

pub fn composite(query: &Query, image: &Image) -> Exhibit {
    let (frame, (left, top)) = (&query.frame, (52.0, 30.0));
    let Area { west, width, south, north } = frame.area;
    let scale = ((WIDTH - left - 14.0) / width).min(330.0 / (north - south));
    let (across, down) = ((width * scale).max(90.0), ((north - south) * scale).max(30.0));
    let [from, to] = query.days;
    let (rule, bands) = (query.composite.name(), query.bands.name());
    let title = format!("{}: {rule} of bands {bands}, days {from} to {to}", query.name);
    let mut svg = Svg::new(WIDTH, top + down + 24.0, &title);
    svg.heading(&title, WIDTH - 16.0);
    let thinned = |cells: usize| (0..cells).step_by(cells.div_ceil(MAX_PIXELS));
    let cells =
        thinned(frame.rows).flat_map(|row| thinned(frame.columns).map(move |column| (column, row)));
    let pixels: Vec<_> = cells.map(|cell| paint(image.get(cell))).collect();
    svg.image([left, top, across, down], thinned(frame.columns).len(), &pixels);
    let east = if west + width > 180.0 { west + width - 360.0 } else { west + width };
    for (place, anchor, degrees, sides) in [
        ((left - 5.0, top + 5.0), Anchor::End, north, ["S", "N"]),
        ((left - 5.0, top + down - 5.0), Anchor::End, south, ["S", "N"]),
        ((left, top + down + 11.0), Anchor::Start, west, ["W", "E"]),
        ((left + across, top + down + 11.0), Anchor::End, east, ["W", "E"]),
    ] {
        let label = format!(
            "{}°{}",
            (degrees.abs() * 10.0).round() / 10.0,
            sides[usize::from(degrees >= 0.0)]
        );
        svg.text(place, anchor, color::MUTED, &label);
    }

    let colours = match query.bands {
        Bands::Reflected => "False colour",
        Bands::Thermal => "Band 4, from blue (cold) to red",
    };
    let sample = match query.stride {
        1 => "every reading".into(),
        stride => format!("one reading in {}", units::count((stride * stride) as u64)),
    };
    let caption = format!(
        "{} × {} cells from {sample}. {colours}; black has no reading.",
        frame.columns, frame.rows
    );
    let section = "Composites of the generated scene".into();
    Exhibit::Figure(Figure { section, title, caption, svg: svg.finish() })
}

fn paint(bands: &[u16]) -> [u8; 3] {
    match *bands {
        [0, ..] => NO_READING,
        [red, infrared] => {
            // Water reflects less infrared than red, and plants far more.
            let (red, infrared) = (f64::from(red), f64::from(infrared));
            let blue = red * (red / infrared).clamp(0.6, 1.8).powi(2);
            [red.min(infrared), 0.85 * red + 0.15 * infrared, blue]
                .map(|light| (255.0 * (light / 850.0).sqrt()) as u8)
        }
        [_, heat, ..] => {
            const RAMP: [[f64; 3]; 4] = [
                [20.0, 30.0, 110.0],
                [110.0, 180.0, 220.0],
                [250.0, 235.0, 160.0],
                [180.0, 20.0, 30.0],
            ];
            let place = ((f64::from(heat) - 200.0) / 250.0).clamp(0.0, 2.999);
            let (low, high) = (RAMP[place as usize], RAMP[place as usize + 1]);
            [0, 1, 2].map(|n| (low[n] + (high[n] - low[n]) * place.fract()) as u8)
        }
        _ => NO_READING,
    }
}

/// A bar for each variant, like those of the paper's Figure 5.
pub fn time_split(results: &Results, workload: usize) -> Option<Exhibit> {
    const PARTS: [(&str, &str, &str); 3] = [
        ("computation_seconds", "computing", color::SERIES[1]),
        ("communication_seconds", "copying messages", color::SERIES[4]),
        ("waiting_seconds", "waiting", color::PLAIN),
    ];
    let is_simulated = |variant: usize| results.variants[variant].simulated;
    let has_real = results.points.keys().any(|point| !is_simulated(point.0));
    let bar = |variant: usize| {
        let [a, b, c] = PARTS.map(|(column, ..)| results.mean(variant, workload, column));
        let mark = if has_real && is_simulated(variant) { "simulated: " } else { "" };
        Some((format!("{mark}{}", results.label(variant)), [a?, b?, c?]))
    };
    let bars: Vec<_> = (0..results.variants.len()).filter_map(bar).take(MAX_BARS).collect();
    let longest = bars
        .iter()
        .map(|(_, parts)| parts.iter().sum())
        .reduce(f64::max)
        .filter(|&most| most > 0.0)?;
    let (left, top, step) = (190.0, 52.0, 19.0);
    let title = format!("{}: the busiest node's time", results.workloads[workload]);
    let mut svg = Svg::new(WIDTH, top + step * bars.len() as f64 + 6.0, &title);
    svg.heading(&title, WIDTH - 16.0);
    svg.legend((left, 28.0), WIDTH - left, PARTS.map(|(_, name, color)| (name, color)));
    for (row, (label, parts)) in bars.iter().enumerate() {
        let (mut x, y) = (left, top + step * (row as f64 + 0.5));
        svg.text((left - 6.0, y), Anchor::End, color::INK, &Svg::shortened(label, left - 10.0));
        for (seconds, (.., color)) in parts.iter().zip(PARTS) {
            let length = (WIDTH - left - 64.0) * seconds / longest;
            svg.rect([x, y - 7.0, length, 14.0], color);
            x += length;
        }
        svg.text(
            (x + 5.0, y),
            Anchor::Start,
            color::MUTED,
            &Unit::Seconds.format(parts.iter().sum()),
        );
    }
    let (clock, section) = match has_real {
        true => ("Measured, unless marked as simulated", "Where the time goes"),
        false => ("Simulated", "Where the time goes (simulated)"),
    };
    let caption = format!(
        "{clock}. A node waits for disks, for the network, and at the end for other nodes."
    );
    Some(Exhibit::Figure(Figure { section: section.into(), title, caption, svg: svg.finish() }))
}
