//! `tilelab completions`

use clap::CommandFactory;
use clap_complete::Shell;
use serde_json::json;
use tilelab_engine::Result;

use super::{Cli, Output};

/// Print a script that completes commands and options in a shell
#[derive(clap::Args)]
pub struct Args {
    /// The shell that will load it
    #[arg(ignore_case = true)]
    shell: Shell,
}

impl Args {
    pub fn run(self, out: &mut Output<'_>) -> Result<()> {
        // The generator panics if a write fails, as it does on a closed pipe.
        let mut script = Vec::new();
        clap_complete::generate(self.shell, &mut Cli::command(), "tilelab", &mut script);
        if out.is_json {
            let script = String::from_utf8_lossy(&script);
            return out.print(&json!({ "shell": self.shell.to_string(), "script": script }), "");
        }
        out.stream(|writer| writer.write_all(&script))
    }
}
