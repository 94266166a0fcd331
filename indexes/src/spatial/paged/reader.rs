//! Queries on a paged layer.

use std::collections::{HashMap, hash_map::Entry};

use tilelab_engine::{
    Result,
    device::{Device, Traffic},
    geometry::{Geometries, Geometry, Point, Rect},
    store::ReadOptions,
};

use super::{
    PagedRoot,
    fetch::Fetcher,
    format::{self, Address, Link},
};
use crate::spatial::{
    Neighbour,
    nearest::{Search, Step},
};

/// The work of one query.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct PageCounts {
    /// The nodes looked at, from the disks or from memory.
    pub nodes_visited: u64,
    /// The pages needed from the disks. None is read twice.
    pub pages_read: u64,
    /// Those on the busiest disk.
    pub max_per_disk: u64,
    /// What was asked of the device.
    pub traffic: Traffic,
}

/// Answers queries from what a device returns, one at a time and on the calling thread.
///
/// The device must return bytes, so a simulated one needs a wrapper that supplies them.
pub struct PagedReader<'a> {
    fetcher: Fetcher<'a>,
    root: PagedRoot,
    /// The contents of the nodes that are kept in memory.
    kept: HashMap<Address, Vec<u8>>,
}

/// What a search for the nearest rows reads next.
enum Target {
    Node(Address, u32),
    Geometry(Address, u32),
}

impl<'a> PagedReader<'a> {
    /// A reader that merges and queues its reads as `options` say, and keeps nothing.
    pub fn new(root: PagedRoot, device: &'a dyn Device, options: &ReadOptions) -> Self {
        Self { fetcher: Fetcher::new(device, options, root.page_bytes), root, kept: HashMap::new() }
    }

    /// Reads the top `levels` of the tree, and keeps them in memory.
    pub fn keep_levels(&mut self, levels: usize) -> Result<()> {
        let mut nodes = vec![self.root.address];
        for _ in 0..levels.min(self.root.level as usize + 1) {
            let mut below = Vec::new();
            self.fetcher.fetch(&nodes, |address, content| {
                below.extend(format::links(content).map(|link| link.address));
                self.kept.insert(address, content.to_vec());
                Ok(())
            })?;
            below.sort_unstable();
            nodes = below;
        }
        self.fetcher.finish_query();
        Ok(())
    }

    /// The size of the nodes that it keeps.
    pub fn memory_bytes(&self) -> usize {
        self.kept.values().map(Vec::len).sum()
    }

    /// Adds the rows whose boxes meet `window` to `found`, and their geometries, in the same order,
    /// to `geometries` if that is given. All nodes of a level are requested together.
    pub fn window(
        &mut self,
        window: &Rect,
        found: &mut Vec<u32>,
        geometries: Option<&mut Geometries>,
    ) -> Result<PageCounts> {
        let visited = self.descend(window).and_then(|(links, visited)| {
            match geometries {
                Some(column) => self.read_geometries(&links, found, column)?,
                None => found.extend(links.iter().map(|link| link.row)),
            }
            Ok(visited)
        });
        let counts = self.fetcher.finish_query();
        Ok(PageCounts { nodes_visited: visited?, ..counts })
    }

    /// The leaves' entries that meet the window, by address and row, and the nodes visited.
    fn descend(&mut self, window: &Rect) -> Result<(Vec<Link>, u64)> {
        let root = Link { bounds: *window, row: 0, address: self.root.address };
        let (mut links, mut visited) = (Vec::from_iter((!window.is_empty()).then_some(root)), 0);
        for _ in 0..=self.root.level {
            let nodes: Vec<Address> = links.drain(..).map(|link| link.address).collect();
            visited += nodes.len() as u64;
            self.visit_nodes(nodes, |content| {
                links.extend(format::links(content).filter(|link| link.bounds.intersects(window)));
            })?;
            links.sort_unstable_by_key(|link| (link.address, link.row));
        }
        Ok((links, visited))
    }

    fn visit_nodes(&mut self, mut nodes: Vec<Address>, mut visit: impl FnMut(&[u8])) -> Result<()> {
        nodes.retain(|node| self.kept.get(node).map(|content| visit(content)).is_none());
        self.fetcher.fetch(&nodes, |_, content| {
            visit(content);
            Ok(())
        })
    }

    fn read_geometries(
        &mut self,
        links: &[Link],
        found: &mut Vec<u32>,
        column: &mut Geometries,
    ) -> Result<()> {
        let mut blocks: Vec<Address> = links.iter().map(|link| link.address).collect();
        blocks.dedup();
        let expected = found.len() + links.len();
        self.fetcher.fetch(&blocks, |address, content| {
            let own = &links[links.partition_point(|link| link.address < address)..];
            let own = &own[..own.partition_point(|link| link.address == address)];
            format::read_records(content, column, |row| {
                let is_wanted = own.binary_search_by_key(&row, |link| link.row).is_ok();
                found.extend(is_wanted.then_some(row));
                is_wanted
            })
        })?;
        if found.len() == expected { Ok(()) } else { Err(format::malformed()) }
    }

    /// Adds the `k` rows nearest to `point` to `found`, as
    /// [`SpatialIndex::nearest`](crate::spatial::SpatialIndex::nearest) does. `distance` gives the
    /// squared distance of a geometry; without it, rows are ranked by their boxes. Each read
    /// depends on the last, so they are issued one by one.
    pub fn nearest(
        &mut self,
        point: Point,
        k: usize,
        mut distance: Option<&mut dyn FnMut(Geometry<'_>) -> f64>,
        found: &mut Vec<Neighbour>,
    ) -> Result<PageCounts> {
        let (mut visited, mut seen) = (0, HashMap::new());
        let search = Search::new(point, k, Some(Target::Node(self.root.address, self.root.level)));
        let outcome = search.try_run(found, |step, search| match (step, &mut distance) {
            (Step::Node(Target::Node(address, level)), _) => {
                visited += 1;
                self.visit_nodes(vec![address], |content| {
                    for Link { bounds, row, address } in format::links(content) {
                        let target = match level.checked_sub(1) {
                            Some(level) => Target::Node(address, level),
                            None => Target::Geometry(address, row),
                        };
                        search.push(Step::Node(target), &bounds);
                    }
                })?;
                Ok(None)
            }
            (Step::Node(Target::Geometry(address, row)), Some(distance)) => {
                let column = self.read_geometry(address, row, &mut seen)?;
                let geometry = column.iter().next().ok_or_else(format::malformed)?;
                Ok(Some((row, distance(geometry))))
            }
            (Step::Node(Target::Geometry(_, row)) | Step::Row(row), _) => Ok(Some((row, 0.0))),
        });
        let counts = self.fetcher.finish_query();
        outcome.map(|()| PageCounts { nodes_visited: visited, ..counts })
    }

    /// Decodes one row, from a block that is read unless this query has `seen` it.
    fn read_geometry(
        &mut self,
        address: Address,
        row: u32,
        seen: &mut HashMap<Address, Vec<u8>>,
    ) -> Result<Geometries> {
        if let Entry::Vacant(slot) = seen.entry(address) {
            let copy = slot.insert(Vec::new());
            self.fetcher.fetch(&[address], |_, content| {
                copy.extend_from_slice(content);
                Ok(())
            })?;
        }
        let mut column = Geometries::default();
        format::read_records(&seen[&address], &mut column, |held| held == row)?;
        Ok(column)
    }
}
