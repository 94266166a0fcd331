//! Tiles stored as image files. Axes of extent 1 do not count, and a cell's fields are channels.

pub(super) mod jpeg;
pub(super) mod png;
pub(super) mod tiff;

use super::TileShape;
use crate::{CellType, Error, Result};

/// What an image format can hold.
struct Limits {
    name: &'static str,
    cell_types: &'static [CellType],
    holds_channels: fn(usize) -> bool,
    /// The cell types and channels, for people.
    holds: &'static str,
    longest_side: u32,
}

/// A tile seen as an image.
#[derive(Clone, Copy)]
struct Image {
    height: u32,
    width: u32,
    channels: usize,
    cell_type: CellType,
}

impl Limits {
    fn image(&self, tile: TileShape<'_>) -> Result<Image> {
        let (height, width) = self.sides(tile.extents)?;
        Ok(Image {
            height,
            width,
            channels: tile.fields.len(),
            cell_type: self.sample(tile.fields)?,
        })
    }

    fn sides(&self, extents: &[u64]) -> Result<(u32, u32)> {
        let Self { name, longest_side, .. } = *self;
        if let Some(side) = extents.iter().find(|&&side| side > longest_side.into()) {
            return Err(Error::invalid(format!("{name} cannot hold a tile {side} cells long"))
                .with_help(format!("use tiles of at most {longest_side} cells a side")));
        }
        let mut sides = extents.iter().rev().filter(|&&side| side > 1).map(|&side| side as u32);
        let (width, height) = (sides.next().unwrap_or(1), sides.next().unwrap_or(1));
        if sides.next().is_some() {
            let message = format!("{name} holds two axes, and a tile has the shape {extents:?}");
            return Err(Error::invalid(message).with_help(
                "make tiles 1 cell thick on the other axes, or use `storage array compression zlib`",
            ));
        }
        Ok((height, width))
    }

    fn sample(&self, fields: &[CellType]) -> Result<CellType> {
        let Self { name, holds, .. } = *self;
        let (fault, remedy) = match fields.iter().find(|field| !self.cell_types.contains(field)) {
            Some(field) => (format!("{field} values"), "use `storage tiff`"),
            None if fields.iter().any(|&field| field != fields[0]) => {
                ("attributes of different types".to_owned(), "add `separate`")
            }
            None if !(self.holds_channels)(fields.len()) => {
                (format!("{} attributes", fields.len()), "add `separate`")
            }
            None => return Ok(fields[0]),
        };
        Err(Error::invalid(format!("{name} cannot hold {fault}: it holds {holds}"))
            .with_help(format!("{remedy}, or use `storage array compression zlib`")))
    }

    fn cannot_encode(&self, cause: impl std::fmt::Display) -> Error {
        super::cannot_encode(self.name, cause)
    }

    fn cannot_decode(&self, cause: impl std::fmt::Display) -> Error {
        super::cannot_decode(self.name, cause)
    }

    fn another_image(&self) -> Error {
        self.cannot_decode("the image has another size or type than the tile")
    }
}
