//! An array with one box replaced by new values.

use crate::{ArraySource, Error, Lists, Region, Result, Schema, rows};

pub(super) struct Patched<'a> {
    old: &'a dyn ArraySource,
    target: Region,
    attributes: &'a [usize],
    values: &'a dyn ArraySource,
}

impl<'a> Patched<'a> {
    pub fn new(
        old: &'a dyn ArraySource,
        target: &Region,
        attributes: &'a [usize],
        values: &'a dyn ArraySource,
    ) -> Result<Self> {
        let (schema, given) = (old.schema(), values.schema());
        schema.domain.check_contains(target)?;
        if given.domain.shape() != target.shape() {
            let message = format!(
                "the values have the shape {:?}, but {target} has {:?}",
                given.domain.shape(),
                target.shape()
            );
            return Err(Error::invalid(message)
                .with_help("both ends of a box are included, and every axis is kept"));
        }
        if attributes.len() != given.attributes.len() {
            let message =
                format!("{} attributes are given for {}", given.attributes.len(), attributes.len());
            return Err(Error::invalid(message).with_help("name the attribute that each is for"));
        }
        for (place, (&attribute, new)) in attributes.iter().zip(&given.attributes).enumerate() {
            let stored = schema
                .attributes
                .get(attribute)
                .filter(|_| !attributes[..place].contains(&attribute));
            let stored = stored.ok_or_else(|| {
                Error::invalid(format!("attribute {attribute} is unknown, or given twice"))
            })?;
            if (stored.cell_type, stored.variable_length) != (new.cell_type, new.variable_length) {
                let kind = |lists, cell_type| {
                    format!("{}{cell_type}", if lists { "lists of " } else { "" })
                };
                let (has, got) = (
                    kind(stored.variable_length, stored.cell_type),
                    kind(new.variable_length, new.cell_type),
                );
                return Err(Error::invalid(format!(
                    "`{}` holds {has}, but the values are {got}",
                    stored.name
                ))
                .with_help("convert the values first; nothing is rounded silently"));
            }
        }
        Ok(Self { old, target: *target, attributes, values })
    }

    /// If new values replace some of an attribute in `region`: their attribute, the cells that they
    /// replace, and the same cells in their own coordinates.
    fn replacement(&self, attribute: usize, region: &Region) -> Option<(usize, Region, Region)> {
        let given = self.attributes.iter().position(|&other| other == attribute)?;
        let part = region.intersection(&self.target)?;
        let origin = self.values.schema().domain;
        let moved = |axis: usize, at: i64| {
            origin.lo()[axis].wrapping_add_unsigned(at.abs_diff(self.target.lo()[axis]))
        };
        let own = Region::from_fn(part.rank(), |axis| {
            (moved(axis, part.lo()[axis]), moved(axis, part.hi()[axis]))
        });
        Some((given, part, own))
    }
}

impl ArraySource for Patched<'_> {
    fn schema(&self) -> &Schema {
        self.old.schema()
    }

    fn read(&self, attribute: usize, region: &Region, out: &mut [u8]) -> Result<()> {
        self.read_many(&[attribute], region, &mut [out])
    }

    fn read_many(
        &self,
        attributes: &[usize],
        region: &Region,
        out: &mut [&mut [u8]],
    ) -> Result<()> {
        if !(self.target.contains(region)
            && attributes.iter().all(|attribute| self.attributes.contains(attribute)))
        {
            self.old.read_many(attributes, region, out)?;
        }
        for (&attribute, out) in attributes.iter().zip(out) {
            let Some((given, part, own)) = self.replacement(attribute, region) else { continue };
            if part == *region {
                self.values.read(given, &own, out)?;
            } else {
                let width = self.schema().attributes[attribute].cell_type.bytes();
                let mut values = vec![0; part.bytes(width) as usize];
                self.values.read(given, &own, &mut values)?;
                rows::copy(&part, width, (&values, &part), (out, region));
            }
        }
        Ok(())
    }

    fn read_lists(&self, attribute: usize, region: &Region) -> Result<Lists> {
        let Some((given, part, own)) = self.replacement(attribute, region) else {
            return self.old.read_lists(attribute, region);
        };
        let new = self.values.read_lists(given, &own)?;
        if part == *region {
            return Ok(new);
        }
        let old = self.old.read_lists(attribute, region)?;
        let kept = old.iter().filter(|&(position, _)| !part.contains(&region.cell_at(position)));
        Ok(kept.chain(new.moved(&part, &part, region)).collect())
    }

    fn chunk_shape(&self) -> Option<Vec<u64>> {
        self.old.chunk_shape()
    }
}
