//! Band arithmetic.

use proptest::{
    collection::vec,
    prelude::{ProptestConfig, proptest},
    sample::select,
    test_runner::RngSeed,
};
use tilelab_engine::{
    ArraySource, Attribute, CellType, MemoryArray, Result, Schema, TileSet,
    operator::{Bands, Input},
};

use crate::{Stored, numbers};

const CELLS: usize = 50 * 47;

/// `red` is empty where it is 0, and `near infrared` where it is NaN.
fn scene() -> MemoryArray {
    let mut red = Attribute::new("red", CellType::U8);
    red.fill = Some(vec![0]);
    let attributes = vec![red, Attribute::new("near infrared", CellType::F32)];
    let nir = (0..CELLS).map(|i| if i % 11 == 5 { f32::NAN } else { (i % 89) as f32 / 7.0 });
    let columns = vec![
        (0..CELLS).map(|i| (i % 17) as u8).collect(),
        nir.flat_map(f32::to_le_bytes).collect(),
    ];
    MemoryArray::new(Schema::new("[1:50,-7:39]".parse().unwrap(), attributes), columns).unwrap()
}

fn evaluate(input: &Input<'_>, text: &str) -> Result<Vec<Option<f64>>> {
    Ok(numbers(&input.apply(Bands::new(input.schema(), &[("result", text)])?), 0))
}

#[test]
fn expressions_match_rust_cell_by_cell() {
    type Oracle = fn(Option<f64>, Option<f64>) -> Option<f64>;
    let cases: [(&str, Oracle); 7] = [
        ("(NIR - red) / (NIR + red)", |red, nir| Some((nir? - red?) / (nir? + red?))),
        ("1 - red - 2.5e-1 * red / 3", |red, _| Some(1.0 - red? - 0.25 * red? / 3.0)),
        ("max(red, NIR) + min(red, NIR) / 8", |red, nir| {
            Some(red?.max(nir?) + red?.min(nir?) / 8.0)
        }),
        ("if(red >= 4 + 5, NIR, -red)", |red, nir| if red? >= 9.0 { nir } else { Some(-red?) }),
        ("if(red != 3, NIR ^ 0, nan)", |red, nir| {
            nir.and(red.filter(|&it| it != 3.0)).map(|_| 1.0)
        }),
        ("(red < 5) + 2 * (red <= 5) + 4 * (red > 7) + 8 * (red == 9)", |red, _| {
            Some([3.0, 3.0, 3.0, 3.0, 3.0, 2.0, 0.0, 0.0, 4.0, 12.0, 4.0][red?.min(10.0) as usize])
        }),
        ("sqrt(abs(ln(red) - exp(floor(NIR)))) + log10(red)", |red, nir| {
            Some((red?.ln() - nir?.floor().exp()).abs().sqrt() + red?.log10())
        }),
    ];
    let scene = scene();
    let stored = Stored::new(&scene, TileSet::regular(scene.schema().domain, &[9, 20]).unwrap(), 1);
    for (text, oracle) in cases {
        let cells = numbers(&scene, 0).into_iter().zip(numbers(&scene, 1));
        let expected: Vec<_> = cells.map(|(red, nir)| oracle(red, nir)).collect();
        for input in [Input::new(&scene), stored.input()] {
            assert!(
                evaluate(&input, &text.replace("NIR", "\"near infrared\"")).unwrap() == expected,
                "{text}"
            );
        }
    }
}

#[test]
fn powers_bind_tightest_and_group_from_the_right() {
    let scene = scene();
    for (text, value) in [("-2^2", -4.0), ("2^3^2", 512.0), ("2^-1*4", 2.0), ("1/0", f64::INFINITY)]
    {
        assert_eq!(evaluate(&Input::new(&scene), text).unwrap(), [Some(value); CELLS], "{text}");
    }
}

#[test]
fn errors_point_at_the_word() {
    let scene = scene();
    let deep = "(".repeat(100_000);
    for (text, start) in [
        ("1 + rde", "result:1:5: unknown attribute `rde`"),
        ("2 * sqr(red)", "result:1:5: unknown function"),
        (" max(red)", "result:1:2: `max` takes two"),
        ("(red + 1", "result:1:9: expected `)`"),
        ("red red", "result:1:5: expected an operator"),
        ("red × 2", "result:1:5: expected an operator"),
        ("red + 2red", "result:1:7: this is not a number"),
        ("1 < red < 3", "result:1:9: comparisons do not chain"),
        ("1 + \"near", "result:1:5: this quote"),
        ("", "result:1:1: expected a number"),
        (&deep, "result:1:66: the expression nests"),
    ] {
        let error = evaluate(&Input::new(&scene), text).unwrap_err();
        assert!(error.message().starts_with(start), "{error}");
    }
}

#[test]
fn a_long_flat_expression_is_not_nesting() {
    let sum = evaluate(&Input::new(&scene()), &["1"; 5000].join("+")).unwrap();
    assert_eq!(sum, [Some(5000.0); CELLS]);
}

const WORDS: &[&str] =
    &["red", "1", "e", ".", "(", ")", ",", "-", "^", "<", "=", "\"", "if(", "é", " "];

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 2000,
        rng_seed: RngSeed::Fixed(1973),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn any_text_runs_or_is_refused_with_a_place(words in vec(select(WORDS), 0..7)) {
        match evaluate(&Input::new(&scene()), &words.concat()) {
            Ok(cells) => assert_eq!(cells.len(), CELLS),
            Err(error) => assert!(error.message().starts_with("result:1:"), "{error}"),
        }
    }
}
