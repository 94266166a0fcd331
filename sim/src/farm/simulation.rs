//! The event loop. Events at the same instant happen in the order in which they were planned.

use std::{
    cmp::Ordering,
    collections::{BinaryHeap, VecDeque},
    io,
};

use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use tilelab_engine::{
    Error, Result,
    device::{Bytes, Completion, Request},
};

use super::{
    Event, FarmSpec, Message, Phase, Timeline,
    links::{Links, Port},
    member::{Member, Started},
};

/// A request in flight.
pub(super) struct Job {
    pub timeline: Timeline,
    pub write: bool,
    /// Whether it came over the network, and goes back that way.
    remote: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Step {
    ReachDisk,
    FirstByte,
    LastByte,
    ReachNode,
    ReachClientLink,
    Complete,
    MessageReachLink,
    MessageArrive,
}

/// The earliest is the greatest.
#[derive(Clone, Copy, PartialEq, Eq)]
struct Planned {
    time_ns: u64,
    order: u64,
    step: Step,
    slot: u32,
}

impl Ord for Planned {
    fn cmp(&self, other: &Self) -> Ordering {
        // One wide comparison needs no branch, and the heap's branches are unpredictable.
        let key = |planned: &Self| u128::from(planned.time_ns) << 64 | u128::from(planned.order);
        key(other).cmp(&key(self))
    }
}

impl PartialOrd for Planned {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

/// Values that keep their position until they are released.
struct Slots<T> {
    values: Vec<T>,
    free: Vec<usize>,
}

impl<T> Slots<T> {
    fn new() -> Self {
        Self { values: Vec::new(), free: Vec::new() }
    }

    fn insert(&mut self, value: T) -> usize {
        let Some(slot) = self.free.pop() else {
            self.values.push(value);
            return self.values.len() - 1;
        };
        self.values[slot] = value;
        slot
    }

    fn clear(&mut self) {
        self.values.clear();
        self.free.clear();
    }

    fn is_empty(&self) -> bool {
        self.values.len() == self.free.len()
    }
}

pub(super) struct Simulation {
    pub now_ns: u64,
    pub members: Vec<Member>,
    pub links: Links,
    pub disks_per_node: u32,
    /// What has happened but has not been collected.
    pub finished: VecDeque<Event>,
    pub timelines: Option<Vec<Timeline>>,
    agenda: BinaryHeap<Planned>,
    planned: u64,
    jobs: Slots<Job>,
    messages: Slots<Message>,
    random: ChaCha8Rng,
}

impl Simulation {
    pub fn new(spec: &FarmSpec, seed: u64) -> Result<Self> {
        spec.validate()?;
        let mut simulation = Self {
            now_ns: 0,
            members: Member::all(spec)?,
            links: Links::new(spec),
            disks_per_node: spec.disks_per_node,
            finished: VecDeque::new(),
            timelines: None,
            agenda: BinaryHeap::new(),
            planned: 0,
            jobs: Slots::new(),
            messages: Slots::new(),
            random: ChaCha8Rng::seed_from_u64(seed),
        };
        simulation.reset(seed);
        Ok(simulation)
    }

    pub fn reset(&mut self, seed: u64) {
        self.now_ns = 0;
        self.random = ChaCha8Rng::seed_from_u64(seed);
        self.members.iter_mut().for_each(|member| member.reset(&mut self.random));
        self.links.reset();
        self.finished.clear();
        self.timelines.iter_mut().for_each(Vec::clear);
        self.agenda.clear();
        self.jobs.clear();
        self.messages.clear();
    }

    pub fn has_requests(&self) -> bool {
        !self.jobs.is_empty()
    }

    pub fn check_fits(&self, disk: u32, bytes: u128) -> Result<()> {
        let Some(member) = self.members.get(disk as usize) else {
            let last = self.members.len() - 1;
            return Err(Error::invalid(format!(
                "there is no disk {disk}: the disks are 0 to {last}"
            )));
        };
        let capacity = member.capacity_bytes();
        if bytes <= capacity.into() {
            return Ok(());
        }
        Err(Error::invalid(format!(
            "simulated disk {disk} holds {capacity} bytes, but the data reaches to byte {bytes}"
        ))
        .with_help("use more disks, a larger device or less data"))
    }

    pub fn submit(&mut self, request: Request, write: bool, local: bool) {
        let end = u128::from(request.offset) + u128::from(request.length);
        let fits = self.check_fits(request.disk, end);
        if fits.is_err() || request.length == 0 {
            let refusal = |error| io::Error::new(io::ErrorKind::InvalidInput, error);
            let result = fits.map(|()| Bytes::default()).map_err(refusal);
            return self.finished.push_back(Event::Read(Completion::new(request, result)));
        }
        let remote = !local && self.links.has_network();
        let timeline = Timeline { request, marks_ns: [self.now_ns; 7] };
        let job = self.jobs.insert(Job { timeline, write, remote });
        let latency_ns = if remote { self.links.latency_ns } else { 0 };
        self.plan(self.now_ns.saturating_add(latency_ns), Step::ReachDisk, job);
    }

    pub fn send(&mut self, message: Message) {
        let slot = self.messages.insert(message);
        if message.from == message.to {
            return self.take(Step::MessageArrive, slot);
        }
        let time_ns = self.links.send(message.from, self.now_ns, message.bytes);
        self.plan(time_ns, Step::MessageReachLink, slot);
    }

    /// Lets the next event happen, unless there is none by `deadline_ns`.
    pub fn step(&mut self, deadline_ns: u64) -> bool {
        match self.agenda.peek() {
            Some(&Planned { time_ns, step, slot, .. }) if time_ns <= deadline_ns => {
                self.agenda.pop();
                self.now_ns = time_ns;
                self.take(step, slot as usize);
                true
            }
            _ => false,
        }
    }

    fn plan(&mut self, time_ns: u64, step: Step, slot: usize) {
        if time_ns <= self.now_ns {
            self.take(step, slot);
        } else {
            self.defer(time_ns, step, slot);
        }
    }

    fn defer(&mut self, time_ns: u64, step: Step, slot: usize) {
        self.planned += 1;
        self.agenda.push(Planned { time_ns, order: self.planned, step, slot: slot as u32 });
    }

    fn take(&mut self, step: Step, slot: usize) {
        match step {
            Step::MessageReachLink => {
                let Message { to, bytes, .. } = self.messages.values[slot];
                let time_ns = self.links.receive(Port::Node(to), self.now_ns, bytes);
                self.plan(time_ns, Step::MessageArrive, slot);
            }
            Step::MessageArrive => {
                self.finished.push_back(Event::Message(self.messages.values[slot]));
                self.messages.free.push(slot);
            }
            _ => self.advance_job(step, slot),
        }
    }

    fn advance_job(&mut self, step: Step, slot: usize) {
        let (now_ns, job) = (self.now_ns, &mut self.jobs.values[slot]);
        let request = job.timeline.request;
        let member = &mut self.members[request.disk as usize];
        let node = request.disk / self.disks_per_node;
        match step {
            Step::ReachDisk => {
                member.enqueue(slot, request.offset..request.end(), job.write);
                self.start_next(request.disk);
            }
            Step::FirstByte => {
                let time_ns = member.last_byte_ns(now_ns, request.length);
                self.plan(time_ns, Step::LastByte, slot);
            }
            Step::LastByte => {
                member.finish(now_ns, &mut job.timeline);
                // The bus carries the data while the disk is still supplying it.
                let start_ns = job.timeline.start_ns(Phase::Transfer);
                let time_ns = self.links.cross_bus(node, start_ns, request.length);
                self.plan(time_ns, Step::ReachNode, slot);
                self.start_next(request.disk);
            }
            Step::ReachNode if job.remote => {
                let time_ns = self.links.send(node, now_ns, request.length);
                self.plan(time_ns, Step::ReachClientLink, slot);
            }
            Step::ReachClientLink => {
                let time_ns =
                    self.links.receive(Port::Client(request.client), now_ns, request.length);
                self.plan(time_ns, Step::Complete, slot);
            }
            _ => {
                job.timeline.end(Phase::Delivery, now_ns);
                job.timeline.add_to(&mut member.stats);
                self.timelines.iter_mut().for_each(|timelines| timelines.push(job.timeline));
                self.finished
                    .push_back(Event::Read(Completion::new(request, Ok(Bytes::default()))));
                self.jobs.free.push(slot);
            }
        }
    }

    /// Always goes through the agenda, so that a queue of instant requests does not recurse.
    fn start_next(&mut self, disk: u32) {
        let member = &mut self.members[disk as usize];
        match member.start(self.now_ns, &mut self.jobs.values, &mut self.random) {
            Some((job, Started::FirstByte(time_ns))) => self.defer(time_ns, Step::FirstByte, job),
            Some((job, Started::LastByte(time_ns))) => self.defer(time_ns, Step::LastByte, job),
            None => {}
        }
    }
}
