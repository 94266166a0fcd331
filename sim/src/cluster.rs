//! A program on each node of a farm, with one processor to a node.

use std::{
    collections::{BTreeMap, HashMap, VecDeque},
    time::Duration,
};

use tilelab_engine::{
    Error, Result,
    device::{Bytes, Request},
    host::{Host, Notice, Parcel, Turn},
};

use crate::{
    Event, Farm, Message,
    spec::check::{RATE_MB_PER_S, optional},
};

/// What a node's operations cost, besides the farm's own times.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Cluster {
    /// If false, reads finish at once and no disk moves.
    pub has_io: bool,
    /// If false, parcels arrive as soon as there is room for them, and cost nothing.
    pub has_communication: bool,
    /// How fast a processor copies a parcel to or from the network. It computes nothing meanwhile.
    /// `None` leaves the processor free.
    pub copy_mb_per_s: Option<f64>,
}

impl Default for Cluster {
    fn default() -> Self {
        Self { has_io: true, has_communication: true, copy_mb_per_s: None }
    }
}

/// How one node's processor spent its time. The rest it waited.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct NodeTimes {
    /// What its program charged.
    pub computing: Duration,
    /// Copying parcels.
    pub copying: Duration,
    /// When its program was done.
    pub finished: Duration,
}

impl Cluster {
    /// Checks every figure, as [`run`](Self::run) does.
    pub fn validate(&self) -> Result<()> {
        Ok(optional("copy_mb_per_s", self.copy_mb_per_s, RATE_MB_PER_S)?)
    }

    /// Gives each node of an idle farm turns until all are done. Within a turn, a node sees what
    /// had finished when the turn began. Nodes that would wait for ever are an error.
    pub fn run(
        &self,
        farm: &Farm,
        mut turn: impl FnMut(u32, &mut dyn Host) -> Result<Turn>,
    ) -> Result<Vec<NodeTimes>> {
        self.validate()?;
        let nodes = (0..farm.nodes()).map(|_| Node::default()).collect();
        let (agenda, in_flight) = (BTreeMap::new(), HashMap::new());
        let mut run = Run { cluster: *self, farm, nodes, agenda, in_flight, serial: 0 };
        (0..farm.nodes()).for_each(|node| run.plan(farm.now(), node, Action::Turn));
        loop {
            let deadline = run.agenda.first_key_value().map(|(&(time, _), _)| time);
            if let Some(event) = farm.next_event(deadline) {
                run.deliver(event)?;
            } else if let Some((_, (node, action))) = run.agenda.pop_first() {
                run.act(node, action, &mut turn)?;
            } else {
                break;
            }
        }
        match run.nodes.iter().position(|node| node.is_waiting) {
            Some(node) => Err(Error::invalid(format!("deadlock: node {node} waits for ever"))),
            None => Ok(run.nodes.iter().map(|node| node.times).collect()),
        }
    }
}

#[derive(Default)]
struct Node {
    inbox: VecDeque<Notice>,
    is_waiting: bool,
    posted_receives: usize,
    /// Parcels for this node that it has no room for yet, with their senders.
    offered: VecDeque<(u32, Parcel)>,
    times: NodeTimes,
}

enum Action {
    Turn,
    Read(Request),
    Send(u32, Parcel),
    Receive,
}

struct Run<'a> {
    cluster: Cluster,
    farm: &'a Farm,
    nodes: Vec<Node>,
    /// A node's clock runs ahead of the farm's during its turn, so what it starts waits here.
    agenda: BTreeMap<(Duration, u64), (u32, Action)>,
    in_flight: HashMap<u64, Parcel>,
    serial: u64,
}

impl Run<'_> {
    fn plan(&mut self, time: Duration, node: u32, action: Action) {
        self.serial += 1;
        self.agenda.insert((time, self.serial), (node, action));
    }

    fn act(
        &mut self,
        node: u32,
        action: Action,
        turn: &mut impl FnMut(u32, &mut dyn Host) -> Result<Turn>,
    ) -> Result<()> {
        match action {
            Action::Turn => {
                let mut host = SimulatedHost { clock: self.farm.now(), run: self, node };
                let (outcome, clock) = (turn(node, &mut host)?, host.clock);
                let state = &mut self.nodes[node as usize];
                match outcome {
                    Turn::Done => state.times.finished = clock,
                    Turn::Waiting if clock == self.farm.now() => state.is_waiting = true,
                    Turn::Waiting | Turn::Busy => self.plan(clock, node, Action::Turn),
                }
            }
            Action::Read(request) if self.farm.node_of(request.disk) != node => {
                return Err(Error::invalid(format!("node {node} has no disk {}", request.disk)));
            }
            Action::Read(request) if self.cluster.has_io => self.farm.submit_local(&[request]),
            Action::Read(request) => self.notify(node, Notice::Read(request, Bytes::default())),
            Action::Send(to, parcel) => {
                let missing = || Error::invalid(format!("there is no node {to}"));
                let receiver = self.nodes.get_mut(to as usize).ok_or_else(missing)?;
                receiver.offered.push_back((node, parcel));
                self.start_transfer(to)?;
            }
            Action::Receive => {
                self.nodes[node as usize].posted_receives += 1;
                self.start_transfer(node)?;
            }
        }
        Ok(())
    }

    /// Pairs the oldest parcel for a node with a posted receive, if there are both.
    fn start_transfer(&mut self, to: u32) -> Result<()> {
        let receiver = &mut self.nodes[to as usize];
        let has_room = receiver.posted_receives > 0;
        let Some((from, parcel)) = receiver.offered.pop_front_if(|_| has_room) else {
            return Ok(());
        };
        receiver.posted_receives -= 1;
        if !self.cluster.has_communication {
            self.hand_over(from, to, parcel);
            return Ok(());
        }
        self.serial += 1;
        self.farm.send(Message::new(self.serial, from, to, parcel.length))?;
        self.in_flight.insert(self.serial, parcel);
        Ok(())
    }

    fn deliver(&mut self, event: Event) -> Result<()> {
        match event {
            Event::Read(done) => {
                let data = done.result.map_err(|cause| Error::invalid(cause.to_string()))?;
                self.notify(self.farm.node_of(done.request.disk), Notice::Read(done.request, data));
            }
            Event::Message(Message { tag, from, to, .. }) => {
                let parcel = self.in_flight.remove(&tag);
                parcel.into_iter().for_each(|parcel| self.hand_over(from, to, parcel));
            }
        }
        Ok(())
    }

    fn hand_over(&mut self, from: u32, to: u32, parcel: Parcel) {
        self.notify(from, Notice::Sent(parcel.tag));
        self.notify(to, Notice::Received(parcel));
    }

    fn notify(&mut self, node: u32, notice: Notice) {
        let state = &mut self.nodes[node as usize];
        state.inbox.push_back(notice);
        if std::mem::take(&mut state.is_waiting) {
            self.plan(self.farm.now(), node, Action::Turn);
        }
    }
}

struct SimulatedHost<'r, 'a> {
    run: &'r mut Run<'a>,
    node: u32,
    clock: Duration,
}

impl SimulatedHost<'_, '_> {
    fn state(&mut self) -> &mut Node {
        &mut self.run.nodes[self.node as usize]
    }

    fn copy(&mut self, parcel: &Parcel) {
        let Cluster { has_communication: true, copy_mb_per_s: Some(rate), .. } = self.run.cluster
        else {
            return;
        };
        let time = Duration::from_nanos((parcel.length as f64 * 1e3 / rate).round() as u64);
        self.clock += time;
        self.state().times.copying += time;
    }
}

impl Host for SimulatedHost<'_, '_> {
    fn start_read(&mut self, request: Request) {
        self.run.plan(self.clock, self.node, Action::Read(request));
    }

    fn start_send(&mut self, to: u32, parcel: Parcel) {
        self.copy(&parcel);
        self.run.plan(self.clock, self.node, Action::Send(to, parcel));
    }

    fn post_receive(&mut self) {
        self.run.plan(self.clock, self.node, Action::Receive);
    }

    fn poll(&mut self) -> Result<Option<Notice>> {
        let notice = self.state().inbox.pop_front();
        if let Some(Notice::Received(parcel)) = &notice {
            self.copy(parcel);
        }
        Ok(notice)
    }

    fn charge(&mut self, time: Duration) {
        self.clock += time;
        self.state().times.computing += time;
    }
}
