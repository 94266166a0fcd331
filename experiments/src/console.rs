//! Standard error: progress and warnings. Also Ctrl-C.

use std::{
    io::{IsTerminal, Write},
    sync::{
        Arc, Mutex,
        atomic::{AtomicBool, Ordering::Relaxed},
    },
    time::{Duration, Instant},
};

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};
use tilelab_engine::{Error, Result, store};

static INTERRUPTED: AtomicBool = AtomicBool::new(false);

/// `timeout` and job schedulers signal a process and then its group, which is one request.
const ECHO: Duration = Duration::from_secs(1);

/// From now on, the first Ctrl-C lets work stop tidily and the second ends the process.
pub fn catch_interrupts() {
    let mut first = None;
    // It fails only where a handler is already set, by an earlier call or by the host program.
    let _ = ctrlc::set_handler(move || {
        if first.get_or_insert_with(Instant::now).elapsed() > ECHO {
            std::process::exit(1);
        } else if !INTERRUPTED.swap(true, Relaxed) {
            note("stopping; Ctrl-C again ends it at once, without tidying up");
        }
    });
}

/// Makes a write past `ulimit -f` fail like one to a full disk. By default it kills the process,
/// which then tidies nothing up.
#[allow(unsafe_code)]
pub fn survive_size_limit() {
    // SAFETY: ignoring a signal installs no handler, so no code runs when it arrives.
    unsafe { libc::signal(libc::SIGXFSZ, libc::SIG_IGN) };
}

pub fn check_interrupt() -> Result<()> {
    if INTERRUPTED.load(Relaxed) { Err(Error::invalid("interrupted")) } else { Ok(()) }
}

/// Writes a line to standard error, which may be closed.
pub fn note(line: impl std::fmt::Display) {
    let _ = writeln!(std::io::stderr(), "{line}");
}

pub fn warn(warning: impl std::fmt::Display) {
    note(format_args!("warning: {warning}"));
}

/// Users' text with nothing in it that a terminal would obey.
pub fn printable(text: &str) -> String {
    text.chars().map(|c| if c.is_control() && c != '\n' { ' ' } else { c }).collect()
}

/// A bar on a terminal, and a line now and then in a log. No thread of its own disturbs the timing.
pub struct Progress {
    bar: ProgressBar,
    stage: &'static str,
    last_line: Option<Mutex<Instant>>,
}

impl Progress {
    const LINE_INTERVAL: Duration = Duration::from_secs(5);

    pub fn new(stage: &'static str, steps: usize) -> Self {
        let bar = ProgressBar::with_draw_target(
            Some(steps as u64),
            ProgressDrawTarget::stderr_with_hz(5),
        );
        let style = ProgressStyle::with_template("{prefix} {bar:24} {pos}/{len} {wide_msg}");
        bar.set_style(style.expect("the template is valid"));
        bar.set_prefix(stage);
        Self {
            bar,
            stage,
            last_line: (!std::io::stderr().is_terminal()).then(|| Mutex::new(Instant::now())),
        }
    }

    /// Shows that `done` steps are finished and what comes next. Fails after Ctrl-C.
    pub fn show(&self, done: usize, next: &str) -> Result<()> {
        self.bar.set_position(done as u64);
        self.bar.set_message(printable(next));
        if let Some(mut last) = self.last_line.as_ref().and_then(|last| last.lock().ok())
            && last.elapsed() >= Self::LINE_INTERVAL
        {
            *last = Instant::now();
            note(format_args!(
                "{} {done}/{} {}",
                self.stage,
                self.bar.length().unwrap_or(0),
                printable(next)
            ));
        }
        check_interrupt()
    }

    pub fn warn(&self, warning: &str) {
        self.bar.suspend(|| warn(printable(warning)));
    }

    /// A bar for the tiles of a store that is being written.
    pub fn of_tiles(stage: &'static str) -> Arc<store::Progress> {
        let progress = Self::new(stage, 0);
        Arc::new(move |done, total| {
            progress.bar.set_length(total as u64);
            progress.show(done, "tiles")
        })
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.bar.finish_and_clear();
    }
}
