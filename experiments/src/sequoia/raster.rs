//! The raster: images in several bands on the axes time, y and x, and where they lie on the map.

use std::sync::OnceLock;

use rand::{Rng, RngExt};
use rayon::prelude::*;
use serde_json::{Value as Json, json};
use tilelab_engine::{
    ArraySource, Attribute, CellType, Error, MemoryArray, Region, Result, Schema,
    geometry::{Point, Rect},
    layer::Crs,
};

use super::{avhrr, parameters::positive};
use crate::{
    Registry, console,
    generators::{self, Generated},
    layer_generators::Recipe,
    runner::machine,
    settings::Setting,
    units,
};

const METRES_PER_DEGREE: f64 = 111_200.0;

pub struct Raster {
    /// With a domain from 0, and the attributes `band1`, `band2`…
    pub schema: Schema,
    pub frame: Option<Frame>,
    pub crs: Option<Crs>,
    pub resolved: Json,
    /// A cell's width and height.
    cell_metres: [f64; 2],
    source: Box<dyn ArraySource>,
    /// The source's attribute for each band.
    bands: Vec<usize>,
    cells: OnceLock<Result<MemoryArray>>,
}

/// Where the cells lie, in the coordinates of the polygons' file.
#[derive(Clone, Copy, Debug)]
pub struct Frame {
    /// The outer corner of the first cell.
    pub corner: Point,
    /// From one column, and from one row, to the next.
    pub step: Point,
}

impl Frame {
    pub fn centre(&self, y: i64, x: i64) -> Point {
        Point::new(
            self.corner.x + (x as f64 + 0.5) * self.step.x,
            self.corner.y + (y as f64 + 0.5) * self.step.y,
        )
    }

    /// A window of the same size around `point`, moved as far as is needed to stay in `domain`.
    pub fn centred(&self, window: Region, point: Point, domain: &Region) -> Region {
        let cells = [
            (1, (point.y - self.corner.y) / self.step.y),
            (2, (point.x - self.corner.x) / self.step.x),
        ];
        cells.into_iter().fold(window, |window, (axis, cell)| {
            let [length, all] = [&window, domain].map(|region| region.extent(axis) as i64);
            let start = (cell as i64).saturating_sub(length / 2).clamp(0, all - length);
            window.with_axis(axis, start, start + length - 1)
        })
    }

    /// The box of the centres of these cells.
    pub fn bounds(&self, cells: &Region) -> Rect {
        let [first, last] = [cells.lo(), cells.hi()].map(|at| self.centre(at[1], at[2]));
        Rect::between(first, last)
    }
}

impl Raster {
    pub fn generated(columns: u64, rows: u64, seed: u64) -> Result<Self> {
        let domain = Region::from_shape(&[avhrr::TIMES, rows, columns])?;
        let schema = generators::schema(domain, CellType::U16, avhrr::BANDS);
        let source = Box::new(Generated::new(schema, avhrr::generate, seed));
        let mut raster = Self::new(source, (0..avhrr::BANDS).collect())?;
        let corner = Point::new(0.0, rows as f64 * avhrr::CELL_METRES);
        let step = Point::new(avhrr::CELL_METRES, -avhrr::CELL_METRES);
        raster.frame = Some(Frame { corner, step });
        Ok(raster)
    }

    pub fn read(table: &Setting, registry: &Registry) -> Result<Self> {
        table.allow(["path", "variable", "bands", "extent", "first_row", "cell_metres"])?;
        let path = table.require("path", "path = \"scene.tif\"")?;
        let variable = table.optional("variable", Setting::text)?;
        let source = registry.open_array(&path.path()?, variable);
        let source = source.map_err(|error| table.get("variable").unwrap_or(path).locate(error))?;
        let schema = source.schema();
        let named = |name: &Setting| name.parse(|name| schema.attribute(name));
        let bands = table.optional("bands", |bands| bands.each(named))?;
        let bands = bands.unwrap_or((0..schema.attributes.len()).collect());
        let names: Json = bands.iter().map(|&band| schema.attributes[band].name.as_str()).collect();
        let mut raster = Self::new(source, bands).map_err(|error| path.locate(error))?;
        raster.place(table)?;
        raster.resolved = json!({
            "path": path.text()?, "variable": variable, "bands": names,
            "domain": raster.schema.domain, "cell_metres": raster.cell_metres,
            "frame": raster.frame.map(|Frame { corner, step }| [corner.x, corner.y, step.x, step.y]),
        });
        Ok(raster)
    }

    fn new(source: Box<dyn ArraySource>, bands: Vec<usize>) -> Result<Self> {
        let given = source.schema();
        let shape = match given.domain.shape()[..] {
            [rows, columns] => [1, rows, columns],
            [times, rows, columns] => [times, rows, columns],
            _ => {
                return Err(Error::invalid(format!("the raster has rank {}", given.domain.rank()))
                    .with_help("give an array of y and x, or of time, y and x"));
            }
        };
        let band = |(number, &band): (usize, &usize)| {
            let mut attribute: Attribute = given.attributes[band].clone();
            if attribute.variable_length {
                return Err(Error::invalid(format!("`{}` holds lists", attribute.name))
                    .with_help("choose the attributes that are images with `bands`"));
            }
            attribute.name = format!("band{}", number + 1);
            Ok(attribute)
        };
        let attributes = bands.iter().enumerate().map(band).collect::<Result<_>>()?;
        let schema = Schema::new(Region::from_shape(&shape)?, attributes);
        let bytes = schema.domain.bytes(schema.cell_bytes());
        if machine::available_memory_bytes().is_some_and(|free| bytes > free) {
            let size = units::bytes(bytes);
            return Err(Error::invalid(format!("the raster's {size} do not fit in memory"))
                .with_help("the load starts from memory: use a smaller scale, or fewer bands"));
        }
        Ok(Self {
            resolved: json!({ "domain": schema.domain, "bands": bands.len() }),
            schema,
            frame: None,
            crs: None,
            cell_metres: [avhrr::CELL_METRES; 2],
            source,
            bands,
            cells: OnceLock::new(),
        })
    }

    /// Takes the position from `extent`, or else from a GeoTIFF's tags.
    fn place(&mut self, table: &Setting) -> Result<()> {
        let (domain, tags) = (self.schema.domain, &self.schema.attributes[0].metadata);
        let sides = [("north", true), ("south", false)];
        let north_first = table.optional("first_row", |side| side.choice(&sides))?;
        let spread = |extent: Rect| {
            let width = extent.width() / domain.extent(2) as f64;
            let height = extent.height() / domain.extent(1) as f64;
            let (y, step) = match north_first {
                Some(false) => (extent.min.y, height),
                _ => (extent.max.y, -height),
            };
            Frame { corner: Point::new(extent.min.x, y), step: Point::new(width, step) }
        };
        let tagged =
            || match serde_json::from_value::<[f64; 6]>(tags.get("geotransform")?.clone()).ok()? {
                [x, width, 0.0, y, 0.0, height] if f64::is_normal(width * height) => {
                    Some(Frame { corner: Point::new(x, y), step: Point::new(width, height) })
                }
                _ => None,
            };
        let extent = table.optional("extent", Recipe::read_extent)?;
        if let (None, Some(side)) = (extent, table.get("first_row")) {
            return Err(side.error("`first_row` needs `extent`", "add it, or leave this out"));
        }
        self.frame = extent.map(spread).or_else(tagged);
        if let Some(frame) = self.frame {
            let bounds = frame.bounds(&domain);
            let code = tags.get("crs").and_then(Json::as_str).filter(|_| extent.is_none());
            self.crs = code.and_then(|code| Crs::parse(code, &bounds));
            let looks_like_degrees = Rect::new(-361.0, -91.0, 361.0, 91.0).covers(&bounds);
            let unit = self.crs.as_ref().and_then(Crs::unit_metres).unwrap_or(1.0);
            let (east, north) =
                match self.crs.as_ref().map_or(looks_like_degrees, Crs::is_in_degrees) {
                    true => (
                        METRES_PER_DEGREE * bounds.centre().y.to_radians().cos(),
                        METRES_PER_DEGREE,
                    ),
                    false => (unit, unit),
                };
            self.cell_metres = [(frame.step.x * east).abs(), (frame.step.y * north).abs()];
        }
        if let Some(metres) = table.get("cell_metres") {
            self.cell_metres = [positive(metres, 1e9)?; 2];
        }
        Ok(())
    }

    pub fn bytes(&self) -> u64 {
        self.schema.domain.bytes(self.schema.cell_bytes())
    }

    /// A square at a random place, at all times. A smaller raster is taken whole.
    pub fn draw_window(&self, side_metres: f64, rng: &mut impl Rng) -> Region {
        let domain = self.schema.domain;
        [(1, self.cell_metres[1]), (2, self.cell_metres[0])].into_iter().fold(
            domain,
            |window, (axis, cell_metres)| {
                let all = domain.extent(axis) as i64;
                let cells = ((side_metres / cell_metres).round() as i64).clamp(1, all);
                let start = rng.random_range(0..=all - cells);
                window.with_axis(axis, start, start + cells - 1)
            },
        )
    }

    /// All cells. They are read or generated once, so that neither is on the load's clock.
    pub fn cells(&self) -> Result<&MemoryArray> {
        let band = |&band: &usize| {
            console::check_interrupt()?;
            let Schema { domain, attributes, .. } = self.source.schema();
            let mut column = vec![0; domain.bytes(attributes[band].cell_type.bytes()) as usize];
            self.source.read(band, domain, &mut column).map(|()| column)
        };
        let read = || {
            let columns = self.bands.par_iter().map(band).collect::<Result<_>>()?;
            MemoryArray::new(self.schema.clone(), columns)
        };
        self.cells.get_or_init(read).as_ref().map_err(Error::clone)
    }
}
