//! `kind = "ssdb"`.

use std::sync::Arc;

use tilelab::{Registry, run_command};
use tilelab_engine::{
    Result,
    codec::{Codec, MakeCodec, TileShape},
    registry::Strategy,
};

use crate::workspace::{Workspace, backends, number, of, outside_data};

/// Four small images of one field, with parameters to suit.
const FIELD: &str = "
kind = 'ssdb'
repeats = 1
[data]
images = ['0.npy', '1.npy', '2.npy', '3.npy']
origins = [[0, 0], [3, 5], [10, 1], [0, 0]]
cycle = 2
[parameters]
d1 = 9
d3 = 1.5
d4 = 12
d5 = 3
d6 = 7
u1 = 30
u2 = 25
u3 = 9
";

fn field() -> Workspace {
    let here = Workspace::new();
    for (image, [top, left]) in [[0, 0], [3, 5], [10, 1], [0, 0]].into_iter().enumerate() {
        let pixel = |at: usize| {
            let (y, x) = (at / 50 + top, at % 50 + left + image / 2);
            let is_bright = ((y / 2).pow(2) * 7 + (x / 2).pow(2) * 3 + y / 2 * (x / 2)) % 23 < 3;
            (if is_bright { 2000 } else { 100 } + at * 37 % 500) as i16
        };
        here.write_npy(&format!("{image}.npy"), &[40, 50], (0..2000).map(pixel));
    }
    here
}

fn write_fits(here: &Workspace, name: &str, cards: &[(&str, i64)], pixels: &[u8]) {
    let cards = cards.iter().map(|(keyword, value)| format!("{keyword:8}= {value:20}{:50}", ""));
    let header = format!("{:80}{}END", format!("SIMPLE  = {:>20}", "T"), cards.collect::<String>());
    let mut bytes = [format!("{header:2880}").as_bytes(), pixels].concat();
    bytes.resize(2 * 2880, 0);
    here.write(name, bytes);
}

#[test]
fn at_the_default_size_every_workload_is_verified_and_has_an_answer() {
    let here = Workspace::new();
    let rows = here.run(
        "kind = 'ssdb'\nrepeats = 1\nsweep.layout = 'regular [250,250] compression none separate'",
    );
    let names: Vec<&str> = rows.iter().map(|row| row["workload"].as_str()).collect();
    assert_eq!(names.join(" "), "load cook group q1 q2 q3 q4 q5 q6 q7 q8 q9");
    assert!(rows.iter().all(|row| number(row, "answer_size") > 0.0), "{rows:?}");
    assert!(rows[3..].iter().all(|row| row["queries"] == "5"));
    // Stars persist, so there are fewer groups than observations.
    assert!(number(&rows[2], "answer_size") < 0.8 * number(&rows[1], "answer_size"));
    assert!(here.text("out/report.html").contains("observation across a border"));
}

#[test]
fn layouts_placements_and_back_ends_all_give_the_same_answers() {
    let rows = field().run(&format!(
        "{FIELD}
        [[variant]]
        name = 'layouts'
        layout = [
            '', 'regular [3,4]', 'regular [8,8] overlap 4 compression zstd separate shuffle',
            'area of interest [5:20,7:30] tile size 300 overlap [1,6]', 'statistic workload q1',
        ]
        [[variant]]
        name = 'farms'
        layout = 'regular [16,16] overlap 2'
        disks = 3
        decluster = 'workload'
        cluster = 'hilbert'
        buffer_pool = '8KiB'
        cache = 'warm'
        threads = 3
        backend = {:?}",
        [backends(), vec!["sim:hdd"]].concat()
    ));
    for row in &rows {
        let first = of(&rows, &row["workload"]).next().unwrap();
        assert!(number(row, "answer_size") > 0.0 && row["answer_size"] == first["answer_size"]);
    }
    assert!(of(&rows, "load").all(|row| row["simulated"] == "false"));
    assert!(of(&rows, "cook").any(|row| number(row, "stitched") > 10.0));
}

#[test]
fn a_simulated_farm_issues_the_real_reads_and_more_nodes_finish_sooner() {
    let rows = field().run(&format!(
        "{FIELD}
        [sweep]
        layout = 'regular [8,8] compression lz4 separate'
        only = 'q1 q8'
        [[variant]]
        name = 'real'
        [[variant]]
        name = 'model'
        backend = 'sim:ssd'
        disks = [1, 10]
        clients = 200"
    ));
    assert_eq!(rows.len(), 6);
    for workload in ["q1", "q8"] {
        let [real, one, ten] = of(&rows, workload).collect::<Vec<_>>()[..] else { panic!() };
        assert!(["tiles_read", "bytes_read", "requests"].iter().all(|&it| real[it] == one[it]));
        assert!(number(ten, "seconds") < number(one, "seconds"));
    }
}

#[test]
fn the_study_has_table_two_the_overlap_sweep_and_ten_nodes() {
    let here = field();
    let study = here.ok(&["init", "ssdb"]);
    here.write("e.toml", FIELD.to_owned() + &study[study.find("[[variant]]").unwrap()..]);
    let printed = here.ok(&["run", "e.toml", "--out", "out"]);
    for part in ["Table II\n", "Table II on hdd (simulated)", "14.6×", "overlap 50", "ten nodes"] {
        assert!(printed.contains(part), "no `{part}` in\n{printed}");
    }
    assert!(!printed.contains("not tested"));
    assert_eq!(here.json(&["check", "e.toml"])["points"], here.rows("out/results.csv").len());
}

#[test]
fn check_gives_the_disk_that_each_size_needs() {
    let here = Workspace::new();
    for (size, published_bytes) in
        [("very-small", 4.5e9), ("small", 99e9), ("normal", 0.99e12), ("large", 9.9e12)]
    {
        here.write("e.toml", format!("kind = 'ssdb'\nworkloads = 'q1'\ndata.size = '{size}'"));
        let share =
            here.json(&["check", "e.toml"])["disk_bytes"].as_f64().unwrap() / published_bytes;
        assert!((1.0..1.02).contains(&share), "{size}: {share}");
    }
}

#[test]
fn nan_and_blank_pixels_are_background_and_scaled_ones_count_as_scaled() {
    let here = Workspace::new();
    let size = [("NAXIS", 2), ("NAXIS1", 5), ("NAXIS2", 1)];
    let floats = [2000.0, f32::NAN, 3000.0, 5.0, f32::NAN].map(f32::to_be_bytes);
    write_fits(&here, "a.fits", &[&[("BITPIX", -32)], &size[..]].concat(), floats.as_flattened());
    let cards = [&[("BITPIX", 16)], &size[..], &[("BSCALE", 2), ("BZERO", 900), ("BLANK", 777)]];
    write_fits(
        &here,
        "b.fits",
        &cards.concat(),
        [100i16, 777, 51, 50, 0].map(i16::to_be_bytes).as_flattened(),
    );
    let rows = here.run(
        "kind = 'ssdb'\nrepeats = 1\ndata.images = ['a.fits', 'b.fits']\nparameters.level = 'hard'",
    );
    let cooked = of(&rows, "cook").next().unwrap();
    assert_eq!((number(cooked, "answer_size"), number(cooked, "pixel_sum")), (4.0, 7102.0));
}

#[test]
fn bad_images_slabs_and_layouts_are_explained() {
    let here = field();
    here.write_npy("cube.npy", &[2, 3, 4], 0..24);
    here.write_npy("wide.npy", &[40, 51], 0..2040);
    let cases: [(&str, &[&str]); 12] = [
        ("data.images = ['0.npy', 'cube.npy']", &["e.toml:2:25", "rank 3 (2 × 3 × 4)"]),
        ("data.images = ['0.npy', 'wide.npy']", &["wide.npy is 40 × 51, but 0.npy is 40 × 50"]),
        ("data.images = 'none.fits'", &["e.toml:2", "none.fits"]),
        ("data = { images = '0.npy', origins = [[0, 0], [1, 1]] }", &["number of origins"]),
        ("data.size = 'smal'", &["did you mean `small`"]),
        ("parameters.u1 = 501", &["e.toml:2", "[0:500,0:500] reaches outside the image"]),
        ("parameters.local_starts = [[0, 0], [9, 251]]", &["e.toml:2:36", "[9:258,251:500]"]),
        ("parameters.world_starts = [1, 2]", &["two numbers"]),
        ("parameters.world_starts = [[900000, 900000]]", &["e.toml:2", "outside every image"]),
        ("sweep.only = 'q1 q10'", &["unknown workload `q10`"]),
        ("sweep.layout = 'regular [1,50,50]'", &["e.toml:2", "for one image"]),
        ("data.images = '0.npy'\nsweep.layout = 'compression wavelet qhaar'", &["lossless"]),
    ];
    for (text, parts) in cases {
        here.write("e.toml", format!("kind = 'ssdb'\n{text}"));
        here.fails(&["check", "e.toml"], parts);
    }
}

/// Spoils chunks after their checksum has passed.
#[derive(Debug)]
enum Faulty {
    /// Adds one to each pixel, and is not used for the sparse arrays.
    Brightening,
    /// Moves the entries of the sparse arrays a cell to the left, and the last point of each chunk's
    /// lists far to the right.
    Displacing,
}

impl Codec for Faulty {
    fn encode(&self, _: TileShape<'_>, cells: &[u8], stored: &mut Vec<u8>) -> Result<()> {
        cells.clone_into(stored);
        Ok(())
    }

    fn decode(&self, _: TileShape<'_>, stored: &[u8], cells: &mut [u8]) -> Result<()> {
        cells.copy_from_slice(stored);
        match (self, cells) {
            (Self::Brightening, cells) => {
                cells.iter_mut().step_by(2).for_each(|low| *low = low.saturating_add(1))
            }
            (Self::Displacing, [1..=255, 0, 0, 0, first_gap, .., last_x, _, _, _]) => {
                (*first_gap, *last_x) = (first_gap.saturating_sub(1), last_x.saturating_add(20));
            }
            _ => {}
        }
        Ok(())
    }

    fn needs_cells(&self) -> bool {
        matches!(self, Self::Brightening)
    }
}

#[test]
fn planted_faults_fail_every_workload_that_they_touch() {
    let mut registry = Registry::default();
    let brightening = MakeCodec::compression(|_| Ok(Arc::new(Faulty::Brightening)));
    let displacing = MakeCodec::compression(|_| Ok(Arc::new(Faulty::Displacing)));
    registry.codecs.register(Strategy::new("brightening", "", brightening));
    registry.codecs.register(Strategy::new("displacing", "", displacing));
    let here = field();
    for (fault, touched) in [
        ("compression brightening", "load cook q1 q2 q3 q4 q8 q9"),
        ("compression displacing", "cook group q4 q5 q6 q7 q8 q9"),
    ] {
        let layouts = format!("['regular [8,10]', 'regular [8,10] {fault}']");
        here.write(
            "e.toml",
            format!("{FIELD}[sweep]\nlayout = {layouts}\nbackend = ['auto', 'sim:ssd']"),
        );
        let arguments = ["run".into(), here.path("e.toml"), "--out".into(), here.path("out")];
        assert_eq!(run_command(&registry, arguments, &mut Vec::new()), 1);
        for row in here.rows("out/results.csv") {
            if !row["layout"].contains(fault) {
                assert_eq!(row["verified"], "true");
            } else if touched.contains(&row["workload"]) {
                assert_eq!(row["verified"], "false", "{fault}: {}", row["workload"]);
            }
        }
    }
}

#[test]
#[ignore = "needs TILELAB_TEST_DATA"]
fn the_whole_benchmark_runs_on_real_images() {
    // The counts are scipy's.
    for (name, threshold, count) in
        [("gc_2mass_k", 1000, "4643"), ("spitzer_example_image", 30, "2054")]
    {
        let path = outside_data(&format!("arrays/{name}.fits"));
        let rows = Workspace::new().run(&format!(
            "kind = 'ssdb'\nrepeats = 1\ndata.images = {path:?}\nsweep.layout = 'regular [100,100] overlap 5'
            parameters = {{ threshold = {threshold}, d1 = 2000, d2 = 1000000 }}"
        ));
        assert_eq!(of(&rows, "cook").next().unwrap()["answer_size"], count);
    }
}
