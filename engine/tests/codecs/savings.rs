//! A wavelet codec with a broken transform would still keep its bound, by correcting every cell.
//! Only the size shows that the transform works.

use tilelab_engine::{CellType, codec::TileShape};

use crate::{codec, encoded};

const EXTENTS: [u64; 3] = [21, 50, 67];

fn smooth() -> impl Iterator<Item = f64> {
    (0..21 * 50 * 67).map(|i| {
        let (t, y, x) = (f64::from(i / (50 * 67)), f64::from(i / 67 % 50), f64::from(i % 67));
        280.0 + 20.0 * (x / 17.0 + t / 11.0).sin() * (y / 13.0).cos()
    })
}

fn stored_bytes(name: &str, options: &[(&str, f64)], tile: TileShape<'_>, cells: &[u8]) -> usize {
    encoded(&*codec(name, options), tile, cells).len()
}

#[test]
fn the_exact_wavelet_beats_zlib_on_smooth_integers() {
    let cells: Vec<u8> = smooth().flat_map(|it| ((it * 100.0) as i16).to_le_bytes()).collect();
    let size = |name| stored_bytes(name, &[], TileShape::new(&EXTENTS, &[CellType::I16]), &cells);
    assert!(3 * size("wavelet haar") < 2 * size("zlib"));
}

#[test]
fn lossy_wavelets_save_more_with_a_looser_bound_or_a_smoother_filter() {
    let cells: Vec<u8> = smooth().flat_map(|it| (it as f32).to_le_bytes()).collect();
    let tile = TileShape::new(&EXTENTS, &[CellType::F32]);
    let size = |name, error| stored_bytes(name, &[("error", error)], tile, &cells);
    assert!(5 * size("wavelet qhaar", 0.01) < cells.len());
    assert!(size("wavelet daubechies", 0.01) < size("wavelet qhaar", 0.01));
    assert!(2 * size("wavelet daubechies", 1.0) < size("wavelet daubechies", 0.01));
}

#[test]
fn empty_cells_do_not_spoil_their_neighbours() {
    for (hole, is_declared) in [(f32::NAN, false), (1e20, false), (-9999.0, true)] {
        let value = |it: f64| if it > 290.0 { hole } else { it as f32 };
        let cells: Vec<u8> = smooth().flat_map(|it| value(it).to_le_bytes()).collect();
        let fills = [is_declared.then(|| hole.to_le_bytes().to_vec())];
        let tile = TileShape::new(&EXTENTS, &[CellType::F32]).with_fills(&fills);
        let size = stored_bytes("wavelet daubechies", &[("error", 0.1)], tile, &cells);
        assert!(10 * size < cells.len(), "{hole}: {size} bytes");
    }
}
