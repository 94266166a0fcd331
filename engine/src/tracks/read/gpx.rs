//! Fixes from the tracks of a GPX 1.0 or 1.1 file.

use std::io::{self, BufRead, Read};

use quick_xml::{
    escape::resolve_predefined_entity,
    events::{BytesRef, BytesStart, Event},
};

use super::{Notes, Rows, TrackOptions, names::Names, sort::Unsorted};
use crate::{
    Error, Result,
    geometry::Point,
    text::{Decoder, is_missing, number::Numbers, time::TimeColumn},
};

const MAX_DEPTH: usize = 256;
/// The longest tag or text.
const MAX_PIECE_BYTES: usize = 16 << 20;

pub(super) fn read(
    decoder: Decoder,
    options: &TrackOptions,
    notes: &mut Notes<'_>,
) -> Result<Unsorted> {
    if [&options.object, &options.time, &options.x, &options.y].iter().any(|name| name.is_some()) {
        notes.add("GPX has no columns to name: each track is an object");
    }
    let source =
        Source { decoder, text: String::new(), used: 0, line: 1, piece_bytes: 0, fault: None };
    let mut xml = quick_xml::Reader::from_reader(source);
    xml.config_mut().expand_empty_elements = true;
    let (mut gpx, mut buffer) = (Gpx::new(options), Vec::new());
    let path = notes.path.display();
    loop {
        buffer.clear();
        xml.get_mut().piece_bytes = 0;
        let outcome = match xml.read_event_into(&mut buffer) {
            Ok(Event::Eof) if gpx.open.is_empty() && gpx.has_root => break,
            Ok(event) => gpx.take(event),
            Err(cause) => match xml.get_mut().fault.take() {
                Some(error) => return Err(error),
                None => Err(malformed(cause)),
            },
        };
        outcome.map_err(|error| error.within(format_args!("{path}:{}", xml.get_ref().line)))?;
    }
    notes.warnings.extend(xml.get_ref().decoder.warning().map(String::from));
    notes.count(&gpx.no_position, "dropped for having no position");
    notes.count(&gpx.no_time, "dropped for having no time");
    if gpx.other_points > 0 {
        notes.add(format_args!(
            "waypoints and route points are no fixes: {} left out",
            gpx.other_points
        ));
    }
    gpx.numbers.check().map_err(|error| error.within(&path))?;
    let times = gpx.times.finish().map_err(|error| error.within(&path))?;
    Ok(Unsorted {
        names: gpx.names.into_texts(),
        objects: gpx.objects,
        times,
        positions: gpx.positions,
    })
}

fn malformed(cause: impl std::fmt::Display) -> Error {
    Error::invalid(format!("this is not valid GPX: {:.200}", cause.to_string()))
        .with_help("export the file again")
}

/// What an open element is to this reader.
#[derive(Clone, Copy, PartialEq)]
enum Element {
    Root,
    Track,
    Name,
    Segment,
    Point,
    Time,
    Other,
}

struct Gpx {
    open: Vec<Element>,
    has_root: bool,
    /// Of the current track and point.
    name: String,
    time: String,
    position: Option<Point>,
    tracks: usize,
    points: usize,
    other_points: usize,
    numbers: Numbers,
    names: Names,
    objects: Vec<u32>,
    times: TimeColumn,
    positions: Vec<Point>,
    no_position: Rows,
    no_time: Rows,
}

impl Gpx {
    fn new(options: &TrackOptions) -> Self {
        Self {
            open: Vec::new(),
            has_root: false,
            name: String::new(),
            time: String::new(),
            position: None,
            tracks: 0,
            points: 0,
            other_points: 0,
            numbers: Numbers::new(options.table.decimal),
            names: Names::new(),
            objects: Vec::new(),
            times: TimeColumn::new(options.time_format.clone()),
            positions: Vec::new(),
            no_position: Rows::default(),
            no_time: Rows::default(),
        }
    }

    fn take(&mut self, event: Event<'_>) -> Result<()> {
        match event {
            Event::Start(tag) => self.start(&tag),
            Event::End(_) => self.end(),
            Event::Text(text) => self.add_text(&text),
            Event::CData(text) => self.add_text(&text),
            Event::GeneralRef(entity) => self.add_entity(&entity),
            Event::Eof => Err(malformed("it is cut short")),
            _ => Ok(()),
        }
    }

    fn start(&mut self, tag: &BytesStart<'_>) -> Result<()> {
        let element = match (self.open.last(), tag.local_name().into_inner()) {
            (None, "gpx") => Element::Root,
            (None, other) => {
                return Err(Error::invalid(format!(
                    "this is XML of the kind `{other:.40}`, not GPX"
                ))
                .with_help("convert it to GPX or CSV"));
            }
            (Some(Element::Root), "trk") => Element::Track,
            (Some(Element::Track), "name") => Element::Name,
            (Some(Element::Track), "trkseg") => Element::Segment,
            (Some(Element::Track | Element::Segment), "trkpt") => Element::Point,
            (Some(Element::Point), "time") => Element::Time,
            (_, name) => {
                self.other_points += usize::from(matches!(name, "wpt" | "rtept" | "trkpt"));
                Element::Other
            }
        };
        if element == Element::Point {
            let (x, y) = (self.coordinate(tag, "lon")?, self.coordinate(tag, "lat")?);
            self.position = x.zip(y).map(|(x, y)| Point::new(x, y));
        }
        self.has_root = true;
        self.open.push(element);
        match self.open.len() > MAX_DEPTH {
            true => Err(malformed(format_args!("elements are nested more than {MAX_DEPTH} deep"))),
            false => Ok(()),
        }
    }

    fn coordinate(&mut self, tag: &BytesStart<'_>, name: &str) -> Result<Option<f64>> {
        let Some(attribute) = tag.try_get_attribute(name).map_err(malformed)? else {
            return Ok(None);
        };
        self.numbers.parse(attribute.value.trim()).map_err(|error| error.within(name))
    }

    fn end(&mut self) -> Result<()> {
        match self.open.pop() {
            Some(Element::Point) => {
                match self.position {
                    None => self.no_position.add(self.points),
                    Some(_) if is_missing(self.time.trim()) => self.no_time.add(self.points),
                    Some(position) => {
                        self.times.push(self.time.trim())?;
                        self.positions.push(position);
                    }
                }
                self.time.clear();
                self.points += 1;
            }
            Some(Element::Track) => {
                if self.name.trim().is_empty() {
                    self.name = format!("track {}", self.tracks);
                }
                if self.objects.len() < self.positions.len() {
                    self.objects.resize(self.positions.len(), self.names.number(self.name.trim())?);
                }
                self.name.clear();
                self.tracks += 1;
            }
            _ => {}
        }
        Ok(())
    }

    fn add_text(&mut self, text: &str) -> Result<()> {
        let value = match self.open.last() {
            Some(Element::Name) => &mut self.name,
            Some(Element::Time) => &mut self.time,
            _ => return Ok(()),
        };
        value.push_str(text);
        if value.len() > MAX_PIECE_BYTES { Err(malformed(too_long())) } else { Ok(()) }
    }

    /// An entity that only a document type defines stays as it is written.
    fn add_entity(&mut self, entity: &BytesRef<'_>) -> Result<()> {
        match (entity.resolve_char_ref().map_err(malformed)?, resolve_predefined_entity(entity)) {
            (Some(character), _) => self.add_text(character.encode_utf8(&mut [0; 4])),
            (_, Some(text)) => self.add_text(text),
            _ => self.add_text(&format!("&{};", &**entity)),
        }
    }
}

fn too_long() -> io::Error {
    io::Error::other(format!("a tag or text is longer than {} MiB", MAX_PIECE_BYTES >> 20))
}

/// Decoded text for the XML parser, with a count of lines.
struct Source {
    decoder: Decoder,
    text: String,
    used: usize,
    line: usize,
    /// Consumed for the current event.
    piece_bytes: usize,
    /// The decoder's own error, which says more than an I/O error can.
    fault: Option<Error>,
}

impl BufRead for Source {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        if self.piece_bytes > MAX_PIECE_BYTES {
            return Err(too_long());
        }
        while self.used == self.text.len() {
            self.text.clear();
            self.used = 0;
            match self.decoder.append_to(&mut self.text) {
                Ok(true) => {}
                Ok(false) => break,
                Err(error) => return Err(io::Error::other(self.fault.insert(error).clone())),
            }
        }
        Ok(&self.text.as_bytes()[self.used..])
    }

    fn consume(&mut self, bytes: usize) {
        let consumed = &self.text.as_bytes()[self.used..][..bytes];
        self.line += consumed.iter().filter(|&&byte| byte == b'\n').count();
        self.used += bytes;
        self.piece_bytes += bytes;
    }
}

impl Read for Source {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        let bytes = self.fill_buf()?.read(into)?;
        self.consume(bytes);
        Ok(bytes)
    }
}
