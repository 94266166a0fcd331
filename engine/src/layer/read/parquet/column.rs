//! One leaf column of a row group, a batch of rows at a time.

use parquet::{
    column::{
        page::{Page, PageMetadata, PageReader},
        reader::ColumnReaderImpl,
    },
    data_type::DataType,
    errors::{ParquetError, Result as ParquetResult},
    file::reader::RowGroupReader,
    schema::types::ColumnDescPtr,
};

use super::unreadable;
use crate::{Result, formats::damaged};

/// Few, since one row may have a million vertices.
const BATCH_ROWS: usize = 256;

pub(super) struct Column<T: DataType> {
    reader: ColumnReaderImpl<T>,
    leaf: ColumnDescPtr,
    rows_left: usize,
    entries: usize,
    definitions: Vec<i16>,
    repetitions: Vec<i16>,
    values: Vec<T::T>,
}

/// A value, a null, or a list that is null or empty.
pub(super) struct Entry<'a, V> {
    /// 0 at the start of a row, and otherwise the depth of the list that it continues.
    pub repetition: i16,
    /// Whether it is an item of the innermost list, if there is one.
    pub is_item: bool,
    pub value: Option<&'a V>,
}

impl<T: DataType> Column<T> {
    pub fn open(group: &dyn RowGroupReader, index: usize) -> Result<Self> {
        let chunk = group.metadata().columns().get(index).filter(|chunk| {
            // The crate asserts this.
            let start = chunk.dictionary_page_offset().unwrap_or(chunk.data_page_offset());
            start >= 0 && chunk.compressed_size() >= 0
        });
        let leaf = chunk.ok_or_else(|| damaged("a column is misplaced"))?.column_descr_ptr();
        let pages = CheckedPages(group.get_column_page_reader(index).map_err(unreadable)?);
        Ok(Self {
            reader: ColumnReaderImpl::new(leaf.clone(), Box::new(pages)),
            leaf,
            rows_left: group.metadata().num_rows().try_into().map_err(damaged)?,
            entries: 0,
            definitions: Vec::new(),
            repetitions: Vec::new(),
            values: Vec::new(),
        })
    }

    /// Reads the next whole rows, and tells whether there were any.
    pub fn advance(&mut self) -> Result<bool> {
        self.definitions.clear();
        self.repetitions.clear();
        self.values.clear();
        let wanted = self.rows_left.min(BATCH_ROWS);
        let (definitions, repetitions) = (Some(&mut self.definitions), Some(&mut self.repetitions));
        let read = self.reader.read_records(wanted, definitions, repetitions, &mut self.values);
        let (rows, _, entries) = read.map_err(unreadable)?;
        if rows != wanted {
            return Err(damaged(format!("the column {} ends early", self.leaf.path())));
        }
        (self.rows_left, self.entries) = (self.rows_left - rows, entries);
        Ok(rows > 0)
    }

    /// Of the rows that were read last.
    pub fn entries(&self) -> impl Iterator<Item = Entry<'_, T::T>> {
        let (defined, listed) =
            (self.leaf.max_def_level(), self.leaf.repeated_ancestor_def_level());
        let mut values = self.values.iter();
        (0..self.entries).map(move |at| {
            let definition = self.definitions.get(at).copied().unwrap_or(defined);
            Entry {
                repetition: self.repetitions.get(at).copied().unwrap_or(0),
                is_item: definition >= listed,
                value: if definition == defined { values.next() } else { None },
            }
        })
    }
}

/// The crate allocates for as many values as a dictionary claims, and so may abort the process.
struct CheckedPages(Box<dyn PageReader>);

impl PageReader for CheckedPages {
    fn get_next_page(&mut self) -> ParquetResult<Option<Page>> {
        match self.0.get_next_page()? {
            Some(Page::DictionaryPage { buf, num_values, .. })
                if num_values as usize > 8 * buf.len() =>
            {
                Err(ParquetError::General("a dictionary claims too many values".into()))
            }
            page => Ok(page),
        }
    }

    fn peek_next_page(&mut self) -> ParquetResult<Option<PageMetadata>> {
        self.0.peek_next_page()
    }

    fn skip_next_page(&mut self) -> ParquetResult<()> {
        self.0.skip_next_page()
    }

    fn at_record_boundary(&mut self) -> ParquetResult<bool> {
        self.0.at_record_boundary()
    }
}

impl Iterator for CheckedPages {
    type Item = ParquetResult<Page>;

    fn next(&mut self) -> Option<Self::Item> {
        self.get_next_page().transpose()
    }
}
