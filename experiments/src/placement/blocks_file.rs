//! Boxes in a CSV file with the columns `lo0,hi0,lo1,hi1,…`.

use std::path::Path;

use tilelab_engine::{
    Blocks, Error, MAX_RANK, Result,
    text::{
        Decoder,
        table::{Delimiter, Header, Row, Table, TableOptions},
    },
};

use crate::console;

/// Reads a file that holds at least one box.
pub fn read_blocks(path: &Path, options: &TableOptions) -> Result<Blocks> {
    read(Decoder::open(path, options.encoding)?, options)
}

pub(super) fn read(decoder: Decoder, options: &TableOptions) -> Result<Blocks> {
    let mut table = Table::new(decoder, options, is_header)?;
    let columns = columns(table.header()).map_err(|error| table.locate_in_header(error))?;
    let (header, mut intervals) = (table.header().clone(), Vec::new());
    let starts_with_number = columns.as_flattened().contains(&0);
    while let Some(row) = table.next_row()? {
        // A box that is commented out. In a column of labels, `# 1` would be one.
        if starts_with_number && row.text(0).starts_with("# ") {
            continue;
        }
        check_quotes(row, &header)?;
        for (axis, &[lo, hi]) in columns.iter().enumerate() {
            let (lo, hi) = (row.required_number(lo)?, row.required_number(hi)?);
            Blocks::check_interval(lo, hi)
                .map_err(|error| row.locate(error.within(format_args!("axis {axis}"))))?;
            intervals.push([lo, hi]);
        }
        Blocks::check_count((intervals.len() / columns.len()) as u64).map_err(|e| row.locate(e))?;
    }
    if intervals.is_empty() {
        return Err(
            table.locate(Error::invalid("there are no boxes").with_help("add a row for each"))
        );
    }
    table.row_warnings().iter().for_each(|warning| console::warn(console::printable(warning)));
    Blocks::new(columns.len(), intervals).map_err(|error| table.locate(error))
}

/// Two stray quotes would swallow the boxes between them.
fn check_quotes(row: Row<'_>, header: &Header) -> Result<()> {
    let runs_on =
        |field: &str| field.contains('\n') && field.contains(header.delimiter().character());
    if (0..header.names().len()).any(|column| runs_on(row.text(column))) {
        let error = Error::invalid("a quoted field runs on into the next rows");
        return Err(
            row.locate(error.with_help("close the quote, or take the line break out of the field"))
        );
    }
    Ok(())
}

fn is_header(header: &Header) -> bool {
    let ends = ends(header);
    let is_prose = header.delimiter() == Delimiter::SPACE && ends.contains(&None);
    !is_prose && ends.contains(&Some((0, 0))) && ends.contains(&Some((0, 1)))
}

fn ends(header: &Header) -> Vec<Option<(usize, usize)>> {
    header.names().iter().map(|name| end_named(name)).collect()
}

/// The axis and end that a column such as `lo0` or `Hi_1` holds.
fn end_named(name: &str) -> Option<(usize, usize)> {
    let name = name.to_lowercase().replace(['_', ' '], "");
    let end = ["lo", "hi"].iter().position(|end| name.starts_with(end))?;
    Some((name[2..].parse().ok()?, end))
}

/// The columns of the low and the high end of each axis.
fn columns(header: &Header) -> Result<Vec<[usize; 2]>> {
    if !is_header(header) {
        return Err(Error::invalid("there is no header with the columns lo0 and hi0")
            .with_help("start the file with a line such as lo0,hi0,lo1,hi1, or give --header"));
    }
    let ends = ends(header);
    let last_axis = ends.iter().flatten().map(|&(axis, _)| axis).max().unwrap_or(0);
    if last_axis >= MAX_RANK {
        return Err(Error::invalid(format!("there is a column for axis {last_axis}"))
            .with_help(format!("use at most {MAX_RANK} axes, numbered from 0")));
    }
    let column = |axis: usize, end: usize| {
        let mut found = (0..ends.len()).filter(|&field| ends[field] == Some((axis, end)));
        let fault = match (found.next(), found.next()) {
            (Some(field), None) => return Ok(field),
            (None, _) => "is missing",
            _ => "appears twice",
        };
        Err(Error::invalid(format!("the column {}{axis} {fault}", ["lo", "hi"][end]))
            .with_help("give each axis one column for each end: lo0,hi0,lo1,hi1,…"))
    };
    (0..=last_axis).map(|axis| Ok([column(axis, 0)?, column(axis, 1)?])).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parse(text: &'static str) -> Result<Blocks> {
        read(Decoder::new("f".as_ref(), text.as_bytes(), None)?, &TableOptions::default())
    }

    #[test]
    fn files_as_other_programs_save_them_give_the_same_boxes() {
        let expected =
            Blocks::new(2, vec![[-1.5, 2.0], [0.0, 0.25], [3.0, 3.0], [1.0, 1e3]]).unwrap();
        for text in [
            "lo0,hi0,lo1,hi1\n-1.5,2,0,.25\n3,3,1,1e3",
            "# lo0 and hi0 are x\n# lo0 hi0 lo1 hi1\n-1.5  2 0 .25\n# note\n 3 3 1 1e3\n",
            "sep=;\nMy blocks;;;\n\nLO0;Hi0;lo_1;hi 1\n−1,5;2;0;0,25\n;;;\n3;3;1;1000;\n",
            "name,lo0,lo1,hi0,hi1\n\"a, b\", -1.5, 0, \"2\", 0.25\n# note\n#2,3,1,3,+1000\n",
        ] {
            assert_eq!(parse(text).unwrap(), expected, "{text}");
        }
    }

    #[test]
    fn faults_are_named_at_their_line() {
        for (text, fault) in [
            ("1,2\n3,4", "f:1:1: there is no header"),
            ("lo0,hi0,hi1\n", "f:1:1: the column lo1 is missing"),
            ("lo0,hi0,lo0\n", "f:1:1: the column lo0 appears twice"),
            ("lo0,hi0,lo8\n", "f:1:1: there is a column for axis 8"),
            ("lo0,hi0\n", "f: there are no boxes"),
            ("lo0,hi0\n1,2\n\n\n1,nan", "f:5:3: hi0: `nan` is not"),
            ("lo0,hi0\n#N/A,2", "f:2:1: lo0: `#N/A` is not"),
            ("lo0,hi0\n,2", "f:2:1: lo0: a number is missing"),
            ("lo0,hi0\n2,1", "f:2:1: axis 0: 2:1 is empty"),
            ("lo0,hi0\n1,5,2,5", "f:2:1: the row has 4 fields"),
            ("lo0,hi0,name\n1,2,\"a\n3,4,b\n", "f:2:1: a quoted field runs on"),
            ("lo0;hi0\n1;2\n1;1,234", "f:3:1: a comma"),
            ("lo0;hi0\n1,5;1.234e3", "f:2:1: a comma"),
        ] {
            let error = parse(text).unwrap_err();
            assert!(error.message().starts_with(fault), "{error}");
        }
    }
}
