//! `--out -`

use std::process::Stdio;

use crate::{tracks_join::write_inputs, workspace::Workspace};

fn with_out<'a>(command: &'a str, out: &'a str) -> Vec<&'a str> {
    command.split(' ').chain(["--out", out]).collect()
}

#[test]
fn csv_goes_to_standard_output_alone() {
    let here = Workspace::new();
    write_inputs(&here);
    here.write("b.csv", "lo0,hi0\n0,1\n1,2\n");
    here.write("t.trace", "R Miss 0 100 250 10\n");
    for command in [
        "join zones.geojson zones.geojson --predicate intersects",
        "tracks join fixes.csv zones.geojson --predicate visits",
        "place b.csv --disks 2",
        "replay t.trace --device hdd",
        "generate uniform --set count=3",
    ] {
        here.ok(&with_out(command, "file.csv"));
        let (csv, summary) = here.expect(0, &with_out(command, "-"));
        assert_eq!(csv, here.text("file.csv"), "{command}");
        assert!(!summary.is_empty(), "{command}");
        here.fails(&with_out(&format!("{command} --json"), "-"), &["--out - and --json"]);
    }
    assert!(!here.path("-").exists());
}

#[test]
fn other_output_needs_a_name() {
    let here = Workspace::new();
    for command in ["read store", "calibrate .", "run", "report results"] {
        let (_, errors) = here.expect(2, &with_out(command, "-"));
        assert!(errors.contains("only CSV"), "{errors}");
    }
}

#[test]
fn a_closed_pipe_ends_the_csv_quietly() {
    let here = Workspace::new();
    here.ok(&with_out("generate uniform --set count=300", "p.csv"));
    for command in ["generate uniform --set count=5000", "join p.csv p.csv --predicate disjoint"] {
        let mut command = here.command(&with_out(command, "-"));
        let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        drop(child.stdout.take());
        let output = child.wait_with_output().unwrap();
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    }
}
