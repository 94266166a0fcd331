//! `.npy` files, put together byte by byte.

use std::path::Path;

use tilelab_engine::{CellType, Region};

use crate::{columns, form, open};

pub fn write(path: &Path, version: u8, header: &str, cells: &[u8]) {
    let length = (header.len() as u32).to_le_bytes();
    let length = &length[..if version == 1 { 2 } else { 4 }];
    let parts = [&b"\x93NUMPY"[..], &[version, 0], length, header.as_bytes(), cells];
    std::fs::write(path, parts.concat()).unwrap();
}

pub fn header(descr: &str, fortran: bool, shape: &[u64]) -> String {
    let shape: String = shape.iter().map(|edge| format!("{edge},")).collect();
    let order = if fortran { "True" } else { "False" };
    format!("{{'descr': {descr}, 'fortran_order': {order}, 'shape': ({shape})}}\n")
}

/// Bytes that tell each cell from its neighbours, and each byte of it from the others.
fn cell(position: u64, width: usize) -> Vec<u8> {
    (position + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15).to_be_bytes()[..width].to_vec()
}

/// The position in C order of each cell of the file.
fn stored_order(shape: &[u64], fortran: bool) -> impl Iterator<Item = u64> {
    (0..shape.iter().product()).map(move |stored: u64| match fortran {
        false => stored,
        true => shape.iter().fold((0, stored), |(at, left), n| (at * n + left % n, left / n)).0,
    })
}

fn check(cell_type: CellType, big_endian: bool, fortran: bool, shape: &[u64], version: u8) {
    let width = cell_type.bytes();
    let stored = stored_order(shape, fortran).flat_map(|position| {
        let mut bytes = cell(position, width);
        if big_endian {
            bytes.reverse();
        }
        bytes
    });
    let code = format!("'{}{}{width}'", if big_endian { '>' } else { '<' }, &cell_type.name()[..1]);
    let file = tempfile::NamedTempFile::new().unwrap();
    write(file.path(), version, &header(&code, fortran, shape), &stored.collect::<Vec<_>>());
    let source = open(file.path(), "");
    assert_eq!(form(&*source), format!("{shape:?} {cell_type}"));
    let expected: Vec<_> = stored_order(shape, false).flat_map(|at| cell(at, width)).collect();
    assert!(columns(&*source) == [expected], "{code} {shape:?}, Fortran order: {fortran}");
}

#[test]
fn every_type_order_and_version_reads_alike() {
    let shapes: [&[u64]; 3] = [&[9], &[3, 35, 5], &[2, 3, 1, 2, 3, 2, 1, 2]];
    for &cell_type in CellType::ALL {
        for (big_endian, fortran) in [(false, false), (false, true), (true, false), (true, true)] {
            for (version, shape) in (1..).zip(shapes) {
                check(cell_type, big_endian, fortran, shape, version);
            }
        }
    }
}

#[test]
fn arrays_larger_than_the_buffers_are_read_in_pieces() {
    check(CellType::U64, true, true, &[1100, 4, 70], 1);
    check(CellType::U64, false, false, &[70, 4, 1100], 1);
}

#[test]
fn fields_become_attributes() {
    let descr = "[('flag', '|b1'), ('', '|V1'), ('at', [('größe', '>u2')]), ('v', '|i1', (2,))]";
    let file = tempfile::NamedTempFile::new().unwrap();
    write(file.path(), 3, &header(descr, false, &[2]), &[1, 9, 2, 3, 4, 5, 0, 9, 6, 7, 8, 9]);
    let source = open(file.path(), "");
    let names: Vec<_> = source.schema().attributes.iter().map(|a| a.name.as_str()).collect();
    assert_eq!(names, ["flag", "at.größe", "v[0]", "v[1]"]);
    assert_eq!(form(&*source), "[2] u8 u16 i8 i8");
    assert_eq!(columns(&*source), [vec![1, 0], vec![3, 2, 7, 6], vec![4, 8], vec![5, 9]]);
}

#[test]
fn a_box_of_a_huge_file_needs_only_its_own_cells() {
    let shape = [1 << 18, 1 << 18];
    for (fortran, chunk_shape) in [(false, [1, 4096]), (true, [4096, 1])] {
        let file = tempfile::NamedTempFile::new().unwrap();
        write(file.path(), 1, &header("'|u1'", fortran, &shape), &[7]);
        file.as_file().set_len((1 << 36) + 200).unwrap();
        let source = open(file.path(), "");
        let mut cells = [1; 6];
        source.read(0, &Region::from_shape(&[2, 3]).unwrap(), &mut cells).unwrap();
        assert_eq!(cells, [7, 0, 0, 0, 0, 0]);
        assert_eq!(source.chunk_shape().unwrap(), chunk_shape);
    }
}
