//! Every command reads text as people save it.

use crate::workspace::{CUBE, Workspace};

#[test]
fn an_option_or_a_key_settles_the_commas_of_blocks() {
    let here = Workspace::new();
    here.write(
        "b.csv",
        b"Bl\xf6cke\r\nname;lo0;hi0\r\nGr\xf6\xdfe;0;1,250\r\n# a; b; c; d\r\nb;2;3\r\n",
    );
    here.write("q.txt", "```\n\"[2:2.5]\",,\n```\n");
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
    here.write("q.txt", utf16("\"[0,0,0:4]\"\t\n\t\n[1,1,1]\n"));
    here.write("e.toml", utf16(&format!("{CUBE}[[workload]]\nname = 'größe'\nfile = 'q.txt'")));
    here.ok(&["run", "e.toml", "--out", "out"]);
    let rows = here.rows("out/results.csv");
    assert_eq!(rows.iter().find(|row| row["workload"] == "größe").unwrap()["queries"], "2");
}
