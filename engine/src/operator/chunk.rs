//! The cells that an operator has in hand.

use std::ops::Range;

use crate::{Attribute, Cell, CellType, Error, Region, Result, Schema, with_cell_type};

/// Some attributes of a box of cells and of the halo around it.
#[derive(Debug)]
pub struct Chunk<'a> {
    pub(super) core: Region,
    pub(super) region: Region,
    pub(super) columns: Vec<(usize, Column<'a>)>,
}

impl<'a> Chunk<'a> {
    /// The cells that this chunk answers for. In an [`ArrayOperator`](super::ArrayOperator) they
    /// are cells of the output.
    pub fn core(&self) -> &Region {
        &self.core
    }

    /// The cells that the columns hold, halo included.
    pub fn region(&self) -> &Region {
        &self.region
    }

    /// The values of an attribute of the input. Panics if the operator did not ask for it.
    pub fn column(&self, attribute: usize) -> &Column<'a> {
        let found = self.columns.iter().find(|(number, _)| *number == attribute);
        &found.expect("an operator reads only the attributes that it asks for").1
    }
}

/// One attribute's values in a [`Chunk`], in C order.
#[derive(Debug)]
pub struct Column<'a> {
    attribute: &'a Attribute,
    cells: usize,
    /// Words, so that the values are aligned whatever their type.
    words: Vec<u64>,
}

impl<'a> Column<'a> {
    pub(super) fn zeroed(attribute: &'a Attribute, cells: usize) -> Self {
        let words = vec![0; (cells * attribute.cell_type.bytes()).div_ceil(8)];
        Self { attribute, cells, words }
    }

    pub(super) fn bytes_mut(&mut self) -> &mut [u8] {
        let length = self.cells * self.cell_type().bytes();
        &mut bytemuck::cast_slice_mut(&mut self.words)[..length]
    }

    /// The type of the values.
    pub fn cell_type(&self) -> CellType {
        self.attribute.cell_type
    }

    /// The raw values. Panics unless `T` is their type, which [`with_cell_type!`] can provide.
    pub fn values<T: Cell>(&self) -> &[T] {
        assert_eq!(T::TYPE, self.cell_type(), "the type of `{}`", self.attribute.name);
        &bytemuck::cast_slice(&self.words)[..self.cells]
    }

    /// A test for values that are neither NaN nor the fill value.
    pub fn is_present<T: Cell>(&self) -> impl Fn(T) -> bool + Copy + use<T> {
        let fill: Option<T> = self.attribute.fill.as_deref().map(bytemuck::pod_read_unaligned);
        move |value| Some(value) != fill && !(T::TYPE.is_float() && value.to_f64().is_nan())
    }

    /// Appends the values at `positions` as the nearest `f64`, with NaN for the fill value.
    pub fn append_numbers(&self, positions: Range<usize>, numbers: &mut Vec<f64>) {
        with_cell_type!(self.cell_type(), T => {
            let is_present = self.is_present::<T>();
            let number = |&value: &T| if is_present(value) { value.to_f64() } else { f64::NAN };
            numbers.extend(self.values::<T>()[positions].iter().map(number));
        })
    }
}

/// The attribute of that number, if it holds one value per cell.
pub(super) fn scalar_attribute(schema: &Schema, number: usize) -> Result<&Attribute> {
    match schema.attributes.get(number) {
        None => Err(Error::invalid(format!("there is no attribute {number}"))),
        Some(Attribute { name, variable_length: true, .. }) => {
            Err(Error::invalid(format!("the attribute `{name}` holds lists"))
                .with_help("operators need attributes with one value per cell"))
        }
        Some(attribute) => Ok(attribute),
    }
}
