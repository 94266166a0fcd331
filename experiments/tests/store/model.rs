//! The oracle: an array as a list of cells, addressed with arithmetic of its own.

use tilelab_engine::{
    ArraySource, Attribute, Cell, CellType, Lists, Region, Result, Schema, with_cell_type,
};
use tilelab_layouts::check::Example;

pub struct Model {
    pub schema: Schema,
    /// By attribute, then by cell: its value or its list.
    pub cells: Vec<Vec<Vec<u8>>>,
    /// What it claims to be cheap to read, which steers the writer.
    chunk_shape: Option<Vec<u64>>,
}

impl Model {
    pub fn random(schema: Schema, example: &mut Example) -> Self {
        let shape = schema.domain.shape();
        let count = shape.iter().product();
        let cells =
            schema.attributes.iter().map(|attribute| column(attribute, count, example)).collect();
        let edge =
            |&extent: &u64| if example.one_in(2) { extent } else { example.number(1..=extent + 1) };
        let chunk_shape = Some(shape.iter().map(edge).collect()).filter(|_| !example.one_in(4));
        Self { schema, cells, chunk_shape }
    }

    /// Where each cell of `region` is in a column, in C order.
    pub fn places(&self, region: &Region) -> Vec<usize> {
        let domain = &self.schema.domain;
        (0..domain.rank()).fold(vec![0], |outer, axis| {
            let from_origin = |at: i64| (at - domain.lo()[axis]) as usize;
            let length = from_origin(domain.hi()[axis]) + 1;
            let along = from_origin(region.lo()[axis])..=from_origin(region.hi()[axis]);
            outer.iter().flat_map(|row| along.clone().map(move |at| row * length + at)).collect()
        })
    }

    pub fn slice(&self, attribute: usize, region: &Region) -> Vec<&[u8]> {
        self.places(region).into_iter().map(|place| &self.cells[attribute][place][..]).collect()
    }
}

/// Any bits at all (NaNs too), a ramp, or one of those in stretches between empty cells.
fn column(attribute: &Attribute, count: u64, example: &mut Example) -> Vec<Vec<u8>> {
    let (cell_type, is_noise, has_gaps) =
        (attribute.cell_type, example.one_in(2), example.one_in(2));
    let empty = attribute.fill.clone().unwrap_or(vec![0; cell_type.bytes()]);
    let cell = |at: u64| {
        let is_empty = has_gaps && at % 40 > 4 && !example.one_in(20);
        let length = match (attribute.variable_length, is_empty) {
            (false, true) => return empty.clone(),
            (false, false) => 1,
            (true, true) => 0,
            (true, false) => example.number(0..=3),
        };
        let value = |_| match is_noise {
            true => noise(cell_type, example),
            false => {
                let value = (at % 200) as f64 * 0.7 + example.number(0..=9) as f64;
                with_cell_type!(cell_type, T => T::from_f64(value).to_le_bytes().to_vec())
            }
        };
        (0..length).flat_map(value).collect()
    };
    (0..count).map(cell).collect()
}

pub fn noise(cell_type: CellType, example: &mut Example) -> Vec<u8> {
    let bits = if example.one_in(16) { u64::MAX } else { example.number(0..=u64::MAX) };
    bits.to_le_bytes()[..cell_type.bytes()].to_vec()
}

/// How far apart two values are. A value that is not finite is near only to its own bits.
pub fn distance(cell_type: CellType, a: &[u8], b: &[u8]) -> f64 {
    if a == b {
        return 0.0;
    }
    if cell_type.is_float() {
        let apart = (cell_type.to_f64(a) - cell_type.to_f64(b)).abs();
        return if apart.is_nan() { f64::INFINITY } else { apart };
    }
    let whole = |value| cell_type.format(value).parse::<i128>().unwrap();
    whole(a).abs_diff(whole(b)) as f64
}

impl ArraySource for Model {
    fn schema(&self) -> &Schema {
        &self.schema
    }

    fn read(&self, attribute: usize, region: &Region, out: &mut [u8]) -> Result<()> {
        self.schema.domain.check_contains(region)?;
        out.copy_from_slice(&self.slice(attribute, region).concat());
        Ok(())
    }

    fn read_lists(&self, attribute: usize, region: &Region) -> Result<Lists> {
        Ok((0..).zip(self.slice(attribute, region)).collect())
    }

    fn chunk_shape(&self) -> Option<Vec<u64>> {
        self.chunk_shape.clone()
    }
}
