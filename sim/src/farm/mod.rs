//! Many disks on one simulated clock.

mod links;
mod member;
mod simulation;
mod spec;
mod stats;

use std::{
    io,
    sync::{Mutex, MutexGuard},
    time::Duration,
};

use member::Member;
use simulation::Simulation;
pub use spec::{FarmSpec, MAX_DISKS, Network};
pub use stats::{DiskStats, Phase, Timeline};
use tilelab_engine::{
    Error, Result,
    device::{Completion, Device, Request},
    sync::lock,
};

/// Data on its way from one node to another.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Message {
    /// The sender's own mark.
    pub tag: u64,
    /// The sending node.
    pub from: u32,
    /// The receiving node.
    pub to: u32,
    /// Its size.
    pub bytes: u64,
}

impl Message {
    /// A message with these fields.
    pub fn new(tag: u64, from: u32, to: u32, bytes: u64) -> Self {
        Self { tag, from, to, bytes }
    }
}

/// Something that has finished.
#[derive(Debug)]
#[non_exhaustive]
pub enum Event {
    /// A read has reached whoever asked for it, or was refused.
    Read(Completion),
    /// A message has reached its node.
    Message(Message),
}

/// Simulated disks behind buses and a network.
///
/// Whatever is submitted or sent starts at the clock's present time. The clock moves only while
/// the caller waits, in [`reap`](Device::reap), [`next_event`](Self::next_event) or
/// [`advance_to`](Self::advance_to). The same seed and the same calls give the same times.
///
/// ```
/// use tilelab_engine::device::{Device, Request};
/// use tilelab_sim::{DeviceSpec, Farm, FarmSpec, spec::SolidStateSpec};
///
/// let ssd = DeviceSpec::SolidState(SolidStateSpec::new(100.0, 8, 500.0));
/// let farm = Farm::new(&FarmSpec::new(ssd, 2), 1)?;
/// farm.submit(&[Request::new(0, 0, 0, 1_000_000), Request::new(1, 1, 0, 1_000_000)]);
/// while farm.reap().is_some() {}
/// assert_eq!(farm.now().as_micros(), 2100);
/// # Ok::<(), tilelab_engine::Error>(())
/// ```
pub struct Farm(Mutex<Simulation>);

impl Farm {
    /// A farm at a cold start: see [`reset`](Self::reset).
    pub fn new(spec: &FarmSpec, seed: u64) -> Result<Self> {
        Simulation::new(spec, seed).map(|simulation| Self(Mutex::new(simulation)))
    }

    fn lock(&self) -> MutexGuard<'_, Simulation> {
        lock(&self.0)
    }

    /// Back to time 0, with empty queues, caches and statistics and every arm on cylinder 0.
    /// The seed decides the platters' angles and an object store's latencies.
    pub fn reset(&self, seed: u64) {
        self.lock().reset(seed);
    }

    /// The number of disks.
    pub fn disks(&self) -> u32 {
        self.lock().members.len() as u32
    }

    /// The number of nodes.
    pub fn nodes(&self) -> u32 {
        self.lock().links.nodes()
    }

    /// The node that holds `disk`.
    pub fn node_of(&self, disk: u32) -> u32 {
        disk / self.lock().disks_per_node
    }

    /// Fails unless `disk` exists and can hold `bytes`. A read past its end fails likewise.
    pub fn check_fits(&self, disk: u32, bytes: u64) -> Result<()> {
        self.lock().check_fits(disk, bytes.into())
    }

    /// The time on the farm's clock.
    pub fn now(&self) -> Duration {
        Duration::from_nanos(self.lock().now_ns)
    }

    /// Queues reads by each disk's own node: they cross its bus, but not the network.
    pub fn submit_local(&self, requests: &[Request]) {
        let mut simulation = self.lock();
        requests.iter().for_each(|&request| simulation.submit(request, false, true));
    }

    pub(crate) fn submit_write(&self, request: Request) {
        self.lock().submit(request, true, true);
    }

    /// Starts a message. One from a node to itself arrives at once.
    pub fn send(&self, message: Message) -> Result<()> {
        let mut simulation = self.lock();
        let (node, last) = (message.from.max(message.to), simulation.links.nodes() - 1);
        if node > last {
            return Err(Error::invalid(format!(
                "there is no node {node}: the nodes are 0 to {last}"
            )));
        }
        simulation.send(message);
        Ok(())
    }

    /// Waits for the next read or message to finish, but not past `deadline`.
    ///
    /// `None` means that the clock has reached the deadline or, without one, that nothing is in
    /// flight. The clock never goes back.
    pub fn next_event(&self, deadline: Option<Duration>) -> Option<Event> {
        let mut simulation = self.lock();
        let deadline_ns = deadline.map(nanoseconds);
        while simulation.finished.is_empty() {
            if !simulation.step(deadline_ns.unwrap_or(u64::MAX)) {
                simulation.now_ns = simulation.now_ns.max(deadline_ns.unwrap_or(0));
                break;
            }
        }
        simulation.finished.pop_front()
    }

    /// Moves the clock on to `time`. What finishes meanwhile waits to be collected.
    pub fn advance_to(&self, time: Duration) {
        let mut simulation = self.lock();
        while simulation.step(nanoseconds(time)) {}
        simulation.now_ns = simulation.now_ns.max(nanoseconds(time));
    }

    /// What each disk has done since the last reset.
    pub fn stats(&self) -> Vec<DiskStats> {
        self.lock().members.iter().map(|member| member.stats).collect()
    }

    /// Starts to keep the timeline of every request that completes.
    pub fn record_timelines(&self) {
        self.lock().timelines.get_or_insert_default();
    }

    /// Stops that, and returns them in order of completion.
    pub fn take_timelines(&self) -> Vec<Timeline> {
        self.lock().timelines.take().unwrap_or_default()
    }
}

fn nanoseconds(time: Duration) -> u64 {
    time.as_nanos().try_into().unwrap_or(u64::MAX)
}

impl Device for Farm {
    fn submit(&self, requests: &[Request]) {
        let mut simulation = self.lock();
        requests.iter().for_each(|&request| simulation.submit(request, false, false));
    }

    /// Messages that arrive meanwhile stay for [`Farm::next_event`].
    fn reap(&self) -> Option<Completion> {
        let mut simulation = self.lock();
        let mut position = 0;
        loop {
            match simulation.finished.get(position) {
                Some(Event::Read(_)) => break,
                Some(_) => position += 1,
                None if !simulation.has_requests() => return None,
                None => _ = simulation.step(u64::MAX),
            }
        }
        match simulation.finished.remove(position)? {
            Event::Read(completion) => Some(completion),
            Event::Message(_) => None,
        }
    }

    /// Empties the drives' caches. Unlike [`Farm::reset`], it leaves the clock and arms alone.
    fn evict(&self) -> io::Result<()> {
        self.lock().members.iter_mut().for_each(Member::empty_cache);
        Ok(())
    }

    fn describe(&self) -> String {
        "simulated".into()
    }

    fn simulated_time(&self) -> Option<Duration> {
        Some(self.now())
    }
}
