//! The queries that read the raster.

use tilelab_engine::{
    ArraySource, Region, Result,
    geometry::Rect,
    operator::{Bands, Collapse, Regrid, Statistic},
    predicate::{Location, Prepared},
};

use super::Engine;
use crate::{
    array::Tap,
    sequoia::{objects, query::Constants, raster::Frame, reply::Reply},
    suite::Answer,
};

/// Q2. Time is the first axis, so the images come in its order.
pub fn time_travel(raster: &Tap, with: &Constants) -> Result<Reply> {
    let cell_bytes = raster.schema().attributes[with.band].cell_type.bytes();
    Ok(Reply::Cells(read(raster, with.band, &with.window)?, cell_bytes))
}

/// Q3. The function is compiled on the clock, since the paper makes it a parameter.
pub fn spectrum(raster: &Tap, with: &Constants) -> Result<Reply> {
    let term = |(band, weight)| format!("{weight} * band{band}");
    let terms: Vec<String> = (1usize..).zip(&with.weights).map(term).collect();
    let average = format!("({}) / {}", terms.join(" + "), with.weights.iter().sum::<u32>());
    let input = raster.input(&with.image())?;
    let averages = input.apply(Bands::new(input.schema(), &[("average", &average)])?);
    objects::read_numbers(&averages).map(Reply::Numbers)
}

impl Engine<'_> {
    /// Q4.
    pub(super) fn make_abstract(&self, raster: &Tap, with: &Constants) -> Result<Reply> {
        let (input, side) = (raster.input(&with.image())?, self.parameters.coarsening);
        let collapse = [Collapse::new(1, 1)?, Collapse::new(side, 1)?, Collapse::new(side, 1)?];
        let regrid = Regrid::new(input.schema(), &[(with.band, Statistic::Mean)], &collapse)?;
        objects::store_image(self.object, &input.apply(regrid), &self.registry.codecs)?;
        Ok(Reply::StoredImage(self.object.into()))
    }

    /// Q9: a row of polygon, y, x and value for each cell whose centre is in or on a polygon.
    pub(super) fn clip(&mut self, raster: &Tap, with: &Constants) -> Result<Reply> {
        let frame = self.data.raster().frame.expect("the raster lies on the map");
        let (polygons, image) = (self.data.polygons_on_raster(), with.image());
        let of_class = self.of_class(with.landuse).iter();
        let boxed =
            |&row: &u32| Some((row, cells_near(&frame, &polygons.bounds(row as usize), &image)?));
        let boxes: Vec<(u32, Region)> = of_class.filter_map(boxed).collect();
        self.work.candidates += boxes.len();
        let mut answer = Answer::default();
        // One read, since neighbouring polygons would each fetch the same tiles.
        let Some(needed) = boxes.iter().map(|(_, cells)| *cells).reduce(|a, b| a.hull(&b)) else {
            return Ok(Reply::Rows(answer));
        };
        let (values, prepared) = (read(raster, with.band, &needed)?, Prepared::new(polygons));
        let cell_type = raster.schema().attributes[with.band].cell_type;
        for (row, cells) in boxes {
            for y in cells.lo()[1]..=cells.hi()[1] {
                for x in cells.lo()[2]..=cells.hi()[2] {
                    if prepared.locate(row, frame.centre(y, x)) != Location::Exterior {
                        let at =
                            needed.position_of(&[with.time, y, x]) as usize * cell_type.bytes();
                        let value = cell_type.to_f64(&values[at..][..cell_type.bytes()]);
                        answer.push(&[row, y as u32, x as u32], &[value]);
                    }
                }
            }
        }
        Ok(Reply::Rows(answer))
    }
}

fn read(raster: &Tap, band: usize, region: &Region) -> Result<Vec<u8>> {
    let cell_bytes = raster.schema().attributes[band].cell_type.bytes();
    let mut cells = vec![0; region.bytes(cell_bytes) as usize];
    raster.read(band, region, &mut cells).map(|()| cells)
}

/// The cells of `image` that `bounds` reaches into.
fn cells_near(frame: &Frame, bounds: &Rect, image: &Region) -> Option<Region> {
    if bounds.is_empty() {
        return None;
    }
    let y = [bounds.min.y, bounds.max.y].map(|y| (y - frame.corner.y) / frame.step.y);
    let x = [bounds.min.x, bounds.max.x].map(|x| (x - frame.corner.x) / frame.step.x);
    [(1, y), (2, x)].into_iter().try_fold(*image, |cells, (axis, [a, b])| {
        let first = (a.min(b).floor() as i64).max(image.lo()[axis]);
        let last = (a.max(b).floor() as i64).min(image.hi()[axis]);
        (first <= last).then(|| cells.with_axis(axis, first, last))
    })
}
