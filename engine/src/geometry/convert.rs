//! To and from the types of the `geo` crate.

use geo::{Coord, GeometryCollection, LineString, MultiLineString, MultiPoint, MultiPolygon};

use super::{Geometry, PartKind, Point, RowBuilder};

impl Geometry<'_> {
    /// A copy for the `geo` crate, of the simplest type that holds it.
    pub fn to_geo(self) -> geo::Geometry {
        let (mut points, mut lines) = (Vec::new(), Vec::new());
        let mut polygons: Vec<geo::Polygon> = Vec::new();
        for part in self.parts() {
            let path = || part.vertices.iter().map(|v| Coord { x: v.x, y: v.y }).collect();
            match (part.kind, polygons.last_mut()) {
                (PartKind::Point, _) => {
                    points.push((part.vertices[0].x, part.vertices[0].y).into())
                }
                (PartKind::Line, _) => lines.push(LineString(path())),
                (PartKind::Hole, Some(polygon)) => polygon.interiors_push(LineString(path())),
                _ => polygons.push(geo::Polygon::new(LineString(path()), Vec::new())),
            }
        }
        let members = [
            one_or_many(points, MultiPoint),
            one_or_many(lines, MultiLineString),
            one_or_many(polygons, MultiPolygon),
        ];
        let mut members: Vec<_> = members.into_iter().flatten().collect();
        match members.len() {
            1 => members.swap_remove(0),
            _ => geo::Geometry::GeometryCollection(GeometryCollection(members)),
        }
    }
}

fn one_or_many<One, Many>(mut all: Vec<One>, many: fn(Vec<One>) -> Many) -> Option<geo::Geometry>
where
    One: Into<geo::Geometry>,
    Many: Into<geo::Geometry>,
{
    if all.len() > 1 { Some(many(all).into()) } else { all.pop().map(Into::into) }
}

impl RowBuilder<'_> {
    /// Adds the parts of a geometry of the `geo` crate.
    pub fn geo(self, geometry: &geo::Geometry) -> Self {
        use geo::Geometry as G;
        match geometry {
            G::Point(point) => self.point(from_geo(&point.0)),
            G::Line(line) => self.line([line.start, line.end].iter().map(from_geo)),
            G::LineString(line) => self.line(path(line)),
            G::Polygon(polygon) => self.geo_polygon(polygon),
            G::MultiPoint(all) => all.iter().fold(self, |row, point| row.point(from_geo(&point.0))),
            G::MultiLineString(all) => all.iter().fold(self, |row, line| row.line(path(line))),
            G::MultiPolygon(all) => all.iter().fold(self, Self::geo_polygon),
            G::GeometryCollection(all) => all.iter().fold(self, Self::geo),
            G::Rect(rect) => self.geo_polygon(&rect.to_polygon()),
            G::Triangle(triangle) => self.geo_polygon(&triangle.to_polygon()),
        }
    }

    fn geo_polygon(self, polygon: &geo::Polygon) -> Self {
        let row = self.shell(path(polygon.exterior()));
        polygon.interiors().iter().fold(row, |row, hole| row.hole(path(hole)))
    }
}

fn from_geo(coordinate: &Coord) -> Point {
    Point::new(coordinate.x, coordinate.y)
}

fn path(line: &LineString) -> impl Iterator<Item = Point> {
    line.0.iter().map(from_geo)
}
