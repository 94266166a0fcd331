//! One query on the simulated cluster.

use rand::RngExt;
use tilelab_engine::Result;
use tilelab_sim::Farm;

use super::{
    back_end::BackEnd,
    choice::{Choice, Model},
    compositor::{Compositor, Task},
    database::Database,
    front_end,
    outcome::{Counted, NodeOutcome, Outcome, Traffic},
    query::{Image, Query},
};
use crate::experiment::random;

/// Every run starts cold. Repeats differ in the platters' angles and the schedules' random choices.
pub fn run(
    database: &Database,
    choice: &Choice,
    model: &Model,
    query: &Query,
    repeat: usize,
) -> Result<(Outcome, Farm)> {
    let mut random = random(database.seed, &format!("cluster {repeat}"));
    let farm = Farm::new(&model.farm, random.random())?;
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
    let times = model.cluster.run(&farm, |node, host| {
        let (back_end, compositor, traffic) = &mut nodes[node as usize];
        back_end.turn(&mut Counted(host, traffic), compositor)
    })?;

    let image = costs.map(|_| {
        let mut image = Image::blank(query, query.frame.whole());
        nodes.iter().for_each(|(_, compositor, _)| compositor.deliver(&mut image));
        image
    });
    let outcome = |((_, compositor, traffic), times)| NodeOutcome::new(compositor, traffic, times);
    Ok((Outcome { nodes: nodes.into_iter().zip(times).map(outcome).collect(), image }, farm))
}
