//! The `tilelab` command with the built-in strategies.

fn main() -> std::process::ExitCode {
    tilelab::main(&tilelab::Registry::default())
}
