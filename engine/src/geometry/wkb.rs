//! Well-known binary, as ISO 19125 and PostGIS write it.

use super::{Geometry, Part, PartKind, Point, RowBuilder};
use crate::{Error, Result};

const POINT: u32 = 1;
const LINE: u32 = 2;
const POLYGON: u32 = 3;
/// Added to the code of a type, it gives that of a collection of such.
const MULTI: u32 = 3;
const COLLECTION: u32 = 7;

impl Geometry<'_> {
    /// Little-endian WKB of the simplest type that holds it. An empty row is an empty collection.
    pub fn to_wkb(self) -> Vec<u8> {
        let parts: Vec<_> = self.parts().collect();
        let members = parts.chunk_by(|_, next| next.kind == PartKind::Hole);
        let mut out = Vec::with_capacity(size_of_val(self.vertices()) + 13 * parts.len() + 9);
        let count = members.clone().count();
        if count != 1 {
            let one_type = self.dimension().filter(|_| !self.is_mixed());
            put_type(&mut out, one_type.map_or(COLLECTION, |d| POINT + u32::from(d) + MULTI));
            out.extend((count as u32).to_le_bytes());
        }
        members.for_each(|member| put_member(&mut out, member));
        out
    }
}

fn put_type(out: &mut Vec<u8>, code: u32) {
    out.push(1);
    out.extend(code.to_le_bytes());
}

fn put_member(out: &mut Vec<u8>, parts: &[Part<'_>]) {
    let code = POINT + u32::from(parts[0].kind.dimension());
    put_type(out, code);
    if code == POLYGON {
        out.extend((parts.len() as u32).to_le_bytes());
    }
    for part in parts {
        if code != POINT {
            out.extend((part.vertices.len() as u32).to_le_bytes());
        }
        out.extend_from_slice(bytemuck::cast_slice(part.vertices));
    }
}

impl RowBuilder<'_> {
    /// Adds the parts of a geometry in WKB, ISO or extended, of either byte order. Z and M are left out.
    pub fn wkb(mut self, bytes: &[u8]) -> Result<Self> {
        let mut reader = Reader { rest: bytes, is_big_endian: false, vertex_bytes: 16 };
        // Members follow their collection, so a count of them stands in for recursion.
        let mut pending = 1_u64;
        while pending > 0 {
            pending -= 1;
            match reader.header(&mut self.notes.srid)? {
                POINT => {
                    // An empty point is written as two NaNs.
                    let point = reader.vertices(1)?.filter(|p| !(p.x.is_nan() && p.y.is_nan()));
                    self = self.part(PartKind::Point, point);
                }
                LINE => self = self.line(reader.path()?),
                POLYGON => {
                    for ring in 0..reader.number()? {
                        let kind = if ring == 0 { PartKind::Shell } else { PartKind::Hole };
                        self = self.part(kind, reader.path()?);
                    }
                }
                code @ 4..=COLLECTION => {
                    self.notes.is_collection |= code == COLLECTION;
                    pending += u64::from(reader.number()?);
                }
                code @ 8..=17 => return Err(not_linear(&format!("WKB type {code}"))),
                code => return Err(malformed(&format!("has the unknown type {code}"))),
            }
        }
        match reader.rest.len() {
            0 => Ok(self),
            extra => Err(malformed(&format!("is followed by {extra} more bytes"))),
        }
    }
}

/// The error for arcs and surfaces.
pub(crate) fn not_linear(what: &str) -> Error {
    Error::invalid(format!("{what} is a curve or a surface, which tilelab does not read"))
        .with_help("convert it to lines or polygons, as `ogr2ogr -nlt CONVERT_TO_LINEAR` does")
}

fn malformed(fault: &str) -> Error {
    Error::damaged(format!("the WKB {fault}")).with_help("write the geometry again")
}

struct Reader<'a> {
    rest: &'a [u8],
    is_big_endian: bool,
    vertex_bytes: usize,
}

impl<'a> Reader<'a> {
    fn take(&mut self, bytes: usize) -> Result<&'a [u8]> {
        self.rest.split_off(..bytes).ok_or_else(|| malformed("is cut short"))
    }

    fn number(&mut self) -> Result<u32> {
        let number: u32 = bytemuck::pod_read_unaligned(self.take(4)?);
        Ok(if self.is_big_endian { number.swap_bytes() } else { number })
    }

    /// Reads up to the content of a geometry, and gives the code of its type in two dimensions.
    fn header(&mut self, srid: &mut Option<u32>) -> Result<u32> {
        self.is_big_endian = match self.take(1)? {
            [0] => true,
            [1] => false,
            _ => return Err(malformed("has no mark of its byte order")),
        };
        let word = self.number()?;
        let [has_z, has_m, has_srid] = [31, 30, 29].map(|bit| word >> bit & 1 == 1);
        let code = word & 0x1fff_ffff;
        let more_axes = match code / 1000 {
            0 => usize::from(has_z) + usize::from(has_m),
            1 | 2 => 1,
            3 => 2,
            _ => return Ok(code),
        };
        self.vertex_bytes = 8 * (2 + more_axes);
        if has_srid {
            *srid = Some(self.number()?);
        }
        Ok(code % 1000)
    }

    fn path(&mut self) -> Result<impl Iterator<Item = Point> + use<'a>> {
        let count = self.number()?;
        self.vertices(count as usize)
    }

    fn vertices(&mut self, count: usize) -> Result<impl Iterator<Item = Point> + use<'a>> {
        let (width, is_big_endian) = (self.vertex_bytes, self.is_big_endian);
        Ok(self.take(count.saturating_mul(width))?.chunks_exact(width).map(move |vertex| {
            let bits: [u64; 2] = bytemuck::pod_read_unaligned(&vertex[..16]);
            bits.map(|b| f64::from_bits(if is_big_endian { b.swap_bytes() } else { b })).into()
        }))
    }
}
