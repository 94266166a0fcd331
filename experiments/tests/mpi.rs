//! Titan on four MPI ranks of this machine.

use std::{
    fs,
    path::Path,
    process::{Command, Output},
};

use serde_json::Value as Json;

const TILELAB: &str = env!("CARGO_BIN_EXE_tilelab");

const EXPERIMENT: &str = r#"
kind = "titan"
repeats = 1
data.blocks = 132
[[workload]]
name = "globe"
resolution = 2
stride = 6
[[workload]]
name = "heat in the tropics"
latitude = [-25, 25]
bands = "3-5"
resolution = 1
stride = 3
[sweep]
disks = 4
decluster = "hilbert"
partitioning = ["output", "input"]
"#;

fn mpirun(folder: &Path, arguments: &[&str]) -> Output {
    let mut command = Command::new("mpirun");
    command.current_dir(folder).args(["-n", "4", "--oversubscribe", "--timeout", "300"]);
    // Ranks talk through shared memory, and the launcher through loopback alone.
    command.args(["--mca", "btl", "self,vader", "--mca", "oob_tcp_if_include", "lo"]);
    command.envs([("OMPI_ALLOW_RUN_AS_ROOT", "1"), ("OMPI_ALLOW_RUN_AS_ROOT_CONFIRM", "1")]);
    command.args([TILELAB, "run", "e.toml"]).args(arguments).output().expect("mpirun is installed")
}

fn rows(output: &Output) -> Vec<Json> {
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    let mut results: Json = serde_json::from_slice(&output.stdout).unwrap();
    serde_json::from_value(results["rows"].take()).unwrap()
}

#[test]
fn four_ranks_make_the_image_of_one_process() {
    let here = tempfile::tempdir().unwrap();
    fs::write(here.path().join("e.toml"), EXPERIMENT).unwrap();
    let sweep =
        ["--json", "--set", "nodes=[2,4]", "--set", "buffers=[1,16]", "--set", "receive_buffers=1"];
    let alone = rows(
        &Command::new(TILELAB)
            .current_dir(&here)
            .args(["run", "e.toml"])
            .args(sweep)
            .output()
            .unwrap(),
    );
    let together = rows(&mpirun(here.path(), &[&sweep[..], &["--out", "mpi"]].concat()));
    assert_eq!((alone.len(), together.len()), (16, 16));
    for (simulated, real) in alone.iter().zip(&together) {
        assert!(
            simulated["simulated"] == true
                && real["simulated"] == false
                && real["verified"] == true
        );
        assert!(real["image_hash"].is_string() && real["messages"].as_u64() > Some(0));
        for column in ["image_hash", "blocks_read", "messages", "bytes_sent", "readings_composited"]
        {
            assert_eq!(real[column], simulated[column], "{column} of {}", real["label"]);
        }
    }
    let left =
        fs::read_dir(here.path().join("mpi")).unwrap().map(|entry| entry.unwrap().file_name());
    assert!(!left.into_iter().any(|name| name.to_string_lossy().contains("scratch")));
}

#[test]
fn an_error_is_told_once_and_ends_every_rank() {
    let here = tempfile::tempdir().unwrap();
    fs::write(here.path().join("e.toml"), EXPERIMENT).unwrap();
    let output = mpirun(here.path(), &["--set", "nodes=5", "--set", "disks=5"]);
    assert_eq!(output.status.code(), Some(1));
    assert_eq!(String::from_utf8_lossy(&output.stderr).matches("mpirun -n 5").count(), 1);
}
