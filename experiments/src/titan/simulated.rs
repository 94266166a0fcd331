//! One query on the simulated cluster.

use std::collections::HashMap;

use rand::RngExt;
use tilelab_engine::{
    Result,
    device::Request,
    host::{Host, Notice, Parcel},
};
use tilelab_sim::{Farm, NodeTimes};

use super::{
    back_end::BackEnd,
    choice::Choice,
    compositor::{Compositor, Task},
    database::Database,
    front_end,
    query::{Image, Query},
};
use crate::experiment::random;

/// What a run did.
pub struct Outcome {
    pub farm: Farm,
    pub nodes: Vec<NodeOutcome>,
    /// `None` if computation was off.
    pub image: Option<Image>,
}

#[derive(Default)]
pub struct NodeOutcome {
    pub times: NodeTimes,
    pub traffic: Traffic,
    pub processed: Vec<u32>,
    pub mapped: u64,
    pub composited: u64,
}

/// What a node asked of its host.
#[derive(Default)]
pub struct Traffic {
    pub reads: Vec<Request>,
    pub messages: u64,
    pub bytes_sent: u64,
}

impl Traffic {
    /// The reads that do not begin where the last on their disk ended.
    pub fn seeks(&self) -> usize {
        let mut ends = HashMap::new();
        self.reads
            .iter()
            .filter(|read| ends.insert(read.disk, read.end()) != Some(read.offset))
            .count()
    }
}

struct Counted<'a>(&'a mut dyn Host, &'a mut Traffic);

impl Host for Counted<'_> {
    fn start_read(&mut self, request: Request) {
        self.1.reads.push(request);
        self.0.start_read(request);
    }

    fn start_send(&mut self, to: u32, parcel: Parcel) {
        self.1.messages += 1;
        self.1.bytes_sent += parcel.length;
        self.0.start_send(to, parcel);
    }

    fn post_receive(&mut self) {
        self.0.post_receive();
    }

    fn poll(&mut self) -> Result<Option<Notice>> {
        self.0.poll()
    }

    fn charge(&mut self, time: std::time::Duration) {
        self.0.charge(time);
    }
}

/// Every run starts cold. Repeats differ in the platters' angles and the schedules' random choices.
pub fn run(database: &Database, choice: &Choice, query: &Query, repeat: usize) -> Result<Outcome> {
    let mut random = random(database.seed, &format!("cluster {repeat}"));
    let farm = Farm::new(&choice.farm, random.random())?;
    farm.record_timelines();
    let (stored, parts) = (database.stored(&choice.schemes)?, query.frame.parts(choice.nodes));
    let (&Database { swath, scene, .. }, &Choice { partitioning, costs, .. }) = (database, choice);
    let task = Task { swath, scene, query, parts: &parts, partitioning, costs };
    let orders = front_end::plan(database.index(), &stored, query, &parts, partitioning);
    let node = |(number, orders)| {
        let back_end = BackEnd::new(orders, choice.limits, &mut random);
        (back_end, Compositor::new(task, number), Traffic::default())
    };
    let mut nodes: Vec<_> = orders.into_iter().enumerate().map(node).collect();
    let times = choice.cluster.run(&farm, |node, host| {
        let (back_end, compositor, traffic) = &mut nodes[node as usize];
        back_end.turn(&mut Counted(host, traffic), compositor)
    })?;

    let image = costs.map(|_| {
        let mut image = Image::blank(query, query.frame.whole());
        nodes.iter().for_each(|(_, compositor, _)| compositor.deliver(&mut image));
        image
    });
    let outcome = |((_, compositor, traffic), times)| {
        let Compositor { processed, mapped, composited, .. } = compositor;
        NodeOutcome { times, traffic, processed, mapped, composited }
    };
    Ok(Outcome { farm, nodes: nodes.into_iter().zip(times).map(outcome).collect(), image })
}
