//! `tiles`, `import`, `read`, `write`, `export`, `info` and `verify`.

use std::fs;

use crate::workspace::{Workspace, backends};

/// A workspace with the store `s` of 6 × 10 cells, each holding its own position.
fn with_store(layout: &str) -> Workspace {
    let here = Workspace::new();
    here.write_npy("a.npy", &[6, 10], 0..60);
    here.ok(&["import", "a.npy", "s", "--layout", layout]);
    here
}

#[test]
fn tiles_prints_a_box_per_line_and_draws_them() {
    let here = Workspace::new();
    let arguments = [
        "tiles",
        "--domain",
        "[-1:0, 0:2]",
        "--cell-bytes",
        "1",
        "--layout",
        "aligned [*,*] tile size 2",
    ];
    assert_eq!(here.ok(&arguments), "[-1:-1,0:1]\n[-1:-1,2:2]\n[0:0,0:1]\n[0:0,2:2]\n");
    let drawing = [&arguments[..], &["--svg", "t.svg"]].concat();
    assert_eq!(here.json(&drawing)["tiles"][3], "[0:0,2:2]");
    assert!(here.text("t.svg").starts_with("<svg"));
    here.fails(&drawing, &["t.svg", "--force"]);
}

#[test]
fn a_box_comes_back_with_every_axis_on_every_back_end() {
    let here = with_store("regular [4,3] compression lz4");
    for backend in backends() {
        here.ok(&["read", "s", "--box", "[4,2:5]", "--out", "b.npy", "--backend", backend]);
        assert_eq!(here.read_i16("b.npy"), [42, 43, 44, 45]);
        assert!(here.read_npy("b.npy").0.contains("'shape':(1,4"));
    }
    here.ok(&["read", "s", "--box", "[-2:, 9]", "--half-open", "--out", "b.npy"]);
    assert_eq!(here.read_i16("b.npy"), [49, 59]);
    here.fails(&["read", "s", "--box", "[0,0:10]", "--out", "c.npy"], &["axis 1", "0 to 9"]);
    here.fails(&["read", "s", "--box", "[0]", "--out", "c.npy"], &["axis 1 is missing"]);
    assert!(!here.path("c.npy").exists());
    let info = here.json(&["info", "s"]);
    assert_eq!(
        (&info["domain"], &info["tiles"], &info["attributes"][0]["cell_type"]),
        (&"[0:5,0:9]".into(), &8.into(), &"i16".into())
    );
}

#[test]
fn a_write_reaches_every_halo_and_survives_retiling_and_export() {
    let here = with_store("regular [3,5] overlap 2");
    here.write_npy("patch.npy", &[1, 2], [-1, -2]);
    here.ok(&["write", "s", "patch.npy", "--box", "[3,5:6]"]);
    here.ok(&["read", "s", "--box", "[2:3,0:6]", "--out", "b.npy"]);
    assert_eq!(here.read_i16("b.npy")[11..], [34, -1, -2]);
    here.fails(&["write", "s", "patch.npy", "--box", "[3,5:7]"], &["shape"]);

    let expected: Vec<i16> = (0..35).chain([-1, -2]).chain(37..60).collect();
    here.ok(&[
        "import",
        "s",
        "s",
        "--force",
        "--layout",
        "regular [6,1]",
        "--disks",
        "3",
        "--memory",
        "100",
    ]);
    assert_eq!(here.list("s").len(), 4);
    here.ok(&["export", "s", "s.zarr", "--chunks", "4,4"]);
    here.fails(&["export", "s", "s.zarr"], &["--force"]);
    here.ok(&["export", "s", "s.zarr", "--force"]);
    here.ok(&["import", "s.zarr", "again"]);
    here.ok(&["export", "again", "all.npy"]);
    assert_eq!(here.read_i16("all.npy"), expected);
}

#[test]
fn zeros_stay_values_through_zarr_and_variables_become_attributes() {
    let here = with_store("");
    fs::create_dir(here.path("g")).unwrap();
    here.ok(&["export", "s", "g/a.zarr"]);
    here.ok(&["import", "g/a.zarr", "again"]);
    assert!(here.json(&["info", "again"])["attributes"][0]["fill_value"].is_null());
    here.fails(&["export", "s", "s.nc"], &[".zarr or .npy"]);

    here.write_npy("b.npy", &[6, 10], 100..160);
    here.ok(&["import", "b.npy", "t"]);
    here.ok(&["export", "t", "g/b.zarr"]);
    here.write("g/zarr.json", r#"{"zarr_format": 3, "node_type": "group"}"#);
    here.ok(&["import", "g", "both", "--variable", "a.zarr,b.zarr"]);
    here.fails(&["read", "both", "--out", "c.npy"], &["a.zarr, b.zarr", "--attribute"]);
    here.ok(&["read", "both", "--box", "[1,1:2]", "--attribute", "b.zarr", "--out", "c.npy"]);
    assert_eq!(here.read_i16("c.npy"), [111, 112]);
}

#[test]
fn a_copy_of_a_lossy_store_is_lossy_whatever_its_own_codec() {
    let here = with_store("compression wavelet qhaar error 5");
    let copy = here.json(&["import", "s", "copy", "--layout", "compression zstd"]);
    assert_eq!(copy["lossy"], true);
    assert!(here.expect(0, &["read", "copy", "--out", "b.npy"]).1.contains("error 5"));
}

#[test]
fn only_stores_are_replaced_and_only_by_force() {
    let here = with_store("");
    here.fails(&["import", "a.npy", "s"], &["already exists", "--force"]);
    here.write("thesis/chapter1.tex", "years of work");
    here.fails(&["import", "a.npy", "thesis", "--force"], &["not a store"]);
    here.fails(&["export", "s", "thesis", "--force"], &["not a Zarr"]);
    assert_eq!(here.list("thesis"), ["chapter1.tex"]);
    here.fails(
        &["import", "a.npy", "t", "--layout", "directional [0,1,5],[*] index rc_index"],
        &["rc_index"],
    );
    assert!(!here.path("t").exists());
}

#[test]
fn a_flipped_bit_is_named_by_verify_and_refused_by_read() {
    let here = with_store("regular [2,10]");
    assert!(here.ok(&["verify", "s"]).contains("3 tiles"));
    let name = here.list("s").remove(0);
    let mut bytes = fs::read(here.path("s").join(&name)).unwrap();
    bytes[45] ^= 4;
    fs::write(here.path("s").join(&name), bytes).unwrap();
    here.fails(&["verify", "s"], &[&name, "tile 1 [2:3,0:9]", "1 place"]);
    here.fails(&["read", "s", "--box", "[3,3]", "--out", "b.npy"], &[&name, "tile 1 "]);
    here.ok(&["read", "s", "--box", "[0:1,*]", "--out", "b.npy"]);
}

#[test]
fn info_describes_array_files_and_export_takes_chunks_as_advise_prints_them() {
    let here = Workspace::new();
    here.write_npy("a.npy", &[4, 6], 0..24);
    assert!(here.ok(&["info", "a.npy"]).contains("[0:3,0:5]"));
    here.ok(&["import", "a.npy", "a"]);
    here.ok(&["export", "a", "a.zarr", "--chunks", "[2, *]"]);
    assert_eq!(here.json(&["info", "a.zarr"])["chunks"], serde_json::json!([2, 6]));
    let (_, warnings) = here.expect(0, &["read", "a", "--out", "a.csv"]);
    assert!(warnings.contains("will be a .npy file"), "{warnings}");
}
