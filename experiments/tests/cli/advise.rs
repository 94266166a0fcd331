//! The adviser. The device is so slow that this machine's own speed cannot sway the answers.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use serde_json::{Value as Json, json};

use crate::workspace::{Workspace, number};

const SHAPE: [usize; 3] = [16, 32, 64];

fn with_cube() -> Workspace {
    let here = Workspace::new();
    here.write_npy("a.npy", &SHAPE, (0..16 * 32 * 64).map(|at| (at / 50 % 100) as i16));
    here.write(
        "slow.toml",
        "[solid_state]\nlatency_us = 20000\nchannels = 1\ntotal_mb_per_s = 0.05\n",
    );
    here
}

fn advise(here: &Workspace, arguments: &[&str]) -> Json {
    here.json(&[&["advise", "a.npy", "--device", "slow.toml"], arguments].concat())
}

/// A query file with so many boxes of each shape, at random places.
fn log(seed: u64, classes: &[([usize; 3], usize)]) -> String {
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    let mut one = |shape: [usize; 3]| {
        let ranges = [0, 1, 2].map(|axis| {
            let lo = random.random_range(0..=SHAPE[axis] - shape[axis]);
            format!("{lo}:{}", lo + shape[axis] - 1)
        });
        format!("[{}]\n", ranges.join(","))
    };
    classes.iter().flat_map(|&(shape, count)| vec![shape; count]).map(&mut one).collect()
}

#[test]
fn advice_is_close_to_the_best_power_of_two_shape_on_unseen_queries() {
    let here = with_cube();
    let mixes: [&[_]; 3] = [
        &[([1, 32, 64], 4), ([16, 1, 1], 60)],
        &[([5, 9, 20], 60)],
        &[([1, 32, 64], 30), ([16, 3, 3], 8), ([4, 4, 4], 30)],
    ];
    let mut experiment = "repeats = 1\ndata.path = 'a.npy'\n".to_owned();
    let mut layouts = Vec::new();
    for (number, mix) in mixes.iter().enumerate() {
        here.write("seen.txt", log(1, mix));
        here.write(&format!("{number}.txt"), log(2, mix));
        layouts.push(
            advise(&here, &["--queries", "seen.txt", "--compression", "none"])["layout"].clone(),
        );
        experiment += &format!("[[workload]]\nname = '{number}'\nfile = '{number}.txt'\n");
    }
    let shapes = (0..5 * 6 * 7).map(|n| [n / 42, n / 7 % 6, n % 7].map(|power| 1 << power));
    layouts.extend(
        shapes
            .filter(|shape| shape.iter().product::<u32>() >= 16)
            .map(|shape| json!(format!("regular {shape:?}"))),
    );
    let rows = here.run(&format!(
        "{experiment}[sweep]\nbackend = 'sim:slow.toml'\nlayout = {}",
        json!(layouts)
    ));
    for mix in 0..3 {
        let seconds: Vec<f64> =
            rows.iter().skip(mix).step_by(3).map(|row| number(row, "seconds")).collect();
        let best = seconds[3..].iter().copied().fold(f64::MAX, f64::min);
        assert!(seconds[mix] <= 1.1 * best, "{}: {} against {best}", layouts[mix], seconds[mix]);
    }
}

#[test]
fn classes_and_targets_give_chunks_and_the_python_for_them() {
    let here = with_cube();
    let series = advise(&here, &["--class", "*,1,1=100", "--target", "hdf5"]);
    assert_eq!(series["chunks"][0], 16);
    assert!(series["python"].as_str().unwrap().contains("chunks=(16, "));
    assert!(
        series["gain_over_automatic"].as_f64().unwrap() > 1.0
            && series["gain_over_present"].as_f64().unwrap() > 1.0
    );
    let maps = advise(
        &here,
        &[
            "--class",
            "*,1,1=1",
            "--class",
            "1,*,*=1000",
            "--target",
            "zarr",
            "--compression",
            "none",
        ],
    );
    // Four maps make the smallest chunk that is worth a file.
    assert_eq!(maps["chunks"], json!([4, 32, 64]));
    assert!(maps["python"].as_str().unwrap().contains("zarr.create_array"));
}

#[test]
fn a_recurring_box_gets_a_tile_of_its_own_and_the_prediction_is_confirmed() {
    let here = with_cube();
    here.write("q.txt", "[3:11,5:21,11:47]\n[1:6,23:30,7:59]\n".repeat(15));
    let advice = advise(&here, &["--queries", "q.txt", "--compression", "none", "--confirm"]);
    assert!(
        advice["chunks"].is_null()
            && advice["layout"].as_str().unwrap().contains("area of interest"),
        "{advice}"
    );
    let [predicted, measured] =
        ["predicted_seconds", "measured_seconds"].map(|key| advice[key].as_f64().unwrap());
    assert!((predicted / measured - 1.0).abs() < 0.05, "{predicted} against {measured}");
    assert!(advice["alternatives"][0]["trades"].as_str().unwrap().contains("slower"));
    assert_eq!(here.list(""), ["a.npy", "q.txt", "slow.toml"]);
}

#[test]
fn a_size_limit_is_kept_and_disks_get_a_placement() {
    let here = with_cube();
    let advice = advise(&here, &["--class", "4,8,8", "--max-size", "20KB", "--disks", "4"]);
    let [layout, decluster] = ["layout", "decluster"].map(|key| advice[key].as_str().unwrap());
    let store = here.json(&[
        "import",
        "a.npy",
        "s",
        "--layout",
        layout,
        "--disks",
        "4",
        "--decluster",
        decluster,
    ]);
    assert!(store["stored_bytes"].as_u64().unwrap() <= 20_000);
    // The only values that do not compress lie in a narrow strip, of 200 KB.
    here.write_npy(
        "strip.npy",
        &[2048, 1024],
        (0..1u64 << 21).map(|at| if at < 100 << 10 { (at * at * at % 65521) as i16 } else { 0 }),
    );
    here.fails(
        &["advise", "strip.npy", "--device", "hdd", "--class", "64,64", "--max-size", "100KB"],
        &["--max-size"],
    );
    here.fails(
        &["advise", "a.npy", "--device", "hdd", "--class", "4,8,8", "--max-size", "1"],
        &["--max-size"],
    );
}

#[test]
fn advised_is_a_variant_like_any_other() {
    let here = with_cube();
    let experiment =
        "repeats = 1\ndata.path = 'a.npy'\nworkload = { name = 'w', shape = ['*', 2, 2] }\n";
    let rows = here
        .run(&format!("{experiment}[sweep]\nbackend = 'sim:slow.toml'\nlayout = ['', 'advised']"));
    assert!(
        rows[1]["layout"] == "advised"
            && 10.0 * number(&rows[1], "seconds") < number(&rows[0], "seconds")
    );
    assert!(here.text("out/report.html").contains("Advised layouts"));
}

#[test]
fn no_queries_or_the_wrong_rank_is_an_error_and_a_handful_a_warning() {
    let here = with_cube();
    let arguments = ["advise", "a.npy", "--device", "slow.toml", "--queries", "q.txt"];
    here.write("q.txt", "# none yet\n");
    here.fails(&arguments, &["q.txt", "no queries"]);
    here.write("q.txt", "[0,0,0]\n[0:3,0:3]\n");
    here.fails(&arguments, &["q.txt:2", "axis 2"]);
    here.fails(&["advise", "a.npy", "--class", "1,99,1=2"], &["axis 1"]);
    here.write("q.txt", "[0,*,*]\n[3,*,*]\n");
    let (advice, errors) = here.expect(0, &arguments);
    assert!(
        advice.starts_with("layout = \"tiling ") && errors.contains("warning: only 2 queries"),
        "{advice}{errors}"
    );
}
