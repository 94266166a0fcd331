//! RR-ESP: the baseline that knows nothing of nodes or partitions.

use tilelab_engine::{registry::Strategy, schedule::MakeScheduler};

use super::{SingleRound, THESIS};

pub(super) const STRATEGY: Strategy<MakeScheduler> = Strategy::<MakeScheduler>::new(
    "round-robin",
    "deals an equal share to every core, once",
    |input| {
        let (cores, partitions) = (input.cores().len(), input.profile.len() as u32);
        let share = |core: usize| (core as u32..partitions).step_by(cores).collect();
        Box::new(SingleRound((0..cores).map(share).collect()))
    },
)
.citing(THESIS);
