//! Tables and images as stores, which are on disk when they have been made.
//!
//! A table is an array of rank 1 with a cell for each row: its `id`, its column if it has one, and
//! its `geometry` as WKB.

use std::path::Path;

use bytemuck::{bytes_of, cast_slice, cast_slice_mut, pod_read_unaligned};
use tilelab_engine::{
    ArraySource, Attribute, CellType, Lists, MemoryArray, Region, Result, Schema, TileSet,
    codec::MakeCodec,
    layer::{Layer, Values},
    registry::Family,
    store::{Design, ReadOptions, Reader, Store, WriteOptions},
};

use super::reply::checksum;
use crate::suite::Answer;

const GEOMETRY: &str = "geometry";
const TILE_ROWS: u64 = 4096;
const TILE_SIDE: u64 = 512;
/// An array has at least one cell, so a table without rows has one with this id.
const NO_ROW: u32 = u32::MAX;

/// Whether a table keeps the geometries of its rows.
#[derive(Clone, Copy, PartialEq)]
pub enum Keep {
    All,
    Attributes,
}

pub fn store_rows(
    path: &Path,
    layer: &Layer,
    rows: &[u32],
    keep: Keep,
    codecs: &Family<MakeCodec>,
) -> Result<Store> {
    let column = |add: &dyn Fn(&mut Lists, u64, usize)| {
        let mut lists = Lists::default();
        (0..).zip(rows).for_each(|(at, &row)| add(&mut lists, at, row as usize));
        lists
    };
    let (mut attributes, mut lists) = (vec![Attribute::new("id", CellType::U32)], Vec::new());
    for (name, values) in layer.attributes.iter() {
        let is_text = matches!(values, Values::Text(_));
        attributes.push(Attribute::list(name, if is_text { CellType::U8 } else { CellType::I64 }));
        lists.push(column(&|lists, at, row| match is_text {
            true => lists.push(at, values.text(row).as_bytes()),
            false => values.integer(row).iter().for_each(|value| lists.push(at, bytes_of(value))),
        }));
    }
    if keep == Keep::All {
        attributes.push(Attribute::list(GEOMETRY, CellType::U8));
        lists.push(column(&|lists, at, row| lists.push(at, &layer.geometries.get(row).to_wkb())));
    }
    let ids = if rows.is_empty() { &[NO_ROW] } else { rows };
    let mut columns = vec![Vec::new(); attributes.len()];
    columns[0] = cast_slice(ids).to_vec();
    let domain = Region::from_shape(&[ids.len() as u64])?;
    let mut table = MemoryArray::new(Schema::new(domain, attributes), columns)?;
    (1..).zip(lists).for_each(|(attribute, lists)| table.set_lists(attribute, lists));
    create(path, &table, &[TILE_ROWS], codecs)
}

pub fn store_image(
    path: &Path,
    image: &dyn ArraySource,
    codecs: &Family<MakeCodec>,
) -> Result<Store> {
    create(path, image, &[1, TILE_SIDE, TILE_SIDE], codecs)
}

fn create(
    path: &Path,
    source: &dyn ArraySource,
    tile: &[u64],
    codecs: &Family<MakeCodec>,
) -> Result<Store> {
    let design = Design::new(TileSet::regular(source.schema().domain, tile)?);
    Store::create(path, source, design, codecs, &WriteOptions::default())
}

/// Opens a store anew, so that only what is in its files counts.
pub fn reopen(path: &Path, codecs: &Family<MakeCodec>) -> Result<Reader> {
    let store = Store::open(path, codecs)?;
    store.reader(store.tiles().clone(), &ReadOptions::default())
}

pub fn read_image(path: &Path, codecs: &Family<MakeCodec>) -> Result<Vec<f64>> {
    read_numbers(&reopen(path, codecs)?)
}

/// All cells of an array of `f64`.
pub fn read_numbers(array: &dyn ArraySource) -> Result<Vec<f64>> {
    let domain = array.schema().domain;
    let mut cells = vec![0.0; domain.cells() as usize];
    array.read(0, &domain, cast_slice_mut(&mut cells)).map(|()| cells)
}

pub fn read_rows(path: &Path, codecs: &Family<MakeCodec>) -> Result<Answer> {
    let table = reopen(path, codecs)?;
    let Schema { domain, attributes, .. } = table.schema();
    let mut ids = vec![0u32; domain.cells() as usize];
    table.read(0, domain, cast_slice_mut(&mut ids))?;
    ids.retain(|&id| id != NO_ROW);
    let mut answer = Answer::of_keys(ids);
    for (number, attribute) in attributes.iter().enumerate().skip(1) {
        let lists = table.read_lists(number, domain)?;
        let mut lists = lists.iter().peekable();
        for at in 0..answer.rows as u64 {
            let list = lists.next_if(|&(place, _)| place == at).map_or(&[][..], |(_, list)| list);
            match attribute.cell_type {
                _ if attribute.name == GEOMETRY => answer.push_wkb(list),
                CellType::U8 => answer.numbers.push(checksum(list)),
                _ if list.is_empty() => answer.numbers.push(f64::NAN),
                _ => answer.numbers.push(pod_read_unaligned::<i64>(list) as f64),
            }
        }
    }
    Ok(answer)
}
