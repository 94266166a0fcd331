//! Boxes in a CSV file with the columns `lo0,hi0,lo1,hi1,…`.

use std::{ops::Range, path::Path};

use csv::StringRecord;
use tilelab_engine::{Blocks, Error, MAX_RANK, Result, text};

const SEPARATORS: [u8; 5] = *b",;\t| ";
/// Titles and notes may come before the header.
const MAX_LINES_BEFORE_HEADER: usize = 1000;

/// Reads a file that holds at least one box.
pub fn read_blocks(path: &Path) -> Result<Blocks> {
    let text = text::read(path)?;
    parse(&text).map_err(|error| error.in_text(path.display(), &text))
}

pub(super) fn parse(text: &str) -> Result<Blocks> {
    let header = Header::find(text)?;
    let (mut intervals, mut marks) = (Vec::new(), DecimalMarks::default());
    let mut rows = reader(&text[header.end..], header.separator);
    let mut row = StringRecord::new();
    let unreadable = |cause: csv::Error| Error::invalid(format!("this is not CSV: {cause}"));
    while rows.read_record(&mut row).map_err(unreadable)? {
        let is_blank = row.iter().all(|field| field.trim().is_empty());
        if is_blank || header.is_comment(&row) {
            continue;
        }
        let start = header.end + row.position().map_or(0, |at| at.byte() as usize);
        let place = || line_from(text, start);
        let had_comma = marks.comma;
        header.read_row(&row, &mut marks, &mut intervals).map_err(|error| error.at(place()))?;
        if marks.comma && !had_comma {
            marks.first_comma = place();
        }
        Blocks::check_count((intervals.len() / header.columns.len()) as u64)?;
    }
    marks.check()?;
    if intervals.is_empty() {
        return Err(Error::invalid("there are no boxes").with_help("add a row for each"));
    }
    Blocks::new(header.columns.len(), intervals)
}

fn reader(text: &str, separator: u8) -> csv::Reader<&[u8]> {
    let mut builder = csv::ReaderBuilder::new();
    builder.has_headers(false).flexible(true).delimiter(separator).from_reader(text.as_bytes())
}

/// The first line from `start` on that is not empty.
fn line_from(text: &str, start: usize) -> Range<usize> {
    let rest = text[start..].trim_start_matches('\n');
    let start = text.len() - rest.len();
    start..start + rest.find('\n').unwrap_or(rest.len())
}

struct Header {
    separator: u8,
    /// The fields of the low and the high end of each axis.
    columns: Vec<[usize; 2]>,
    fields: usize,
    /// Where the rows begin.
    end: usize,
}

impl Header {
    /// The first line that has `lo0` and `hi0` as fields. NumPy writes it as a comment.
    fn find(text: &str) -> Result<Self> {
        let mut end = 0;
        for line in text.split_inclusive('\n').take(MAX_LINES_BEFORE_HEADER) {
            end += line.len();
            let content = line.trim_start_matches(['#', ' ']);
            for separator in SEPARATORS {
                let Some(Ok(names)) = reader(content, separator).records().next() else { continue };
                let ends: Vec<_> = fields(&names, separator).map(end_named).collect();
                let is_prose = separator == b' ' && ends.contains(&None);
                if !is_prose && ends.contains(&Some((0, 0))) && ends.contains(&Some((0, 1))) {
                    let columns = columns(&ends).map_err(|e| e.at(end - line.len()..end))?;
                    return Ok(Self { separator, columns, fields: ends.len(), end });
                }
            }
        }
        Err(Error::invalid("there is no header with the columns lo0 and hi0")
            .at(line_from(text, 0))
            .with_help("start the file with a line such as lo0,hi0,lo1,hi1"))
    }

    /// A label such as `#1` and a spreadsheet's `#N/A` start with `#` too, but belong to a box.
    fn is_comment(&self, row: &StringRecord) -> bool {
        let Some(rest) = row[0].trim().strip_prefix('#') else { return false };
        let is_spaced = rest.is_empty() || rest.starts_with(' ');
        let may_be_label = row.len() >= self.fields && !self.columns.as_flattened().contains(&0);
        row.len() == 1 || (is_spaced && !may_be_label)
    }

    fn read_row(
        &self,
        row: &StringRecord,
        marks: &mut DecimalMarks,
        intervals: &mut Vec<[f64; 2]>,
    ) -> Result<()> {
        let fields: Vec<&str> = fields(row, self.separator).collect();
        if fields.len() < self.fields || fields[self.fields..].iter().any(|f| !f.is_empty()) {
            let (found, expected) = (fields.len(), self.fields);
            return Err(Error::invalid(format!(
                "the row has {found} fields and the header {expected}"
            ))
            .with_help("give each row one value per column, and write decimals with a point"));
        }
        if fields.iter().any(|field| field.contains('\n') && field.contains(self.separator as char))
        {
            return Err(Error::invalid("a quoted field runs on into the next rows")
                .with_help("close the quote, or take the line break out of the field"));
        }
        for (axis, &[lo, hi]) in self.columns.iter().enumerate() {
            let mut number = |name: &str, field: usize| {
                marks.parse(fields[field]).map_err(|e| e.within(format_args!("{name}{axis}")))
            };
            let (lo, hi) = (number("lo", lo)?, number("hi", hi)?);
            Blocks::check_interval(lo, hi).map_err(|e| e.within(format_args!("axis {axis}")))?;
            intervals.push([lo, hi]);
        }
        Ok(())
    }
}

/// Without padding. Several spaces in a row are one separator.
fn fields(row: &StringRecord, separator: u8) -> impl Iterator<Item = &str> {
    let fields = row.iter().map(|field| field.trim().trim_matches('"'));
    fields.filter(move |field| separator != b' ' || !field.is_empty())
}

/// The axis and end that a column such as `lo0` or `Hi_1` holds.
fn end_named(name: &str) -> Option<(usize, usize)> {
    let name = name.to_lowercase().replace(['_', ' '], "");
    let end = ["lo", "hi"].iter().position(|end| name.starts_with(end))?;
    Some((name[2..].parse().ok()?, end))
}

fn columns(ends: &[Option<(usize, usize)>]) -> Result<Vec<[usize; 2]>> {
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

/// What a file's numbers show about the meaning of their commas.
#[derive(Default)]
struct DecimalMarks {
    point: bool,
    comma: bool,
    /// Whether some comma cannot be a thousands separator.
    comma_is_decimal: bool,
    first_comma: Range<usize>,
}

impl DecimalMarks {
    fn parse(&mut self, field: &str) -> Result<f64> {
        self.point |= field.contains('.');
        let Some((whole, fraction)) = field.split_once(',') else {
            return parse_number(field);
        };
        let whole = whole.trim_start_matches(['-', '+', '−']);
        self.comma = true;
        self.comma_is_decimal |= fraction.len() != 3 || whole.len() > 3 || whole.starts_with('0');
        parse_number(&field.replace(',', ".")).map_err(|_| not_a_number(field))
    }

    fn check(self) -> Result<()> {
        if !self.comma || (self.comma_is_decimal && !self.point) {
            return Ok(());
        }
        Err(Error::invalid("a comma in this row may mark decimals or thousands")
            .at(self.first_comma)
            .with_help("write all numbers like 1234.5"))
    }
}

/// A finite number.
pub(super) fn parse_number(text: &str) -> Result<f64> {
    let number = text.parse().or_else(|_| text.replace('−', "-").parse::<f64>());
    number.ok().filter(|number| number.is_finite()).ok_or_else(|| not_a_number(text))
}

fn not_a_number(text: &str) -> Error {
    let message = match text {
        "" => "a number is missing".to_owned(),
        _ => format!("`{text:.40}` is not a finite number"),
    };
    Error::invalid(message).with_help("write it like -1234.5, with no units or separators")
}

#[cfg(test)]
mod tests {
    use super::*;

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
            ("lo0,hi0\n1,2\n\n\n1,nan", "f:5:1: hi0: `nan` is not"),
            ("lo0,hi0\n#N/A,2", "f:2:1: lo0: `#N/A` is not"),
            ("lo0,hi0\n,2", "f:2:1: lo0: a number is missing"),
            ("lo0,hi0\n2,1", "f:2:1: axis 0: 2:1 is empty"),
            ("lo0,hi0\n1,5,2,5", "f:2:1: the row has 4 fields"),
            ("lo0,hi0,name\n1,2,\"a\n3,4,b\n", "f:2:1: a quoted field runs on"),
            ("lo0;hi0\n1;2\n1;1,234", "f:3:1: a comma"),
            ("lo0;hi0\n1,5;1.234e3", "f:2:1: a comma"),
        ] {
            let error = parse(text).unwrap_err().in_text("f", text);
            assert!(error.message().starts_with(fault), "{error}");
        }
    }
}
