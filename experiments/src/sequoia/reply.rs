//! What a query gives, from any contestant and from the oracle, and whether two replies agree.

use std::path::{Path, PathBuf};

use tilelab_engine::{
    Result,
    codec::MakeCodec,
    geometry::Geometry,
    layer::{Layer, Values},
    registry::Family,
};

use super::objects;
use crate::suite::{Answer, Tolerance};

#[expect(clippy::large_enum_variant, reason = "only a few are held at once")]
pub enum Reply {
    /// Cells of the raster in C order, and the bytes of one.
    Cells(Vec<u8>, usize),
    /// Computed cells in C order.
    Numbers(Vec<f64>),
    Rows(Answer),
    /// A new store of computed cells.
    StoredImage(PathBuf),
    /// A new store of rows.
    StoredRows(PathBuf),
}

impl Reply {
    /// Ready to be compared. A new object is read back from its files, and then removed.
    pub fn settled(self, codecs: &Family<MakeCodec>) -> Result<Self> {
        let remove = |path: &Path| drop(std::fs::remove_dir_all(path));
        match self {
            Self::Rows(rows) => settle(rows).map(Self::Rows),
            Self::StoredImage(path) => {
                objects::read_image(&path, codecs).inspect(|_| remove(&path)).map(Self::Numbers)
            }
            Self::StoredRows(path) => {
                settle(objects::read_rows(&path, codecs).inspect(|_| remove(&path))?)
                    .map(Self::Rows)
            }
            settled => Ok(settled),
        }
    }

    /// Its cells or rows, once it is settled.
    pub fn size(&self) -> usize {
        match self {
            Self::Cells(bytes, cell_bytes) => bytes.len() / cell_bytes,
            Self::Numbers(numbers) => numbers.len(),
            Self::Rows(rows) => rows.rows,
            Self::StoredImage(_) | Self::StoredRows(_) => 0,
        }
    }

    /// The first way in which it is not `expected`. Both are settled.
    pub fn difference(&self, expected: &Self) -> Option<String> {
        match (self, expected) {
            (Self::Rows(found), Self::Rows(wanted)) => {
                found.difference(wanted, Tolerance::ROUNDING)
            }
            _ if self.size() != expected.size() => {
                Some(format!("{} cells where {} are expected", self.size(), expected.size()))
            }
            (Self::Cells(found, _), Self::Cells(wanted, _)) if found == wanted => None,
            (Self::Cells(found, cell_bytes), Self::Cells(wanted, _)) => {
                let same = found.iter().zip(wanted).take_while(|(a, b)| a == b).count();
                Some(format!("cell {} is wrong", same / cell_bytes))
            }
            (Self::Numbers(found), Self::Numbers(wanted)) => {
                let is_wrong = |(a, b): (&f64, &f64)| !Tolerance::ROUNDING.allows(*a, *b);
                let at = found.iter().zip(wanted).position(is_wrong)?;
                Some(format!("cell {at} is {} in place of {}", found[at], wanted[at]))
            }
            _ => Some("the reply is of another kind than expected".into()),
        }
    }
}

/// Sorted, with a few sums in place of each geometry.
pub fn settle(rows: Answer) -> Result<Answer> {
    let sums = |geometry: Geometry<'_>| {
        let vertices = geometry.vertices();
        let (x, y) = vertices.iter().fold((0.0, 0.0), |(x, y), v| (x + v.x, y + v.y));
        [vertices.len() as f64, x, y, geometry.length(), geometry.area()]
    };
    Ok(rows.measured(sums)?.sorted())
}

/// Whole rows of a table: each one's number, its column if it has one, and its geometry.
pub fn records(layer: &Layer, rows: impl IntoIterator<Item = u32>) -> Result<Answer> {
    let mut answer = Answer::default();
    for row in rows {
        add_record(&mut answer, &[row], layer, row)?;
    }
    Ok(answer)
}

pub fn add_record(answer: &mut Answer, keys: &[u32], layer: &Layer, row: u32) -> Result<()> {
    let value = layer.attributes.iter().next().map(|(_, values)| match values {
        Values::Text(texts) => checksum(texts.get(row as usize).as_bytes()),
        numbers => numbers.real(row as usize).unwrap_or(f64::NAN),
    });
    answer.push(keys, value.as_slice());
    answer.geometries.push(layer.geometries.get(row as usize))
}

/// Stands for a text in an [`Answer`]. SQL can work it out too.
pub fn checksum(text: &[u8]) -> f64 {
    text.iter().zip(1u64..).map(|(&byte, place)| u64::from(byte) * place).sum::<u64>() as f64
}
