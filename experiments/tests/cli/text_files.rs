//! Every command reads text as people save it.

use crate::workspace::{CUBE, Workspace};

#[test]
fn an_option_or_a_key_settles_the_commas_of_blocks() {
    let here = Workspace::new();
    here.write(
        "b.csv",
        b"Bl\xf6cke\r\nname;lo0;hi0\r\nGr\xf6\xdfe;0;1,250\r\n# a; b; c; d\r\nb;2;3\r\n",
    );
    here.write("q.txt", "```\nwindow\n\"[2:2.5]\",,\n```\n");
    let place = ["place", "b.csv", "--disks", "1", "--queries", "q.txt", "--out", "p.csv"];
    here.fails(&place, &["b.csv:3:1", "--decimal"]);
    assert_eq!(here.json(&[&place[..], &["--decimal", "comma"]].concat())["blocks"], 2);
    for (decimal, blocks_met) in [("comma", "1"), ("point", "2")] {
        let data = format!("data = {{ path = 'b.csv', decimal = '{decimal}' }}");
        let workload = "workload = { name = 'w', file = 'q.txt' }\nsweep.disks = 1";
        let rows = here.run(&format!("kind = 'placement'\nrepeats = 1\n{data}\n{workload}"));
        assert_eq!(rows[0]["max_per_disk"], blocks_met);
    }
}

#[test]
fn what_pasting_leaves_in_an_experiment_is_named() {
    let here = Workspace::new();
    for (line, cause) in
        [("```toml", "remove"), ("seed\u{a0}= 1", "no-break"), ("name = “a”", "straight")]
    {
        here.write("e.toml", format!("{line}{CUBE}"));
        here.fails(&["check", "e.toml"], &["e.toml:1:", cause]);
    }
}

#[test]
fn an_experiment_and_its_queries_may_be_in_utf16() {
    let here = Workspace::new();
    let utf16 = |text: &str| -> Vec<u8> {
        let text = format!("\u{feff}{}", text.replace('\n', "\r\n"));
        text.encode_utf16().flat_map(u16::to_le_bytes).collect()
    };
    here.write("q.txt", utf16("Queries of 2024\nbox\n\"[0,0,0:4]\"\t\n\t\n[1,1,1]\n"));
    here.write("e.toml", utf16(&format!("{CUBE}[[workload]]\nname = 'größe'\nfile = 'q.txt'")));
    here.ok(&["run", "e.toml", "--out", "out"]);
    let rows = here.rows("out/results.csv");
    assert_eq!(rows.iter().find(|row| row["workload"] == "größe").unwrap()["queries"], "2");
}

#[test]
fn an_experiment_in_a_legacy_code_page_is_read_with_a_warning() {
    let here = Workspace::new();
    let workload = b"[[workload]]\nname = 'Gr\xf6\xdfe der Fl\xe4che'\nshape = [1, 1, 1]";
    here.write("e.toml", [CUBE.as_bytes(), workload].concat());
    let (out, errors) = here.expect(0, &["run", "e.toml", "--out", "out"]);
    assert!(out.contains("Größe der Fläche"), "{out}");
    assert!(errors.contains("e.toml:15: the file is not UTF-8"), "{errors}");
}

#[test]
fn files_with_no_header_are_read_once_their_columns_are_named() {
    let here = Workspace::new();
    here.write("taxis.txt", "1,2008-02-02 15:36:08,116.5,39.9\n2,2008-02-02 15:46:08,117.5,39.9\n");
    let range = ["tracks", "range", "taxis.txt", "--box", "[116:117,39:40]"];
    here.fails(&range, &["no header", "--header"]);
    assert_eq!(here.ok(&[&range[..], &["--header", "id,time,lon,lat"]].concat()), "1\n");

    here.write("points.csv", "0.5,0.5\n7,7\n0.25,0.5\n");
    here.write("square.csv", "wkt\n\"POLYGON((0 0,1 0,1 1,0 1,0 0))\"\n");
    let join = ["join", "points.csv", "square.csv", "--predicate", "within", "--out", "p.csv"];
    here.fails(&join, &["points.csv", "--header"]);
    here.ok(&[&join[..], &["--header", "x,y", "--header", ""]].concat());
    assert_eq!(here.text("p.csv"), "left,right\n0,0\n2,0\n");

    here.write("points.csv", "x,y\nm,m\n7,7\n0.25,0.5\n");
    assert!(here.expect(0, &join).1.contains("line 2 was taken for units"));
    assert_eq!(here.text("p.csv"), "left,right\n1,0\n");

    here.write("b.csv", "0,1\n2,3\n");
    let data = "data = { path = 'b.csv', header = 'lo0,hi0' }";
    let workload = "workload = { name = 'w', boxes = ['[*]'] }\nsweep.disks = 1";
    let rows = here.run(&format!("kind = 'placement'\nrepeats = 1\n{data}\n{workload}"));
    assert_eq!(rows[0]["tiles_read"], "2");
}
