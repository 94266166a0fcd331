//! A temporary folder in which the binary runs.

use std::{
    collections::HashMap,
    fs,
    path::{Path, PathBuf},
    process::Command,
};

use serde_json::Value as Json;

/// The start of an experiment with a small cube and two workloads.
pub const CUBE: &str = r#"
repeats = 2
[data]
generator = "climate"
shape = [8, 16, 32]
[[workload]]
name = "maps"
shape = [1, "*", "*"]
count = 3
[[workload]]
name = "series"
shape = ["*", 1, 1]
count = 3
"#;

pub type Row = HashMap<String, String>;

pub fn number(row: &Row, column: &str) -> f64 {
    row[column].parse().unwrap_or_else(|_| panic!("`{column}` is {:?}", row[column]))
}

/// The rows of one workload.
pub fn of<'a>(rows: &'a [Row], workload: &'a str) -> impl Iterator<Item = &'a Row> {
    rows.iter().filter(move |row| row["workload"] == workload)
}

pub fn outside_data(name: &str) -> PathBuf {
    let folder = std::env::var_os("TILELAB_TEST_DATA").expect("TILELAB_TEST_DATA names the data");
    let path = Path::new(&folder).join(name);
    assert!(path.exists(), "{} is missing", path.display());
    path
}

/// The real back ends that work on this machine.
pub fn backends() -> Vec<&'static str> {
    let has_io_uring = tilelab_engine::device::check_io_uring().is_ok();
    ["io-uring", "pread", "mmap"][usize::from(!has_io_uring)..].to_vec()
}

pub struct Workspace(tempfile::TempDir);

impl Workspace {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), contents).unwrap();
    }

    pub fn text(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    /// The names and contents of all files under a folder.
    pub fn all_text(&self, name: &str) -> String {
        let inside = |entry: &String| self.all_text(&format!("{name}/{entry}"));
        match self.path(name).is_dir() {
            true => self.list(name).iter().map(inside).collect(),
            false => format!("{name}\n{}", self.text(name)),
        }
    }

    /// The names in a folder, sorted.
    pub fn list(&self, name: &str) -> Vec<String> {
        let entries = fs::read_dir(self.path(name)).unwrap();
        let mut names: Vec<_> =
            entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }

    pub fn command(&self, arguments: &[&str]) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_tilelab"));
        self.confine(&mut command).args(arguments);
        command
    }

    /// Makes a command run here, whatever the caller's environment.
    pub fn confine<'a>(&self, command: &'a mut Command) -> &'a mut Command {
        // The adviser must not leave this build's speed in the user's own cache.
        command.env("XDG_CACHE_HOME", env!("CARGO_TARGET_TMPDIR"));
        command.current_dir(self.0.path()).env_remove("SLURM_ARRAY_TASK_ID")
    }

    /// Standard output and standard error of a command that must end with `status`.
    pub fn expect(&self, status: i32, arguments: &[&str]) -> (String, String) {
        let output = self.command(arguments).output().unwrap();
        let [out, errors] =
            [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        assert_eq!(output.status.code(), Some(status), "{arguments:?}\n{out}\n{errors}");
        (out, errors)
    }

    pub fn ok(&self, arguments: &[&str]) -> String {
        self.expect(0, arguments).0
    }

    pub fn json(&self, arguments: &[&str]) -> Json {
        serde_json::from_str(&self.ok(&[arguments, &["--json"]].concat())).unwrap()
    }

    /// Checks that a command fails with an error that has all these parts.
    pub fn fails(&self, arguments: &[&str], parts: &[&str]) {
        let (_, errors) = self.expect(1, arguments);
        for part in parts {
            assert!(errors.contains(part), "{arguments:?}: no `{part}` in\n{errors}");
        }
    }

    /// Runs an experiment into `out`, and gives its rows, which must all be verified.
    pub fn run(&self, experiment: &str) -> Vec<Row> {
        self.write("e.toml", experiment);
        self.ok(&["run", "e.toml", "--out", "out"]);
        let rows = self.rows("out/results.csv");
        assert!(!rows.is_empty() && rows.iter().all(|row| row["verified"] == "true"));
        rows
    }

    pub fn rows(&self, name: &str) -> Vec<Row> {
        csv::Reader::from_path(self.path(name)).unwrap().deserialize().map(Result::unwrap).collect()
    }

    /// The `results.json` of a result folder.
    pub fn results(&self, folder: &str) -> Json {
        serde_json::from_str(&self.text(&format!("{folder}/results.json"))).unwrap()
    }

    pub fn write_npy(&self, name: &str, shape: &[usize], cells: impl IntoIterator<Item = i16>) {
        let shape: String = shape.iter().map(|extent| format!("{extent},")).collect();
        let header = format!(
            "{:117}\n",
            format!("{{'descr': '<i2', 'fortran_order': False, 'shape': ({shape}), }}")
        );
        let cells: Vec<u8> = cells.into_iter().flat_map(i16::to_le_bytes).collect();
        self.write(name, [b"\x93NUMPY\x01\x00\x76\x00", header.as_bytes(), &cells].concat());
    }

    /// The header, without spaces, and the cells' bytes.
    pub fn read_npy(&self, name: &str) -> (String, Vec<u8>) {
        let bytes = fs::read(self.path(name)).unwrap();
        let end = 10 + usize::from(u16::from_le_bytes([bytes[8], bytes[9]]));
        (String::from_utf8_lossy(&bytes[10..end]).replace(' ', ""), bytes[end..].to_vec())
    }

    pub fn read_i16(&self, name: &str) -> Vec<i16> {
        bytemuck::pod_collect_to_vec(&self.read_npy(name).1)
    }
}
