//! How well a device model agrees with the real runs beside it.

use indexmap::IndexMap;

use super::{Estimate, Results, Table};

impl Results {
    /// For each pair of a real and a simulated back end, over the variants that differ in nothing else.
    pub fn agreement(&self) -> Option<Table> {
        let mut twins: IndexMap<String, Vec<usize>> = IndexMap::new();
        for (number, variant) in
            self.variants.iter().enumerate().filter(|(_, variant)| variant.skipped.is_none())
        {
            let others: Vec<_> =
                variant.settings.iter().filter(|(key, _)| *key != "backend").collect();
            twins.entry(format!("{others:?}")).or_default().push(number);
        }
        let backend = |variant: usize| {
            self.variants[variant]
                .settings
                .get("backend")
                .and_then(|name| name.as_str())
                .unwrap_or_default()
        };
        let mut pairs: IndexMap<String, Vec<[usize; 2]>> = IndexMap::new();
        for group in twins.values() {
            let (simulated, real): (Vec<usize>, Vec<usize>) =
                group.iter().partition(|&&variant| self.variants[variant].simulated);
            for pair @ [real, simulated] in real
                .iter()
                .flat_map(|&real| simulated.iter().map(move |&simulated| [real, simulated]))
            {
                pairs
                    .entry(format!("{} against {}", backend(simulated), backend(real)))
                    .or_default()
                    .push(pair);
            }
        }
        let cases = pairs
            .iter()
            .flat_map(|case| (0..self.workloads.len()).map(move |workload| (case, workload)));
        let rows: Vec<_> = cases
            .filter_map(|((name, pairs), workload)| self.agreement_row(name, pairs, workload))
            .collect();
        let header = [
            "back ends",
            "workload",
            "same requests and seeks",
            "median error",
            "range of errors",
            "pairs in the same order",
        ];
        (!rows.is_empty()).then(|| Table {
            title: "Simulated against real".into(),
            caption:
                "The error says something only if the simulated device is a model of the real one. Even then, it leaves out decoding and copying."
                    .into(),
            header: header.map(String::from).into(),
            rows,
        })
    }

    fn agreement_row(
        &self,
        name: &str,
        pairs: &[[usize; 2]],
        workload: usize,
    ) -> Option<Vec<String>> {
        let is_sound = |variant: usize| self.is_verified(variant, workload);
        let pairs: Vec<[usize; 2]> = pairs
            .iter()
            .copied()
            .filter(|pair| pair.iter().all(|&variant| is_sound(variant)))
            .collect();
        let counts =
            |variant| ["requests", "seeks"].map(|column| self.mean(variant, workload, column));
        let same_counts =
            pairs.iter().filter(|&&[real, simulated]| counts(real) == counts(simulated)).count();
        let seconds: Vec<[f64; 2]> = pairs
            .iter()
            .map(|pair| {
                pair.map(|variant| Estimate::of(&self.samples(variant, workload, "seconds")).value)
            })
            .collect();
        let mut errors: Vec<f64> =
            seconds.iter().map(|[real, simulated]| 100.0 * (simulated / real - 1.0)).collect();
        errors.sort_by(f64::total_cmp);
        let (lowest, highest) = (errors.first()?, errors.last()?);
        let median = (errors[errors.len() / 2] + errors[(errors.len() - 1) / 2]) / 2.0;
        let (agreeing, compared) = concordance(&seconds);
        Some(vec![
            name.into(),
            self.workloads[workload].clone(),
            format!("{same_counts} of {}", pairs.len()),
            format!("{median:+.0}%"),
            format!("{lowest:+.0}% to {highest:+.0}%"),
            format!("{agreeing} of {compared}"),
        ])
    }
}

/// Of all pairs of items, how many both measures put in the same order, and how many there are.
fn concordance(items: &[[f64; 2]]) -> (usize, usize) {
    let pairs =
        items.iter().enumerate().flat_map(|(place, a)| items[..place].iter().map(move |b| (a, b)));
    pairs.fold((0, 0), |(agreeing, all), (a, b)| {
        (agreeing + usize::from(a[0].total_cmp(&b[0]) == a[1].total_cmp(&b[1])), all + 1)
    })
}

#[cfg(test)]
mod tests {
    #[test]
    fn one_swap_among_three_leaves_two_pairs_in_order() {
        assert_eq!(super::concordance(&[[1.0, 10.0], [2.0, 30.0], [3.0, 20.0]]), (2, 3));
    }
}
