//! Minimax, improved for a sample of queries by moving and swapping blocks.
//!
//! A search that sees only the sample learns its accidents. So each round draws many new queries
//! that resemble it ([`training`]), and lowers a smooth stand-in for the busiest disk's load
//! ([`search`]), which also rewards relieving the disks that are nearly the busiest.

mod search;
mod similar;
mod training;

use tilelab_engine::{Declustering, Error, PlacementInput, Result, registry::Strategy};

use self::{search::Search, training::Trainer};
use super::minimax::Minimax;
use crate::placement::{Finder, Stream};

pub(super) const STRATEGY: Strategy<&dyn Declustering> = Strategy::<&dyn Declustering>::new(
    "workload",
    "minimax, then moves and swaps that relieve the busiest disk on sample queries",
    &Workload,
);

const ROUNDS: usize = 16;
/// Early rounds accept changes that lose up to this share, to leave local optima.
const FIRST_TOLERANCE: f32 = 0.2;

#[derive(Debug)]
struct Workload;

impl Declustering for Workload {
    fn assign(&self, input: &PlacementInput<'_>) -> Result<Vec<u32>> {
        let Some(sample) = input.queries.filter(|sample| !sample.is_empty()) else {
            return Err(Error::invalid("`workload` needs a sample of queries to learn from")
                .with_help("give it queries (--queries to `place`, --workload to `import`), or use `minimax`"));
        };
        let start = Minimax.assign(input)?;
        if input.disks == 1 || input.disks >= input.blocks.len() {
            return Ok(start);
        }
        let finder = Finder::new(input.blocks);
        let trainer = Trainer::new(input, sample, &finder, &mut Stream::Training.random(input, 0));
        let draw = |round: usize| trainer.draw(&mut Stream::Training.random(input, 1 + round));
        let mut random = Stream::Declustering.random(input, 1);
        let mut search = Search::new(finder.curve_order(), start.clone(), input.disks);
        let mut training = draw(0);
        for round in 1..=ROUNDS {
            let cooling = (ROUNDS - 1).saturating_sub(round) as f32 / ROUNDS as f32;
            let improve = || search.pass(&training, FIRST_TOLERANCE * cooling, &mut random);
            training = rayon::join(improve, || draw(round)).1;
        }
        // The last draw was not searched on.
        let (found, cost) =
            (search.finish(), |disk_of: &[u32]| training.cost(disk_of, input.disks));
        Ok(if cost(&found) < cost(&start) { found } else { start })
    }

    fn is_balanced(&self) -> bool {
        true
    }

    fn needs_queries(&self) -> bool {
        true
    }
}
