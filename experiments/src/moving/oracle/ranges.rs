//! Range answers against the promise of visibility: a query sees every fix whose insert returned
//! before it began, may see those whose insert overlapped it, and sees no others.

use rayon::prelude::*;
use tilelab_engine::tracks::Fix;
use tilelab_indexes::moving::Query;

use crate::moving::feed::{Answer, Insert};

/// Whether an object may be in an answer, and whether it must.
#[derive(Clone, Copy, Default)]
struct Verdict {
    may: bool,
    must: bool,
}

/// The `stream` is in order of time, and `inserts` in the order of the stream.
pub fn check_answers(
    stream: &[Fix],
    objects: usize,
    inserts: &[Insert],
    answers: &[Answer],
) -> Option<String> {
    let mut answers: Vec<&Answer> = answers.iter().collect();
    answers.sort_by_key(|answer| answer.turns.begin);
    let share = answers.len().div_ceil(rayon::current_num_threads()).max(1);
    answers.par_chunks(share).find_map_first(|answers| {
        let mut history = History { stream, inserts, settled: 0, latest: vec![None; objects] };
        answers.iter().find_map(|answer| {
            let fault = fault(&history.verdicts(answer), &answer.objects)?;
            Some(format!("{fault} in the answer to {:?}", answer.query))
        })
    })
}

struct History<'a> {
    stream: &'a [Fix],
    inserts: &'a [Insert],
    /// This many of the first inserts had returned before the last query began.
    settled: usize,
    /// Each object's last fix among those.
    latest: Vec<Option<&'a Fix>>,
}

impl History<'_> {
    /// Answers must come in the order in which they began.
    fn verdicts(&mut self, answer: &Answer) -> Vec<Verdict> {
        let is_sure = |insert: &Insert| insert.turns.end < answer.turns.begin;
        let is_possible = |insert: &&Insert| insert.turns.begin < answer.turns.end;
        let holds = |fix: &Fix| holds(&answer.query, fix);
        if let Query::Past { during, .. } = answer.query {
            let start = self.stream.partition_point(|fix| fix.time < during.from);
            let end = self.stream.partition_point(|fix| fix.time <= during.to);
            let mut verdicts = vec![Verdict::default(); self.latest.len()];
            let meets = |insert: &&Insert| insert.fixes.start < end && start < insert.fixes.end;
            for insert in self.inserts.iter().filter(meets).filter(is_possible) {
                for fix in self.stream[insert.fixes.clone()].iter().filter(|fix| holds(fix)) {
                    let verdict = &mut verdicts[fix.object as usize];
                    *verdict = Verdict { may: true, must: verdict.must || is_sure(insert) };
                }
            }
            return verdicts;
        }

        while let Some(insert) = self.inserts.get(self.settled).filter(|insert| is_sure(insert)) {
            for fix in &self.stream[insert.fixes.clone()] {
                self.latest[fix.object as usize] = Some(fix);
            }
            self.settled += 1;
        }
        let certain = |holds| Verdict { may: holds, must: holds };
        let mut verdicts: Vec<_> =
            self.latest.iter().map(|fix| certain(fix.is_some_and(holds))).collect();
        // The latest fix seen is the last sure one, or any later one that may have been seen.
        for insert in self.inserts[self.settled..].iter().filter(is_possible) {
            for fix in &self.stream[insert.fixes.clone()] {
                let (verdict, holds) = (&mut verdicts[fix.object as usize], holds(fix));
                let either = Verdict { may: verdict.may || holds, must: verdict.must && holds };
                *verdict = if is_sure(insert) { certain(holds) } else { either };
            }
        }
        verdicts
    }
}

/// Whether a fix would put its object in the answer.
fn holds(query: &Query, fix: &Fix) -> bool {
    let (area, counts, ahead) = match *query {
        Query::Past { area, during } => (area, (during.from..=during.to).contains(&fix.time), 0),
        Query::Present { area, since } => (area, fix.time >= since, 0),
        Query::Predictive { area, at, since } => (area, fix.time >= since, at - fix.time),
        _ => unreachable!("no other query is asked"),
    };
    let moved = |at: f64, speed: f32| at + f64::from(speed) * (ahead as f64 / 1e6);
    counts
        && (area.min.x..=area.max.x).contains(&moved(fix.position.x, fix.velocity[0]))
        && (area.min.y..=area.max.y).contains(&moved(fix.position.y, fix.velocity[1]))
}

fn fault(verdicts: &[Verdict], found: &[u32]) -> Option<String> {
    if let Some(pair) = found.windows(2).find(|pair| pair[0] >= pair[1]) {
        return Some(format!("object {} is repeated or out of order", pair[1]));
    }
    let is_allowed = |object: u32| verdicts.get(object as usize).is_some_and(|verdict| verdict.may);
    if let Some(object) = found.iter().find(|&&object| !is_allowed(object)) {
        return Some(format!("object {object} does not belong"));
    }
    let mut needed = (0..).zip(verdicts).filter(|(_, verdict)| verdict.must);
    let (object, _) = needed.find(|(object, _)| found.binary_search(object).is_err())?;
    Some(format!("object {object} is missing"))
}
