//! Real files, from the folder that `TILELAB_TEST_DATA` names.

use crate::workspace::{Workspace, backends, outside_data};

#[test]
#[ignore = "needs TILELAB_TEST_DATA"]
fn all_five_tilings_of_a_climate_model_are_verified() {
    let experiment = format!(
        r#"
repeats = 2
data = {{ path = {:?}, variable = "air_temperature" }}
workload = [
    {{ name = "maps", shape = [1, "*", "*"], count = 5 }},
    {{ name = "series", shape = ["*", 1, 1], count = 5 }},
    {{ name = "spots", hotspots = ["[0:59,5:14,30:44]"], jitter = 2, count = 5 }},
]
[sweep]
backend = "{}"
layout = [
    "tiling regular [1,37,49]",
    "tiling aligned [*,4,4] tile size 16KiB",
    "tiling directional [0,59,119,239],[0,18,36],[*] with subtiling tile size 64KiB",
    "tiling area of interest [0:59,5:14,30:44] tile size 64KiB storage array compression zstd",
    "tiling statistic workload spots tile size 64KiB border threshold 4",
]"#,
        outside_data("arrays/A1B_north_america.nc"),
        backends()[0],
    );
    assert_eq!(Workspace::new().run(&experiment).len(), 5 * 3 * 2);
}

#[test]
#[ignore = "needs TILELAB_TEST_DATA"]
fn a_file_with_several_variables_lists_them() {
    let file = outside_data("arrays/bcsd_obs_1999.nc");
    Workspace::new().fails(&["import", file.to_str().unwrap(), "s"], &["pr", "tas", "--variable"]);
}

#[test]
#[ignore = "needs TILELAB_TEST_DATA"]
fn one_terrain_comes_back_the_same_from_every_format() {
    let here = Workspace::new();
    let expected = std::fs::read(outside_data("formats/npy/dem_i16_c.npy")).unwrap();
    for file in ["npy/dem_i16_fortran_bigendian.npy", "geotiff/dem_i16_tiled_deflate_pred2.tif"] {
        let file = outside_data(&format!("formats/{file}"));
        here.ok(&[
            "import",
            file.to_str().unwrap(),
            "s",
            "--force",
            "--layout",
            "regular [50,70] compression zstd shuffle",
        ]);
        here.ok(&["read", "s", "--box", "[*,*]", "--out", "b.npy"]);
        assert_eq!(here.read_npy("b.npy").1, expected[128..]);
    }
}
