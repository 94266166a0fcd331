//! Which attributes share a chunk.

use crate::{CellType, Schema, Sparsity, Storage};

/// Attributes that are stored together, interleaved cell by cell.
#[derive(Clone, Debug)]
pub(in crate::store) struct Group {
    pub attributes: Vec<usize>,
    pub fields: Vec<CellType>,
    /// The fill value that each attribute declares.
    pub fills: Vec<Option<Vec<u8>>>,
    pub cell_bytes: usize,
    /// An empty cell, if chunks may be sparse.
    pub fill: Option<Vec<u8>>,
    pub holds_lists: bool,
}

impl Group {
    /// Each attribute alone if they are `separate`. Otherwise the fixed-length ones together,
    /// then each variable-length one alone.
    pub fn all(schema: &Schema, storage: &Storage) -> Vec<Self> {
        let (apart, together): (Vec<usize>, Vec<usize>) =
            (0..schema.attributes.len()).partition(|&attribute| {
                storage.separate || schema.attributes[attribute].variable_length
            });
        std::iter::once(together)
            .filter(|attributes| !attributes.is_empty())
            .chain(apart.into_iter().map(|attribute| vec![attribute]))
            .map(|attributes| Self::new(schema, attributes, storage.sparsity))
            .collect()
    }

    fn new(schema: &Schema, attributes: Vec<usize>, sparsity: Sparsity) -> Self {
        let members = || attributes.iter().map(|&attribute| &schema.attributes[attribute]);
        let fills = members().map(|member| match sparsity {
            Sparsity::Auto => member.fill.clone(),
            Sparsity::Sparse => {
                Some(member.fill.clone().unwrap_or(vec![0; member.cell_type.bytes()]))
            }
            Sparsity::Dense => None,
        });
        Self {
            fields: members().map(|member| member.cell_type).collect(),
            fills: members().map(|member| member.fill.clone()).collect(),
            cell_bytes: members().map(|member| member.cell_type.bytes()).sum(),
            fill: fills.collect::<Option<Vec<_>>>().map(|fills| fills.concat()),
            holds_lists: members().any(|member| member.variable_length),
            attributes,
        }
    }

    /// Each member attribute with the bytes that it takes in a cell.
    pub fn members(&self) -> impl Iterator<Item = (usize, std::ops::Range<usize>)> {
        self.attributes.iter().zip(&self.fields).scan(0, |offset, (&attribute, field)| {
            *offset += field.bytes();
            Some((attribute, *offset - field.bytes()..*offset))
        })
    }
}
