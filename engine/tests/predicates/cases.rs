use std::{fs, path::Path};

use tilelab_engine::{
    geometry::{Geometries, Point},
    predicate::{Predicate, refiners, relate},
};

fn column(texts: [&str; 2]) -> Geometries {
    let mut column = Geometries::default();
    for text in texts {
        column.row().wkt(text).unwrap().finish().unwrap();
    }
    column
}

/// The text from `open` to the next `close`.
fn between<'a>(text: &'a str, open: &str, close: &str) -> &'a str {
    text.split_once(open).unwrap().1.split_once(close).unwrap().0
}

#[test]
#[ignore = "needs TILELAB_TEST_DATA"]
fn the_cases_of_jts_give_their_matrices_and_predicates() {
    let root = Path::new(&std::env::var_os("TILELAB_TEST_DATA").unwrap()).join("relate");
    let files = ["general", "validate"].map(|folder| fs::read_dir(root.join(folder)).unwrap());
    let (mut matrices, mut predicates) = (0, 0);
    for file in files.into_iter().flatten() {
        let text = fs::read_to_string(file.unwrap().path()).unwrap();
        for case in text.split("<case>").skip(1) {
            let column = column([between(case, "<a>", "</a>"), between(case, "<b>", "</b>")]);
            // JTS gives a line of no length the dimension 1, and an empty geometry is disjoint there.
            let is_ordinary = column.iter().all(|geometry| !geometry.is_empty())
                && (!case.contains("LINESTRING")
                    || column.extent().width() + column.extent().height() > 0.0);
            for operation in case.split("<op ").skip(1) {
                let [left, right] = ["arg1=\"", "arg2=\""].map(|key| {
                    column.get(usize::from(between(operation, key, "\"").eq_ignore_ascii_case("b")))
                });
                let name = between(operation, "name=\"", "\"").trim_end_matches("Topo");
                if name == "relate" {
                    let expected = between(operation, "arg3=\"", "\"");
                    assert_eq!(relate(left, right).to_string(), expected, "{case}");
                    matrices += 1;
                } else if is_ordinary {
                    let found = name.parse::<Predicate>().unwrap().holds(left, right);
                    assert_eq!(
                        found.to_string(),
                        between(operation, ">", "<").trim(),
                        "{name} {case}"
                    );
                    predicates += 1;
                }
            }
        }
    }
    assert_eq!(matrices, 562);
    assert!(predicates > 4900);
}

#[test]
fn a_crossing_at_a_vertex_of_another_ring_enters_nothing() {
    let column = column([
        "LINESTRING(4 -2, 4 2)",
        "POLYGON((0 0, 8 0, 8 8, 0 8, 0 0), (4 0, 6 4, 2 4, 4 0))",
    ]);
    assert_eq!(relate(column.get(0), column.get(1)).to_string(), "F01FF0212");
}

#[test]
fn a_line_that_ends_a_last_bit_past_another_touches_it_unless_strict() {
    let mut column = Geometries::default();
    for line in
        [[[0.0, 0.0], [9.0, 3.0]], [[4.0, 7.0], [4.0, 4.0 / 3.0]], [[4.0, 7.0], [4.0, 1.333]]]
    {
        column.row().line(line.map(Point::from)).finish().unwrap();
    }
    let touches = |name, row| {
        (refiners().get(name).unwrap().make)(&column, Predicate::Touches, &column).holds(0, row)
    };
    assert!(
        touches("prepared", 1)
            && touches("plain", 1)
            && !touches("strict", 1)
            && !touches("prepared", 2)
    );
    for refiner in refiners().iter() {
        let is_strict = (refiner.make)(&column, Predicate::Touches, &column).is_strict();
        assert_eq!(is_strict, refiner.name == "strict");
    }
}

#[test]
fn distance_is_not_rounded() {
    let mut column = Geometries::default();
    column.row().line([[0.0, 0.0], [30.0, 40.0]].map(Point::from)).finish().unwrap();
    column.row().point(Point::new(7.0, 1.0)).finish().unwrap();
    let is_within =
        |distance| Predicate::WithinDistance(distance).holds(column.get(0), column.get(1));
    assert!(is_within(5.0) && is_within(f64::MAX) && !is_within(5f64.next_down()));
}

#[test]
fn predicates_are_read_as_they_are_printed_and_typed() {
    for text in ["covered-by", "within-distance:2.5", "T*F**F012"] {
        assert_eq!(text.parse::<Predicate>().unwrap().to_string(), text);
    }
    assert_eq!("ST_CoveredBy".parse::<Predicate>().unwrap(), Predicate::CoveredBy);
    for (text, remedy) in [("tuches", "touches"), ("T*F", "nine"), ("within-distance:-1", "units")]
    {
        assert!(text.parse::<Predicate>().unwrap_err().help().unwrap().contains(remedy));
    }
}
