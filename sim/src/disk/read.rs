//! Reads: from the cache, from read-ahead in progress, or from the platter.

use std::ops::Range;

use super::{Drive, ReadingAhead, Service, queue::Waiting};
use crate::spec::ReadAhead;

impl Drive {
    pub(super) fn read(&mut self, request: &Waiting, now_ms: f64) -> Service {
        let overheads = &self.mechanism.spec.overheads;
        let (hit_ms, miss_ms) =
            (self.command_ms(overheads.read_hit_ms), self.command_ms(overheads.read_miss_ms));
        let completion_ms = overheads.read_completion_ms;
        let clean_ms = self.dirty.drain(..).next_back().map_or(now_ms, |dirty| dirty.clean_ms);
        let start_ms = now_ms.max(clean_ms);

        // The heads read on while the controller decodes the command.
        self.read_ahead_until(start_ms + hit_ms.min(miss_ms));
        let found = self.find(request.sectors.start);
        let begin_ms = start_ms + if found.is_some() { hit_ms } else { miss_ms };
        let mut service = match found {
            Some(segment) => self.read_cached(request, segment, begin_ms),
            None => self.read_missed(request, begin_ms),
        };
        service.overhead_ms = begin_ms - now_ms + completion_ms;
        service.end_ms += completion_ms;
        service
    }

    /// The segment that holds `sector`, or into which it is about to be read.
    pub(super) fn find(&self, sector: u64) -> Option<usize> {
        let filling = self.ahead.map(|ahead| ahead.segment);
        filling
            .filter(|&segment| self.cache.end(segment) == sector)
            .or_else(|| self.cache.find(sector))
    }

    fn read_cached(&mut self, request: &Waiting, segment: usize, begin_ms: f64) -> Service {
        let sectors = &request.sectors;
        let filling = self.ahead.is_some_and(|ahead| ahead.segment == segment);
        let cache_hit = sectors.end <= self.cache.end(segment);
        let goes_on = filling || !cache_hit || self.mechanism.spec.cache.read_ahead_on_hit;
        self.cache.touch(segment);
        if goes_on && !filling {
            self.arm.idle_until(begin_ms);
        }
        let service = self.fetch(request, segment, self.cache.end(segment), begin_ms, 0.0);
        if goes_on {
            self.plan_read_ahead(segment, sectors);
        }
        match filling {
            // A change of track in mid-stream is part of the transfer.
            true => Service { end_ms: service.end_ms, cache_hit, ..Service::default() },
            false => Service { cache_hit, ..service },
        }
    }

    fn read_missed(&mut self, request: &Waiting, begin_ms: f64) -> Service {
        let spec = &self.mechanism.spec;
        let first = request.sectors.start;
        let segment = self.cache.claim(&spec.cache, first, false);
        self.ahead = None;
        self.arm.idle_until(begin_ms);
        self.arm.move_to(&self.mechanism, &request.run, 0.0);
        self.arm.idle_until(begin_ms + spec.overheads.read_positioning_ms);
        let service = self.fetch(request, segment, first, begin_ms, spec.overheads.reconnect_ms);
        self.cache.prepend(segment, self.read_behind(request, &service));
        self.plan_read_ahead(segment, &request.sectors);
        service
    }

    /// How many of the sectors before a missed read were cached in passing.
    fn read_behind(&self, request: &Waiting, service: &Service) -> u64 {
        let (spec, run) = (&self.mechanism.spec, &request.run);
        match (spec.cache.read_behind, spec.zero_latency_reads) {
            (false, _) => 0,
            // It started wherever the head landed, and reads on until it has the whole track.
            (true, true) => run.position,
            (true, false) => {
                run.position.min((service.rotation_ms / self.mechanism.sector_ms(run)) as u64)
            }
        }
    }

    /// Reads the request from sector `next` on, and sends all of it to the host in order.
    fn fetch(
        &mut self,
        request: &Waiting,
        segment: usize,
        mut next: u64,
        begin_ms: f64,
        reconnect_ms: f64,
    ) -> Service {
        let mechanism = &*self.mechanism;
        let Range { start, end } = request.sectors;
        let sending_ms = |from: u64| (end - from) as f64 * mechanism.interface_ms;
        let awaited = (mechanism.spec.cache.send_after_share * (end - start) as f64) as u64;
        let awaited = start + awaited.saturating_sub(1);
        let mut service = Service { end_ms: begin_ms + sending_ms(start), ..Service::default() };
        let first_fetched = next;
        while next < end {
            let mut run = if next == start { request.run } else { mechanism.geometry.locate(next) };
            run.sectors = run.sectors.min(end - next);
            self.arm.move_to(mechanism, &run, 0.0);
            let arrival_ms = self.arm.free_ms;
            let pass = self.arm.pass(mechanism, &run, mechanism.spec.zero_latency_reads);
            if next == first_fetched {
                service.seek_ms = (arrival_ms - begin_ms).max(0.0);
                service.rotation_ms = (pass.start_ms - arrival_ms.max(begin_ms)).max(0.0);
            }
            // The host has everything no sooner than any sector is read and the rest are sent.
            let last = next + run.sectors - pass.early_sectors - 1;
            let read_ms = |sector: u64| {
                pass.first_ms + (sector.min(last) - next + 1) as f64 * mechanism.sector_ms(&run)
            };
            let mut end_ms =
                (read_ms(next) + sending_ms(next)).max(read_ms(last) + sending_ms(last));
            if (next..next + run.sectors).contains(&awaited) {
                end_ms = end_ms.max(read_ms(awaited) + reconnect_ms + sending_ms(start));
            }
            service.end_ms = service.end_ms.max(end_ms);
            next += run.sectors;
            self.cache.extend(segment, next);
        }
        service
    }

    fn plan_read_ahead(&mut self, segment: usize, sectors: &Range<u64>) {
        let (cache, geometry) = (&self.mechanism.spec.cache, &self.mechanism.geometry);
        let last = || geometry.locate(sectors.end - 1);
        let tracks_on = |tracks: u64| last().sectors - 1 + tracks * last().track_sectors;
        let wanted = match cache.read_ahead {
            ReadAhead::None => 0,
            ReadAhead::Track => tracks_on(0),
            ReadAhead::TrackAhead => tracks_on((sectors.start == self.previous.end).into()),
            ReadAhead::Cylinder => tracks_on(last().later_tracks),
            ReadAhead::Segment => u64::MAX,
        };
        let kept = if cache.keep_requested { sectors.end - sectors.start } else { 0 };
        let room = u64::from(cache.segment_sectors).saturating_sub(kept);
        let allowed = cache.max_read_ahead_sectors.map_or(room, |most| room.min(most.into()));
        let planned =
            self.ahead.filter(|ahead| ahead.segment == segment).map_or(0, |ahead| ahead.end);
        let end = (sectors.end + wanted.min(allowed)).min(geometry.sectors).max(planned);
        self.ahead = (end > self.cache.end(segment)).then_some(ReadingAhead { segment, end });
    }

    /// Brings read-ahead up to `time_ms`. A sector or change of track once begun is finished.
    pub(super) fn read_ahead_until(&mut self, time_ms: f64) {
        let mechanism = &*self.mechanism;
        while let Some(ahead) = self.ahead.filter(|_| self.arm.free_ms < time_ms) {
            let next = self.cache.end(ahead.segment);
            let run = mechanism.geometry.locate(next);
            self.arm.move_to(mechanism, &run, 0.0);
            let first_ms =
                self.arm.free_ms + self.arm.rotation_ms(mechanism, &run, self.arm.free_ms);
            if first_ms >= time_ms {
                return;
            }
            let begun = ((time_ms - first_ms) / mechanism.sector_ms(&run)).ceil() as u64;
            let sectors = begun.min(run.sectors).min(ahead.end - next);
            self.arm.free_ms = first_ms + sectors as f64 * mechanism.sector_ms(&run);
            self.cache.extend(ahead.segment, next + sectors);
            if next + sectors == ahead.end {
                self.ahead = None;
            }
        }
    }
}
