//! Windows against dense samples of a quadrilateral, and the index against a scan.

use proptest::prelude::*;
use tilelab_indexes::globe::{Footprint, FootprintIndex, Point, Quadrilateral, Window};

/// A turned rectangle on the plane that touches the globe at `centre`.
#[derive(Clone, Copy, Debug)]
struct Patch {
    centre: [f64; 2],
    half_edges: [f64; 2],
    turn: f64,
}

impl Patch {
    /// `u` and `v` go from −1 to 1.
    fn at(&self, u: f64, v: f64) -> Point {
        let [(sin_lon, cos_lon), (sin_lat, cos_lat)] =
            self.centre.map(|x| x.to_radians().sin_cos());
        let (u, v, (sin, cos)) =
            (u * self.half_edges[0], v * self.half_edges[1], self.turn.sin_cos());
        let (east, north) = (u * cos - v * sin, u * sin + v * cos);
        let (out, up) = (cos_lat - north * sin_lat, sin_lat + north * cos_lat);
        Point::towards([out * cos_lon - east * sin_lon, out * sin_lon + east * cos_lon, up])
    }

    fn outline(&self) -> Quadrilateral {
        let corners = [(-1.0, -1.0), (-1.0, 1.0), (1.0, 1.0), (1.0, -1.0)];
        Quadrilateral::new(corners.map(|(u, v)| self.at(u, v))).unwrap()
    }
}

fn longitudes() -> impl Strategy<Value = f64> {
    prop_oneof![-180.0..180.0, 170.0..180.0, Just(-180.0), Just(0.0)]
}

fn latitudes() -> impl Strategy<Value = f64> {
    prop_oneof![3 => -90.0..90.0, 1 => 80.0..90.0, 1 => -90.0..-80.0, 1 => Just(90.0), 1 => Just(-90.0)]
}

fn patches() -> impl Strategy<Value = Patch> {
    (longitudes(), latitudes(), [0.01..0.3, 0.01..0.3], 0.0..6.3)
        .prop_map(|(lon, lat, half_edges, turn)| Patch { centre: [lon, lat], half_edges, turn })
}

/// West, width, south and north.
fn boxes() -> impl Strategy<Value = [f64; 4]> {
    let widths = prop_oneof![0.0..20.0, 0.0..360.0, Just(0.0), Just(180.0), Just(360.0)];
    (longitudes(), widths, latitudes(), latitudes())
        .prop_map(|(west, width, a, b)| [west, width, a.min(b), a.max(b)])
}

fn window([west, width, south, north]: [f64; 4]) -> Window {
    Window::new([west, west + width], [south, north]).unwrap()
}

/// At most the degrees from a point to a box: the way along its parallel, then along a meridian.
fn distance(point: Point, [west, width, south, north]: [f64; 4]) -> f64 {
    let [lon, lat] = point.degrees();
    let east = (lon - west).rem_euclid(360.0);
    let across = if east <= width { 0.0 } else { (east - width).min(360.0 - east) };
    across * lat.clamp(south, north).to_radians().cos() + (south - lat).max(lat - north).max(0.0)
}

proptest! {
    #![proptest_config(crate::seeded(1500, 1))]

    #[test]
    fn a_window_meets_what_samples_say_it_meets(patch in patches(), area in boxes()) {
        let steps = || (-20..=20).map(|step| f64::from(step) / 20.0);
        let samples = steps().flat_map(|u| steps().map(move |v| patch.at(u, v)));
        let nearest = samples.map(|point| distance(point, area)).fold(f64::MAX, f64::min);
        let spacing = (patch.half_edges[0].hypot(patch.half_edges[1]) / 20.0).to_degrees();
        match window(area).meets(&patch.outline()) {
            true => prop_assert!(nearest < 2.0 * spacing, "{nearest}"),
            false => prop_assert!(nearest > 0.0),
        }
    }

    #[test]
    fn a_window_of_one_point_meets_what_is_around_it(patch in patches(), u in -0.99..0.99, v in -0.99..0.99) {
        for (point, is_inside) in [(patch.at(u, v), true), (patch.at(u, 1.01), false)] {
            let [lon, lat] = point.degrees();
            prop_assert_eq!(patch.outline().contains(point), is_inside);
            prop_assert_eq!(window([lon, 0.0, lat, lat]).meets(&patch.outline()), is_inside);
        }
    }
}

proptest! {
    #![proptest_config(crate::seeded(60, 1))]

    #[test]
    fn the_index_finds_what_a_scan_finds(
        blocks in prop::collection::vec((patches(), 0..20u8, 0..3u32), 0..400),
        queries in prop::collection::vec((boxes(), 0..20u8, 0..20u8, prop::option::of(0..4u32)), 20),
    ) {
        let footprint = |&(patch, day, sensor): &(Patch, u8, u32)| {
            Footprint::new(patch.outline(), [day, day + 1].map(f64::from), sensor)
        };
        let footprints: Vec<_> = blocks.iter().map(footprint).collect();
        let index = FootprintIndex::new(&footprints);
        for (area, from, days, sensor) in queries {
            let (window, time) = (window(area), [from, from + days].map(f64::from));
            let scanned = (0..).zip(&footprints).filter(|(_, block)| {
                block.time[0] <= time[1] && block.time[1] >= time[0]
                    && sensor.is_none_or(|sensor| sensor == block.sensor)
                    && window.meets(&block.outline)
            });
            let mut found = index.find(&window, time, sensor);
            found.sort_unstable();
            prop_assert_eq!(found, scanned.map(|(number, _)| number).collect::<Vec<u32>>());
        }
    }
}

#[test]
fn shapes_that_make_no_sense_are_refused() {
    let outline = |corners: [(f64, f64); 4]| {
        Quadrilateral::new(corners.map(|(lon, lat)| Point::from_degrees(lon, lat)))
    };
    assert!(outline([(0.0, 0.0), (9.0, 9.0), (9.0, 0.0), (0.0, 9.0)]).is_err());
    assert!(outline([(0.0, 0.0), (9.0, 0.0), (9.0, f64::NAN), (0.0, 9.0)]).is_err());
    assert!(Window::new([0.0, f64::NAN], [0.0, 1.0]).is_err());
    assert!(Window::new([0.0, 1.0], [1.0, 0.0]).is_err());
    assert!(Window::new([0.0, 1.0], [0.0, 91.0]).is_err());
}
