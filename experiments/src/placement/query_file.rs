//! Queries with real coordinates: `[-18.5:52,*,3]`.

use std::path::Path;

use tilelab_engine::{
    Blocks, Error, Result,
    text::{self, Decoder, number::Numbers, table::TableOptions},
};

use super::blocks_file;

/// Reads a box per line, or a CSV file like one of blocks. There is at least one query.
pub fn read_queries(path: &Path, options: &TableOptions, blocks: &Blocks) -> Result<Blocks> {
    let mut decoder = Decoder::open(path, options.encoding)?;
    let start = decoder.peek()?;
    let is_csv = !text::listed_items(start).any(|(_, line)| line.starts_with('['))
        && (options.header.is_some()
            || start.to_lowercase().replace(['_', ' '], "").contains("lo0"));
    if is_csv {
        let queries = blocks_file::read(decoder, options)?;
        check_rank(queries.rank(), blocks).map_err(|error| error.within(path.display()))?;
        return Ok(queries);
    }
    let text = text::read_whole(decoder, text::MAX_TEXT_BYTES)?;
    parse(&text, blocks).map_err(|error| error.in_text(path.display(), &text))
}

fn parse(text: &str, blocks: &Blocks) -> Result<Blocks> {
    let mut intervals = Vec::new();
    for (offset, line) in text::listed_boxes(text) {
        intervals.extend(parse_box(line, blocks).map_err(|error| error.shifted(offset))?);
    }
    if intervals.is_empty() {
        return Err(Error::invalid("there are no queries")
            .with_help("write a box per line, like [0.5:9,*,5]"));
    }
    Blocks::new(blocks.rank(), intervals)
}

/// A box, which may reach beyond the blocks. `*` is as far as they go. Errors point into `text`.
pub(super) fn parse_box(text: &str, blocks: &Blocks) -> Result<Vec<[f64; 2]>> {
    let Some(ranges) = text::box_ranges(text) else {
        return Err(Error::invalid("expected a box in square brackets")
            .at(0..text.len())
            .with_help("write it like [0.5:9,*,5]"));
    };
    check_rank(ranges.clone().count(), blocks).map_err(|error| error.at(0..text.len()))?;
    let interval = |(axis, (start, range)): (usize, (usize, &str))| {
        let span = start..start + range.len();
        parse_range(range, blocks.bounds()[axis])
            .map_err(|error| error.within(format_args!("axis {axis}")).at(span))
    };
    ranges.enumerate().map(interval).collect()
}

fn parse_range(range: &str, [first, last]: [f64; 2]) -> Result<[f64; 2]> {
    let end = |text: &str| (text.trim() != "*").then(|| Numbers::plain(text.trim())).transpose();
    let (lo, hi) = range.split_once(':').unwrap_or((range, range));
    let (lo, hi) = (end(lo)?, end(hi)?);
    let lo = lo.unwrap_or(first.min(hi.unwrap_or(first)));
    let hi = hi.unwrap_or(last.max(lo));
    Blocks::check_interval(lo, hi).map(|()| [lo, hi])
}

pub(super) fn check_rank(rank: usize, blocks: &Blocks) -> Result<()> {
    if rank == blocks.rank() {
        return Ok(());
    }
    Err(Error::invalid(format!("this has rank {rank} but the blocks have rank {}", blocks.rank()))
        .with_help("give one range per axis; `*` is a whole axis"))
}
