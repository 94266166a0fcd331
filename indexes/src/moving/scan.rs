//! No index: a pass over the location table, or over every object's latest fix.

use tilelab_engine::{
    Result,
    registry::Strategy,
    tracks::{Fix, LocationTable},
};

use super::{
    MakeMovingIndex, MovingIndex, MovingOptions, MovingStats, Query, QueryKind,
    by_object::ByObject, distinct, lock::TurnLock,
};

pub(super) const STRATEGY: Strategy<MakeMovingIndex> = Strategy::new(
    "scan",
    "no index: reads every fix (past, present, predictive)",
    MakeMovingIndex::new(QueryKind::ALL, build),
);

struct Scan {
    table: LocationTable,
    latest: TurnLock<ByObject<Fix>>,
}

fn build(options: &MovingOptions) -> Result<Box<dyn MovingIndex>> {
    Ok(Box::new(Scan { table: options.new_table()?, latest: TurnLock::default() }))
}

impl MovingIndex for Scan {
    fn insert(&self, fixes: &[Fix]) -> Result<()> {
        self.table.append(fixes)?;
        self.latest.update(|latest| fixes.iter().for_each(|fix| _ = latest.keep_latest(fix)));
        Ok(())
    }

    fn query(&self, query: &Query) -> Result<Vec<u32>> {
        let mut found = Vec::new();
        if let Query::Past { area, during } = query {
            self.table.select(area, *during, |object| found.push(object));
        } else {
            let latest = self.latest.read();
            latest.values().filter(|fix| query.accepts(fix)).for_each(|fix| found.push(fix.object));
        }
        Ok(distinct(found))
    }

    fn flush(&self) -> Result<()> {
        self.table.flush()
    }

    fn stats(&self) -> MovingStats {
        let table_bytes = self.table.bytes();
        let memory_bytes = table_bytes + self.latest.read().bytes();
        MovingStats { memory_bytes, table_bytes, ..MovingStats::default() }
    }
}
