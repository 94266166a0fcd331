//! Any text is a trace or is refused.
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    drop(tilelab_sim::Trace::parse("t".into(), String::from_utf8_lossy(bytes).into()));
});
