//! GeoJSON: a feature collection, a feature or a geometry, or any number of them one after another.

mod coordinates;
mod scanner;

use std::path::Path;

use coordinates::Parts;
use scanner::Scanner;

use super::{Loader, columns::Cell, loader::System};
use crate::{Error, Result, text::Decoder};

pub(super) fn read(path: &Path, loader: &mut Loader<'_>) -> Result<()> {
    loader.system = System::Wgs84ByDefault;
    let scanner = Scanner::new(Decoder::open(path, loader.options.table.encoding)?);
    let mut reader = Reader { scanner, loader, parts: Parts::default(), text: String::new() };
    reader.document().map_err(|error| {
        reader.loader.locate(error.within(format_args!("line {}", reader.scanner.line())))
    })
}

/// Where an object stands.
#[derive(Clone, Copy, PartialEq)]
enum Place {
    Top,
    /// In `features`, where it is a row.
    Row,
    /// In `geometry` or `geometries`.
    Geometry,
}

/// What the members of an object showed it to be.
#[derive(Default)]
struct Members {
    type_name: String,
    has_features: bool,
    has_geometry: bool,
    has_geometries: bool,
    has_coordinates: bool,
    id: Option<String>,
}

struct Reader<'a, 'o> {
    scanner: Scanner,
    loader: &'a mut Loader<'o>,
    parts: Parts,
    /// The last key or value.
    text: String,
}

impl Reader<'_, '_> {
    fn document(&mut self) -> Result<()> {
        while let Some(first) = self.scanner.peek()? {
            if first == b'[' { self.objects(Place::Row) } else { self.object(Place::Top) }?;
        }
        self.loader.warnings.extend(self.scanner.warning());
        Ok(())
    }

    fn objects(&mut self, place: Place) -> Result<()> {
        let mut more = self.scanner.open(b'[')?;
        while more {
            self.object(place)?;
            more = self.scanner.more(b']')?;
        }
        Ok(())
    }

    fn object(&mut self, place: Place) -> Result<()> {
        let mut members = Members::default();
        if !self.scanner.eat_null()? {
            let mut more = self.scanner.open(b'{')?;
            let has_members = more;
            while more {
                self.member(place, &mut members)?;
                more = self.scanner.more(b'}')?;
            }
            if has_members || place != Place::Geometry {
                self.check_type(place, &members)?;
            }
        }
        if place == Place::Geometry || members.has_features {
            return Ok(());
        }
        if let Some(id) = members.id {
            // A property of that name came first, and stays.
            let column = self.loader.columns.named("id", 0);
            let text = serde_json::from_str::<String>(&id);
            let cell = text.as_deref().map_or(Cell::number(&id), Cell::Text);
            self.loader.columns.set(column, self.loader.rows(), cell)?;
        }
        self.loader.add(|row| Ok(self.parts.drain_into(row)))
    }

    fn member(&mut self, place: Place, members: &mut Members) -> Result<()> {
        self.scanner.key(&mut self.text)?;
        let wants_attributes = place != Place::Geometry && self.loader.wants_attributes();
        let is_first = |seen: &mut bool| match std::mem::replace(seen, true) {
            true => Err(not_geojson(format!("an object has `{}` twice", self.text))),
            false => Ok(()),
        };
        match self.text.as_str() {
            "type" => self.scanner.string(&mut members.type_name),
            "coordinates" if !members.has_geometry && !members.has_geometries => {
                is_first(&mut members.has_coordinates)?;
                self.parts.read(&mut self.scanner)
            }
            "geometry" if place != Place::Geometry && !members.has_coordinates => {
                is_first(&mut members.has_geometry)?;
                self.object(Place::Geometry)
            }
            "geometries" if !members.has_coordinates => {
                is_first(&mut members.has_geometries)?;
                self.parts.is_collection = true;
                self.objects(Place::Geometry)
            }
            "features" if place == Place::Top => {
                is_first(&mut members.has_features)?;
                self.objects(Place::Row)
            }
            "properties" if wants_attributes && !members.is_collection() => self.properties(),
            "id" if wants_attributes && !self.scanner.eat_null()? => {
                self.scanner.value(&mut Some(members.id.insert(String::new())))
            }
            "id" if wants_attributes => Ok(()),
            "crs" => self.crs(),
            _ => self.scanner.value(&mut None),
        }
    }

    fn check_type(&mut self, place: Place, members: &Members) -> Result<()> {
        let name = members.type_name.as_str();
        let is_sound = match name {
            "Topology" => return Err(not_geojson("this is TopoJSON")),
            "FeatureCollection" => members.has_features && !members.has_coordinates,
            _ if members.has_features => name.is_empty() && !members.has_coordinates,
            "Feature" => place != Place::Geometry && !members.has_coordinates,
            "GeometryCollection" => members.has_geometries,
            "" => members.has_geometry,
            _ => return self.parts.set_type(name).and_then(|()| members.need_coordinates()),
        };
        match (is_sound, name) {
            (true, _) => Ok(()),
            (false, "") => Err(not_geojson("an object has no `type`")),
            (false, _) => Err(not_geojson(format!("a {name} is out of place or lacks a member"))),
        }
    }

    fn crs(&mut self) -> Result<()> {
        let mut json = String::new();
        self.scanner.value(&mut Some(&mut json))?;
        self.loader.system = match json.as_str() {
            "null" => System::Unknown,
            _ => System::Stated(json.trim_matches('"').to_owned()),
        };
        Ok(())
    }

    fn properties(&mut self) -> Result<()> {
        if self.scanner.peek()? != Some(b'{') {
            return self.scanner.value(&mut None);
        }
        let (mut more, mut expected) = (self.scanner.open(b'{')?, 0);
        while more {
            self.scanner.key(&mut self.text)?;
            let column = self.loader.columns.named(&self.text, expected);
            self.property(column)?;
            (more, expected) = (self.scanner.more(b'}')?, column + 1);
        }
        Ok(())
    }

    fn property(&mut self, column: usize) -> Result<()> {
        let cell = match self.scanner.peek()? {
            Some(b'"') => self.scanner.string(&mut self.text).map(|()| Cell::Text(&self.text))?,
            Some(b'[' | b'{') => {
                self.text.clear();
                self.scanner.value(&mut Some(&mut self.text))?;
                Cell::Text(&self.text)
            }
            _ => match self.scanner.word()? {
                "null" | "NaN" => return Ok(()),
                word @ ("true" | "false") => Cell::boolean(word == "true"),
                word => Cell::number(word),
            },
        };
        self.loader.columns.set(column, self.loader.rows(), cell)
    }
}

impl Members {
    fn is_collection(&self) -> bool {
        self.has_features || self.type_name == "FeatureCollection"
    }

    fn need_coordinates(&self) -> Result<()> {
        match self.has_coordinates {
            true => Ok(()),
            false => Err(not_geojson(format!("a {} has no `coordinates`", self.type_name))),
        }
    }
}

fn not_geojson(fault: impl Into<String>) -> Error {
    Error::invalid(fault).with_help("correct it, or convert the file to GeoJSON with `ogr2ogr`")
}
