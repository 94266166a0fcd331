//! Building an index, behind the checks that all of them need.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use tilelab_engine::{Error, Result, tracks::Fix};

use super::{MovingIndex, MovingOptions, MovingStats, Query, QueryKind};

type Build = fn(&MovingOptions) -> Result<Box<dyn MovingIndex>>;

/// The queries that an index answers, and the way to build it.
#[derive(Clone, Copy, Debug)]
pub struct MakeMovingIndex {
    kinds: &'static [QueryKind],
    build: Build,
}

impl MakeMovingIndex {
    /// Declares an index. It is given only sound options, finite fixes, and queries of these kinds
    /// whose area and times are not empty.
    pub const fn new(kinds: &'static [QueryKind], build: Build) -> Self {
        Self { kinds, build }
    }

    /// The kinds of query that it answers. Any other is an error.
    pub fn kinds(&self) -> &'static [QueryKind] {
        self.kinds
    }

    /// Whether it answers this kind.
    pub fn answers(&self, kind: QueryKind) -> bool {
        self.kinds.contains(&kind)
    }

    /// An empty index. It refuses the whole of a batch in which some number is not finite.
    pub fn build(&self, options: &MovingOptions) -> Result<Box<dyn MovingIndex>> {
        options.check()?;
        Ok(Box::new(Checked { index: (self.build)(options)?, make: *self, fixes: 0.into() }))
    }
}

struct Checked {
    index: Box<dyn MovingIndex>,
    make: MakeMovingIndex,
    fixes: AtomicU64,
}

fn is_finite(fix: &Fix) -> bool {
    let (position, [vx, vy]) = (fix.position, fix.velocity);
    position.x.is_finite() & position.y.is_finite() & vx.is_finite() & vy.is_finite()
}

impl MovingIndex for Checked {
    fn insert(&self, fixes: &[Fix]) -> Result<()> {
        if let Some(Fix { object, time, .. }) = fixes.iter().find(|fix| !is_finite(fix)) {
            let message = format!("the fix of object {object} at {time} µs is not finite");
            return Err(Error::invalid(message).with_help("leave it out of the batch"));
        }
        self.index.insert(fixes)?;
        self.fixes.fetch_add(fixes.len() as u64, Relaxed);
        Ok(())
    }

    fn query(&self, query: &Query) -> Result<Vec<u32>> {
        if !self.make.answers(query.kind()) {
            let message = format!("this index answers no {} queries", query.kind().name());
            return Err(Error::invalid(message).with_help("use pastis, scan or grid"));
        }
        let times = query.times();
        if query.area().is_empty() || times.from > times.to {
            return Ok(Vec::new());
        }
        self.index.query(query)
    }

    fn flush(&self) -> Result<()> {
        self.index.flush()
    }

    fn stats(&self) -> MovingStats {
        MovingStats { fixes: self.fixes.load(Relaxed), ..self.index.stats() }
    }
}
