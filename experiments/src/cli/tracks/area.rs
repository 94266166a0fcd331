//! The box after `--box`.

use tilelab_engine::{Error, Result, geometry::Rect, text::number::Numbers};

/// Reads `[x0:x1,y0:y1]`, where `*` is an open end or a whole axis. Errors point into `text`.
pub fn parse(text: &str) -> Result<Rect> {
    let inner = text.trim().strip_prefix('[').and_then(|rest| rest.strip_suffix(']'));
    let Some((x, y)) =
        inner.and_then(|inner| inner.split_once(',')).filter(|(_, y)| !y.contains(','))
    else {
        return Err(Error::invalid("expected a range of x and one of y, in square brackets")
            .at(0..text.len())
            .with_help("write it like [-74.1:-73.9,40.6:40.8], with decimal points"));
    };
    let axis = |range: &str, start: usize| {
        parse_range(range).map_err(|error| error.at(start..start + range.len()))
    };
    let start = text.len() - text.trim_start().len() + 1;
    let ([left, right], [bottom, top]) = (axis(x, start)?, axis(y, start + x.len() + 1)?);
    Ok(Rect::new(left, bottom, right, top))
}

fn parse_range(range: &str) -> Result<[f64; 2]> {
    let end =
        |text: &str, open| if text.trim() == "*" { Ok(open) } else { Numbers::plain(text.trim()) };
    let (low, high) = range.split_once(':').unwrap_or((range, range));
    let (low, high) = (end(low, f64::MIN)?, end(high, f64::MAX)?);
    if low > high {
        return Err(
            Error::invalid(format!("{low} is above {high}")).with_help("give the lower end first")
        );
    }
    Ok([low, high])
}
