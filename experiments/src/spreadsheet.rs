//! Users' text in CSV files that a spreadsheet may open.

use std::borrow::Cow;

/// The text for a CSV writer, with an apostrophe before it if a spreadsheet would run it as a
/// formula. A plain number such as `-5` stays as it is.
pub fn inert(text: &str) -> Cow<'_, str> {
    let is_number = || text.parse::<f64>().is_ok_and(f64::is_finite);
    let is_live =
        text.starts_with(['\t', '\r']) || text.trim_start().starts_with(['=', '+', '-', '@']);
    if is_live && !is_number() { format!("'{text}").into() } else { text.into() }
}

/// The same with any quotes that it needs, for a row that is written with `writeln!`.
pub fn field(text: &str) -> Cow<'_, str> {
    match inert(text) {
        text if text.contains([',', '"', '\n', '\r']) => {
            format!("\"{}\"", text.replace('"', "\"\"")).into()
        }
        text => text,
    }
}
