//! The first image, with its observations and the borders of its chunks.

use tilelab_engine::{Region, Result, operator::Input, store::Design};

use crate::{
    report::{Svg, color},
    results::{Exhibit, Figure},
    ssdb::{
        cook::{self, Observation, Recipe},
        images::Images,
    },
    units,
};

/// Of a larger image, only this many pixels a side are shown.
const MAX_SIDE: u64 = 750;
const MAX_BORDERS: usize = 5000;
const WIDTH: f64 = 540.0;
const MARGIN: f64 = 8.0;
const TOP: f64 = 52.0;
const INSIDE: &str = color::SERIES[2];
const ACROSS: &str = color::SERIES[0];
const BORDER: &str = color::SERIES[5];

/// `design` is that of one image.
pub fn picture(images: &Images, recipe: &Recipe, design: &Design) -> Result<Exhibit> {
    let plane = images.plane(0);
    let shown = plane.blocks(&[1, MAX_SIDE, MAX_SIDE]).next().unwrap_or(plane);
    let area = Region::new(&shown.lo()[1..], &shown.hi()[1..])?;
    // With this margin, every object that starts in the picture is whole.
    let cooked = shown.grown(&[0, recipe.max_side as u64, recipe.max_side as u64], &plane);
    let mut observations =
        cook::cook(&Input::new(&*images.source).within(&cooked)?, &[], recipe)?.observations;
    observations.retain(|it| area.contains(&bounds(it)));
    let tiles: Vec<Region> =
        design.tiles.iter().filter_map(|it| it.intersection(&area)).take(MAX_BORDERS).collect();

    let scale = (WIDTH - 2.0 * MARGIN) / area.extent(0).max(area.extent(1)) as f64;
    let place = |y: i64, x: i64| (MARGIN + x as f64 * scale, TOP + y as f64 * scale);
    let frame = |region: &Region| {
        let (x, y) = place(region.lo()[0], region.lo()[1]);
        [x, y, region.extent(1) as f64 * scale, region.extent(0) as f64 * scale]
    };
    let title = "Image 0, cooked";
    let mut svg = Svg::new(WIDTH, TOP + frame(&area)[3] + MARGIN, title);
    svg.heading(title, WIDTH);
    let legend = [
        ("chunk border", BORDER),
        ("observation", INSIDE),
        ("observation across a border", ACROSS),
    ];
    svg.legend((MARGIN, 28.0), WIDTH, legend);
    svg.image(frame(&area), area.extent(1) as usize, &shades(images, &shown, recipe.threshold)?);
    svg.outlines(tiles.iter().map(frame), BORDER, 1.0, 0.0);
    let is_across = |it: &&Observation| !tiles.iter().any(|tile| tile.contains(&bounds(it)));
    for observation in &observations {
        let corners = observation.polygon.iter().map(|&[y, x]| place(y.into(), x.into()));
        svg.polygon(corners, if is_across(&observation) { ACROSS } else { INSIDE }, 1.5);
    }
    let caption = format!(
        "V1 in {area}: {} with their polygons, {} of them across a border of {}.",
        units::counted(observations.len(), "observation"),
        observations.iter().filter(is_across).count(),
        design.layout,
    );
    let section = "An image and its observations".into();
    Ok(Exhibit::Figure(Figure { section, title: title.into(), caption, svg: svg.finish() }))
}

fn bounds(observation: &Observation) -> Region {
    Region::from_fn(2, |axis| {
        let along = || observation.polygon.iter().map(|corner| i64::from(corner[axis]));
        (along().fold(i64::MAX, i64::min), along().fold(0, i64::max) - 1)
    })
}

/// Greys that are dark below the threshold. They are few, so that the noise compresses.
fn shades(images: &Images, region: &Region, threshold: f64) -> Result<Vec<[u8; 3]>> {
    let cell_type = images.schema().attributes[0].cell_type;
    let mut cells = vec![0; region.bytes(cell_type.bytes()) as usize];
    images.source.read(0, region, &mut cells)?;
    let shade = |cell| {
        let brightness = (cell_type.to_f64(cell) / threshold).max(0.0).powi(2);
        [((1.0 - 1.0 / (1.0 + brightness)) * 15.0) as u8 * 17; 3]
    };
    Ok(cells.chunks_exact(cell_type.bytes()).map(shade).collect())
}
