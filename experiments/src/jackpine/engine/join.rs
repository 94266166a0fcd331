//! Joins, through the kept indexes or by any join algorithm.

use std::{borrow::Cow, collections::BTreeMap, ops::Range, sync::Mutex};

use rayon::prelude::*;
use tilelab_engine::{
    Result,
    geometry::Geometries,
    layer::Values,
    predicate::{Predicate, Refiner},
    registry::Strategy,
};
use tilelab_indexes::join::{RunJoin, join};

use super::{Session, Source};
use crate::{
    jackpine::query::{Output, Rows},
    suite::Answer,
};

type Pair = [u32; 2];

/// Rows that one task searches the index for.
const SEARCHES_PER_TASK: usize = 128;
/// Bounds on the candidates of a task. One large polygon can own most of them, so they are shared
/// out after the search.
pub const TESTS_PER_TASK: (usize, usize) = (16, 256);

impl Session<'_> {
    pub(super) fn join(
        &self,
        left_rows: &Rows,
        predicate: Predicate,
        right_rows: &Rows,
        output: Output,
    ) -> Result<Answer> {
        let (left, right) = (&self.source(left_rows), &self.source(right_rows));
        let kept = || KeptJoin::new(self, left, predicate, right);
        let all = || match &self.choice.join {
            Some(algorithm) => self.by_algorithm(algorithm, left, predicate, right),
            None => Ok(kept().all()),
        };
        Ok(match output {
            Output::Pairs => Answer::of_pairs(all()?),
            Output::FirstPairs(count) => Answer::of_pairs(kept().first(count, false)),
            Output::FirstLeft(count) => Answer::of_keys(distinct_left(&kept().first(count, true))),
            Output::Left => Answer::of_keys(distinct_left(&all()?)),
            Output::CountLeft => Answer::of_row(&[], &[distinct_left(&all()?).len() as f64]),
            Output::MeanByRight(name) => means(&all()?, self.data.column(left_rows.table, name)),
        })
    }

    fn by_algorithm(
        &self,
        algorithm: &Strategy<RunJoin>,
        left: &Source<'_>,
        predicate: Predicate,
        right: &Source<'_>,
    ) -> Result<Vec<Pair>> {
        let ((left, left_rows), (right, right_rows)) = (filtered(left)?, filtered(right)?);
        let original = |rows: &[u32], row: u32| rows.get(row as usize).copied().unwrap_or(row);
        let pairs = Mutex::new(Vec::new());
        join(algorithm, &left, predicate, &right, &self.choice.join_options, &|batch| {
            let batch =
                batch.iter().map(|&(a, b)| [original(&left_rows, a), original(&right_rows, b)]);
            pairs.lock().expect("no holder panics").extend(batch);
            Ok(())
        })?;
        Ok(pairs.into_inner().expect("no holder panics"))
    }
}

/// The rows that pass, with their numbers in the table unless those are unchanged.
fn filtered<'a>(source: &Source<'a>) -> Result<(Cow<'a, Geometries>, Vec<u32>)> {
    if source.filters.is_empty() {
        return Ok((Cow::Borrowed(source.geometries), Vec::new()));
    }
    let rows: Vec<u32> = source.rows(0..source.geometries.len()).collect();
    Ok((Cow::Owned(source.geometries.select(rows.iter().map(|&row| row as usize))?), rows))
}

/// An indexed nested loop, as a database runs it.
struct KeptJoin<'a> {
    left: &'a Source<'a>,
    predicate: Predicate,
    right: &'a Source<'a>,
    refiner: Box<dyn Refiner + 'a>,
}

impl<'a> KeptJoin<'a> {
    fn new(
        session: &Session<'_>,
        left: &'a Source<'a>,
        predicate: Predicate,
        right: &'a Source<'a>,
    ) -> Self {
        // Disjoint pairs are what is left when the intersecting ones are known.
        let tested =
            if predicate == Predicate::Disjoint { Predicate::Intersects } else { predicate };
        let make = session.choice.join_options.refiner.make;
        Self { left, predicate, right, refiner: make(left.geometries, tested, right.geometries) }
    }

    fn all(&self) -> Vec<Pair> {
        let (left_rows, right_rows) = (self.left.geometries.len(), self.right.geometries.len());
        let found = self.matches(left_rows <= right_rows, 0..left_rows.min(right_rows));
        if self.predicate == Predicate::Disjoint { self.all_but(found) } else { found }
    }

    /// Searches for ever more left rows, in order, until it has enough pairs.
    fn first(&self, count: usize, one_per_left_row: bool) -> Vec<Pair> {
        let (mut pairs, mut done, rows) = (Vec::new(), 0, self.left.geometries.len());
        while pairs.len() < count && done < rows {
            let end = rows.min(done + done / 2 + 1);
            let mut batch = self.matches(true, done..end);
            batch.sort_unstable();
            batch.dedup_by(|a, b| one_per_left_row && a[0] == b[0]);
            pairs.append(&mut batch);
            done = end;
        }
        pairs.truncate(count);
        pairs
    }

    /// The pairs that pass the refiner, of some rows of one side.
    fn matches(&self, left_asks: bool, rows: Range<usize>) -> Vec<Pair> {
        let task = |first: usize| {
            self.candidates(left_asks, first..rows.end.min(first + SEARCHES_PER_TASK))
        };
        let candidates: Vec<_> =
            rows.clone().into_par_iter().step_by(SEARCHES_PER_TASK).map(task).collect();
        let is_self_join = std::ptr::eq(self.left.geometries, self.right.geometries);
        // PostGIS too finds a geometry equal to itself without relating it.
        let is_trivial = |a, b| is_self_join && a == b && self.predicate == Predicate::Equals;
        let (least, most) = TESTS_PER_TASK;
        let candidates = candidates.concat().into_par_iter().with_min_len(least).with_max_len(most);
        candidates.filter(|&[a, b]| is_trivial(a, b) || self.refiner.holds(a, b)).collect()
    }

    fn candidates(&self, left_asks: bool, rows: Range<usize>) -> Vec<Pair> {
        let (asking, indexed) =
            if left_asks { (self.left, self.right) } else { (self.right, self.left) };
        let (mut pairs, mut found) = (Vec::new(), Vec::new());
        for row in asking.rows(rows) {
            let window = asking.geometries.bounds(row as usize).grown(self.predicate.reach());
            indexed.index.window(&window, &mut found);
            let passing = found.drain(..).filter(|&other| indexed.passes(other));
            pairs.extend(passing.map(|other| if left_asks { [row, other] } else { [other, row] }));
        }
        pairs
    }

    fn all_but(&self, mut meeting: Vec<Pair>) -> Vec<Pair> {
        meeting.par_sort_unstable();
        let [left, right]: [Vec<u32>; 2] =
            [self.left, self.right].map(|side| side.rows(0..side.geometries.len()).collect());
        let mut pairs = Vec::with_capacity(left.len() * right.len() - meeting.len());
        let mut meeting = meeting.into_iter().peekable();
        for row in left {
            let mut rest = &right[..];
            while let Some([_, met]) = meeting.next_if(|pair| pair[0] == row) {
                let (before, after) = rest.split_at(rest.partition_point(|&other| other < met));
                pairs.extend(before.iter().map(|&other| [row, other]));
                rest = &after[1..];
            }
            pairs.extend(rest.iter().map(|&other| [row, other]));
        }
        pairs
    }
}

fn distinct_left(pairs: &[Pair]) -> Vec<u32> {
    let mut rows: Vec<u32> = pairs.iter().map(|pair| pair[0]).collect();
    rows.sort_unstable();
    rows.dedup();
    rows
}

fn means(pairs: &[Pair], values: &Values) -> Answer {
    let mut groups = BTreeMap::<u32, (f64, f64)>::new();
    for &[left, right] in pairs {
        let (sum, count) = groups.entry(right).or_default();
        if let Some(value) = values.real(left as usize) {
            (*sum, *count) = (*sum + value, *count + 1.0);
        }
    }
    let mut answer = Answer::default();
    groups.into_iter().for_each(|(row, (sum, count))| answer.push(&[row], &[sum / count]));
    answer
}
