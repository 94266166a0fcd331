//! Statistics by their definitions.

use tilelab_engine::{ArraySource, Region, operator::Statistic};

use crate::numbers;

/// `values` have weights. `None` is an empty cell.
fn statistic(statistic: Statistic, values: &[(f64, f64)]) -> Option<f64> {
    let total =
        |of: &dyn Fn(f64) -> f64| values.iter().map(|&(x, weight)| weight * of(x)).sum::<f64>();
    let mean = total(&|x| x) / total(&|_| 1.0);
    let result = match statistic {
        Statistic::Count => values.len() as f64,
        Statistic::Sum => total(&|x| x),
        Statistic::Mean => mean,
        Statistic::Min => values.iter().map(|it| it.0).reduce(f64::min)?,
        Statistic::Max => values.iter().map(|it| it.0).reduce(f64::max)?,
        Statistic::StandardDeviation => (total(&|x| (x - mean).powi(2)) / total(&|_| 1.0)).sqrt(),
        other => panic!("the oracle does not know {other}"),
    };
    (!result.is_nan()).then_some(result)
}

/// Checks that `output` holds every statistic of `input` in `region`, where `weight(axis, from, to)`
/// says how much of the input's slice `from` belongs to the output's slice `to`.
pub fn check(
    input: &dyn ArraySource,
    region: &Region,
    output: &dyn ArraySource,
    weight: impl Fn(usize, i64, i64) -> f64,
) {
    let cells = (0..).map(|position| input.schema().domain.cell_at(position));
    let present = numbers(input, 0).into_iter().zip(cells).filter_map(|(x, cell)| Some((x?, cell)));
    let present: Vec<_> = present.filter(|(_, cell)| region.contains(cell)).collect();
    let found: Vec<_> = (0..Statistic::ALL.len()).map(|it| numbers(output, it)).collect();
    for position in 0..found[0].len() {
        let to = output.schema().domain.cell_at(position as u64);
        let share =
            |from: &Region| (0..to.rank()).map(|a| weight(a, from.lo()[a], to.lo()[a])).product();
        let values: Vec<_> =
            present.iter().map(|(x, from)| (*x, share(from))).filter(|it| it.1 > 0.0).collect();
        let slack =
            1e-12 * values.iter().map(|it| it.0.abs()).filter(|x| x.is_finite()).sum::<f64>();
        for (&wanted, found) in Statistic::ALL.iter().zip(&found) {
            let rounds = !matches!(wanted, Statistic::Count | Statistic::Min | Statistic::Max);
            match (found[position], statistic(wanted, &values)) {
                (Some(found), Some(expected)) if rounds && (found - expected).abs() <= slack => {}
                (found, expected) => assert_eq!(found, expected, "{wanted} at {to}"),
            }
        }
    }
}
