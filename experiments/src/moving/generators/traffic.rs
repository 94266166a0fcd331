//! Objects that drive along roads, from one destination to the next.

use rand::RngExt;
use rand_chacha::ChaCha8Rng;
use rayon::prelude::*;
use tilelab_engine::{
    Result,
    geometry::Point,
    tracks::{Fix, Interval, Time, Tracks},
};

use super::{Purpose, Roads, random, roads::Lane};

/// Objects that share a sequence of random numbers.
const CONVOY_OBJECTS: usize = 64;
const TOWNS: usize = 8;
/// A town's radius, as a share of the longer side of the roads' box.
const TOWN_RADIUS: f64 = 0.03;
/// An object gives its destination up after this many junctions, on average.
const JUNCTIONS_A_TRIP: u32 = 128;
/// An object stops for the tick after this many lanes, lest a tiny loop hold it for ever.
const MAX_LANES_A_TICK: usize = 1024;

/// How many objects drive, and how. Each reports once a tick, in the order of their numbers.
#[derive(Clone, Copy, Debug)]
pub struct Traffic {
    pub objects: usize,
    /// The number of fixes of each object.
    pub ticks: usize,
    /// The length of a tick, at least 1.
    pub period: Time,
    /// The mean speed on ordinary roads, in units a second.
    pub speed: f64,
    /// The share of the objects that keep to a few towns, the nth of which has 1/n as many as the first.
    pub skew: f64,
    pub seed: u64,
}

impl Default for Traffic {
    fn default() -> Self {
        Self { objects: 1000, ticks: 100, period: 10_000_000, speed: 12.0, skew: 0.0, seed: 1 }
    }
}

impl Traffic {
    /// When the first fix is taken: at the start of 2020.
    pub const START: Time = 1_577_836_800_000_000;

    /// The times of all fixes.
    pub fn span(&self) -> Interval {
        let last = self.time(self.objects.saturating_sub(1), self.ticks.saturating_sub(1));
        Interval { from: Self::START, to: last }
    }

    /// The fixes of each tick, in order of time and with their velocities. Only one tick is in
    /// memory at once.
    pub fn stream(self, roads: &Roads) -> impl Iterator<Item = Vec<Fix>> {
        let map = Map::new(roads, self.seed);
        let numbers = (0..self.objects.div_ceil(CONVOY_OBJECTS)).into_par_iter();
        let mut convoys: Vec<_> = numbers.map(|number| Convoy::new(&self, &map, number)).collect();
        (0..self.ticks).map(move |tick| {
            let mut fixes = vec![Fix::new(0, 0, Point::default()); self.objects];
            let shares = convoys.par_iter_mut().zip(fixes.par_chunks_mut(CONVOY_OBJECTS));
            shares.with_min_len(16).for_each(|(convoy, fixes)| {
                let first = convoy.first_object;
                convoy.drive(&map, |member, position, velocity| {
                    let (object, time) = ((first + member) as u32, self.time(first + member, tick));
                    fixes[member] = Fix::new(object, time, position).moving(velocity);
                });
            });
            fixes
        })
    }

    /// The fixes of [`Traffic::stream`] by object. An object's name is its number.
    pub fn tracks(self, roads: &Roads) -> Result<Tracks> {
        const BATCH_FIXES: usize = 1 << 21;
        let (map, mut tracks) = (Map::new(roads, self.seed), Tracks::default());
        let ticks = self.ticks.max(1);
        let paths = |number| {
            let mut convoy = Convoy::new(&self, &map, number);
            let mut paths = vec![Point::default(); convoy.drivers.len() * ticks];
            for tick in 0..self.ticks {
                convoy.drive(&map, |member, position, _| paths[member * ticks + tick] = position);
            }
            paths
        };
        let convoys = self.objects.div_ceil(CONVOY_OBJECTS);
        let batch = BATCH_FIXES.div_ceil(CONVOY_OBJECTS * ticks);
        for first in (0..convoys).step_by(batch) {
            let driven: Vec<_> =
                (first..convoys.min(first + batch)).into_par_iter().map(paths).collect();
            for path in driven.iter().flat_map(|paths| paths.chunks(ticks)) {
                let (object, start) = (tracks.objects(), self.time(tracks.objects(), 0));
                let times = (0..self.ticks).map(|tick| start + tick as Time * self.period);
                tracks.push(&object.to_string(), times.zip(path.iter().copied()))?;
            }
        }
        Ok(tracks)
    }

    /// The objects' reports are spread evenly over a tick.
    fn time(&self, object: usize, tick: usize) -> Time {
        let phase = (object as f64 / self.objects as f64 * self.period as f64) as Time;
        Self::START + tick as Time * self.period + phase
    }
}

/// The roads, and where on them objects start and are bound for.
struct Map<'a> {
    roads: &'a Roads,
    /// All the roads, then each town.
    districts: Vec<District>,
}

/// Lanes, each with the sum of the weights up to it.
struct District(Vec<(f64, u32)>);

impl District {
    fn new(roads: &Roads, density: impl Fn(Point) -> f64) -> Self {
        let mut sum = 0.0;
        let weighed = (0..).zip(roads.lanes()).filter_map(|(number, lane)| {
            let weight = lane.length * density(roads.node(lane.from));
            sum += weight;
            (weight > 0.0).then_some((sum, number))
        });
        Self(weighed.collect())
    }

    fn draw(&self, roads: &Roads, random: &mut ChaCha8Rng) -> Lane {
        let last = self.0.len() - 1;
        let mark = random.random::<f64>() * self.0[last].0;
        let (_, lane) = self.0[self.0[..last].partition_point(|&(sum, _)| sum <= mark)];
        roads.lanes()[lane as usize]
    }
}

impl<'a> Map<'a> {
    fn new(roads: &'a Roads, seed: u64) -> Self {
        let (mut random, extent) = (random(seed, Purpose::Towns, 0), roads.extent());
        let radius = TOWN_RADIUS * extent.width().max(extent.height());
        let mut districts = vec![District::new(roads, |_| 1.0)];
        for _ in 0..TOWNS {
            let centre = roads.node(districts[0].draw(roads, &mut random).from);
            let density = |at: Point| (1.0 - at.distance_squared(centre).sqrt() / radius).max(0.0);
            districts.push(District::new(roads, density));
        }
        Self { roads, districts }
    }

    fn destination(&self, district: usize, random: &mut ChaCha8Rng) -> Point {
        self.roads.node(self.districts[district].draw(self.roads, random).from)
    }
}

struct Convoy {
    first_object: usize,
    tick_seconds: f64,
    drivers: Vec<Driver>,
    random: ChaCha8Rng,
}

impl Convoy {
    fn new(traffic: &Traffic, map: &Map<'_>, number: usize) -> Self {
        let mut random = random(traffic.seed, Purpose::Convoy, number);
        let first_object = number * CONVOY_OBJECTS;
        let objects = first_object..traffic.objects.min(first_object + CONVOY_OBJECTS);
        let drivers = objects.map(|_| Driver::new(traffic, map, &mut random)).collect();
        Self { first_object, tick_seconds: traffic.period as f64 / 1e6, drivers, random }
    }

    /// Reports each member's position and velocity, and moves it on by a tick.
    #[inline]
    fn drive(&mut self, map: &Map<'_>, mut report: impl FnMut(usize, Point, [f32; 2])) {
        for (member, driver) in self.drivers.iter_mut().enumerate() {
            report(member, driver.position(), driver.velocity());
            driver.drive(self.tick_seconds, map, &mut self.random);
        }
    }
}

struct Driver {
    lane: Lane,
    /// The lane's ends, kept here so that a tick on one lane reads nothing else.
    ends: [Point; 2],
    /// How far along the lane it is.
    covered: f64,
    speed: f64,
    district: usize,
    destination: Point,
}

impl Driver {
    fn new(traffic: &Traffic, map: &Map<'_>, random: &mut ChaCha8Rng) -> Self {
        let district = if random.random::<f64>() < traffic.skew { town(random) } else { 0 };
        let lane = map.districts[district].draw(map.roads, random);
        Self {
            lane,
            ends: [lane.from, lane.to].map(|node| map.roads.node(node)),
            covered: random.random::<f64>() * lane.length,
            speed: traffic.speed * random.random_range(0.5..1.5),
            district,
            destination: map.destination(district, random),
        }
    }

    fn position(&self) -> Point {
        let ([a, b], share) = (self.ends, self.covered / self.lane.length);
        Point::new(a.x + share * (b.x - a.x), a.y + share * (b.y - a.y))
    }

    fn velocity(&self) -> [f32; 2] {
        let (speed, [x, y]) = (self.speed as f32 * self.lane.pace, self.lane.heading);
        [speed * x, speed * y]
    }

    fn drive(&mut self, mut seconds: f64, map: &Map<'_>, random: &mut ChaCha8Rng) {
        for _ in 0..MAX_LANES_A_TICK {
            let speed = self.speed * f64::from(self.lane.pace);
            let left = self.lane.length - self.covered;
            if speed * seconds <= left {
                self.covered += speed * seconds;
                return;
            }
            seconds -= left / speed;
            self.lane = self.next_lane(map, random);
            (self.ends, self.covered) = ([self.ends[1], map.roads.node(self.lane.to)], 0.0);
        }
    }

    /// Mostly the exit that points most nearly at the destination. It turns back only at a dead end.
    fn next_lane(&mut self, map: &Map<'_>, random: &mut ChaCha8Rng) -> Lane {
        let (exits, back, here) = (map.roads.exits(self.lane.to), self.lane.from, self.ends[1]);
        let onward = || exits.iter().filter(move |exit| exit.to != back);
        if exits.len() <= 2 {
            return *onward().next().unwrap_or(&exits[0]);
        }
        if here == self.destination || random.random_ratio(1, JUNCTIONS_A_TRIP) {
            self.destination = map.destination(self.district, random);
        }
        let any = exits[random.random_range(0..exits.len() as u32) as usize];
        if any.to != back && random.random_ratio(1, 4) {
            return any;
        }
        let (dx, dy) = (self.destination.x - here.x, self.destination.y - here.y);
        let gain = |exit: &Lane| dx * f64::from(exit.heading[0]) + dy * f64::from(exit.heading[1]);
        *onward().max_by(|a, b| gain(a).total_cmp(&gain(b))).unwrap_or(&any)
    }
}

/// A town's number from 1, by Zipf's law.
fn town(random: &mut ChaCha8Rng) -> usize {
    loop {
        let town = random.random_range(1..=TOWNS as u32);
        if random.random_ratio(1, town) {
            return town as usize;
        }
    }
}
