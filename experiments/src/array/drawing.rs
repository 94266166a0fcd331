//! A picture of a tiling: slices through the array, with queries projected onto them.

use tilelab_engine::{Region, TileIndex, TileSet};

use crate::report::{Anchor, Svg, color};

const WIDTH: f64 = 540.0;
const MARGIN: f64 = 12.0;
const PANEL_TOP: f64 = 50.0;
/// Shared among the workloads: more would hide the tiles.
const QUERIES_DRAWN: usize = 12;
/// More outlines than this would be a solid blur, and a huge file.
const MAX_TILES_DRAWN: usize = 8000;

/// Draws `tiles`, which `index` finds, under the first few queries of each named workload.
pub fn draw(
    title: &str,
    tiles: &TileSet,
    index: &dyn TileIndex,
    axis_names: &[String],
    workloads: &[(&str, &[Region])],
) -> String {
    let domain = tiles.domain();
    let last = domain.rank() - 1;
    let planes: &[(Option<usize>, usize)] = match last {
        0 => &[(None, 0)],
        1 => &[(Some(0), 1)],
        _ => &[(Some(last - 1), last), (Some(0), last)],
    };
    let width = (WIDTH - MARGIN) / planes.len() as f64 - MARGIN;
    let height = if last == 0 {
        40.0
    } else {
        (width * domain.extent(last - 1) as f64 / domain.extent(last) as f64).clamp(190.0, 360.0)
    };
    let legend =
        || workloads.iter().enumerate().map(|(number, (name, _))| (*name, color::series(number)));
    let legend_height = Svg::new(WIDTH, 0.0, "").legend((MARGIN, 0.0), WIDTH - MARGIN, legend());
    let mut svg = Svg::new(WIDTH, PANEL_TOP + height + 26.0 + legend_height, title);
    svg.heading(title, WIDTH - 2.0 * MARGIN);
    svg.legend((MARGIN, PANEL_TOP + height + 22.0), WIDTH - MARGIN, legend());

    // Irregular tiles differ from slice to slice, and are most telling where they are narrowest.
    let through = match tiles.grid_starts() {
        Some(_) => *domain,
        None => tiles.iter().min_by_key(|tile| tile.extent(last)).unwrap_or(*domain),
    };
    let name = |axis: usize| axis_names.get(axis).cloned().unwrap_or(format!("axis {axis}"));
    for (number, &(down, across)) in planes.iter().enumerate() {
        let panel = Panel {
            domain,
            down,
            across,
            frame: [MARGIN + (width + MARGIN) * number as f64, PANEL_TOP, width, height],
        };
        let is_shown = |axis: usize| axis == across || Some(axis) == down;
        let ends = |axis: usize| (domain.lo()[axis], domain.hi()[axis]);
        let plane = Region::from_fn(domain.rank(), |axis| {
            if is_shown(axis) { ends(axis) } else { (through.lo()[axis], through.lo()[axis]) }
        });
        let axes =
            down.map_or(String::new(), |down| format!("{} ↓  ", name(down))) + &name(across) + " →";
        svg.text(
            (panel.frame[0], PANEL_TOP - 11.0),
            Anchor::Start,
            color::INK,
            &Svg::shortened(&axes, width),
        );
        svg.text(
            (panel.frame[0], PANEL_TOP + height + 11.0),
            Anchor::Start,
            color::MUTED,
            &Svg::shortened(&plane.to_string(), width),
        );

        let mut found = Vec::new();
        index.lookup(&plane, &mut found);
        found.sort_unstable();
        panel.draw_tiles(&mut svg, tiles, &found);
        let share = (QUERIES_DRAWN / workloads.len().max(1)).max(1);
        for (number, (_, queries)) in workloads.iter().enumerate() {
            let drawn = queries.iter().take(share).map(|query| panel.rectangle(query, 2.5));
            // A query over the whole slice is only outlined, or its tint would cover everything.
            let (whole, partial): (Vec<_>, Vec<_>) =
                drawn.partition(|area| area[2] * area[3] > 0.99 * width * height);
            svg.outlines(whole, color::series(number), 2.0, 0.0);
            svg.outlines(partial, color::series(number), 1.0, 0.3);
        }
    }
    svg.finish()
}

struct Panel<'a> {
    domain: &'a Region,
    down: Option<usize>,
    across: usize,
    frame: [f64; 4],
}

impl Panel<'_> {
    /// Where a box lies, at least `smallest` wide and high.
    fn rectangle(&self, region: &Region, smallest: f64) -> [f64; 4] {
        let [left, top, width, height] = self.frame;
        let span = |axis: usize, start: f64, length: f64| {
            let scale = length / self.domain.extent(axis) as f64;
            (
                start + scale * region.lo()[axis].abs_diff(self.domain.lo()[axis]) as f64,
                (scale * region.extent(axis) as f64).max(smallest),
            )
        };
        let ((x, width), (y, height)) = (
            span(self.across, left, width),
            self.down.map_or((top, height), |down| span(down, top, height)),
        );
        [x, y, width, height]
    }

    fn draw_tiles(&self, svg: &mut Svg, tiles: &TileSet, found: &[u32]) {
        let [left, top, width, height] = self.frame;
        if found.len() <= MAX_TILES_DRAWN {
            let stroke_width = if found.len() as f64 > height / 3.0 { 0.2 } else { 0.6 };
            svg.outlines(
                found.iter().map(|&tile| self.rectangle(&tiles.get(tile as usize), 0.0)),
                color::INK,
                stroke_width,
                0.03,
            );
        } else {
            svg.rect(self.frame, color::GRID);
            let note =
                format!("{} tiles: too fine to draw", crate::units::count(found.len() as u64));
            svg.text((left + width / 2.0, top + height / 2.0), Anchor::Middle, color::MUTED, &note);
        }
    }
}
