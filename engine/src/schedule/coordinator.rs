//! The books of one query: what runs where, what is done, and what a lost node leaves behind.

use std::collections::BTreeSet;

use super::{Board, Core, MakeScheduler, ScheduleInput, Scheduler, Task};
use crate::{Error, Result};

/// One task of one core.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Span {
    /// Where it ran.
    pub core: Core,
    /// What it was.
    pub task: Task,
    /// When it began and ended, in seconds of the executor's clock.
    pub seconds: [f64; 2],
    /// Whether its node died before it ended.
    pub is_lost: bool,
}

/// Asks a scheduler for tasks, and sees to it that every partition is finished exactly once.
pub struct Coordinator {
    scheduler: Box<dyn Scheduler>,
    board: Board,
    cores: Vec<Core>,
    batch: usize,
    running: Vec<Option<Span>>,
    spans: Vec<Span>,
    unfinished: usize,
}

impl Coordinator {
    /// The coordinator of a query that has not begun.
    pub fn new(make: MakeScheduler, input: &ScheduleInput) -> Result<Self> {
        let is_sound = |node: &super::WorkerNode| {
            node.cores > 0 && node.capacity.is_normal() && node.capacity > 0.0
        };
        if input.nodes.is_empty() || input.batch == 0 || !input.nodes.iter().all(is_sound) {
            return Err(Error::invalid(
                "a schedule needs a batch size, and nodes with cores and a capacity",
            ));
        }
        let (scheduler, cores) = (make(input), input.cores());
        let holdings = scheduler.holdings().map(|mut lists| {
            lists.resize(input.nodes.len(), Vec::new());
            lists.into_iter().map(BTreeSet::from_iter).collect()
        });
        let (waiting, is_alive) =
            ((0..input.profile.len() as u32).collect(), vec![true; input.nodes.len()]);
        let board = Board { waiting, being_fetched: BTreeSet::new(), holdings, is_alive };
        let (running, unfinished) = (vec![None; cores.len()], input.profile.len());
        Ok(Self {
            scheduler,
            board,
            cores,
            batch: input.batch,
            running,
            spans: Vec::new(),
            unfinished,
        })
    }

    /// Where the partitions stand.
    pub fn board(&self) -> &Board {
        &self.board
    }

    /// Every core.
    pub fn cores(&self) -> &[Core] {
        &self.cores
    }

    /// Whether every partition is finished.
    pub fn is_done(&self) -> bool {
        self.unfinished == 0
    }

    /// Gives a task to every idle core that can have one. It fails if the query can never end.
    pub fn assign(&mut self, now: f64) -> Result<Vec<(Core, Task)>> {
        let mut tasks = Vec::new();
        for place in 0..self.cores.len() {
            let core = self.cores[place];
            if self.running[place].is_none()
                && self.board.is_alive[core.node]
                && !self.board.waiting.is_empty()
            {
                tasks.extend(self.next(core, now)?.map(|task| (core, task)));
            }
        }
        match self.board.waiting.first() {
            Some(partition) if self.running.iter().all(Option::is_none) => {
                Err(Error::invalid(format!("the scheduler gives partition {partition} to no core")))
            }
            _ => Ok(tasks),
        }
    }

    fn next(&mut self, core: Core, now: f64) -> Result<Option<Task>> {
        let orphans = |board: &Board| {
            let has_lost_node = board.is_alive.contains(&false);
            has_lost_node.then(|| Task::Run(board.held_by(core.node, self.batch)))
        };
        let is_work = |task: &Task| !task.partitions().is_empty();
        let planned = self.scheduler.next(core, &self.board).filter(is_work);
        let Some(task) = planned.or_else(|| orphans(&self.board).filter(is_work)) else {
            return Ok(None);
        };
        for &partition in task.partitions() {
            let is_held = self.board.holds(core.node, partition);
            let is_allowed = match task {
                Task::Run(_) => is_held && self.board.waiting.remove(&partition),
                Task::Fetch(_) => {
                    !is_held
                        && self.board.is_waiting(partition)
                        && self.board.being_fetched.insert(partition)
                }
            };
            if !is_allowed {
                return Err(Error::invalid(format!(
                    "the scheduler gives node {} partition {partition}, which it cannot take",
                    core.node
                )));
            }
        }
        self.running[core.number] =
            Some(Span { core, task: task.clone(), seconds: [now; 2], is_lost: false });
        Ok(Some(task))
    }

    /// Notes that a node now holds a partition that one of its cores was fetching.
    pub fn receive(&mut self, node: usize, partition: u32) {
        self.board.holdings.iter_mut().for_each(|all| _ = all[node].insert(partition));
    }

    /// Notes that a core has ended its task. If its node was given up meanwhile, this is false, and
    /// the results must be thrown away.
    pub fn finish(&mut self, core: Core, now: f64) -> bool {
        self.end(core, now, false)
    }

    fn end(&mut self, core: Core, now: f64, is_lost: bool) -> bool {
        let Some(span) = self.running[core.number].take() else { return false };
        match &span.task {
            Task::Run(partitions) if is_lost => self.board.waiting.extend(partitions),
            Task::Run(partitions) => self.unfinished -= partitions.len(),
            Task::Fetch(partitions) => {
                self.board.being_fetched.retain(|other| !partitions.contains(other))
            }
        }
        self.spans.push(Span { seconds: [span.seconds[0], now], is_lost, ..span });
        true
    }

    /// Gives up a node, whose batches wait again. It fails if a partition has no copy left.
    pub fn lose(&mut self, node: usize, now: f64) -> Result<()> {
        const NAMED: usize = 20;
        self.board.is_alive[node] = false;
        for core in self.cores.clone().into_iter().filter(|core| core.node == node) {
            self.end(core, now, true);
        }
        let lost: Vec<_> = self
            .board
            .waiting()
            .filter(|&partition| self.board.holder(partition).is_none())
            .collect();
        if lost.is_empty() {
            return Ok(());
        }
        let names: Vec<_> = lost.iter().take(NAMED).map(u32::to_string).collect();
        let more = if lost.len() > NAMED {
            format!(" and {} more", lost.len() - NAMED)
        } else {
            String::new()
        };
        Err(Error::invalid(format!(
            "without worker {node}, no copy is left of partition {}{more}",
            names.join(", ")
        ))
        .with_help("start the worker again, or keep more copies"))
    }

    /// The tasks that have ended, in that order.
    pub fn into_spans(self) -> Vec<Span> {
        self.spans
    }
}
