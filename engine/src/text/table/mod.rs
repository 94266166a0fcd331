//! Delimited text as people and programs save it, streamed a row at a time.
//!
//! ```
//! use tilelab_engine::text::table::{Table, TableOptions};
//!
//! let text = "Depths\n\nStation;Depth (m)\nA;12,5\n";
//! let mut table = Table::from_text("depths.csv", text, &TableOptions::default(), |_| false)?;
//! let depth = table.header().named("depth")?;
//! while let Some(row) = table.next_row()? {
//!     assert_eq!((row.index(), row.line(), row.number(depth)?), (0, 4, Some(12.5)));
//! }
//! # Ok::<(), tilelab_engine::Error>(())
//! ```

mod header;
mod row;
mod split;

use std::{cell::RefCell, io::Cursor, path::Path};

pub use header::Header;
pub use row::Row;
pub use split::{Delimiter, MAX_COLUMNS};
use split::{Fields, Stop};

use super::{
    Decoder,
    number::{Numbers, is_digits},
};
pub use super::{Encoding, number::Decimal};
use crate::{Error, Result};

/// The longest row.
pub const MAX_ROW_BYTES: usize = 256 << 20;
/// The header lies within so much of the file.
const SAMPLE_BYTES: usize = 1 << 20;

/// So many rows are looked at for signs of a misreading.
const ROWS_SAMPLED: usize = 100;

/// What settles a file that is ambiguous. Whatever is left out is found from the file.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct TableOptions {
    /// `--delimiter`
    pub delimiter: Option<Delimiter>,
    /// `--encoding`
    pub encoding: Option<Encoding>,
    /// `--decimal`
    pub decimal: Option<Decimal>,
    /// `--header`: the columns of a file that does not name them, with commas between them.
    pub header: Option<String>,
}

/// An open file of delimited text. It holds a piece of the file, and allocates nothing per row.
pub struct Table {
    decoder: Decoder,
    header: Header,
    buffer: String,
    /// Where the current record begins in the buffer, and on which line of the file.
    start: usize,
    line: u64,
    fields: Fields,
    /// How many rows have been given.
    rows: usize,
    numbers: RefCell<Numbers>,
    /// The error to give if the file ends with its commas in doubt.
    first_comma: RefCell<Option<Error>>,
    /// The first row of bare delimiters, and whether data came after it.
    bare_line: Option<u64>,
    has_gap: bool,
    keeps_bare_rows: bool,
    /// The first row whose quotes seem to have swallowed another.
    greedy_line: Option<u64>,
    /// The latest row, if it is labelled as a spreadsheet's sum is.
    total_line: Option<u64>,
    /// An early row in which `1.250` stands beside `0,5`.
    mixed_line: Option<u64>,
    /// Under a header from the options: how many lines of text came before the first row.
    lines_passed_over: Option<usize>,
}

impl Table {
    /// Opens a file, and takes for its header the first line of words that fits the rows below.
    pub fn open(path: &Path, options: &TableOptions) -> Result<Self> {
        Self::open_expecting(path, options, |_| false)
    }

    /// Opens a file whose header a reader can recognise, as in `|header| header.has(&["wkt"])`,
    /// which is surer. If no line passes, the header is found as by [`open`](Self::open).
    pub fn open_expecting(
        path: &Path,
        options: &TableOptions,
        is_header: impl Fn(&Header) -> bool,
    ) -> Result<Self> {
        Self::new(Decoder::open(path, options.encoding)?, options, is_header)
    }

    /// The same for text in memory, which errors call `name`.
    pub fn from_text(
        name: &str,
        text: impl Into<String>,
        options: &TableOptions,
        is_header: impl Fn(&Header) -> bool,
    ) -> Result<Self> {
        Self::new(Decoder::new(name.as_ref(), Cursor::new(text.into()), None)?, options, is_header)
    }

    /// The same for a decoder of which nothing has been read.
    pub fn new(
        mut decoder: Decoder,
        options: &TableOptions,
        is_header: impl Fn(&Header) -> bool,
    ) -> Result<Self> {
        let mut buffer = String::new();
        fill(&mut decoder, &mut buffer, SAMPLE_BYTES)?;
        let name = decoder.path().display();
        if !buffer.is_empty() && !buffer.contains('\n') {
            return Err(Error::invalid("the first line is longer than 1 MiB, so it is no header")
                .within(name)
                .with_help("check that it is the right file"));
        }
        let found = match &options.header {
            Some(names) => header::supply(&buffer, options.delimiter, names),
            None => header::find(&buffer, options.delimiter, &is_header),
        };
        let found = found.map_err(|error| error.in_text(name, &buffer))?;
        let above = buffer[..found.end].lines().filter(|line| !line.trim().is_empty());
        let lines_passed_over = options.header.as_ref().map(|_| above.count());
        Ok(Self {
            decoder,
            header: found.header,
            start: found.end,
            line: 1 + buffer[..found.end].matches('\n').count() as u64,
            buffer,
            fields: Fields::default(),
            rows: 0,
            numbers: Numbers::new(options.decimal).into(),
            first_comma: None.into(),
            bare_line: None,
            has_gap: false,
            keeps_bare_rows: false,
            greedy_line: None,
            total_line: None,
            mixed_line: None,
            lines_passed_over,
        })
    }

    /// The names of the columns.
    pub fn header(&self) -> &Header {
        &self.header
    }

    /// Puts the file's name before an error.
    pub fn locate(&self, error: Error) -> Error {
        error.without_span().within(self.decoder.path().display())
    }

    /// Puts an error at the header's line. Call it before reading rows.
    pub fn locate_in_header(&self, error: Error) -> Error {
        let is_at_header = self.rows == 0 && self.lines_passed_over.is_none();
        let Some(end) = self.start.checked_sub(1).filter(|_| is_at_header) else {
            return self.locate(error);
        };
        let start = self.buffer[..end].rfind('\n').map_or(0, |at| at + 1);
        let name = self.decoder.path().display();
        error.at(0..end - start).in_part(name, &self.buffer[start..end], self.line - 1)
    }

    /// What the user should know about the rows read so far.
    pub fn warnings(&self) -> Vec<String> {
        self.decoder.warning().map(String::from).into_iter().chain(self.row_warnings()).collect()
    }

    /// The same without a guessed encoding, for a reader that takes only numbers.
    pub fn row_warnings(&self) -> Vec<String> {
        let name = self.decoder.path().display();
        let above = self.lines_passed_over.filter(|&lines| lines > 0).map(|lines| {
            format!(
                "{name}: the first {lines} line(s) of text do not fit --header, and are skipped"
            )
        });
        let gap = self.bare_line.filter(|_| self.has_gap).map(|line| {
            format!("{name}: rows with no values, the first on line {line}, get no row number")
        });
        let greedy = self.greedy_line.map(|line| {
            format!("{name}:{line}: a quoted field seems to hold the next row; check its quotes")
        });
        let total = self.total_line.map(|line| {
            format!("{name}:{line}: the last row is read as data; if it is a total, remove it")
        });
        let mixed = self.mixed_line.map(|line| {
            format!("{name}:{line}: if the points here group thousands, give --decimal comma")
        });
        [above, gap, greedy, total, mixed].into_iter().flatten().collect()
    }

    /// From now on, a row of bare delimiters is a row of missing values.
    #[cfg(feature = "formats")]
    pub(crate) fn keep_bare_rows(&mut self) {
        self.keeps_bare_rows = true;
    }

    /// The next row, which has a field for every column. Empty rows, comments and repeats of the
    /// header are passed over.
    ///
    /// Read until `None`: only the end shows whether [`Row::number`] was right about `1,234`.
    pub fn next_row(&mut self) -> Result<Option<Row<'_>>> {
        while self.next_record()? {
            let (record, columns) = (self.record(), self.header.names().len());
            let filled = self.fields.filled(record);
            // A table of one column can show a missing value only as `""`.
            let is_kept = self.keeps_bare_rows && self.fields.len() == columns;
            if filled == 0 && !is_kept && !(columns == 1 && record.starts_with('"')) {
                if self.fields.len() > 1 {
                    self.bare_line.get_or_insert(self.line);
                }
            } else if !(filled..=self.fields.len()).contains(&columns) {
                return Err(self.wrong_width());
            } else if !self.repeats_header() {
                self.has_gap = self.bare_line.is_some();
                if self.fields.lines > 1 && self.looks_like_several_rows() {
                    self.greedy_line.get_or_insert(self.line);
                }
                self.total_line = is_total(self.fields.get(self.record(), 0)).then_some(self.line);
                if self.rows < ROWS_SAMPLED && self.mixed_line.is_none() && self.mixes_marks() {
                    self.mixed_line = Some(self.line);
                }
                self.rows += 1;
                return Ok(Some(Row { table: self }));
            }
        }
        match self.numbers.borrow().check() {
            Ok(()) => Ok(None),
            Err(doubt) => Err(self.first_comma.borrow().clone().unwrap_or(doubt)),
        }
    }

    #[inline]
    fn record(&self) -> &str {
        &self.buffer[self.start..]
    }

    /// Two stray quotes in one column, such as ditto marks, make one row of several.
    fn looks_like_several_rows(&self) -> bool {
        let mark = self.header.delimiter().character();
        let mut lines = self.record()[..self.fields.bytes].lines();
        self.fields.len() > 1 && lines.all(|line| line.split(mark).count() == self.fields.len())
    }

    /// Columns that nobody reads may be all that shows the decimal mark.
    fn mixes_marks(&self) -> bool {
        let has = |mark: char, fits: fn(usize, usize) -> bool| {
            (0..self.fields.len()).any(|column| {
                let field = self.fields.get(self.record(), column).trim_start_matches('-');
                field
                    .split_once(mark)
                    .is_some_and(|(a, b)| is_digits(a) && is_digits(b) && fits(a.len(), b.len()))
            })
        };
        !self.numbers.borrow().is_mark_given()
            && has('.', |whole, rest| (1..=3).contains(&whole) && rest == 3)
            && has(',', |whole, rest| whole > 0 && rest > 0 && rest != 3)
    }

    fn repeats_header(&self) -> bool {
        let (record, mut names) = (self.record(), self.header.names().iter().enumerate());
        names.all(|(column, name)| self.fields.get(record, column) == name)
    }

    fn next_record(&mut self) -> Result<bool> {
        self.start += std::mem::take(&mut self.fields.bytes);
        self.line += std::mem::take(&mut self.fields.lines);
        loop {
            if let Some(bytes) = self.comment_bytes() {
                (self.start, self.line) = (self.start + bytes, self.line + 1);
                continue;
            }
            let (message, help) =
                match self.fields.split(&self.buffer[self.start..], self.header.delimiter()) {
                    Ok(()) => return Ok(true),
                    Err(Stop::Unfinished) if self.record().len() >= MAX_ROW_BYTES => (
                        format!("the row is longer than {} MiB, the limit", MAX_ROW_BYTES >> 20),
                        "close any open quote, or use a binary format",
                    ),
                    Err(Stop::Unfinished) if self.read_more()? => continue,
                    Err(Stop::Unfinished) if self.record().is_empty() => return Ok(false),
                    Err(Stop::Unfinished | Stop::RunsOn) => (
                        "a quoted field runs on into the next rows".into(),
                        "close the quote, and double any quote inside the field",
                    ),
                    Err(Stop::TooWide) => (
                        format!("the row has more than {MAX_COLUMNS} fields, the limit"),
                        "put quotes around a field that holds the delimiter",
                    ),
                };
            return Err(self.locate_in_record(Error::invalid(message).with_help(help)));
        }
    }

    /// The length of the line, if it is a comment or a Markdown fence. A label such as `#1` and a
    /// spreadsheet's `#N/A` start with `#` too, but belong to a row.
    fn comment_bytes(&self) -> Option<usize> {
        let record = self.record().trim_start_matches(' ');
        let rest = record.strip_prefix('#').or_else(|| record.strip_prefix("```"))?;
        let (line, _) = rest.split_once('\n')?;
        let delimiter = self.header.delimiter();
        let fields = line.split(delimiter.character()).count();
        let columns = self.header.names().len();
        let may_be_row = delimiter != Delimiter::SPACE
            && (fields == columns
                || (fields > columns
                    && (line.contains('"') || line.ends_with(delimiter.character()))));
        let is_comment = fields == 1 || (line.starts_with(' ') && !may_be_row);
        is_comment.then(|| self.record().len() - rest.len() + line.len() + 1)
    }

    /// Doubles the text of an unfinished record, so that splitting it anew stays linear.
    fn read_more(&mut self) -> Result<bool> {
        self.buffer.drain(..std::mem::take(&mut self.start));
        let before = self.buffer.len();
        fill(&mut self.decoder, &mut self.buffer, (2 * before + 1).min(MAX_ROW_BYTES))?;
        Ok(self.buffer.len() > before)
    }

    fn wrong_width(&self) -> Error {
        let (found, expected) = (self.fields.len(), self.header.names().len());
        let delimiter = self.header.delimiter();
        let error = Error::invalid(format!("the row has {found} fields and the header {expected}"));
        self.locate_in_record(error.with_help(format!(
            "give each row one value per column, and put quotes around a value with a \
             {delimiter} in it; if another mark separates the fields, give --delimiter"
        )))
    }

    /// Points at the whole of the record's first line, unless the error points into the record.
    fn locate_in_record(&self, error: Error) -> Error {
        let record = self.record();
        let error = error.at(0..record.find('\n').unwrap_or(record.len()));
        error.in_part(self.decoder.path().display(), record, self.line)
    }
}

#[inline]
fn is_total(label: &str) -> bool {
    const WORDS: [&str; 8] =
        ["total", "totals", "grand total", "subtotal", "sum", "summe", "average", "mean"];
    label.starts_with(|c: char| c.is_ascii_alphabetic())
        && WORDS.iter().any(|word| label.trim_end_matches(':').eq_ignore_ascii_case(word))
}

/// Reads until `buffer` has that many bytes, or else the whole file with a last line end.
fn fill(decoder: &mut Decoder, buffer: &mut String, bytes: usize) -> Result<()> {
    while buffer.len() < bytes {
        if !decoder.append_to(buffer)? {
            if !buffer.is_empty() && !buffer.ends_with('\n') {
                buffer.push('\n');
            }
            break;
        }
    }
    Ok(())
}
