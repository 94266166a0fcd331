//! Finding the repeats that run-length codecs store once.

/// A stretch of cells.
pub(super) enum Stretch<'a> {
    /// Cells to be stored as they are.
    Literal(&'a [u8]),
    /// One cell, and how many times it comes.
    Run(&'a [u8], usize),
}

/// Divides `cells` into runs of at least `shortest_run` equal cells and the literals between them.
pub(super) fn for_each_stretch(
    cells: &[u8],
    cell_bytes: usize,
    shortest_run: usize,
    visit: impl FnMut(Stretch<'_>),
) {
    // With a constant size, comparing two cells is one instruction instead of a call.
    match cell_bytes {
        1 => scan(cells, 1, shortest_run, visit),
        2 => scan(cells, 2, shortest_run, visit),
        4 => scan(cells, 4, shortest_run, visit),
        8 => scan(cells, 8, shortest_run, visit),
        _ => scan(cells, cell_bytes, shortest_run, visit),
    }
}

#[inline(always)]
fn scan(cells: &[u8], cell_bytes: usize, shortest_run: usize, mut visit: impl FnMut(Stretch<'_>)) {
    let (mut literal_start, mut at) = (0, 0);
    while at < cells.len() {
        let (cell, rest) = cells[at..].split_at(cell_bytes);
        let count = 1 + rest.chunks_exact(cell_bytes).take_while(|&next| next == cell).count();
        if count >= shortest_run {
            if literal_start < at {
                visit(Stretch::Literal(&cells[literal_start..at]));
            }
            visit(Stretch::Run(cell, count));
            literal_start = at + count * cell_bytes;
        }
        at += count * cell_bytes;
    }
    if literal_start < at {
        visit(Stretch::Literal(&cells[literal_start..]));
    }
}
