//! Charts with a row per variant.

use super::{Anchor, Svg, color};
use crate::{
    results::{Estimate, Latencies},
    units::Unit,
};

/// Narrow enough to be read on a phone.
const WIDTH: f64 = 420.0;
const LEFT: f64 = 10.0;
const TOP: f64 = 32.0;
const BAR_HEIGHT: f64 = 13.0;
const VALUE_WIDTH: f64 = 70.0;
/// Longer labels go above their bars instead of beside them.
const MAX_SIDE_LABEL_WIDTH: f64 = 130.0;

/// A variant's row in a chart.
pub struct Row<'a, T> {
    pub label: &'a str,
    pub leads: bool,
    pub value: T,
}

/// The frame that all charts share: a heading, labelled rows, and an axis.
struct Frame {
    svg: Svg,
    left: f64,
    row_height: f64,
    bottom: f64,
}

impl Frame {
    fn new<T>(title: &str, rows: &[Row<'_, T>]) -> Self {
        let widest = rows.iter().map(|row| row.label.chars().count()).max().unwrap_or(0) as f64
            * Svg::CHAR_WIDTH;
        let (left, row_height) = if widest <= MAX_SIDE_LABEL_WIDTH {
            (LEFT + widest + 6.0, 23.0)
        } else {
            (LEFT + 12.0, 38.0)
        };
        let bottom = TOP + row_height * rows.len() as f64;
        let mut svg = Svg::new(WIDTH, bottom + 28.0, title);
        svg.heading(title, WIDTH - 2.0 * LEFT);
        Self { svg, left, row_height, bottom }
    }

    /// Where a share of the axis, from 0 to 1, lies.
    fn x(&self, share: f64) -> f64 {
        self.left + share.clamp(0.0, 1.0) * (WIDTH - VALUE_WIDTH - self.left)
    }

    fn tick(&mut self, share: f64, label: &str) {
        let x = self.x(share);
        self.svg.line((x, TOP), (x, self.bottom + 3.0), color::GRID, 1.0);
        self.svg.text((x, self.bottom + 13.0), Anchor::Middle, color::MUTED, label);
    }

    /// Labels a row, and gives the height of its middle and its colour.
    fn row<T>(&mut self, number: usize, row: &Row<'_, T>) -> (f64, &'static str) {
        let y = TOP + self.row_height * (number + 1) as f64 - 11.0;
        if self.row_height > 2.0 * BAR_HEIGHT {
            let label = Svg::shortened(row.label, WIDTH - self.left);
            self.svg.text((self.left + 2.0, y - 16.0), Anchor::Start, color::INK, &label);
        } else {
            self.svg.text((self.left - 6.0, y), Anchor::End, color::INK, row.label);
        }
        (y, if row.leads { color::LEAD } else { color::PLAIN })
    }

    fn whisker(&mut self, from: f64, to: f64, y: f64) {
        self.svg.line((from, y), (to, y), color::INK, 1.2);
        [from, to]
            .into_iter()
            .for_each(|x| self.svg.line((x, y - 4.0), (x, y + 4.0), color::INK, 1.2));
    }
}

/// A tick's number without the zeros that three digits would add.
fn tick_label(unit: Unit, value: f64) -> String {
    let text = unit.format(value);
    let (number, rest) = text.split_at(text.find([' ', '×']).unwrap_or(text.len()));
    let number = if number.contains('.') {
        number.trim_end_matches('0').trim_end_matches('.')
    } else {
        number
    };
    format!("{number}{rest}")
}

/// Bars from zero, with their intervals as whiskers.
pub fn bars(title: &str, unit: Unit, rows: &[Row<'_, Estimate>]) -> String {
    let mut frame = Frame::new(title, rows);
    let largest = rows.iter().map(|row| row.value.value).fold(0.0, f64::max);
    // One wide interval must not flatten every bar.
    let reach = rows
        .iter()
        .filter_map(|row| row.value.interval)
        .fold(largest, |reach, (_, high)| reach.max(high));
    let end = if largest > 0.0 { reach.min(2.0 * largest) } else { 1.0 };
    let base = if unit == Unit::Bytes {
        2f64.powf((end / 4.0).log2().floor())
    } else {
        10f64.powf((end / 4.0).log10().floor())
    };
    let factors: &[f64] = if unit == Unit::Bytes { &[1.0, 2.0] } else { &[1.0, 2.0, 5.0, 10.0] };
    let step =
        factors.iter().map(|factor| factor * base).find(|step| end / step <= 4.0).unwrap_or(end);
    for tick in (0..=5).map(|number| f64::from(number) * step).take_while(|&tick| tick <= end) {
        frame.tick(tick / end, &if tick == 0.0 { "0".into() } else { tick_label(unit, tick) });
    }
    for (number, row) in rows.iter().enumerate() {
        let (y, fill) = frame.row(number, row);
        let mut right = frame.x(row.value.value / end);
        frame.svg.rect(
            [frame.left, y - BAR_HEIGHT / 2.0, (right - frame.left).max(1.0), BAR_HEIGHT],
            fill,
        );
        if let Some((low, high)) = row.value.interval.filter(|(low, high)| low < high) {
            right = frame.x(high / end);
            frame.whisker(frame.x(low / end), right, y);
        }
        frame.svg.text((right + 6.0, y), Anchor::Start, color::INK, &unit.format(row.value.value));
    }
    frame.svg.finish()
}

/// On a logarithmic axis: a box over the middle half, the median, and whiskers from 1% to 99%.
pub fn latencies(title: &str, rows: &[Row<'_, Latencies>]) -> String {
    let mut frame = Frame::new(title, rows);
    let log_quantiles = |row: &Row<'_, Latencies>| {
        [0.01, 0.25, 0.5, 0.75, 0.99].map(|q| row.value.quantile_us(q).max(1e-3).log10())
    };
    let quantiles: Vec<_> = rows.iter().map(log_quantiles).collect();
    let first = quantiles.iter().map(|q| q[0]).fold(f64::INFINITY, f64::min).floor();
    let last = quantiles.iter().map(|q| q[4]).fold(first + 1.0, f64::max).ceil();
    let share = |log: f64| (log - first) / (last - first);
    for decade in (first as i32..=last as i32).step_by(((last - first) / 4.0).ceil() as usize) {
        frame.tick(share(decade.into()), &tick_label(Unit::Microseconds, 10f64.powi(decade)));
    }
    for (number, (row, logs)) in rows.iter().zip(quantiles).enumerate() {
        let (y, fill) = frame.row(number, row);
        let [low, lower, median, upper, high] = logs.map(|log| frame.x(share(log)));
        frame.whisker(low, high, y);
        frame.svg.rect([lower - 1.0, y - BAR_HEIGHT / 2.0, upper - lower + 2.0, BAR_HEIGHT], fill);
        frame.svg.line(
            (median, y - BAR_HEIGHT / 2.0),
            (median, y + BAR_HEIGHT / 2.0),
            color::INK,
            1.5,
        );
        frame.svg.text(
            (high + 6.0, y),
            Anchor::Start,
            color::INK,
            &Unit::Microseconds.format(10f64.powf(logs[2])),
        );
    }
    frame.svg.finish()
}
