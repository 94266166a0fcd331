//! What every codec promises, on tiles of every shape and type.

use std::sync::Arc;

use proptest::{
    collection::vec,
    prelude::{ProptestConfig, Strategy, any, prop_oneof, proptest},
    sample::select,
    test_runner::RngSeed,
};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use tilelab_engine::{
    Cell, CellType, ErrorKind,
    codec::{Codec, CodecChoice, Loss, TileShape, codecs},
    with_cell_type,
};

use crate::{allocator, decoded, encoded};

#[derive(Debug)]
struct Tile {
    extents: Vec<u64>,
    fields: Vec<CellType>,
    fills: Vec<Option<Vec<u8>>>,
    cells: Vec<u8>,
}

impl Tile {
    fn shape(&self) -> TileShape<'_> {
        TileShape::new(&self.extents, &self.fields).with_fills(&self.fills)
    }
}

fn bytes_of(cell_type: CellType, value: f64) -> Vec<u8> {
    with_cell_type!(cell_type, T => T::from_f64(value).to_le_bytes().to_vec())
}

/// Smooth, constant, extreme or random values, or a mixture.
fn value(field: CellType, style: u8, position: usize, random: &mut ChaCha8Rng) -> Vec<u8> {
    const EXTREMES: [f64; 9] =
        [f64::NAN, f64::INFINITY, -f64::INFINITY, f64::MAX, f64::MIN, 1e20, 9.97e36, -0.0, 1e-40];
    let style =
        if style > 3 && random.random_bool(0.2) { random.random_range(1..4) } else { style };
    match style {
        1 => bytes_of(field, (position / 150 + 7) as f64),
        2 => bytes_of(field, EXTREMES[random.random_range(0..EXTREMES.len())]),
        3 => random.random::<[u8; 8]>()[..field.bytes()].to_vec(),
        _ => bytes_of(field, 60.0 * (position as f64 / 9.0).sin() + random.random_range(0.0..3.0)),
    }
}

fn tiles() -> impl Strategy<Value = Tile> {
    let extents =
        prop_oneof![vec(1..700u64, 1), vec(1..30u64, 2), vec(1..9u64, 3), vec(1..4u64, 4..=8)];
    let image_types = select(&[CellType::U8, CellType::U16]);
    let fields = prop_oneof![
        vec(select(CellType::ALL), 1..=3),
        (select(CellType::ALL), 1..=5usize).prop_map(|(field, count)| vec![field; count]),
        (image_types, 1..=4usize).prop_map(|(field, count)| vec![field; count]),
    ];
    (extents, fields, 0..6u8, any::<u64>()).prop_map(|(extents, fields, style, seed)| {
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        let fills = fields.iter().map(|&it| random.random_bool(0.5).then(|| bytes_of(it, 7.0)));
        let (fills, mut cells) = (fills.collect(), Vec::new());
        for position in 0..extents.iter().product::<u64>() as usize {
            fields.iter().for_each(|&it| cells.extend(value(it, style, position, &mut random)));
        }
        Tile { extents, fields, fills, cells }
    })
}

fn options() -> impl Strategy<Value = [(&'static str, f64); 4]> {
    let error = select(&[5e-324, 1e-9, 0.001, 0.3, 0.5, 1.0, 2.5, 40.0, 1e15, f64::MAX]);
    (error, 2..=10u8, 0..=9u8, 1..=100u8).prop_map(|(error, half_taps, level, quality)| {
        let taps = f64::from(2 * half_taps);
        [("error", error), ("taps", taps), ("level", level.into()), ("quality", quality.into())]
    })
}

/// Every codec that takes the tile, each with those of the options that it has.
fn codecs_for(tile: &Tile, options: &[(&str, f64)]) -> Vec<Arc<dyn Codec>> {
    let (family, mut suited) = (codecs(), Vec::new());
    for strategy in family.iter() {
        let mut choice = CodecChoice::new(strategy.name);
        for &(option, value) in options {
            if strategy.parameters.iter().any(|parameter| parameter.name == option) {
                choice = choice.with(option, value);
            }
        }
        let codec = choice.build(&family).unwrap();
        match codec.check(tile.shape()) {
            Ok(()) => suited.push(codec),
            Err(error) => assert!(strategy.make.is_format && error.help().is_some()),
        }
    }
    suited
}

fn is_within(field: CellType, before: &[u8], after: &[u8], error: f64) -> bool {
    if field.is_float() {
        return before == after || (field.to_f64(before) - field.to_f64(after)).abs() <= error;
    }
    let exact = |value| field.format(value).parse::<i128>().unwrap();
    (exact(before) - exact(after)).abs() <= error as i128
}

fn check_bound<'a>(codec: &dyn Codec, tile: &'a Tile, mut after: &'a [u8], error: f64) {
    let (mut before, mut fields) = (&tile.cells[..], tile.fields.iter().zip(&tile.fills).cycle());
    while let Some((&field, fill)) = fields.next().filter(|_| !before.is_empty()) {
        let [a, b] = [&mut before, &mut after].map(|it| it.split_off(..field.bytes()).unwrap());
        assert!(is_within(field, a, b, error), "{codec:?}: {field} {a:?} became {b:?}");
        assert_eq!(fill.as_deref() == Some(a), fill.as_deref() == Some(b), "{codec:?}: emptiness");
    }
}

fn damage(stored: &[u8], random: &mut ChaCha8Rng) -> Vec<u8> {
    let (mut bytes, at) = (stored.to_vec(), random.random_range(0..stored.len()));
    match random.random_range(0..5) {
        0 => bytes[at] ^= 1 << random.random_range(0..8),
        1 => bytes[at..].iter_mut().take(random.random_range(1..12)).for_each(|byte| *byte = 0xff),
        2 => bytes[at..].iter_mut().take(4).for_each(|byte| *byte = random.random()),
        3 => drop(bytes.remove(at)),
        _ => bytes = (0..at).map(|_| random.random()).collect(),
    }
    bytes
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 200,
        rng_seed: RngSeed::Fixed(1950),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn values_come_back_as_near_as_the_codec_says(tile in tiles(), options in options()) {
        for codec in codecs_for(&tile, &options) {
            let stored = encoded(&*codec, tile.shape(), &tile.cells);
            let cells = decoded(&*codec, TileShape::new(&tile.extents, &tile.fields), &stored);
            match codec.loss() {
                Loss::Unbounded => {}
                Loss::Within(error) => check_bound(&*codec, &tile, &cells, error),
                _ => assert_eq!(cells, tile.cells, "{codec:?}"),
            }
        }
    }

    #[test]
    fn damaged_bytes_cause_no_panic_and_no_huge_allocation(tile in tiles(), seed: u64) {
        let (mut random, mut cells) = (ChaCha8Rng::seed_from_u64(seed), tile.cells.clone());
        for codec in codecs_for(&tile, &[]) {
            let stored = encoded(&*codec, tile.shape(), &tile.cells);
            for _ in 0..10 {
                let bytes = damage(&stored, &mut random);
                let largest_bytes = allocator::largest_bytes_during(|| {
                    if let Err(error) = codec.decode(tile.shape(), &bytes, &mut cells) {
                        assert_eq!(error.kind(), ErrorKind::Damaged, "{codec:?}");
                    }
                });
                assert!(largest_bytes < 2 << 20, "{codec:?} asked for {largest_bytes} bytes");
            }
            let cut_short = &stored[..random.random_range(0..stored.len())];
            assert!(codec.decode(tile.shape(), cut_short, &mut cells).is_err(), "{codec:?}");
        }
    }
}

#[test]
fn options_out_of_range_are_refused_with_a_remedy() {
    for (name, option, value) in [
        ("zlib", "level", 10.0),
        ("wavelet qhaar", "error", 0.0),
        ("wavelet qhaar", "error", f64::NAN),
        ("wavelet daubechies", "error", f64::INFINITY),
        ("wavelet daubechies", "taps", 5.0),
    ] {
        let error = CodecChoice::new(name).with(option, value).build(&codecs()).unwrap_err();
        assert!(error.message().contains(option) && error.help().is_some(), "{error}");
    }
}

#[test]
fn codecs_of_plain_bytes_take_an_empty_row() {
    let (family, tile) = (codecs(), TileShape::new(&[0], &[CellType::U8]));
    let all = family.iter().map(|strategy| crate::codec(strategy.name, &[]));
    for codec in all.filter(|codec| !codec.needs_cells()) {
        assert!(decoded(&*codec, tile, &encoded(&*codec, tile, &[])).is_empty());
    }
}
