//! A user's own images, stacked along a first axis.

use std::{
    path::PathBuf,
    sync::{Arc, Mutex},
};

use tilelab_engine::{
    ArraySource, Attribute, Cell, CellType, Error, Region, Result, Schema, formats, with_cell_type,
};

use crate::settings::Setting;

/// So that a point fits in two 32-bit integers anywhere in the world.
const MAX_SIDE: u64 = 1 << 20;

/// The physical values of each file's first attribute, as `v1`.
pub struct Stack {
    schema: Schema,
    paths: Vec<PathBuf>,
    variable: Option<String>,
    /// The file that was read last. A thousand cannot all stay open.
    open: Mutex<Option<(usize, Arc<dyn ArraySource>)>>,
}

impl Stack {
    pub fn open(files: &Setting, variable: Option<&str>) -> Result<Self> {
        let paths = files.each(Setting::path)?;
        let (mut attributes, mut first) = (Vec::new(), None);
        for (file, path) in files.items()?.iter().zip(&paths) {
            let image = formats::open(path, variable).map_err(|error| file.locate(error))?;
            let (name, shape) = (file.text()?, image.schema().domain.shape());
            check_shape(name, &shape, first.get_or_insert((name, shape.clone())))
                .map_err(|error| file.locate(error))?;
            attributes.push(image.schema().attributes[0].clone());
        }
        let (_, shape) = first.expect("a list of settings is not empty");
        let domain = Region::from_shape(&[paths.len() as u64, shape[0], shape[1]])?;
        let schema = Schema::new(domain, vec![Attribute::new("v1", common_type(&attributes))]);
        Ok(Self { schema, paths, variable: variable.map(String::from), open: Mutex::new(None) })
    }

    fn image(&self, number: usize) -> Result<Arc<dyn ArraySource>> {
        let mut open = tilelab_engine::sync::lock(&self.open);
        match &*open {
            Some((last, image)) if *last == number => Ok(Arc::clone(image)),
            _ => {
                let image = formats::open(&self.paths[number], self.variable.as_deref())?;
                Ok(Arc::clone(&open.insert((number, image.into())).1))
            }
        }
    }
}

fn check_shape(name: &str, shape: &[u64], (first, first_shape): &(&str, Vec<u64>)) -> Result<()> {
    let size = |shape: &[u64]| shape.iter().map(u64::to_string).collect::<Vec<_>>().join(" × ");
    let (message, help) = if shape.len() != 2 {
        (
            format!("{name} has rank {} ({}), and an image has rank 2", shape.len(), size(shape)),
            "save each plane as a file of its own, or choose another array with `variable`",
        )
    } else if shape != first_shape {
        (
            format!("{name} is {}, but {first} is {}", size(shape), size(first_shape)),
            "all images must have one size: crop or pad them",
        )
    } else if shape.iter().any(|&side| side > MAX_SIDE) {
        (format!("{name} is {}, and the limit is {MAX_SIDE} a side", size(shape)), "cut it up")
    } else {
        return Ok(());
    };
    Err(Error::invalid(message).with_help(help))
}

/// Whether its raw values are its physical ones, with no number that stands for a blank.
fn is_plain(attribute: &Attribute) -> bool {
    attribute.scale.is_none_or(|scale| scale == 1.0)
        && attribute.offset.is_none_or(|offset| offset == 0.0)
        && attribute.fill.is_none()
}

/// The files' own type if they agree and need no conversion, or else a float that is wide enough.
fn common_type(attributes: &[Attribute]) -> CellType {
    let first = attributes[0].cell_type;
    if attributes.iter().all(|it| is_plain(it) && it.cell_type == first) {
        first
    } else if attributes.iter().all(|it| it.cell_type.bytes() <= 2 || it.cell_type == CellType::F32)
    {
        CellType::F32
    } else {
        CellType::F64
    }
}

impl ArraySource for Stack {
    fn schema(&self) -> &Schema {
        &self.schema
    }

    fn read(&self, _: usize, region: &Region, out: &mut [u8]) -> Result<()> {
        let area = Region::new(&region.lo()[1..], &region.hi()[1..])?;
        let cell_type = self.schema.attributes[0].cell_type;
        let planes = out.chunks_exact_mut(area.bytes(cell_type.bytes()) as usize);
        for (number, out) in (region.lo()[0] as usize..).zip(planes) {
            let image = self.image(number)?;
            let own = &image.schema().attributes[0];
            if is_plain(own) && own.cell_type == cell_type {
                image.read(0, &area, out)?;
                continue;
            }
            let mut raw = vec![0; area.bytes(own.cell_type.bytes()) as usize];
            image.read(0, &area, &mut raw)?;
            with_cell_type!(cell_type, T => convert::<T>(own, &raw, out));
        }
        Ok(())
    }
}

fn convert<T: Cell>(own: &Attribute, raw: &[u8], out: &mut [u8]) {
    let (scale, offset) = (own.scale.unwrap_or(1.0), own.offset.unwrap_or(0.0));
    let cells = raw.chunks_exact(own.cell_type.bytes());
    for (raw, out) in cells.zip(out.chunks_exact_mut(size_of::<T>())) {
        let is_blank = own.fill.as_deref() == Some(raw);
        let value = if is_blank { f64::NAN } else { own.cell_type.to_f64(raw) * scale + offset };
        out.copy_from_slice(bytemuck::bytes_of(&T::from_f64(value)));
    }
}
