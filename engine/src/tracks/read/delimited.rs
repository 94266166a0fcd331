//! Fixes from a table with a row for each.

use std::collections::HashSet;

use super::{
    Notes, Rows, TrackOptions,
    clock::{Dates, without_midnight},
    columns::Columns,
    names::Names,
    sort::Unsorted,
};
use crate::{
    Result,
    geometry::Point,
    layer::Texts,
    text::{
        Decoder, is_missing,
        table::{Header, Row, Table},
        time::{TimeColumn, TimeFormat},
    },
};

/// Between the parts of an id. Decoded text holds none.
const JOINT: &str = "\r";

/// The fixes, and the format of their times if it is named.
pub(super) fn read(
    decoder: Decoder,
    options: &TrackOptions,
    notes: &mut Notes<'_>,
) -> Result<(Unsorted, Option<TimeFormat>)> {
    let mut table =
        Table::new(decoder, &options.table, |header| Columns::is_header(header, options))?;
    let columns = Columns::find(table.header(), options).map_err(|e| table.locate_in_header(e))?;
    let time_name = &table.header().names()[columns.time];
    if options.time_format.is_none() && has_unread_remark(time_name) {
        notes.add(format_args!(
            "the brackets of `{time_name:.40}` are ignored: a time with no offset is in UTC, \
             and a number's size gives its unit"
        ));
    }
    if let Some(name) = unread_qualifier(table.header(), &columns) {
        notes.add(format_args!(
            "`{name:.40}` changes nothing: west and south must be negative numbers, \
             and a time must hold its own offset"
        ));
    }
    let format = options.time_format.clone().or_else(|| unit_in(time_name));
    let may_join = columns.is_date_asked || !format.as_ref().is_some_and(TimeFormat::is_unit);
    let dates = columns.date.filter(|_| may_join);
    let mut reader = Reader {
        dates: dates.map(|column| Dates::new(column, columns.is_date_asked)),
        columns,
        names: Names::new(),
        objects: Vec::new(),
        times: TimeColumn::new(format.clone()),
        positions: Vec::new(),
        joined: String::new(),
        no_position: Rows::default(),
        no_time: Rows::default(),
        no_id: Rows::default(),
    };
    while let Some(row) = table.next_row()? {
        match reader.add(row) {
            Err(_)
                if row.index() == 0
                    && options.table.header.is_none()
                    && reader.holds_units(row) =>
            {
                notes.add(format_args!("line {} was taken for units, and skipped", row.line()))
            }
            outcome => outcome?,
        }
    }
    notes.warnings.extend(table.warnings());
    notes.count(&reader.no_position, "dropped for having no position");
    notes.count(&reader.no_time, "dropped for having no time");
    notes.count(&reader.no_id, "dropped for having no object id");
    reader.times.warning().into_iter().for_each(|warning| notes.add(warning));
    let Reader { columns, names, objects, times, positions, .. } = reader;
    let times = times.finish().map_err(|error| table.locate(error))?;
    let names = final_names(&names.into_texts(), &columns, table.header(), notes);
    let is_guessed = options.object.is_none() && !columns.object.is_empty();
    if is_guessed && objects.len() > 1 && objects.len() == names.iter().len() {
        notes.add(format_args!(
            "every fix is an object of its own, so `{:.40}` may only number the rows; \
             name the column of ids with --object",
            table.header().names()[columns.object[columns.object.len() - 1]]
        ));
    }
    Ok((Unsorted { names, objects, times, positions }, format))
}

/// The unit in a name such as `time (ms)` or `timestamp_ns`.
fn unit_in(name: &str) -> Option<TimeFormat> {
    let (_, unit) = name.trim_end_matches([')', ']']).rsplit_once(['(', '[', '_'])?;
    ["s", "ms", "us", "µs", "ns"].contains(&unit).then(|| unit.parse().ok())?
}

/// Whether a name is like `time (EST)` or `time [min]`.
fn has_unread_remark(name: &str) -> bool {
    let end = name.trim_end_matches([')', ']']).to_uppercase();
    let is_utc = end.ends_with("UTC") || end.ends_with("GMT");
    name.contains(['(', '[']) && !is_utc && unit_in(name).is_none()
}

/// A column that gives a hemisphere or a time zone, in its values or in its name.
fn unread_qualifier<'h>(header: &'h Header, columns: &Columns) -> Option<&'h str> {
    let own = header.find(&["e/w", "n/s", "hemisphere", "tz", "time_zone", "utc_offset"]);
    let is_reversed = |&column: &usize| {
        let name = header.names()[column].to_lowercase();
        name.split(|c: char| !c.is_alphabetic())
            .any(|word| ["w", "s", "west", "south"].contains(&word))
    };
    let column = own.ok().flatten().or([columns.x, columns.y].into_iter().find(is_reversed))?;
    Some(&header.names()[column])
}

struct Reader {
    columns: Columns,
    dates: Option<Dates>,
    names: Names,
    objects: Vec<u32>,
    times: TimeColumn,
    positions: Vec<Point>,
    /// Room for a value made of several fields.
    joined: String,
    no_position: Rows,
    no_time: Rows,
    no_id: Rows,
}

impl Reader {
    #[inline]
    fn add(&mut self, row: Row<'_>) -> Result<()> {
        let Columns { ref object, time, x, y, .. } = self.columns;
        let (Some(x), Some(y)) = (row.number(x)?, row.number(y)?) else {
            self.no_position.add(row.index());
            return Ok(());
        };
        let mut moment = row.text(time);
        let mut date = None;
        if let Some(dates) = self.dates.as_mut().filter(|_| !is_missing(moment))
            && let Some(clock) = dates.clock(moment).map_err(|error| row.locate_in(time, error))?
        {
            (date, moment) = (Some(without_midnight(row.text(dates.column))), clock);
        }
        if is_missing(moment) || date.is_some_and(is_missing) {
            self.no_time.add(row.index());
            return Ok(());
        }
        // `NA` may well be somebody's id.
        if !object.is_empty() && object.iter().all(|&column| row.text(column).is_empty()) {
            self.no_id.add(row.index());
            return Ok(());
        }
        if let Some(date) = date {
            moment = join(&mut self.joined, [date, moment].into_iter(), " ");
        }
        self.times.push(moment).map_err(|error| row.locate_in(time, error))?;
        let name = match object[..] {
            [only] => row.text(only),
            _ => join(&mut self.joined, object.iter().map(|&column| row.text(column)), JOINT),
        };
        self.objects.push(self.names.number(name).map_err(|error| row.locate(error))?);
        self.positions.push(Point::new(x, y));
        Ok(())
    }

    /// Whether the row is like `UTC,degrees_east,degrees_north`.
    fn holds_units(&self, row: Row<'_>) -> bool {
        let Columns { time, x, y, .. } = self.columns;
        [time, x, y].iter().all(|&column| !row.text(column).contains(char::is_numeric))
    }
}

fn join<'a, 'b>(
    room: &'a mut String,
    parts: impl Iterator<Item = &'b str>,
    joint: &str,
) -> &'a str {
    room.clear();
    room.extend(parts.flat_map(|part| [joint, part]).skip(1));
    room
}

/// The ids that users see, with a note if there was a choice.
fn final_names(keys: &Texts, columns: &Columns, header: &Header, notes: &mut Notes<'_>) -> Texts {
    let column = |part: usize| &header.names()[columns.object[part]];
    if columns.object.is_empty() {
        notes.add(
            "no column has a usual name for an object id, so all fixes are one track; \
                   name a column with --object",
        );
        return keys.iter().map(|_| "0").collect();
    }
    if columns.is_trip_of_vehicle {
        let trips = || keys.iter().map(|key| key.split_once(JOINT).map_or(key, |(_, trip)| trip));
        let mut seen = HashSet::from([""]);
        let (vehicle, trip) = (column(0), column(1));
        let other = format!(
            "give --object {vehicle} to follow each `{vehicle}` instead, \
             or --object {vehicle},{trip} for ids made of both"
        );
        if trips().all(|trip| seen.insert(trip)) {
            notes.add(format_args!("each `{trip}` is taken as one object; {other}"));
            return trips().collect();
        }
        notes.add(format_args!(
            "each pair of `{vehicle}` and `{trip}` is taken as one object; {other}"
        ));
    } else if !columns.passed_over.is_empty() {
        let others = columns.passed_over.iter().map(|&other| header.names()[other].as_str());
        notes.add(format_args!(
            "each `{:.40}` is taken as one object, and not `{:.200}`; choose with --object",
            column(0),
            others.collect::<Vec<_>>().join("` or `")
        ));
    }
    keys.iter().map(|key| key.replace(JOINT, "-")).collect()
}
