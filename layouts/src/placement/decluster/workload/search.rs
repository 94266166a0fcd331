//! Moves and swaps that keep the balance and lower a soft maximum of each query's loads.
//!
//! Each query puts a price on each disk, which grows by a constant factor with every block that it
//! reads there. A change is good if it lowers the sum of all prices.

use rand::RngExt;
use rand_chacha::ChaCha8Rng;

use super::training::Training;

/// A power of two, so that undoing a change restores the prices exactly.
const GROWTH: f32 = 4.0;
/// Swap partners tried on each side along the curve, and at random.
const NEAR_PARTNERS: usize = 2;
const FAR_PARTNERS: usize = 2;

/// Blocks are known here by their *place* along a curve that keeps neighbours together.
pub(super) struct Search<'a> {
    curve: &'a [u32],
    disk_of: Vec<u32>,
    /// The places of each disk's blocks, ascending.
    on_disk: Vec<Vec<usize>>,
}

impl<'a> Search<'a> {
    pub fn new(curve: &'a [u32], disk_of: Vec<u32>, disks: usize) -> Self {
        let mut on_disk = vec![Vec::new(); disks];
        for (place, &block) in curve.iter().enumerate() {
            on_disk[disk_of[block as usize] as usize].push(place);
        }
        Self { curve, disk_of, on_disk }
    }

    pub fn finish(self) -> Vec<u32> {
        self.disk_of
    }

    /// Offers each block its cheapest other disk. If that is full, a block must come back from it.
    /// The prices may rise by `tolerance` times what the block's leaving saves.
    pub fn pass(&mut self, training: &Training, tolerance: f32, random: &mut ChaCha8Rng) {
        let (curve, disks) = (self.curve, self.on_disk.len());
        let queries = |place: usize| training.meeting[curve[place] as usize].as_slice();
        let mut prices = Prices::new(training, &self.disk_of, disks);
        let mut totals = vec![0.0; disks];
        for place in (0..curve.len()).filter(|&place| !queries(place).is_empty()) {
            let from = self.disk_of[curve[place] as usize] as usize;
            prices.add_up(queries(place), &mut totals);
            let saving = std::mem::replace(&mut totals[from], f32::INFINITY) / GROWTH;
            let to = (0..disks).min_by(|&a, &b| totals[a].total_cmp(&totals[b])).unwrap_or(from);
            let budget = saving * (1.0 + tolerance) - totals[to];
            prices.shift(queries(place), from, to);
            if budget > 0.0 && self.on_disk[to].len() < curve.len().div_ceil(disks) {
                self.relocate(place, from, to);
                continue;
            }
            let costed = |other| (other, prices.cost_of_shift(queries(other), to, from));
            match self.partners(place, to, random).map(costed).min_by(|a, b| a.1.total_cmp(&b.1)) {
                Some((other, cost)) if cost < budget => {
                    prices.shift(queries(other), to, from);
                    self.relocate(other, to, from);
                    self.relocate(place, from, to);
                }
                _ => prices.shift(queries(place), to, from),
            }
        }
    }

    /// A few blocks of `disk`: those near `place` share its queries, and others may be idle.
    fn partners(
        &self,
        place: usize,
        disk: usize,
        random: &mut ChaCha8Rng,
    ) -> impl Iterator<Item = usize> {
        let places = &self.on_disk[disk];
        let at = places.partition_point(|&other| other < place);
        let near = at.saturating_sub(NEAR_PARTNERS)..(at + NEAR_PARTNERS).min(places.len());
        let far = (0..FAR_PARTNERS.min(places.len())).map(|_| random.random_range(0..places.len()));
        near.chain(far).map(|at| places[at])
    }

    fn relocate(&mut self, place: usize, from: usize, to: usize) {
        let [old, new] = [from, to].map(|disk| self.on_disk[disk].partition_point(|&p| p < place));
        self.on_disk[from].remove(old);
        self.on_disk[to].insert(new, place);
        self.disk_of[self.curve[place] as usize] = to as u32;
    }
}

struct Prices {
    disks: usize,
    /// For each query in turn, the price of each disk.
    table: Vec<f32>,
}

impl Prices {
    /// Each query's prices add up to its weight.
    fn new(training: &Training, disk_of: &[u32], disks: usize) -> Self {
        let loads = training.loads(disk_of, disks);
        let mut table = Vec::with_capacity(loads.len());
        for (loads, weight) in loads.chunks(disks).zip(&training.weights) {
            let busiest = loads.iter().copied().max().unwrap_or(0);
            let prices = loads.iter().map(|load| GROWTH.powi(-((busiest - load).min(24) as i32)));
            let scale = weight / prices.clone().sum::<f32>();
            table.extend(prices.map(|price| price * scale));
        }
        Self { disks, table }
    }

    fn of(&self, query: u32) -> &[f32] {
        &self.table[query as usize * self.disks..][..self.disks]
    }

    fn add_up(&self, queries: &[u32], totals: &mut [f32]) {
        totals.fill(0.0);
        for &query in queries {
            totals.iter_mut().zip(self.of(query)).for_each(|(total, price)| *total += price);
        }
    }

    /// How the sum of prices would change, in units of `GROWTH - 1`.
    fn cost_of_shift(&self, queries: &[u32], from: usize, to: usize) -> f32 {
        queries.iter().map(|&query| self.of(query)[to] - self.of(query)[from] / GROWTH).sum()
    }

    /// Accounts for moving a block that these queries meet.
    fn shift(&mut self, queries: &[u32], from: usize, to: usize) {
        for &query in queries {
            self.table[query as usize * self.disks + from] /= GROWTH;
            self.table[query as usize * self.disks + to] *= GROWTH;
        }
    }
}
