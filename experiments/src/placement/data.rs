//! `[data]`: blocks from a file or a generator.

use serde_json::Value as Json;
use tilelab_engine::{Blocks, Result, store::MAX_TILE_BYTES};
use xxhash_rust::xxh3::Xxh3;

use super::{block_generators, read_blocks};
use crate::{
    experiment::random,
    settings::Setting,
    track_data::{TABLE_KEYS, table_options},
};

const BLOCK_SIZE: &str = "block_size";
const DEFAULT_BLOCK_BYTES: u64 = 256 << 10;
const SECTOR_BYTES: u64 = 512;

pub struct Data {
    pub blocks: Blocks,
    pub block_bytes: u64,
    pub resolved: Json,
}

impl Data {
    pub fn read(table: &Setting, seed: u64) -> Result<Self> {
        let generators = block_generators();
        let parameters = generators.iter().flat_map(|generator| generator.parameters);
        let keys = ["path", "generator", BLOCK_SIZE].into_iter().chain(parameters.map(|p| p.name));
        let keys = keys.chain(TABLE_KEYS);
        table.allow(keys.collect::<indexmap::IndexSet<_>>().iter().copied())?;
        let source = table.one_of(&["path", "generator"])?;
        let common = [source.key(), BLOCK_SIZE];
        let blocks = if source.key() == "path" {
            table.allow(common.into_iter().chain(TABLE_KEYS))?;
            read_blocks(&source.path()?, &table_options(table)?)?
        } else {
            let generator = source.parse(|name| generators.get(name))?;
            table.allow(common.into_iter().chain(generator.parameters.iter().map(|p| p.name)))?;
            (generator.make)(table, &mut random(seed, "blocks"))?
        };
        let block_bytes =
            table.optional(BLOCK_SIZE, read_block_bytes)?.unwrap_or(DEFAULT_BLOCK_BYTES);
        let mut resolved = table.to_json();
        resolved[BLOCK_SIZE] = block_bytes.into();
        resolved["blocks"] = blocks.len().into();
        Ok(Self { blocks, block_bytes, resolved })
    }
}

fn read_block_bytes(setting: &Setting) -> Result<u64> {
    match setting.bytes()? {
        bytes @ SECTOR_BYTES..=MAX_TILE_BYTES => Ok(bytes),
        bytes => {
            Err(setting.error(format!("a block cannot have {bytes} bytes"), "use 512 B to 2 GiB"))
        }
    }
}

pub fn hash(boxes: &Blocks) -> String {
    let mut hasher = Xxh3::with_seed(boxes.rank() as u64);
    for ends in (0..boxes.len()).flat_map(|number| boxes.intervals(number)) {
        hasher.update(bytemuck::cast_slice(&ends));
    }
    format!("{:032x}", hasher.digest128())
}
