//! The rows of any table are numbered in order, and each has a field for every column.

use std::io::Cursor;

use tilelab_engine::{
    Result,
    text::{
        Decoder,
        table::{Table, TableOptions},
    },
};

fn read(bytes: &[u8]) -> Result<()> {
    let decoder = Decoder::new("f".as_ref(), Cursor::new(bytes.to_vec()), None)?;
    let mut table = Table::new(decoder, &TableOptions::default(), |header| header.has(&["x"]))?;
    drop(table.header().named("y").map_err(|error| table.locate_in_header(error)));
    let (columns, mut rows, mut line) = (table.header().names().len(), 0, 1);
    while let Some(row) = table.next_row()? {
        assert!(row.index() == rows && row.line() > line);
        (rows, line) = (rows + 1, row.line());
        for column in 0..columns {
            assert!(row.number(column).ok().flatten().is_none_or(f64::is_finite));
        }
    }
    Ok(())
}

pub fn run(bytes: &[u8]) {
    drop(read(bytes));
}
