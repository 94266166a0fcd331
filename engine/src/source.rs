//! Anything that can give the cells of a box: a file, a generator, a store, or memory.

use crate::{Attribute, Cell, Error, Region, Result, Schema, rows};

/// An array that is read a box at a time, so that it need not fit in memory.
pub trait ArraySource: Send + Sync {
    /// Its domain and attributes.
    fn schema(&self) -> &Schema;

    /// Fills `out` with one attribute's cells in `region`: little-endian, in C order.
    ///
    /// The caller keeps `region` inside the domain and makes `out` exactly as long as the cells,
    /// but not aligned.
    fn read(&self, attribute: usize, region: &Region, out: &mut [u8]) -> Result<()>;

    /// Reads several attributes at once. Sources that keep them together override this.
    fn read_many(
        &self,
        attributes: &[usize],
        region: &Region,
        out: &mut [&mut [u8]],
    ) -> Result<()> {
        attributes
            .iter()
            .zip(out)
            .try_for_each(|(&attribute, out)| self.read(attribute, region, out))
    }

    /// Reads a variable-length attribute.
    fn read_lists(&self, attribute: usize, _region: &Region) -> Result<Lists> {
        let name = &self.schema().attributes[attribute].name;
        Err(Error::invalid(format!("the attribute `{name}` does not hold lists")))
    }

    /// All of an attribute's cells, if they lie in memory, so that they need not be copied to be read.
    fn in_memory(&self, _attribute: usize) -> Option<&[u8]> {
        None
    }

    /// The shape of the blocks, counted from the domain's low corner, that cost as much to read in
    /// part as whole: compressed chunks, or a few KiB along a plain file's fastest axes.
    /// `None` means that any box is as cheap per cell as any other.
    fn chunk_shape(&self) -> Option<Vec<u64>> {
        None
    }
}

/// The cells of a variable-length attribute in a box. Only those with a non-empty list take room.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Lists {
    /// Each cell's position in the box and the end of its list in `bytes`.
    cells: Vec<(u64, usize)>,
    bytes: Vec<u8>,
}

impl Lists {
    /// Adds the list of the cell at `position` in the box's C order.
    ///
    /// # Panics
    /// If positions do not ascend.
    pub fn push(&mut self, position: u64, list: &[u8]) {
        assert!(
            self.cells.last().is_none_or(|&(last, _)| last < position),
            "positions must ascend"
        );
        if !list.is_empty() {
            self.bytes.extend_from_slice(list);
            self.cells.push((position, self.bytes.len()));
        }
    }

    /// The position and list of each non-empty cell, in C order.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = (u64, &[u8])> {
        self.cells.iter().enumerate().map(|(i, &(position, end))| {
            let start = i.checked_sub(1).map_or(0, |before| self.cells[before].1);
            (position, &self.bytes[start..end])
        })
    }

    /// The cells inside `part`, with their positions changed from the box `from` to the box `to`.
    pub fn moved<'a>(
        &'a self,
        from: &'a Region,
        part: &'a Region,
        to: &'a Region,
    ) -> impl Iterator<Item = (u64, &'a [u8])> {
        self.iter().filter_map(|(position, list)| {
            let cell = from.cell_at(position);
            part.contains(&cell).then(|| (to.position_of(cell.lo()), list))
        })
    }
}

impl<'a> FromIterator<(u64, &'a [u8])> for Lists {
    /// Collects cells given in any order, each at most once.
    fn from_iter<I: IntoIterator<Item = (u64, &'a [u8])>>(cells: I) -> Self {
        let mut cells: Vec<_> = cells.into_iter().collect();
        cells.sort_unstable_by_key(|&(position, _)| position);
        let mut lists = Self::default();
        cells.into_iter().for_each(|(position, list)| lists.push(position, list));
        lists
    }
}

/// An array held in memory.
#[derive(Clone, Debug, PartialEq)]
pub struct MemoryArray {
    schema: Schema,
    columns: Vec<Vec<u8>>,
    lists: Vec<Lists>,
}

impl MemoryArray {
    /// An array from the bytes of each attribute in C order. The column of a variable-length
    /// attribute is empty; [`MemoryArray::set_lists`] fills it.
    pub fn new(schema: Schema, columns: Vec<Vec<u8>>) -> Result<Self> {
        schema.validate()?;
        let expected = schema.attributes.iter().map(|attribute| match attribute.variable_length {
            true => 0,
            false => schema.domain.bytes(attribute.cell_type.bytes()),
        });
        if !expected.eq(columns.iter().map(|column| column.len() as u64)) {
            return Err(Error::invalid(format!(
                "the values do not fill the domain {}",
                schema.domain
            )));
        }
        let lists = vec![Lists::default(); columns.len()];
        Ok(Self { schema, columns, lists })
    }

    /// An array with the one attribute `value`.
    pub fn from_cells<T: Cell>(domain: Region, cells: &[T]) -> Result<Self> {
        let schema = Schema::new(domain, vec![Attribute::new("value", T::TYPE)]);
        Self::new(schema, vec![bytemuck::cast_slice(cells).to_vec()])
    }

    /// Replaces the cells of a variable-length attribute.
    pub fn set_lists(&mut self, attribute: usize, lists: Lists) {
        self.lists[attribute] = lists;
    }

    /// The bytes of one attribute.
    pub fn column(&self, attribute: usize) -> &[u8] {
        &self.columns[attribute]
    }
}

impl ArraySource for MemoryArray {
    fn schema(&self) -> &Schema {
        &self.schema
    }

    fn read(&self, attribute: usize, region: &Region, out: &mut [u8]) -> Result<()> {
        self.schema.domain.check_contains(region)?;
        let cell_bytes = self.schema.attributes[attribute].cell_type.bytes();
        rows::copy(
            region,
            cell_bytes,
            (&self.columns[attribute], &self.schema.domain),
            (out, region),
        );
        Ok(())
    }

    fn in_memory(&self, attribute: usize) -> Option<&[u8]> {
        Some(&self.columns[attribute])
    }

    fn read_lists(&self, attribute: usize, region: &Region) -> Result<Lists> {
        Ok(self.lists[attribute].moved(&self.schema.domain, region, region).collect())
    }
}
