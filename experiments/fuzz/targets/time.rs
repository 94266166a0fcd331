//! Times, a line each under an optional format, print as text that is read as the same times.

use tilelab_engine::text::time::{self, TimeColumn};

pub fn run(bytes: &[u8]) {
    let text = String::from_utf8_lossy(bytes);
    let format = text.lines().next().and_then(|line| line.parse().ok());
    let mut column = TimeColumn::new(format);
    let accepted = text.lines().filter(|line| column.push(line).is_ok()).count();
    let Ok(times) = column.finish() else { return };
    assert_eq!(times.len(), accepted);
    for time in times {
        assert_eq!(time::parse(&time::rfc3339(time).to_string(), None).unwrap(), time);
    }
}
