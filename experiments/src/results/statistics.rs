//! Means and 95% confidence intervals. Noise multiplies times, so the sums run over logarithms.

use serde::Serialize;
use statrs::distribution::{ContinuousCDF, StudentsT};

/// A geometric mean, with Student's interval if there was more than one sample.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct Estimate {
    pub value: f64,
    pub interval: Option<(f64, f64)>,
}

/// Stands in for zero, which has no logarithm.
const SMALLEST: f64 = 1e-12;

impl Estimate {
    pub fn of(samples: &[f64]) -> Self {
        if let [first, rest @ ..] = samples
            && rest.iter().all(|sample| sample == first)
        {
            return Self {
                value: *first,
                interval: (!rest.is_empty()).then_some((*first, *first)),
            };
        }
        let logs: Vec<f64> = samples.iter().map(|sample| sample.max(SMALLEST).ln()).collect();
        let count = logs.len() as f64;
        let mean = logs.iter().sum::<f64>() / count;
        let interval = StudentsT::new(0.0, 1.0, count - 1.0).ok().map(|student| {
            let variance = logs.iter().map(|log| (log - mean).powi(2)).sum::<f64>() / (count - 1.0);
            let margin = student.inverse_cdf(0.975) * (variance / count).sqrt();
            ((mean - margin).exp(), (mean + margin).exp())
        });
        Self { value: mean.exp(), interval }
    }

    /// The ratio of two variants, repeat by repeat, so that a slow spell of the machine cancels.
    pub fn ratio(numerators: &[f64], denominators: &[f64]) -> Self {
        let ratio = |(a, b): (&f64, &f64)| a.max(SMALLEST) / b.max(SMALLEST);
        Self::of(&numerators.iter().zip(denominators).map(ratio).collect::<Vec<_>>())
    }

    pub fn is_clearly_above(&self, bound: f64) -> bool {
        self.interval.is_some_and(|(low, _)| low > bound)
    }

    pub fn is_clearly_below(&self, bound: f64) -> bool {
        self.interval.is_some_and(|(_, high)| high < bound)
    }

    /// The interval as text, unless it is a single point.
    pub fn spread(&self, format: impl Fn(f64) -> String) -> Option<String> {
        self.interval
            .filter(|(low, high)| low < high)
            .map(|(low, high)| format!("{} – {}", format(low), format(high)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_interval_follows_students_table() {
        // Logarithms 1 to 5: mean 3, standard error √0.5, and t = 2.776 for 4 degrees of freedom.
        let (low, high) = Estimate::of(&[1.0, 2.0, 3.0, 4.0, 5.0].map(f64::exp)).interval.unwrap();
        assert!((low.ln() - 1.0368).abs() < 1e-3 && (high.ln() - 4.9632).abs() < 1e-3);
    }

    #[test]
    fn a_shared_drift_cancels_but_noise_and_single_samples_decide_nothing() {
        assert!(Estimate::ratio(&[1.1, 2.21, 4.39], &[1.0, 2.0, 4.0]).is_clearly_above(1.0));
        for unclear in
            [Estimate::ratio(&[1.3, 0.9, 1.2], &[1.0; 3]), Estimate::ratio(&[9.0], &[1.0])]
        {
            assert!(!unclear.is_clearly_above(1.0) && !unclear.is_clearly_below(1.0));
        }
    }
}
