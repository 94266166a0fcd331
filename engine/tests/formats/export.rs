//! Writing `.npy` and Zarr.

use std::{fs, path::Path};

use serde_json::{Value, json};
use tilelab_engine::{
    ArraySource, Attribute, CellType, Error, MemoryArray, Region, Result, Schema,
    formats::{write_npy, write_zarr, write_zarr_group},
};

use crate::{columns, open};

fn region(text: &str) -> Region {
    text.parse().unwrap()
}

fn entries(folder: &Path) -> usize {
    folder.read_dir().unwrap().count()
}

#[test]
fn npy_keeps_every_axis_of_a_box() {
    let array = MemoryArray::from_cells(region("[-1:0,5:7]"), &[1_i16, 2, 3, 4, 5, -6]).unwrap();
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("box.npy");
    fs::write(&path, "replaced").unwrap();
    write_npy(&array, 0, &region("[-1:0,7]"), &path).unwrap();
    let header = format!("{:117}\n", "{'descr': '<i2', 'fortran_order': False, 'shape': (2, 1), }");
    let expected = [&b"\x93NUMPY\x01\x00\x76\x00"[..], header.as_bytes(), &[3, 0, 0xfa, 0xff]];
    assert_eq!(fs::read(&path).unwrap(), expected.concat());
    assert_eq!(entries(folder.path()), 1);
}

/// An array whose cells hold their row's number plus their column's, in chunks of whole columns.
struct Columns {
    schema: Schema,
    fails_at_column: i64,
}

impl Columns {
    fn new(domain: &str, fails_at_column: i64) -> Self {
        let schema = Schema::new(region(domain), vec![Attribute::new("value", CellType::U8)]);
        Self { schema, fails_at_column }
    }
}

impl ArraySource for Columns {
    fn schema(&self) -> &Schema {
        &self.schema
    }

    fn read(&self, _: usize, region: &Region, out: &mut [u8]) -> Result<()> {
        assert!(out.len() <= 64 << 20, "{region} is too much at once");
        assert_eq!(region.extent(0), self.schema.domain.extent(0), "{region} cuts the chunks");
        if region.hi()[1] >= self.fails_at_column {
            return Err(Error::damaged("planted"));
        }
        let width = region.extent(1) as usize;
        let ramp: Vec<_> = (0..width as i64 + 256).map(|i| (region.lo()[1] + i) as u8).collect();
        for (number, row) in out.chunks_mut(width).enumerate() {
            row.copy_from_slice(&ramp[number % 256..][..width]);
        }
        Ok(())
    }

    fn chunk_shape(&self) -> Option<Vec<u64>> {
        Some(vec![self.schema.domain.extent(0), 100])
    }
}

#[test]
fn a_large_array_passes_in_slabs_of_whole_chunks() {
    let source = Columns::new("[0:999,0:69999]", i64::MAX);
    let folder = tempfile::tempdir().unwrap();
    let (npy, zarr) = (folder.path().join("a.npy"), folder.path().join("a.zarr"));
    write_npy(&source, 0, &source.schema.domain, &npy).unwrap();
    write_zarr(&source, 0, Some(&[500, 9000]), &zarr).unwrap();
    for path in [npy, zarr] {
        let mut row = vec![0; 70_000];
        open(&path, "").read(0, &region("[777,0:69999]"), &mut row).unwrap();
        assert!(row.into_iter().eq((777..70_777).map(|sum: u32| sum as u8)));
    }
}

#[test]
fn a_failed_export_leaves_nothing() {
    let source = Columns::new("[0:9,0:999]", 500);
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("out");
    let failures = [
        (write_npy(&source, 0, &source.schema.domain, &path), "planted"),
        (write_npy(&source, 0, &region("[0:10,0]"), &path), "outside the domain"),
        (write_zarr(&source, 0, None, &path), "planted"),
        (write_zarr(&source, 0, Some(&[4]), &path), "do not suit"),
        (write_zarr(&source, 0, Some(&[4, 0]), &path), "do not suit"),
        (write_zarr(&source, 0, Some(&[1 << 40, 1 << 40]), &path), "larger than 1 GiB"),
        (write_zarr(&source, 0, None, folder.path()), "already exists"),
    ];
    for (outcome, words) in failures {
        assert!(outcome.unwrap_err().message().contains(words), "{words}");
    }
    assert_eq!(entries(folder.path()), 0);
}

#[test]
fn zarr_chunks_are_padded_and_empty_ones_left_out() {
    let mut attribute = Attribute::new("heat", CellType::U8);
    (attribute.fill, attribute.units) = (Some(vec![9]), Some("K".into()));
    (attribute.scale, attribute.offset) = (Some(0.5), Some(270.0));
    attribute.metadata.insert("source".into(), "model".into());
    let mut schema = Schema::new(region("[-1:0,0:2]"), vec![attribute]);
    schema.axis_names = vec!["y".into(), "x".into()];
    let array = MemoryArray::new(schema, vec![vec![9, 9, 1, 9, 9, 2]]).unwrap();
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("heat.zarr");
    write_zarr(&array, 0, Some(&[2, 2]), &path).unwrap();

    let stored = fs::read(path.join("c/0/1")).unwrap();
    assert_eq!(zstd::decode_all(&stored[..]).unwrap(), [1, 9, 2, 9]);
    assert_eq!((entries(&path.join("c/0")), entries(folder.path())), (1, 1));
    let found: Value = serde_json::from_slice(&fs::read(path.join("zarr.json")).unwrap()).unwrap();
    assert_eq!((&found["data_type"], &found["fill_value"]), (&json!("uint8"), &json!(9)));
    assert_eq!(found["dimension_names"], json!(["y", "x"]));
    let attributes = json!({"units": "K", "scale_factor": 0.5, "add_offset": 270.0,
        "source": "model", "_FillValue": 9, "domain_origin": [-1, 0]});
    assert_eq!(found["attributes"], attributes);
}

#[test]
fn a_group_has_an_array_for_each_attribute() {
    let attribute = |&cell_type: &CellType| {
        let mut attribute = Attribute::new(cell_type.name(), cell_type);
        attribute.fill = Some(vec![0x7e; cell_type.bytes()]);
        attribute
    };
    let schema = Schema::new(region("[0:4,0:6]"), CellType::ALL.iter().map(attribute).collect());
    let column = |t: &CellType| (0..35 * t.bytes()).map(|i| (i * 37) as u8).collect();
    let array = MemoryArray::new(schema, CellType::ALL.iter().map(column).collect()).unwrap();
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("all.zarr");
    write_zarr_group(&array, Some(&[3, 9]), &path).unwrap();
    for (position, attribute) in array.schema().attributes.iter().enumerate() {
        let again = open(&path, &attribute.name);
        assert_eq!(&again.schema().attributes[0], attribute);
        assert_eq!(columns(&*again), [array.column(position)]);
    }
}

#[test]
fn a_group_refuses_names_that_are_paths_and_attributes_that_are_lists() {
    let folder = tempfile::tempdir().unwrap();
    let cases = [
        (Attribute::new("../up", CellType::U8), vec![0], "cannot be the name"),
        (Attribute::list("outline", CellType::U8), vec![], "holds lists"),
    ];
    for (attribute, column, words) in cases {
        let array = MemoryArray::new(Schema::new(region("[0]"), vec![attribute]), vec![column]);
        let error = write_zarr_group(&array.unwrap(), None, &folder.path().join("out"));
        assert!(error.unwrap_err().message().contains(words));
    }
}
