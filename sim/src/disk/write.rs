//! Writes: through to the platter, or into the cache and on to the platter afterwards.

use std::ops::Range;

use super::{Dirty, Drive, Service, queue::Waiting};

impl Drive {
    pub(super) fn write(&mut self, request: &Waiting, now_ms: f64) -> Service {
        self.read_ahead_until(now_ms);
        self.ahead = None;
        let mechanism = self.mechanism.clone();
        let (cache, overheads) = (&mechanism.spec.cache, &mechanism.spec.overheads);
        let sectors = &request.sectors;
        let count = sectors.end - sectors.start;
        let cached = cache.write_back && count <= cache.segment_sectors.into();
        let after_ms = if cached { overheads.write_hit_ms } else { overheads.write_miss_ms };
        let begin_ms = self.make_room(sectors, now_ms) + self.command_ms(after_ms);
        let data_ms = begin_ms + overheads.write_data_ms;

        let mut service = self.store(request, begin_ms, data_ms);
        let segment = self.cache.claim(cache, sectors.start, true);
        self.cache.extend(segment, sectors.end);
        if !cache.read_written {
            self.cache.discard(segment);
        }
        if cached {
            let first =
                self.dirty.pop_back_if(|dirty| joins(dirty, sectors, cache.segment_sectors));
            let first = first.map_or(sectors.start, |dirty| dirty.sectors.start);
            self.dirty.push_back(Dirty { sectors: first..sectors.end, clean_ms: service.end_ms });
            let end_ms = data_ms + count as f64 * mechanism.interface_ms;
            service = Service { end_ms, cache_hit: true, ..Service::default() };
        }
        service.overhead_ms = begin_ms - now_ms + overheads.write_completion_ms;
        service.end_ms += overheads.write_completion_ms;
        service
    }

    /// When a segment can take `sectors`.
    fn make_room(&mut self, sectors: &Range<u64>, now_ms: f64) -> f64 {
        let cache = &self.mechanism.spec.cache;
        self.dirty.retain(|dirty| dirty.clean_ms > now_ms);
        let appends =
            self.dirty.back().is_some_and(|dirty| joins(dirty, sectors, cache.segment_sectors));
        if appends || self.dirty.len() < cache.write_segments as usize {
            return now_ms;
        }
        self.dirty.pop_front().map_or(now_ms, |dirty| dirty.clean_ms)
    }

    /// Puts the request on the platter, as its data arrives from `data_ms` on.
    fn store(&mut self, request: &Waiting, begin_ms: f64, data_ms: f64) -> Service {
        let mechanism = &*self.mechanism;
        let spec = &mechanism.spec;
        let Range { start, end } = request.sectors;
        let arrived_ms =
            |sector: u64| data_ms + (sector - start + 1) as f64 * mechanism.interface_ms;
        let mut service = Service::default();
        self.arm.idle_until(begin_ms);
        let mut next = start;
        while next < end {
            let mut run = mechanism.geometry.locate(next);
            run.sectors = run.sectors.min(end - next);
            self.arm.move_to(mechanism, &run, spec.write_settle_ms);
            if !(self.previous.write && self.previous.end == start) {
                self.arm.idle_until(begin_ms + spec.overheads.write_positioning_ms);
            }
            let arrival_ms = self.arm.free_ms;
            // The head must not overtake the data, which out of order means having all of it.
            let lead = if spec.zero_latency_writes { 0 } else { run.sectors - 1 };
            let lead_ms = lead as f64 * mechanism.sector_ms(&run);
            self.arm.idle_until(arrived_ms(next).max(arrived_ms(next + run.sectors - 1) - lead_ms));
            let pass = self.arm.pass(mechanism, &run, spec.zero_latency_writes);
            if next == start {
                service.seek_ms = arrival_ms - begin_ms;
                service.rotation_ms = (pass.start_ms - arrival_ms).max(0.0);
            }
            next += run.sectors;
        }
        Service { end_ms: self.arm.free_ms, ..service }
    }
}

fn joins(dirty: &Dirty, sectors: &Range<u64>, segment_sectors: u32) -> bool {
    dirty.sectors.end == sectors.start
        && sectors.end - dirty.sectors.start <= segment_sectors.into()
}
