//! Layers on the command line.

use serde_json::json;

use crate::workspace::Workspace;

#[test]
fn info_describes_a_layer_after_its_repair() {
    let here = Workspace::new();
    here.write(
        "a.csv",
        "code,wkt\n007,\"POLYGON ((0 0, 2 2, 2 0, 0 2))\"\n008,\n009,POINT (5 1)\n",
    );
    let (_, warnings) = here.expect(0, &["info", "a.csv"]);
    assert!(
        warnings.contains("repaired 1 row") && warnings.contains("null or empty"),
        "{warnings}"
    );
    let info = here.json(&["info", "a.csv"]);
    let counts = ["rows", "empty_rows", "points", "polygons"].map(|key| info[key].as_u64());
    assert_eq!(counts, [3, 1, 1, 2].map(Some));
    assert_eq!(info["extent"], json!([0.0, 0.0, 5.0, 2.0]));
    assert_eq!(info["columns"], json!([{ "name": "code", "type": "text" }]));
    assert_eq!(here.json(&["info", "a.csv", "--invalid", "skip"])["empty_rows"], 2);
    here.fails(&["info", "a.csv", "--invalid", "refuse"], &["a.csv", "row 0"]);
    here.expect(2, &["info", "a.csv", "--invalid", "mend"]);
}
