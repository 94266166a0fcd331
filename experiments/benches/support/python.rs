//! Runs the Python side of a benchmark, in a virtual environment with its pinned requirements.

use std::{env, error::Error, path::Path, process::Command};

/// The command that runs `benches/BENCH/SCRIPT`.
///
/// `TILELAB_PYTHON` names an interpreter that already has the requirements.
pub fn command(bench: &str, script: &str) -> Result<Command, Box<dyn Error>> {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("benches").join(bench);
    let scratch = Path::new(env!("CARGO_TARGET_TMPDIR"));
    std::fs::create_dir_all(scratch)?;
    let python = match env::var_os("TILELAB_PYTHON") {
        Some(python) => python.into(),
        None => {
            let environment = scratch.join(format!("{bench}-venv"));
            succeed(Command::new("python3").args(["-m", "venv"]).arg(&environment))?;
            let python = environment.join("bin/python");
            succeed(
                Command::new(&python)
                    .args(["-m", "pip", "install", "--quiet", "-r"])
                    .arg(folder.join("requirements.txt")),
            )?;
            python
        }
    };
    let mut command = Command::new(python);
    command.arg(folder.join(script));
    Ok(command)
}

pub fn succeed(command: &mut Command) -> Result<(), Box<dyn Error>> {
    let status = command.status().map_err(|cause| format!("cannot run {command:?}: {cause}"))?;
    if status.success() { Ok(()) } else { Err(format!("{command:?} failed: {status}").into()) }
}
