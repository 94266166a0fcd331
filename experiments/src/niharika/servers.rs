//! Real PostGIS workers: loading their partitions, and running a query on them.

use std::{
    collections::{HashMap, HashSet},
    sync::{Mutex, mpsc},
    thread,
    time::Instant,
};

use rayon::prelude::*;
use tilelab_engine::{
    Error, Result,
    schedule::{Coordinator, Core, Task},
    sync::lock,
};

use super::{columns, sql::Tables};
use crate::{
    console,
    join::Digest,
    postgis::{Database, Server},
    results::Measurement,
};

/// PostgreSQL's planner needs much memory for a long `UNION`, as the thesis found.
const PARTITIONS_PER_STATEMENT: usize = 16;

/// One worker, with a schema that lasts as long as this does.
struct Node {
    /// Before `home`, so that they close before the schema is dropped.
    connections: Vec<Database>,
    home: Mutex<Database>,
    /// By workload.
    loaded: HashSet<(usize, u32)>,
    is_lost: bool,
}

pub struct Servers {
    nodes: Vec<Node>,
}

/// How a core's task ended.
enum Report {
    Joined(Digest),
    Fetched,
    /// This node does not answer.
    Lost(usize, Error),
    Failed(Error),
}

impl Servers {
    pub fn open(servers: &[Server]) -> Result<Self> {
        let node = |server| {
            Ok(Node {
                connections: Vec::new(),
                home: Database::open(server)?.into(),
                loaded: HashSet::new(),
                is_lost: false,
            })
        };
        Ok(Self { nodes: servers.iter().map(node).collect::<Result<_>>()? })
    }

    /// Each worker's speed on one fixed query, at the best of three runs.
    pub fn capacities(&self) -> Result<Vec<f64>> {
        const SAMPLE: &str = "SELECT count(*) FROM generate_series(1, 300) i
            WHERE ST_Overlaps(ST_Buffer(ST_MakePoint(i, 0), 9), ST_Buffer(ST_MakePoint(i, 5), 9))";
        let speed = |node: &Node| {
            (0..3).try_fold(0.0, |best: f64, _| {
                let start = Instant::now();
                lock(&node.home).execute(SAMPLE, &[])?;
                Ok(best.max(1.0 / start.elapsed().as_secs_f64()))
            })
        };
        self.nodes.iter().map(speed).collect()
    }

    /// Gives each node a connection for each core, and the partitions that `coordinator` says it holds.
    pub fn load(&mut self, tables: Tables<'_>, coordinator: &Coordinator) -> Result<()> {
        let (board, cores) = (coordinator.board(), coordinator.cores());
        self.nodes.par_iter_mut().enumerate().try_for_each(|(number, node)| {
            let mut home = lock(&node.home);
            while node.connections.len() < cores.iter().filter(|core| core.node == number).count() {
                let mut connection = home.sibling()?;
                // The scheduler alone decides how many cores work.
                connection.set("max_parallel_workers_per_gather", "0")?;
                node.connections.push(connection);
            }
            for partition in board.held_by(number, usize::MAX) {
                if !node.loaded.contains(&(tables.workload, partition)) {
                    console::check_interrupt()?;
                    for (side, name) in tables.names(partition).iter().enumerate() {
                        home.load(name, &tables.layer(partition, side)?)?;
                    }
                    node.loaded.insert((tables.workload, partition));
                }
            }
            Ok(())
        })
    }

    /// Runs a query. A worker that was lost in an earlier one stays lost.
    pub fn run(
        &mut self,
        tables: Tables<'_>,
        mut coordinator: Coordinator,
        keeps_timeline: bool,
    ) -> Result<(Measurement, Digest)> {
        let lost: Vec<usize> =
            (0..self.nodes.len()).filter(|&node| self.nodes[node].is_lost).collect();
        lost.iter().try_for_each(|&node| coordinator.lose(node, 0.0))?;
        let cores = coordinator.cores().to_vec();
        let (homes, mut connections): (Vec<_>, Vec<_>) =
            self.nodes.iter_mut().map(|node| (&node.home, node.connections.iter_mut())).unzip();
        let query = Running {
            tables,
            homes,
            coordinator: coordinator.into(),
            copies: Mutex::default(),
            lost: lost.into(),
        };
        let workers: Vec<_> =
            cores.iter().filter_map(|&core| Some((core, connections[core.node].next()?))).collect();
        let outcome = query.drive(workers);

        let Running { coordinator, copies, lost, .. } = query;
        let (copies, lost) =
            (std::mem::take(&mut *lock(&copies)), std::mem::take(&mut *lock(&lost)));
        lost.iter().for_each(|&node| self.nodes[node].is_lost = true);
        // As in the thesis, what was fetched is deleted before the next query.
        for (node, partition) in copies.iter().copied().filter(|copy| !lost.contains(&copy.0)) {
            for name in tables.names(partition) {
                drop(
                    lock(&self.nodes[node].home)
                        .execute(&format!("DROP TABLE IF EXISTS {{{name}}}"), &[]),
                );
            }
        }
        let (seconds, pairs) = outcome?;
        let backend_used = lock(&self.nodes[0].home).versions().to_owned();
        let mut point = Measurement { seconds, backend_used, ..Measurement::default() };
        let spans =
            coordinator.into_inner().unwrap_or_else(|poisoned| poisoned.into_inner()).into_spans();
        columns::record(&mut point, &spans, cores.len(), keeps_timeline);
        point.set("partitions_fetched", copies.len());
        point.set("workers_lost", lost.len());
        Ok((point, pairs))
    }
}

/// What the threads of one query share.
struct Running<'a> {
    tables: Tables<'a>,
    /// The connections that partitions are fetched through.
    homes: Vec<&'a Mutex<Database>>,
    coordinator: Mutex<Coordinator>,
    copies: Mutex<Vec<(usize, u32)>>,
    lost: Mutex<Vec<usize>>,
}

impl Running<'_> {
    /// Gives each core a thread, and hands out tasks until the last pairs have arrived.
    fn drive(&self, workers: Vec<(Core, &mut Database)>) -> Result<(f64, Digest)> {
        thread::scope(|scope| {
            let (reporter, reports) = mpsc::channel();
            let mut queues = HashMap::new();
            for (core, database) in workers {
                let ((queue, tasks), reporter) = (mpsc::channel(), reporter.clone());
                scope.spawn(move || {
                    tasks.iter().try_for_each(|task| {
                        reporter.send((core, self.perform(core, database, &task))).ok()
                    })
                });
                queues.insert(core.number, queue);
            }
            drop(reporter);
            let (start, mut pairs) = (Instant::now(), Digest::default());
            let now = || start.elapsed().as_secs_f64();
            while !lock(&self.coordinator).is_done() {
                for (core, task) in lock(&self.coordinator).assign(now())? {
                    drop(queues[&core.number].send(task));
                }
                let (core, report) = reports
                    .recv()
                    .map_err(|_| Error::invalid("the workers' threads have ended"))?;
                console::check_interrupt()?;
                let mut coordinator = lock(&self.coordinator);
                match report {
                    Report::Joined(found) if coordinator.finish(core, now()) => {
                        pairs = pairs.plus(found)
                    }
                    Report::Joined(_) => {}
                    Report::Fetched => drop(coordinator.finish(core, now())),
                    Report::Failed(error) => return Err(error),
                    Report::Lost(node, cause) => {
                        self.note_loss(node, &cause);
                        coordinator
                            .lose(node, now())
                            .map_err(|error| error.within(cause.message()))?;
                        // A core that was fetching from the lost node is free again.
                        coordinator.finish(core, now());
                    }
                }
            }
            Ok((now(), pairs))
        })
    }

    fn note_loss(&self, node: usize, cause: &Error) {
        let mut lost = lock(&self.lost);
        if !lost.contains(&node) {
            lost.push(node);
            console::warn(format_args!(
                "worker {node} is lost, and its batches go to the others: {}",
                cause.message()
            ));
        }
    }

    fn perform(&self, core: Core, database: &mut Database, task: &Task) -> Report {
        let mut source = None;
        let outcome = match task {
            Task::Run(partitions) => self.join(database, partitions).map(Report::Joined),
            Task::Fetch(partitions) => (partitions.iter())
                .try_for_each(|&partition| self.fetch(core.node, database, partition, &mut source))
                .map(|()| Report::Fetched),
        };
        outcome.unwrap_or_else(|error| match source {
            _ if !database.is_alive() => Report::Lost(core.node, error),
            Some(source) if !lock(self.homes[source]).is_alive() => Report::Lost(source, error),
            _ => Report::Failed(error),
        })
    }

    fn join(&self, database: &mut Database, partitions: &[u32]) -> Result<Digest> {
        let mut pairs = Digest::default();
        for sql in partitions
            .chunks(PARTITIONS_PER_STATEMENT)
            .filter_map(|some| self.tables.statement(some))
        {
            let statement = database.prepare(&sql)?;
            let keys = database.answer(&statement, &[])?.keys;
            pairs = pairs
                .plus(keys.chunks_exact(2).map(|pair| Digest::of_pair(pair[0], pair[1])).sum());
        }
        Ok(pairs)
    }

    /// Copies a partition from a node that holds it, unless a core has taken it meanwhile.
    fn fetch(
        &self,
        node: usize,
        database: &mut Database,
        partition: u32,
        source: &mut Option<usize>,
    ) -> Result<()> {
        *source = {
            let coordinator = lock(&self.coordinator);
            coordinator
                .board()
                .holder(partition)
                .filter(|_| coordinator.board().is_waiting(partition))
        };
        let Some(source) = *source else { return Ok(()) };
        lock(&self.copies).push((node, partition));
        for name in self.tables.names(partition) {
            database.execute(&format!("DROP TABLE IF EXISTS {{{name}}}"), &[])?;
            database.load(&name, &self.tables.empty_layer()?)?;
            database.copy_from(&mut lock(self.homes[source]), &name)?;
        }
        lock(&self.coordinator).receive(node, partition);
        Ok(())
    }
}
