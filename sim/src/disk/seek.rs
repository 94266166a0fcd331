//! Seek time as a function of distance.

use crate::spec::SeekCurve;

impl SeekCurve {
    /// The time for `distance` ≥ 1 on a disk whose longest seek is `stroke` cylinders.
    #[inline]
    pub(crate) fn time_ms(&self, distance: u32, stroke: u32) -> f64 {
        match *self {
            Self::Points(ref points) => interpolate(points, distance),
            Self::TwoPart { ref first_ms, short_ms, long_from_cylinders, long_ms } => {
                match first_ms.get(distance as usize - 1) {
                    Some(&measured_ms) => measured_ms,
                    None if distance < long_from_cylinders => {
                        short_ms[0] + short_ms[1] * f64::from(distance).sqrt()
                    }
                    None => long_ms[0] + long_ms[1] * f64::from(distance),
                }
            }
            Self::DataSheet { one_ms, mean_ms, full_ms } => {
                // Between random cylinders the share x of the stroke has mean 1/3, and √x 8/15.
                let share = f64::from(distance - 1) / f64::from(stroke.max(2) - 1);
                let root_ms = 5.0 * (mean_ms - one_ms - (full_ms - one_ms) * (1.0 / 3.0));
                one_ms + root_ms * share.sqrt() + (full_ms - one_ms - root_ms) * share
            }
        }
    }
}

/// Level before the first point; past the last, the last line goes on unless it falls.
fn interpolate(points: &[(u32, f64)], distance: u32) -> f64 {
    let after = points.partition_point(|point| point.0 < distance).min(points.len() - 1);
    let (far, far_ms) = points[after];
    let Some(&(near, near_ms)) = points[..after].last() else {
        return far_ms;
    };
    let time_ms = near_ms + (far_ms - near_ms) * f64::from(distance - near) / f64::from(far - near);
    if distance > far { time_ms.max(far_ms) } else { time_ms }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn points_are_joined_and_extended() {
        let curve = SeekCurve::Points(vec![(2, 1.0), (4, 2.0), (8, 3.0)]);
        let times = [1, 2, 3, 4, 6, 12].map(|distance| curve.time_ms(distance, 20));
        assert_eq!(times, [1.0, 1.0, 1.5, 2.0, 2.5, 4.0]);
    }

    #[test]
    fn two_parts_meet_at_their_boundary() {
        let curve = SeekCurve::TwoPart {
            first_ms: vec![0.5],
            short_ms: [3.0, 0.5],
            long_from_cylinders: 100,
            long_ms: [8.0, 0.25],
        };
        assert_eq!([1, 16, 100].map(|distance| curve.time_ms(distance, 999)), [0.5, 5.0, 33.0]);
    }

    #[test]
    fn a_data_sheet_curve_has_its_three_figures() {
        let curve = SeekCurve::DataSheet { one_ms: 0.5, mean_ms: 8.0, full_ms: 15.0 };
        let time_ms = |distance| curve.time_ms(distance, 9999);
        let pairs_ms: f64 = (1..10_000).map(|d| 2.0 * f64::from(10_000 - d) * time_ms(d)).sum();
        assert!((pairs_ms / (10_000.0 * 9999.0) - 8.0).abs() < 0.01);
        assert_eq!((time_ms(1), time_ms(9999)), (0.5, 15.0));
    }
}
