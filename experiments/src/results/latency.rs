//! The distribution of query latencies.

use std::time::Duration;

use hdrhistogram::Histogram;
use serde::{Deserialize, Serialize};

/// Nanoseconds to three significant digits. Saved as pairs of a value and how often it occurred.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Latencies(Vec<(u64, u64)>);

impl Latencies {
    pub fn of(latencies: impl IntoIterator<Item = Duration>) -> Self {
        Self::from_counts(
            latencies
                .into_iter()
                .map(|latency| (latency.as_nanos().try_into().unwrap_or(u64::MAX), 1)),
        )
    }

    pub fn merged<'a>(parts: impl IntoIterator<Item = &'a Self>) -> Self {
        Self::from_counts(parts.into_iter().flat_map(|part| part.0.iter().copied()))
    }

    fn from_counts(counts: impl Iterator<Item = (u64, u64)>) -> Self {
        let histogram = histogram(counts);
        Self(
            histogram
                .iter_recorded()
                .map(|step| (step.value_iterated_to(), step.count_at_value()))
                .collect(),
        )
    }

    /// The latency that this share of the queries did not exceed, or NaN if there were none.
    pub fn quantile_us(&self, quantile: f64) -> f64 {
        if self.0.is_empty() {
            return f64::NAN;
        }
        histogram(self.0.iter().copied()).value_at_quantile(quantile) as f64 / 1e3
    }
}

fn histogram(counts: impl Iterator<Item = (u64, u64)>) -> Histogram<u64> {
    let mut histogram = Histogram::new(3).expect("three digits are allowed");
    // It grows as needed, up to a bound that is centuries away.
    counts.for_each(|(nanos, count)| {
        histogram.record_n(nanos.min(1 << 62), count).expect("the value is in range")
    });
    histogram
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn quantiles_survive_merging_to_three_digits() {
        let halves =
            [1..=50, 51..=100].map(|range| Latencies::of(range.map(Duration::from_millis)));
        let all = Latencies::merged(&halves);
        assert!((all.quantile_us(0.5) / 50_000.0 - 1.0).abs() < 1e-3);
        assert!((all.quantile_us(0.99) / 99_000.0 - 1.0).abs() < 1e-3);
    }
}
