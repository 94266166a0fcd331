//! Arrays that are computed from a seed, at any size, without being stored.

mod climate;
mod noise;

use tilelab_engine::{
    ArraySource, Attribute, Cell, CellType, Region, Result, Schema, registry::Family,
    with_cell_type,
};

/// The built-in generators.
pub fn generators() -> Family<Generate> {
    Family::new("generator", [climate::STRATEGY, noise::STRATEGY])
}

/// Prepares one attribute's values in a box. A cell's value must not depend on the box.
pub type Generate =
    for<'a> fn(seed: u64, domain: &'a Region, region: &'a Region) -> Box<FillRow<'a>>;

/// Fills the row along the box's last axis that starts at this cell.
pub type FillRow<'a> = dyn Fn(&[i64], &mut [f64]) + 'a;

pub struct Generated {
    schema: Schema,
    generate: Generate,
    seed: u64,
}

/// The schema of generated data: one attribute `value`, or `band1`, `band2`…
pub fn schema(domain: Region, cell_type: CellType, attributes: usize) -> Schema {
    let name =
        |number: usize| if attributes == 1 { "value".into() } else { format!("band{number}") };
    Schema::new(
        domain,
        (1..=attributes).map(|number| Attribute::new(name(number), cell_type)).collect(),
    )
}

impl Generated {
    pub fn new(schema: Schema, generate: Generate, seed: u64) -> Self {
        Self { schema, generate, seed }
    }
}

impl ArraySource for Generated {
    fn schema(&self) -> &Schema {
        &self.schema
    }

    fn read(&self, attribute: usize, region: &Region, out: &mut [u8]) -> Result<()> {
        let fill_row =
            (self.generate)(mix(self.seed, attribute as u64), &self.schema.domain, region);
        let mut row = vec![0.0; region.extent(region.rank() - 1) as usize];
        with_cell_type!(self.schema.attributes[attribute].cell_type, T => {
            for (number, out) in out.chunks_exact_mut(row.len() * size_of::<T>()).enumerate() {
                fill_row(region.cell_at((number * row.len()) as u64).lo(), &mut row);
                for (cell, &value) in out.chunks_exact_mut(size_of::<T>()).zip(&row) {
                    cell.copy_from_slice(&T::from_f64(value).to_le_bytes());
                }
            }
        });
        Ok(())
    }
}

/// Random bits for item `number` of the sequence `key`, by SplitMix64's finaliser. A stream
/// generator would not do: any cell must be reachable at once.
#[inline]
pub fn mix(key: u64, number: u64) -> u64 {
    let mut bits = key.wrapping_add(number.wrapping_add(1).wrapping_mul(0x9e37_79b9_7f4a_7c15));
    bits = (bits ^ (bits >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    bits = (bits ^ (bits >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    bits ^ (bits >> 31)
}

/// Random bits for each cell of the row that starts at `start`.
fn row_bits(seed: u64, start: &[i64]) -> impl Iterator<Item = u64> + use<> {
    let (&first, outer) = start.split_last().expect("a box has an axis");
    let key = outer.iter().fold(seed, |key, &at| mix(key, at as u64));
    (0..).map(move |step| mix(key, (first as u64).wrapping_add(step)))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn cells(generate: Generate, seed: u64, region: &str) -> Vec<f32> {
        let source = Generated::new(
            schema("[-2:5,0:6,10:40]".parse().unwrap(), CellType::F32, 1),
            generate,
            seed,
        );
        let region: Region = region.parse().unwrap();
        let mut cells = vec![0.0; region.cells() as usize];
        source.read(0, &region, bytemuck::cast_slice_mut(&mut cells)).unwrap();
        cells
    }

    #[test]
    fn a_value_depends_on_its_cell_and_the_seed_but_not_on_the_box() {
        for generator in generators().iter() {
            let whole = cells(generator.make, 1, "[-2:5,0:6,10:40]");
            assert_eq!(cells(generator.make, 1, "[1,2,15:19]"), whole[(3 * 7 + 2) * 31 + 5..][..5]);
            assert_ne!(cells(generator.make, 2, "[-2:5,0:6,10:40]"), whole);
        }
    }

    #[test]
    fn the_bits_are_those_of_splitmix64() {
        assert_eq!([mix(0, 0), mix(0, 1)], [0xe220_a839_7b1d_cdaf, 0x6e78_9e6a_a1b9_65f4]);
    }
}
