//! The events of one query on simulated workers.

use std::{cmp::Reverse, collections::BinaryHeap};

use tilelab_engine::{
    Result,
    schedule::{Coordinator, Core, Task},
};

use super::{PartitionCost, WorkerRun, Workers};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Event {
    /// A core, by number, is ready for the step of its task that has this number.
    Step(usize, usize),
    Death(usize),
}

pub(super) struct Query<'a> {
    workers: &'a mut Workers,
    coordinator: Coordinator,
    costs: &'a [PartitionCost],
    seed: u64,
    /// The bits of a time that is not negative sort as it does.
    events: BinaryHeap<Reverse<(u64, Event)>>,
    tasks: Vec<Option<Task>>,
    /// For each core, the partition that is on its way to it.
    arriving: Vec<Option<u32>>,
    /// For each node, until when its disk and its link are busy.
    disks: Vec<f64>,
    links: Vec<f64>,
    copies: Vec<(usize, u32)>,
    run: WorkerRun,
}

/// Queues for a resource, and gives the time at which its use ends.
fn occupy(busy_until: &mut f64, now: f64, seconds: f64) -> f64 {
    *busy_until = busy_until.max(now) + seconds;
    *busy_until
}

impl<'a> Query<'a> {
    pub fn new(
        workers: &'a mut Workers,
        coordinator: Coordinator,
        costs: &'a [PartitionCost],
        seed: u64,
    ) -> Self {
        let (cores, nodes) = (coordinator.cores().len(), workers.caches.len());
        let (tasks, arriving, disks, links) =
            (vec![None; cores], vec![None; cores], vec![0.0; nodes], vec![0.0; nodes]);
        let (events, copies, run) = Default::default();
        Self {
            workers,
            coordinator,
            costs,
            seed,
            events,
            tasks,
            arriving,
            disks,
            links,
            copies,
            run,
        }
    }

    pub fn run(mut self) -> Result<WorkerRun> {
        for (node, time) in self.workers.spec.failures.clone() {
            self.at(time, Event::Death(node));
        }
        self.assign(0.0)?;
        while !self.coordinator.is_done()
            && let Some(Reverse((bits, event))) = self.events.pop()
        {
            let now = f64::from_bits(bits);
            self.run.seconds = now;
            match event {
                Event::Step(core, step) => self.step(self.coordinator.cores()[core], step, now)?,
                Event::Death(node) => {
                    let cores = self.coordinator.cores().iter().filter(|core| core.node == node);
                    cores.for_each(|core| self.tasks[core.number] = None);
                    self.coordinator.lose(node, now)?;
                    self.assign(now)?;
                }
            }
        }
        // As in the thesis, what was fetched is deleted before the next query.
        for &(node, partition) in &self.copies {
            self.workers.caches[node].remove(partition);
        }
        Ok(WorkerRun {
            spans: self.coordinator.into_spans(),
            fetched: self.copies.len(),
            ..self.run
        })
    }

    fn at(&mut self, time: f64, event: Event) {
        self.events.push(Reverse(((time + 0.0).to_bits(), event)));
    }

    fn assign(&mut self, now: f64) -> Result<()> {
        for (core, task) in self.coordinator.assign(now)? {
            self.tasks[core.number] = Some(task);
            self.at(now + self.workers.spec.batch_seconds, Event::Step(core.number, 0));
        }
        Ok(())
    }

    /// A task has a step for each partition. A batch has one more, in which its pairs are sent.
    fn step(&mut self, core: Core, step: usize, now: f64) -> Result<()> {
        let Some(task) = self.tasks[core.number].take() else { return Ok(()) };
        if let Some(partition) = self.arriving[core.number].take() {
            self.workers.caches[core.node].touch(partition, self.costs[partition as usize].bytes);
            self.coordinator.receive(core.node, partition);
            self.copies.push((core.node, partition));
        }
        let end = match (&task, task.partitions().get(step)) {
            (Task::Run(_), Some(&partition)) => {
                let start = self.load(core.node, partition, now);
                self.workers.spec.finish(
                    self.seed,
                    core.node,
                    start,
                    self.costs[partition as usize].seconds,
                )
            }
            (Task::Fetch(_), Some(&partition)) => self.fetch(core, partition, now),
            (Task::Run(all), None) if step == all.len() => {
                let bytes: f64 =
                    all.iter().map(|&partition| self.costs[partition as usize].result_bytes).sum();
                occupy(
                    &mut self.links[core.node],
                    now,
                    bytes / self.workers.spec.network_bytes_per_second,
                )
            }
            (_, None) => {
                if let Task::Run(all) = task {
                    self.run.delivered.extend(all);
                }
                self.coordinator.finish(core, now);
                return self.assign(now);
            }
        };
        self.tasks[core.number] = Some(task);
        self.at(end, Event::Step(core.number, step + 1));
        Ok(())
    }

    /// When a partition is in a node's memory.
    fn load(&mut self, node: usize, partition: u32, now: f64) -> f64 {
        let (bytes, spec) = (self.costs[partition as usize].bytes, &self.workers.spec);
        if bytes == 0.0 || self.workers.caches[node].touch(partition, bytes) {
            return now;
        }
        self.run.cache_misses += 1;
        occupy(&mut self.disks[node], now, spec.seek_seconds + bytes / spec.disk_bytes_per_second)
    }

    /// When a partition has been copied. One that another core has taken meanwhile is passed over.
    fn fetch(&mut self, core: Core, partition: u32, now: f64) -> f64 {
        let board = self.coordinator.board();
        let Some(source) = board.holder(partition).filter(|_| board.is_waiting(partition)) else {
            return now;
        };
        let start =
            self.load(source, partition, now).max(self.links[source]).max(self.links[core.node]);
        let end = start
            + self.costs[partition as usize].bytes / self.workers.spec.network_bytes_per_second;
        (self.links[source], self.links[core.node]) = (end, end);
        self.arriving[core.number] = Some(partition);
        end
    }
}
