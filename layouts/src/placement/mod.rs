//! Which disk each block goes to (declustering), and in what order (clustering).

mod cluster;
mod curve_order;
mod decluster;
mod finder;
mod hull_tree;
mod minima;
mod score;
mod spanning_path;
mod unit_box;

pub use cluster::clusterings;
pub use decluster::declusterings;
pub use finder::Finder;
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use rayon::prelude::*;
pub use score::{Score, score};
use tilelab_engine::{Blocks, Clustering, Declustering, Error, Placement, PlacementInput, Result};
pub use unit_box::proximity;

const TITAN: &str = "Chang et al., Titan: a High-Performance Remote-sensing Database, 1997";

/// Spreads the blocks over the disks, then orders each disk.
///
/// ```
/// use tilelab_engine::{Blocks, PlacementInput, TileSet};
/// use tilelab_layouts::{clusterings, declusterings, place};
///
/// let blocks = Blocks::from_tiles(&TileSet::regular("[0:99,0:99]".parse()?, &[10, 10])?);
/// let (minimax, ssp) = (declusterings().get("minimax")?.make, clusterings().get("ssp")?.make);
/// let placement = place(&PlacementInput::new(&blocks, 4, 1), minimax, ssp)?;
/// assert_eq!(placement.on_disk(3).len(), 25);
/// # Ok::<(), tilelab_engine::Error>(())
/// ```
pub fn place(
    input: &PlacementInput<'_>,
    declustering: &dyn Declustering,
    clustering: &dyn Clustering,
) -> Result<Placement> {
    Placement::check_disks(input.disks)?;
    input.queries.map_or(Ok(()), |queries| check_ranks(input.blocks, queries))?;
    let disk_of = declustering.assign(input)?;
    if disk_of.len() != input.blocks.len() || disk_of.iter().any(|&d| d as usize >= input.disks) {
        return Err(Error::invalid(format!("{declustering:?} did not give each block a disk")));
    }
    let mut on_disk = vec![Vec::new(); input.disks];
    (0..).zip(disk_of).for_each(|(block, disk)| on_disk[disk as usize].push(block));
    let order =
        |(disk, blocks): (usize, &mut Vec<u32>)| clustering.order(input, disk, blocks).err();
    match on_disk.par_iter_mut().enumerate().find_map_first(order) {
        Some(error) => Err(error),
        None => Placement::new(on_disk),
    }
}

fn check_ranks(blocks: &Blocks, queries: &Blocks) -> Result<()> {
    if blocks.rank() == queries.rank() {
        return Ok(());
    }
    let (blocks, queries) = (blocks.rank(), queries.rank());
    Err(Error::invalid(format!("the queries have {queries} axes but the blocks have {blocks}"))
        .with_help("give one range per axis"))
}

/// Separate streams of one seed, so that no step's choices depend on another's or on scheduling.
#[derive(Clone, Copy)]
enum Stream {
    Declustering,
    Training,
    Disk(usize),
}

impl Stream {
    /// The generator for one independent `part` of the step.
    fn random(self, input: &PlacementInput<'_>, part: usize) -> ChaCha8Rng {
        let step = match self {
            Self::Declustering => 0,
            Self::Training => 1,
            Self::Disk(disk) => 2 + disk as u64,
        };
        let mut random = ChaCha8Rng::seed_from_u64(input.seed);
        random.set_stream(step << 32 | part as u64);
        random
    }
}

/// Every block, in input order.
fn all(blocks: &Blocks) -> Vec<u32> {
    (0..blocks.len() as u32).collect()
}
