//! The definitions of the three queries, as plain loops.

use std::collections::{BTreeMap, BTreeSet};

use tilelab_engine::{geometry::Rect, tracks::Fix};
use tilelab_indexes::moving::Query;

fn is_inside(area: Rect, x: f64, y: f64) -> bool {
    area.min.x <= x && x <= area.max.x && area.min.y <= y && y <= area.max.y
}

pub fn predicted(fix: &Fix, at: i64) -> [f64; 2] {
    let seconds = (i128::from(at) - i128::from(fix.time)) as f64 / 1e6;
    let [vx, vy] = fix.velocity;
    [fix.position.x + f64::from(vx) * seconds, fix.position.y + f64::from(vy) * seconds]
}

fn latest(fixes: &[Fix]) -> impl Iterator<Item = &Fix> {
    let rank = |fix: &Fix| (fix.time, fix.position.x, fix.position.y, fix.velocity);
    let mut latest = BTreeMap::new();
    for fix in fixes {
        let best = latest.entry(fix.object).or_insert(fix);
        if rank(fix) > rank(best) {
            *best = fix;
        }
    }
    latest.into_values()
}

pub fn answer(fixes: &[Fix], query: &Query) -> Vec<u32> {
    let objects: BTreeSet<u32> = match *query {
        Query::Past { area, during } => fixes
            .iter()
            .filter(|fix| during.from <= fix.time && fix.time <= during.to)
            .filter(|fix| is_inside(area, fix.position.x, fix.position.y))
            .map(|fix| fix.object)
            .collect(),
        Query::Present { area, since } => latest(fixes)
            .filter(|fix| fix.time >= since && is_inside(area, fix.position.x, fix.position.y))
            .map(|fix| fix.object)
            .collect(),
        Query::Predictive { area, at, since } => latest(fixes)
            .filter(|fix| {
                let [x, y] = predicted(fix, at);
                fix.time >= since && is_inside(area, x, y)
            })
            .map(|fix| fix.object)
            .collect(),
        _ => panic!("the oracle does not know {query:?}"),
    };
    objects.into_iter().collect()
}
