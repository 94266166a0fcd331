//! One row of a table.

use super::Table;
use crate::{Error, Result, text::number::Numbers};

/// The row that a [`Table`] has just read. Its methods panic on a column that the header lacks.
#[derive(Clone, Copy)]
pub struct Row<'a> {
    pub(super) table: &'a Table,
}

impl<'a> Row<'a> {
    /// The row number, from 0 under the header. Empty rows and comments have none.
    #[inline]
    pub fn index(self) -> usize {
        self.table.rows - 1
    }

    /// The line of the file on which it begins, from 1.
    #[inline]
    pub fn line(self) -> u64 {
        self.table.line
    }

    /// A field, without its quotes and padding.
    #[inline]
    pub fn text(self, column: usize) -> &'a str {
        self.table.fields.get(self.table.record(), column)
    }

    /// A finite number, or `None` for one that is missing, NaN or infinite.
    ///
    /// All numbers read like this must agree about the decimal mark. To find out whether a column
    /// holds numbers at all, give its [`text`](Self::text) to a [`Numbers`] of its own.
    #[inline]
    pub fn number(self, column: usize) -> Result<Option<f64>> {
        self.with_numbers(column, Numbers::parse)
    }

    /// The same for a number that must be there.
    pub fn required_number(self, column: usize) -> Result<f64> {
        self.with_numbers(column, Numbers::require)
    }

    #[inline]
    fn with_numbers<T>(
        self,
        column: usize,
        parse: impl FnOnce(&mut Numbers, &str) -> Result<T>,
    ) -> Result<T> {
        let numbers = &mut *self.table.numbers.borrow_mut();
        let had_comma = numbers.has_comma();
        let number = parse(numbers, self.text(column));
        if numbers.has_comma() && !had_comma {
            self.table.first_comma.replace(Some(self.locate(Numbers::doubt())));
        }
        number.map_err(|error| self.locate_in(column, error))
    }

    /// Puts an error at this row: `file:line:1`, with the line shown.
    #[cold]
    pub fn locate(self, error: Error) -> Error {
        self.table.locate_in_record(error.without_span())
    }

    /// Puts an error at a field, under its column's name. A span counts from the field's start.
    #[cold]
    pub fn locate_in(self, column: usize, error: Error) -> Error {
        let error = error.within(format_args!("{:.40}", self.table.header.names()[column]));
        self.table.locate_in_record(match self.table.fields.place(column) {
            Some(field) => error.at(0..field.len()).shifted(field.start),
            None => error.without_span(),
        })
    }
}
