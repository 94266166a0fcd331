//! Finding the header and the delimiter, and columns by name.

use super::split::{Delimiter, Fields, MAX_COLUMNS, Stop};
use crate::{Error, Result, registry::unknown};

/// Titles and notes may come before the header.
const MAX_LINES_BEFORE_HEADER: usize = 1000;
/// How many rows are compared with a line to see whether it heads them.
const ROWS_COMPARED: usize = 20;

/// The names of a table's columns.
#[derive(Clone, Debug)]
pub struct Header {
    names: Vec<String>,
    delimiter: Delimiter,
}

impl Header {
    /// As the file spells them, without padding.
    pub fn names(&self) -> &[String] {
        &self.names
    }

    /// What separates them.
    pub fn delimiter(&self) -> Delimiter {
        self.delimiter
    }

    /// The column with the earliest of these usual names.
    ///
    /// Letter case, spaces, punctuation and a unit in brackets are ignored, so `Vehicle ID` is
    /// `vehicle_id` and `X [m]` is `x`. It is an error if two columns have that name.
    pub fn find(&self, usual: &[&str]) -> Result<Option<usize>> {
        let keys: Vec<String> = self.names.iter().map(|name| key(name)).collect();
        for wanted in usual.iter().map(|name| key(name)).filter(|key| !key.is_empty()) {
            let mut found = (0..keys.len()).filter(|&column| keys[column] == wanted);
            match (found.next(), found.next()) {
                (None, _) => {}
                (Some(only), None) => return Ok(Some(only)),
                (Some(first), Some(second)) => {
                    let (a, b) = (&self.names[first], &self.names[second]);
                    return Err(Error::invalid(format!(
                        "the columns `{a:.40}` and `{b:.40}` have the same name"
                    ))
                    .with_help("rename one of them"));
                }
            }
        }
        Ok(None)
    }

    /// Whether some column has one of these names, compared as by [`find`](Self::find).
    pub fn has(&self, usual: &[&str]) -> bool {
        !matches!(self.find(usual), Ok(None))
    }

    /// The column that a user named, or an error with the nearest name.
    pub fn named(&self, name: &str) -> Result<usize> {
        let mut exact = (0..self.names.len()).filter(|&column| self.names[column] == name);
        if let (Some(only), None) = (exact.next(), exact.next()) {
            return Ok(only);
        }
        let names = self.names.iter().map(String::as_str);
        self.find(&[name])?.ok_or_else(|| unknown("column", name, names))
    }

    /// The column that the user named with `option`, or else the one with a usual name.
    pub fn require(&self, given: Option<&str>, usual: &[&str], option: &str) -> Result<usize> {
        if let Some(name) = given {
            return self.named(name);
        }
        let help = || {
            let names = self.names.join(", ");
            format!(
                "name the column with {option}; the header has: {names:.400} (if that is no header, give --header)"
            )
        };
        let found = self.find(usual).map_err(|error| error.with_help(help()))?;
        found.ok_or_else(|| {
            let examples = usual[..usual.len().min(3)].join("`, `");
            Error::invalid(format!("no column has a name such as `{examples}`")).with_help(help())
        })
    }

    /// Whether most names are words, and few are left out.
    fn looks_like_one(&self) -> bool {
        let is_word = |name: &&String| name.starts_with(|c: char| c.is_alphabetic() || c == '_');
        2 * self.names.iter().filter(is_word).count() >= self.names.len().max(1)
            && self.names.iter().all(|name| name.matches('(').count() == name.matches(')').count())
    }
}

fn key(name: &str) -> String {
    let name = name.split(['(', '[']).next().unwrap_or_default();
    name.chars().filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}

/// A line that may be the header.
pub(super) struct Candidate {
    pub header: Header,
    /// Where the rows begin.
    pub end: usize,
    is_comment: bool,
}

/// The header in the first lines of a file: the first line that `is_header` accepts, or else the
/// first that has words for as many columns as the rows below it fill, or else the first of all.
pub(super) fn find(
    text: &str,
    given: Option<Delimiter>,
    is_header: &dyn Fn(&Header) -> bool,
) -> Result<Candidate> {
    let (delimiters, first) = possible_delimiters(text, given);
    let is_too_wide =
        |&each: &Delimiter| Fields::default().split(&text[first..], each) == Err(Stop::TooWide);
    if Delimiter::USUAL.iter().any(is_too_wide) {
        return Err(Error::invalid(format!(
            "there are more than {MAX_COLUMNS} columns, the limit"
        ))
        .with_help("leave out those that are not needed"));
    }
    let is_open = delimiters.len() > 1;
    let search = |accept: &dyn Fn(&Candidate) -> bool| {
        let mut start = first;
        for line in text[first..].split_inclusive('\n').take(MAX_LINES_BEFORE_HEADER) {
            let readings = delimiters.iter().filter_map(|&each| candidate(text, start, each));
            let accepted = readings.filter(|reading| accept(reading)).collect();
            if let Some(best) = best(accepted, text).map_err(|e| e.at(start..start + line.len()))? {
                return Ok(Some(best));
            }
            start += line.len();
        }
        Ok(None)
    };
    // Words of a title or of one long name are no columns, unless the reader knows them.
    let is_plain = |it: &Candidate| !(is_open && it.header.delimiter == Delimiter::SPACE);
    let is_wide = |it: &Candidate| is_plain(it) && it.header.names.len() > 1;
    let is_prose = |it: &Candidate| !is_plain(it) && !it.heads_rows(text);
    let tests: [&dyn Fn(&Candidate) -> bool; 4] = [
        &|it| !it.is_comment && is_header(&it.header) && !is_prose(it),
        &|it| is_header(&it.header) && !is_prose(it),
        &|it| {
            is_wide(it)
                && it.header.looks_like_one()
                && it.heads_rows(text)
                && !it.is_above_header(text)
        },
        &|it| is_plain(it) && !it.is_comment,
    ];
    tests.into_iter().find_map(|test| search(test).transpose()).unwrap_or_else(|| {
        Err(Error::invalid("the file is empty: there is no header")
            .with_help("start it with a line that names the columns"))
    })
}

/// These names as the header of a file that has none. Its rows begin at the first line that, like
/// most of those below it, has a field for each name.
pub(super) fn supply(text: &str, given: Option<Delimiter>, names: &str) -> Result<Candidate> {
    let names: Vec<String> =
        names.split([',', ';', '|', '\t']).map(|name| name.trim().into()).collect();
    let (delimiters, mut start) = possible_delimiters(text, given);
    for line in text[start..].split_inclusive('\n').take(MAX_LINES_BEFORE_HEADER) {
        let reading = |&delimiter: &Delimiter| {
            let (mut fields, rest) = (Fields::default(), &text[start..]);
            fields.split(rest, delimiter).ok()?;
            let filled = fields.filled(rest);
            let fits = filled > 0 && (filled..=fields.len()).contains(&names.len());
            let header = Header { names: names.clone(), delimiter };
            Some(Candidate { header, end: start, is_comment: false })
                .filter(|it| fits && !line.starts_with("# ") && it.heads_rows(text))
        };
        let readings = delimiters.iter().filter_map(reading).collect();
        if let Some(best) = best(readings, text).map_err(|e| e.at(start..start + line.len()))? {
            return Ok(best);
        }
        start += line.len();
    }
    Err(Error::invalid(format!("the rows do not have the {} fields of --header", names.len()))
        .with_help("name every column, with commas between the names; of two files, give --header '' for one that has its own"))
}

/// Those to try, and where the table begins.
fn possible_delimiters(text: &str, given: Option<Delimiter>) -> (Vec<Delimiter>, usize) {
    let (declared, first) = declared_delimiter(text);
    let any = || [&Delimiter::USUAL[..], &[Delimiter::SPACE, Delimiter::NONE]].concat();
    (given.or(declared).map_or_else(any, |only| vec![only]), first)
}

/// Excel's first line `sep=;`, and where the next begins.
fn declared_delimiter(text: &str) -> (Option<Delimiter>, usize) {
    let line = text.split_inclusive('\n').next().unwrap_or_default();
    let declared = line.trim_start_matches('"').split_at_checked(4).and_then(|(start, rest)| {
        rest.get(..1).filter(|_| start.eq_ignore_ascii_case("sep="))?.parse().ok()
    });
    (declared, declared.map_or(0, |_| line.len()))
}

fn candidate(text: &str, start: usize, delimiter: Delimiter) -> Option<Candidate> {
    // NumPy writes the header as a comment.
    let rest = &text[start..];
    let is_comment = rest.starts_with('#') && !rest[1..].starts_with([',', ';', '\t', '|']);
    let rest = if is_comment { rest.trim_start_matches('#') } else { rest };
    let mut fields = Fields::default();
    fields.split(rest, delimiter).ok()?;
    let names: Vec<String> = (0..fields.filled(rest)).map(|i| fields.get(rest, i).into()).collect();
    let end = text.len() - rest.len() + fields.bytes;
    let is_bare = |name: &String| name.chars().all(|c| ",;|\t ".contains(c));
    let is_empty = names.iter().all(is_bare) || rest.starts_with("```");
    (!is_empty).then_some(Candidate { header: Header { names, delimiter }, end, is_comment })
}

/// Of the readings of one line, the one with the most columns among those that fit the rows.
fn best(mut readings: Vec<Candidate>, text: &str) -> Result<Option<Candidate>> {
    let merit = |it: &Candidate| {
        let Header { names, delimiter } = &it.header;
        match names.len() {
            // One column may hold any mark, unless its name is followed by a delimiter.
            1 => (
                false,
                false,
                usize::MAX - 2 * names[0].len() + usize::from(*delimiter == Delimiter::NONE),
            ),
            columns => (*delimiter != Delimiter::SPACE, it.heads_rows(text), columns),
        }
    };
    readings.sort_by_cached_key(merit);
    if let [.., a, b] = &readings[..]
        && merit(a) == merit(b)
        && b.header.names.len() > 1
    {
        let (a, b) = (a.header.delimiter, b.header.delimiter);
        return Err(Error::invalid(format!("the fields may be separated by {a} or by {b}"))
            .with_help(format!("give --delimiter {a} or --delimiter {b}")));
    }
    Ok(readings.pop())
}

impl Candidate {
    /// Whether most of the next rows have its number of fields.
    fn heads_rows(&self, text: &str) -> bool {
        let (mut rest, mut fields) = (&text[self.end..], Fields::default());
        let (mut rows, mut fitting) = (0, 0);
        for _ in 0..10 * ROWS_COMPARED {
            if rows == ROWS_COMPARED || fields.split(rest, self.header.delimiter).is_err() {
                break;
            }
            let filled = fields.filled(rest);
            if filled > 0 && !rest.starts_with(['#', '`']) {
                rows += 1;
                fitting += usize::from((filled..=fields.len()).contains(&self.header.names.len()));
            }
            rest = &rest[fields.bytes..];
        }
        2 * fitting > rows
    }

    /// Whether it is a comment or a row of group names, with better names on the next line.
    fn is_above_header(&self, text: &str) -> bool {
        let names = &self.header.names;
        let has_gaps = (1..names.len()).any(|i| names[i].is_empty() || names[i] == names[i - 1]);
        let is_name = |name: &String| name.starts_with(char::is_alphabetic);
        (has_gaps || self.is_comment)
            && candidate(text, self.end, self.header.delimiter)
                .is_some_and(|next| next.header.names.iter().all(is_name))
    }
}
