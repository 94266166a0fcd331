//! The bytes of a block. `docs/spatial-indexes.md` has the layout.

use bytemuck::{Pod, Zeroable, bytes_of, cast_slice, pod_read_unaligned};
use tilelab_engine::{
    Error, Result,
    geometry::{Geometries, Geometry, PartKind, Point, Rect},
};
use xxhash_rust::xxh3::xxh3_64_with_seed;

/// A checksum of the content, and its length.
pub const HEADER_BYTES: usize = 16;
pub const LINK_BYTES: usize = size_of::<Link>();

const PART_KINDS: [PartKind; 4] =
    [PartKind::Point, PartKind::Line, PartKind::Shell, PartKind::Hole];

/// Where a block is. Addresses sort in the order of the disks and of their pages.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Pod, Zeroable)]
#[repr(C)]
pub struct Address {
    pub disk: u32,
    pub page: u32,
    pub pages: u32,
}

impl Address {
    /// Seeds the checksum, so that a sound block from another place fails it.
    fn seed(self) -> u64 {
        u64::from(self.disk) << 32 | u64::from(self.page)
    }
}

/// An entry of a node.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub struct Link {
    pub bounds: Rect,
    /// 0 above the leaves.
    pub row: u32,
    /// Of the node below, or of the block with the row's geometry.
    pub address: Address,
}

pub fn begin(block: &mut Vec<u8>) {
    block.clear();
    block.resize(HEADER_BYTES, 0);
}

pub fn put_link(block: &mut Vec<u8>, link: &Link) {
    block.extend_from_slice(bytes_of(link));
}

pub fn record_bytes(geometry: Geometry<'_>) -> usize {
    8 + 8 * geometry.parts().len() + size_of_val(geometry.vertices())
}

pub fn put_record(block: &mut Vec<u8>, geometry: Geometry<'_>) {
    block.extend_from_slice(bytes_of(&[geometry.row() as u32, geometry.parts().len() as u32]));
    for part in geometry.parts() {
        let kind = PART_KINDS.iter().position(|&kind| kind == part.kind).expect("a listed kind");
        block.extend_from_slice(bytes_of(&[kind as u32, part.vertices.len() as u32]));
        block.extend_from_slice(cast_slice(part.vertices));
    }
}

/// Fills in the header, and pads the block to its pages.
pub fn seal(block: &mut Vec<u8>, address: Address, page_bytes: usize) {
    let (header, content) = block.split_at_mut(HEADER_BYTES);
    let checksum = xxh3_64_with_seed(content, address.seed());
    header.copy_from_slice(bytes_of(&[checksum, content.len() as u64]));
    block.resize(address.pages as usize * page_bytes, 0);
}

/// The content of a block, if it is what was written there.
pub fn open(mut block: &[u8], address: Address) -> Result<&[u8]> {
    let checked = take::<[u64; 2]>(&mut block).ok().and_then(|[checksum, length]| {
        let content = block.get(..usize::try_from(length).ok()?)?;
        (xxh3_64_with_seed(content, address.seed()) == checksum).then_some(content)
    });
    checked.ok_or_else(|| {
        Error::damaged(format!("page {} of disk {} fails its checksum", address.page, address.disk))
    })
}

pub fn links(content: &[u8]) -> impl Iterator<Item = Link> {
    content.as_chunks::<LINK_BYTES>().0.iter().map(|link| pod_read_unaligned(link))
}

/// Decodes into `column` the geometry of each row that `wants` accepts.
pub fn read_records(
    mut content: &[u8],
    column: &mut Geometries,
    mut wants: impl FnMut(u32) -> bool,
) -> Result<()> {
    while !content.is_empty() {
        let [row, parts] = take::<[u32; 2]>(&mut content)?;
        let mut builder = wants(row).then(|| column.row());
        for _ in 0..parts {
            let [kind, count] = take::<[u32; 2]>(&mut content)?;
            let kind = *PART_KINDS.get(kind as usize).ok_or_else(malformed)?;
            let bytes = content.split_off(..count as usize * size_of::<Point>());
            let (vertices, _) = bytes.ok_or_else(malformed)?.as_chunks::<{ size_of::<Point>() }>();
            let vertices = vertices.iter().map(|vertex| pod_read_unaligned(vertex));
            builder = builder.map(|builder| builder.part(kind, vertices));
        }
        builder.map(|builder| builder.finish()).transpose()?;
    }
    Ok(())
}

fn take<T: Pod>(bytes: &mut &[u8]) -> Result<T> {
    bytes.split_off(..size_of::<T>()).map(pod_read_unaligned).ok_or_else(malformed)
}

pub fn malformed() -> Error {
    Error::damaged("a page does not hold the geometries that the index expects")
}
