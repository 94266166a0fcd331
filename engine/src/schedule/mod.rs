//! Handing the partitions of a query to the cores of a cluster.
//!
//! A [`Scheduler`] decides. A [`Coordinator`] keeps the books around it, and is all that an executor
//! talks to, so the same code drives a simulated cluster and real servers.

mod board;
mod coordinator;

pub use board::Board;
pub use coordinator::{Coordinator, Span};

/// One machine, as a scheduler knows it.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct WorkerNode {
    /// How many batches it runs at once. At least 1.
    pub cores: usize,
    /// The estimated speed of each core, above 0. Only ratios matter.
    pub capacity: f64,
}

impl WorkerNode {
    /// A node with these fields.
    pub fn new(cores: usize, capacity: f64) -> Self {
        Self { cores, capacity }
    }
}

/// What is known before a query starts.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct ScheduleInput {
    /// At least one.
    pub nodes: Vec<WorkerNode>,
    /// The estimated cost of each partition. Only ratios matter.
    pub profile: Vec<f64>,
    /// The partitions in a batch, for schedulers that work in rounds. At least 1.
    pub batch: usize,
    /// How many copies of a partition there are besides the first, where nodes do not hold all.
    pub extra_copies: usize,
}

impl ScheduleInput {
    /// With batches of one partition, and one extra copy.
    pub fn new(nodes: Vec<WorkerNode>, profile: Vec<f64>) -> Self {
        Self { nodes, profile, batch: 1, extra_copies: 1 }
    }

    /// Every core, node by node.
    pub fn cores(&self) -> Vec<Core> {
        let nodes =
            self.nodes.iter().enumerate().flat_map(|(number, node)| vec![number; node.cores]);
        nodes.enumerate().map(|(number, node)| Core { node, number }).collect()
    }

    /// The partitions, dearest first.
    pub fn by_cost(&self) -> Vec<u32> {
        let mut all: Vec<u32> = (0..self.profile.len() as u32).collect();
        all.sort_by(|&a, &b| self.profile[b as usize].total_cmp(&self.profile[a as usize]));
        all
    }
}

/// A place where one batch runs at a time.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Core {
    /// Its node.
    pub node: usize,
    /// Its place among the cores of all nodes.
    pub number: usize,
}

/// What a core is told to do, with one partition or more.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Task {
    /// Join these, which are waiting and which its node holds.
    Run(Vec<u32>),
    /// Copy these from other nodes. They go on waiting, for whichever holder is free first.
    Fetch(Vec<u32>),
}

impl Task {
    /// Those that it is about.
    pub fn partitions(&self) -> &[u32] {
        match self {
            Self::Run(partitions) | Self::Fetch(partitions) => partitions,
        }
    }
}

/// Decides what each core of one query does. It need not plan for failures: what a lost node
/// leaves undone goes to any core that the scheduler has nothing for.
pub trait Scheduler: Send {
    /// The partitions that each node holds beforehand. `None` means that each holds all.
    fn holdings(&self) -> Option<Vec<Vec<u32>>> {
        None
    }

    /// The next task of an idle core. One that gets none is asked again after every change.
    fn next(&mut self, core: Core, board: &Board) -> Option<Task>;
}

/// Makes the scheduler of one query.
pub type MakeScheduler = fn(&ScheduleInput) -> Box<dyn Scheduler>;
