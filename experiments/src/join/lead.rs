//! How far SPINOJA is ahead of the other joins, under each refiner, without and with building.

use indexmap::IndexSet;

use crate::{
    results::{Estimate, Results, Table},
    units::{self, Unit},
};

const SPINOJA: &str = "spinoja";
const CLOCKS: [(&str, &str); 2] = [("join_seconds", "join alone"), ("seconds", "with building")];

/// A column of the tables: the variants that can be compared, and the time that they are compared by.
struct Contest<'a> {
    results: &'a Results,
    refiner: String,
    threads: String,
    clock: (&'static str, &'static str),
}

impl Contest<'_> {
    /// The algorithm and the times of the fastest verified variant among those that `enters` accepts.
    fn fastest(
        &self,
        workload: usize,
        enters: impl Fn(&str) -> bool,
    ) -> Option<(String, Vec<f64>)> {
        let results = self.results;
        let entrants = (0..results.variants.len()).filter(|&variant| {
            results.is_verified(variant, workload)
                && results.mean(variant, workload, "join_seconds").is_some()
                && results.setting(variant, "refiner") == self.refiner
                && results.setting(variant, "threads") == self.threads
        });
        let timed = entrants.map(|variant| {
            (
                results.setting(variant, "algorithm"),
                results.samples(variant, workload, self.clock.0),
            )
        });
        timed
            .filter(|(algorithm, _)| enters(algorithm))
            .min_by(|a, b| Estimate::of(&a.1).value.total_cmp(&Estimate::of(&b.1).value))
    }

    /// The fastest of the rivals, or the one that is named, and its time over SPINOJA's.
    fn lead(&self, workload: usize, rival: Option<&str>) -> Option<(String, Estimate)> {
        let (_, own) = self.fastest(workload, |name| name == SPINOJA)?;
        let is_rival = |name: &str| name != SPINOJA && rival.is_none_or(|rival| rival == name);
        let (name, times) = self.fastest(workload, is_rival)?;
        Some((name, Estimate::ratio(&times, &own)))
    }

    fn leads(&self, rival: Option<&str>) -> Vec<f64> {
        let leads = (0..self.results.workloads.len()).filter_map(|w| self.lead(w, rival));
        leads.map(|(_, lead)| lead.value).collect()
    }

    fn cell(&self, workload: usize) -> String {
        let Some((rival, lead)) = self.lead(workload, None) else { return String::new() };
        let spread = lead.spread(units::digits).map(|text| format!(" ({})", text.replace(' ', "")));
        format!("{}{} {rival}", Unit::Ratio.format(lead.value), spread.unwrap_or_default())
    }

    fn summary(&self, rival: Option<&str>) -> String {
        let leads = self.leads(rival);
        let Some(best) = leads.iter().copied().reduce(f64::max) else { return String::new() };
        let mean = Estimate::of(&leads).value;
        format!("{}, at best {}", Unit::Ratio.format(mean), Unit::Ratio.format(best))
    }
}

/// Nothing, unless SPINOJA and another join ran with the same refiner and threads.
pub fn tables(results: &Results) -> Vec<Table> {
    let of_each = |key: &str| -> IndexSet<String> {
        (0..results.variants.len()).map(|variant| results.setting(variant, key)).collect()
    };
    let mut contests = Vec::new();
    for threads in of_each("threads") {
        for refiner in of_each("refiner") {
            let contest = |clock| Contest {
                results,
                refiner: refiner.clone(),
                threads: threads.clone(),
                clock,
            };
            contests
                .extend(CLOCKS.map(contest).into_iter().filter(|it| !it.leads(None).is_empty()));
        }
    }
    let Some(first) = contests.first() else { return Vec::new() };
    let threads_vary = contests.iter().any(|contest| contest.threads != first.threads);
    let header = |corner: &str| {
        let names =
            contests.iter().map(|Contest { refiner, threads, clock, .. }| match threads_vary {
                true => format!("{refiner}, threads {threads}, {}", clock.1),
                false => format!("{refiner}, {}", clock.1),
            });
        std::iter::once(corner.to_owned()).chain(names).collect::<Vec<_>>()
    };
    let row = |name: &str, cell: &dyn Fn(&Contest<'_>) -> String| {
        let cells: Vec<String> = contests.iter().map(cell).collect();
        cells.iter().any(|cell| !cell.is_empty()).then(|| [vec![name.to_owned()], cells].concat())
    };
    let by_workload = (results.workloads.iter().enumerate())
        .filter_map(|(workload, name)| row(name, &|contest| contest.cell(workload)));
    let algorithms = of_each("algorithm");
    let by_rival = (algorithms.iter())
        .filter_map(|name| row(name, &|contest| contest.summary(Some(name))))
        .chain(row("the fastest on each", &|contest| contest.summary(None)));
    vec![
        Table {
            title: "SPINOJA's lead over each rival".into(),
            caption: "The rival's time over SPINOJA's, as a geometric mean over the workloads; below 1× SPINOJA is behind. Each algorithm enters its fastest variant. Building covers indexes, tiles, fragments and prepared geometries.".into(),
            header: header("rival"),
            rows: by_rival.collect(),
        },
        Table {
            title: "SPINOJA's lead on each workload".into(),
            caption: "Over the fastest rival, which is named, with the 95% interval.".into(),
            header: header("workload"),
            rows: by_workload.collect(),
        },
    ]
}
