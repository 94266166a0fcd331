//! The command line. Each command is a file with its arguments and a `run`.

mod advise;
mod calibrate;
mod check;
mod completions;
mod compute;
mod export;
mod generate;
mod import;
mod info;
mod init;
mod join;
mod layer_info;
mod layer_input;
mod list;
mod output;
mod place;
mod read;
mod replay;
mod report;
mod run;
mod schema;
mod shared;
mod table_input;
mod tiles;
mod track_input;
mod tracks;
mod verify;
mod write;

use std::{ffi::OsString, io, process::ExitCode};

use clap::Parser;
use output::Output;
use tilelab_engine::ErrorKind;

use crate::{Registry, console};

/// Compare storage layouts on real or simulated disks, with every answer checked.
#[derive(Parser)]
#[command(name = "tilelab", version)]
struct Cli {
    /// Print one JSON object instead of text
    #[arg(long, global = true, display_order = 900)]
    json: bool,
    #[command(subcommand)]
    command: Command,
}

#[derive(clap::Subcommand)]
enum Command {
    Run(run::Args),
    Check(check::Args),
    Init(init::Args),
    List(list::Args),
    Report(report::Args),
    Tiles(tiles::Args),
    Import(import::Args),
    Read(read::Args),
    Write(write::Args),
    Export(export::Args),
    Compute(compute::Args),
    Info(info::Args),
    Verify(verify::Args),
    Generate(generate::Args),
    Place(place::Args),
    Tracks(Box<tracks::Args>),
    Join(Box<join::Args>),
    Advise(advise::Args),
    Replay(replay::Args),
    Calibrate(calibrate::Args),
    Schema(schema::Args),
    Completions(completions::Args),
}

/// Runs the process's command line with these strategies.
pub fn main(registry: &Registry) -> ExitCode {
    console::survive_size_limit();
    ExitCode::from(run_command(registry, std::env::args_os().skip(1), &mut io::stdout()))
}

/// Runs one command, such as `["run", "my.toml"]`, with its results going to `out`.
///
/// Gives the exit status: 0 done, 1 bad input or a failed run, 2 wrong usage.
pub fn run_command(
    registry: &Registry,
    arguments: impl IntoIterator<Item = impl Into<OsString>>,
    out: &mut dyn io::Write,
) -> u8 {
    let arguments = std::iter::once("tilelab".into()).chain(arguments.into_iter().map(Into::into));
    let cli = match Cli::try_parse_from::<_, OsString>(arguments) {
        Ok(cli) => cli,
        Err(message) if message.use_stderr() => {
            let text = message.to_string();
            match crate::settings::passwords::hide(&text) {
                hidden if hidden == text => drop(message.print()),
                hidden => console::note(hidden.trim_end()),
            }
            return 2;
        }
        Err(help) => {
            drop(write!(out, "{help}"));
            return 0;
        }
    };
    let out = &mut Output::new(out, cli.json);
    let outcome = match cli.command {
        Command::Run(args) => args.run(registry, out),
        Command::Check(args) => args.run(registry, out),
        Command::Init(args) => args.run(registry, out),
        Command::List(args) => args.run(registry, out),
        Command::Report(args) => args.run(registry, out),
        Command::Tiles(args) => args.run(registry, out),
        Command::Import(args) => args.run(registry, out),
        Command::Read(args) => args.run(registry, out),
        Command::Write(args) => args.run(registry, out),
        Command::Export(args) => args.run(registry, out),
        Command::Compute(args) => args.run(registry, out),
        Command::Info(args) => args.run(registry, out),
        Command::Verify(args) => args.run(registry, out),
        Command::Generate(args) => args.run(out),
        Command::Place(args) => args.run(registry, out),
        Command::Tracks(args) => args.run(registry, out),
        Command::Join(args) => args.run(registry, out),
        Command::Advise(args) => args.run(registry, out),
        Command::Replay(args) => args.run(out),
        Command::Calibrate(args) => args.run(out),
        Command::Schema(args) => args.run(registry, out),
        Command::Completions(args) => args.run(out),
    };
    match outcome {
        Ok(()) => 0,
        Err(error) if error.kind() == ErrorKind::Io(io::ErrorKind::BrokenPipe) => 0,
        Err(error) => {
            console::note(format_args!("error: {}", console::printable(&error.to_string())));
            1
        }
    }
}
