//! Who wins a workload, how clearly, and why.

use serde::Serialize;

use super::{Estimate, Results, Show};
use crate::units::Unit;

const FRONT_RUNNERS: usize = 16;

/// The variants on one workload, fastest first. Real and simulated times are ranked apart.
#[derive(Clone, Debug, Serialize)]
pub struct Ranking {
    pub workload: usize,
    pub title: String,
    pub simulated: bool,
    /// The variant that ratios are relative to: the first whose answers were right.
    pub baseline: usize,
    /// Variants with a wrong answer come last.
    pub standings: Vec<Standing>,
    pub verdict: String,
    pub reason: String,
}

#[derive(Clone, Debug, Serialize)]
pub struct Standing {
    pub variant: usize,
    pub label: String,
    pub verified: bool,
    pub seconds: Estimate,
    /// Its time over the baseline's.
    pub ratio: Estimate,
    /// Whether nothing is clearly faster.
    pub leads: bool,
}

impl Standing {
    /// How it compares with the baseline, in words.
    pub fn comparison(&self, baseline: usize) -> String {
        if !self.verified {
            "NOT VERIFIED".into()
        } else if self.variant == baseline {
            "baseline".into()
        } else if self.ratio.is_clearly_below(1.0) {
            format!("{} faster", Unit::Ratio.format(1.0 / self.ratio.value))
        } else if self.ratio.is_clearly_above(1.0) {
            format!("{} slower", Unit::Ratio.format(self.ratio.value))
        } else if self.ratio.interval.is_none() {
            "untested: one repeat".into()
        } else {
            "no clear difference".into()
        }
    }
}

impl Results {
    pub fn rankings(&self) -> Vec<Ranking> {
        let groups =
            (0..self.workloads.len()).flat_map(|workload| [(workload, false), (workload, true)]);
        groups.filter_map(|(workload, simulated)| self.rank(workload, simulated)).collect()
    }

    fn rank(&self, workload: usize, simulated: bool) -> Option<Ranking> {
        let seconds = |variant| self.samples(variant, workload, "seconds");
        let is_verified = |variant| self.is_verified(variant, workload);
        let entrants: Vec<usize> = (0..self.variants.len())
            .filter(|&variant| {
                self.variants[variant].simulated == simulated && !seconds(variant).is_empty()
            })
            .collect();
        let baseline =
            *entrants.iter().find(|&&variant| is_verified(variant)).or(entrants.first())?;
        let ratio = |a, b| Estimate::ratio(&seconds(a), &seconds(b));
        let standing = |&variant: &usize| Standing {
            variant,
            label: self.label(variant),
            verified: is_verified(variant),
            seconds: Estimate::of(&seconds(variant)),
            ratio: ratio(variant, baseline),
            leads: false,
        };
        let mut standings: Vec<_> = entrants.iter().map(standing).collect();
        standings.sort_by(|a, b| {
            b.verified.cmp(&a.verified).then(a.seconds.value.total_cmp(&b.seconds.value))
        });
        let fastest = standings[0].variant;
        // A noisy front-runner clearly beats nobody, so those just behind it are asked too.
        let front: Vec<usize> = standings
            .iter()
            .take_while(|s| s.verified)
            .take(FRONT_RUNNERS)
            .map(|s| s.variant)
            .collect();
        for standing in &mut standings {
            let is_beaten_by =
                |&other: &usize| ratio(standing.variant, other).is_clearly_above(1.0);
            standing.leads = standing.verified && !front.iter().any(is_beaten_by);
        }

        let name = &self.workloads[workload];
        let title = if simulated { format!("{name} (simulated)") } else { name.clone() };
        // The fastest is set against the baseline if it clearly beats that, or else the next best.
        let is_beaten = |standing: &&Standing| {
            let ratio = ratio(standing.variant, fastest);
            standing.verified && ratio.interval.map_or(ratio.value, |(low, _)| low) > 1.0
        };
        let beaten = || standings.iter().filter(is_beaten);
        let rival = beaten().find(|standing| standing.variant == baseline).or(beaten().next());
        let reason = rival.map(|rival| {
            self.reason(workload, fastest, rival, ratio(rival.variant, fastest).value)
        });
        let verdict = verdict(&standings, seconds(fastest).len() == 1);
        Some(Ranking {
            workload,
            title,
            simulated,
            baseline,
            verdict,
            reason: reason.unwrap_or_default(),
            standings,
        })
    }

    /// The counts in which the fastest variant differs most from a slower one.
    fn reason(&self, workload: usize, fastest: usize, rival: &Standing, speedup: f64) -> String {
        const NOTABLE: f64 = 1.15;
        let (mut gains, mut costs) = (Vec::new(), Vec::new());
        let counts = self.columns.iter().filter(|column| column.is_cost);
        for column in counts.filter(|column| column.show >= Show::Terminal) {
            let mean = |variant| self.mean(variant, workload, column.name);
            let (Some(own), Some(other)) = (mean(fastest), mean(rival.variant)) else { continue };
            let text = format!(
                "{} {} against {}",
                column.label,
                column.unit.format(own),
                column.unit.format(other)
            );
            if other > own * NOTABLE {
                gains.push((other / own, text));
            } else if own > other * NOTABLE {
                costs.push((own / other, text));
            }
        }
        let list = |mut items: Vec<(f64, String)>, most: usize| {
            items.sort_by(|a, b| b.0.total_cmp(&a.0));
            items.into_iter().take(most).map(|(_, text)| text).collect::<Vec<_>>().join("; ")
        };
        let mut reason = format!(
            "“{}” is {} as fast as “{}”",
            self.label(fastest),
            Unit::Ratio.format(speedup),
            rival.label
        );
        let counts_reads = |variant| self.mean(variant, workload, "tiles_read") > Some(0.0);
        if !gains.is_empty() {
            reason += &format!(": {}", list(gains, 2));
        } else if costs.is_empty() && counts_reads(fastest) && counts_reads(rival.variant) {
            reason += ", on much the same reads";
        }
        if !costs.is_empty() {
            reason += &format!(", despite {}", list(costs, 1));
        }
        reason + "."
    }
}

fn verdict(standings: &[Standing], is_untested: bool) -> String {
    let leaders: Vec<&str> = standings
        .iter()
        .filter(|standing| standing.leads)
        .map(|standing| standing.label.as_str())
        .collect();
    match leaders[..] {
        [] => "no variant gave verified answers".into(),
        [only] if standings.len() == 1 => format!("{only} is the only variant"),
        [winner] => format!("{winner} wins"),
        [first, ..] if is_untested => {
            format!("{first} was fastest in the one repeat, which shows no clear difference")
        }
        [a, b] => format!("no clear difference between {a} and {b}"),
        [a, b, c] => format!("no clear difference between {a}, {b} and {c}"),
        _ => format!(
            "no clear difference between {} and {} more",
            leaders[..2].join(", "),
            leaders.len() - 2
        ),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::results::{Column, Measurement, VariantRecord};

    /// Variants named a, b, c… with these times. A negative time is a wrong answer.
    fn results(times: &[&[f64]]) -> Results {
        let record = |label: char| VariantRecord {
            label: label.into(),
            settings: [].into(),
            simulated: false,
            lossy: false,
            skipped: None,
        };
        let point = |seconds: f64| Measurement {
            seconds: seconds.abs(),
            failure: (seconds < 0.0).then(String::new),
            ..Measurement::default()
        };
        let points = (0..).zip(times).flat_map(|(variant, times)| {
            (0..).zip(*times).map(move |(repeat, &time)| ((variant, 0, repeat), point(time)))
        });
        Results {
            format_version: 1,
            name: String::new(),
            description: String::new(),
            experiment: [].into(),
            provenance: [].into(),
            warnings: Vec::new(),
            columns: Vec::new(),
            workloads: vec!["w".into()],
            variants: ('a'..).take(times.len()).map(record).collect(),
            points: points.collect(),
            exhibits: Vec::new(),
        }
    }

    fn ranking(times: &[&[f64]]) -> Ranking {
        results(times).rankings().remove(0)
    }

    #[test]
    fn reads_are_called_alike_only_where_both_variants_count_them() {
        let mut results = results(&[&[2.0], &[1.0]]);
        results.columns.push(Column::new("tiles_read", "tiles read", Unit::Count, Show::Terminal));
        for variant in 0..2 {
            assert_eq!(results.rankings()[0].reason, "“b” is 2.00× as fast as “a”.");
            results.points.get_mut(&(variant, 0, 0)).unwrap().set("tiles_read", 5);
        }
        assert!(results.rankings()[0].reason.ends_with(", on much the same reads."));
    }

    #[test]
    fn a_winner_must_clearly_beat_every_other() {
        let clear = ranking(&[&[2.0, 2.1, 1.9], &[1.0, 1.05, 0.95]]);
        assert_eq!(
            (clear.verdict.as_str(), clear.standings[0].comparison(0).as_str()),
            ("b wins", "2.00× faster")
        );
        let close = ranking(&[&[2.0, 2.1, 1.9], &[1.0, 1.1, 0.9], &[1.1, 0.9, 1.1]]);
        assert_eq!(close.verdict, "no clear difference between b and c");
    }

    #[test]
    fn a_wrong_answer_neither_wins_nor_sets_the_baseline() {
        let ranking = ranking(&[&[0.1, -0.1, 0.1], &[1.0, 1.05, 0.95]]);
        assert_eq!((ranking.verdict.as_str(), ranking.baseline), ("b wins", 1));
        assert_eq!(ranking.standings[1].comparison(1), "NOT VERIFIED");
    }
}
