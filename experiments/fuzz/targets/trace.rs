//! Any text is a trace or is refused.

pub fn run(bytes: &[u8]) {
    drop(tilelab_sim::Trace::parse("t".into(), String::from_utf8_lossy(bytes).into()));
}
