//! Traces of requests with their measured service times, and how well a model matches them.

use std::{ops::Range, path::Path, time::Duration};

use tilelab_engine::{
    Error, Result,
    device::{Device, Request},
    text::{self, number::Numbers},
};

use crate::{DeviceSpec, Farm, FarmSpec};

const BLOCK_BYTES: u64 = 512;
const FORMAT: &str = "a line is: R or W, any word, first block, number of blocks, \
                      service time in µs, pause before the next request in µs";

#[derive(Clone, Debug)]
struct Line {
    write: bool,
    request: Request,
    measured_ms: f64,
    pause: Duration,
    span: Range<usize>,
}

/// Requests that a real device served one at a time, in DiskSim's validation format.
#[derive(Clone, Debug)]
pub struct Trace {
    name: String,
    text: String,
    lines: Vec<Line>,
}

impl Trace {
    /// Reads a file that holds at least one request.
    pub fn read(path: &Path) -> Result<Self> {
        // Only numbers are taken from it, so a wrong guess at its code page changes nothing.
        let (text, _) =
            text::read_guessing(text::Decoder::open(path, None)?, text::MAX_TEXT_BYTES)?;
        Self::parse(path.display().to_string(), text)
    }

    /// The same for text, which errors call `name`.
    pub fn parse(name: String, text: String) -> Result<Self> {
        let lines =
            parse_lines(&text).map_err(|error| error.with_help(FORMAT).in_text(&name, &text))?;
        Ok(Self { name, text, lines })
    }

    /// Gives a cold `device` each request, pausing after it as the trace did. The measured times
    /// play no part.
    pub fn replay(&self, device: &DeviceSpec, seed: u64) -> Result<Replay> {
        let farm = Farm::new(&FarmSpec::new(device.clone(), 1), seed)?;
        let mut simulated_ms = Vec::with_capacity(self.lines.len());
        for line in &self.lines {
            farm.check_fits(0, line.request.end()).map_err(|error| {
                let error = error.with_help("replay the trace on a device that is large enough");
                error.at(line.span.clone()).in_text(&self.name, &self.text)
            })?;
            let start = farm.now();
            match line.write {
                true => farm.submit_write(line.request),
                false => farm.submit_local(&[line.request]),
            }
            farm.reap();
            simulated_ms.push((farm.now() - start).as_nanos() as f64 / 1e6);
            farm.advance_to(farm.now() + line.pause);
        }
        let measured_ms = self.lines.iter().map(|line| line.measured_ms).collect();
        Ok(Replay { measured_ms, simulated_ms })
    }
}

fn parse_lines(text: &str) -> Result<Vec<Line>> {
    let mut items = text::listed_items(text).peekable();
    while let Some((start, title)) = items.next_if(|(_, line)| is_title(line)) {
        check_header(title).map_err(|error| error.at(start..start + title.len()))?;
    }
    let (mut numbers, mut lines, mut first_comma) = (Numbers::new(None), Vec::new(), None);
    for (start, line) in items {
        lines.push(parse_line(start, line, &mut numbers)?);
        if numbers.has_comma() {
            first_comma.get_or_insert(start..start + line.len());
        }
    }
    numbers.check().map_err(|error| error.at(first_comma.unwrap_or_default()))?;
    match lines.is_empty() {
        true => Err(Error::invalid("the trace holds no requests")),
        false => Ok(lines),
    }
}

/// Whether a line is words, with at most a year or the like among them.
fn is_title(line: &str) -> bool {
    let words = || line.split([' ', '\t', ',', ';', '|', '"']).filter(|word| !word.is_empty());
    let numbers = words().filter(|word| word.parse::<f64>().is_ok()).count();
    numbers == 0 || (numbers == 1 && words().next().is_some_and(|first| first.len() > 1))
}

/// Fields are taken by position, so a header must not say otherwise.
fn check_header(line: &str) -> Result<()> {
    let line = line.to_lowercase();
    let names = if line.contains('\t') { line.split('\t').collect() } else { fields(&line) };
    let [_, _, block, _, service, pause] = names[..] else { return Ok(()) };
    let has = |name: &str, words: &[&str]| {
        name.split(|c: char| !c.is_alphabetic()).any(|word| words.contains(&word))
    };
    if [service, pause].iter().any(|name| has(name, &["s", "sec", "seconds", "ms", "ns"])) {
        return Err(Error::invalid("the header names a unit other than microseconds"));
    } else if has(block, &["count", "size", "length"]) || has(pause, &["service"]) {
        return Err(Error::invalid("the header has the columns in another order"));
    }
    Ok(())
}

/// DiskSim separates them with spaces, and a spreadsheet with a mark.
fn fields(line: &str) -> Vec<&str> {
    let mark = [',', ';', '|'].into_iter().find(|&mark| line.matches(mark).count() == 5);
    match mark {
        Some(mark) => line.split(mark).map(|field| field.trim().trim_matches('"')).collect(),
        None => line.split_whitespace().collect(),
    }
}

fn parse_line(start: usize, line: &str, numbers: &mut Numbers) -> Result<Line> {
    const MAX_BLOCK: u64 = 1 << 50;
    const MAX_BLOCKS: u64 = 1 << 23;
    const MAX_US: f64 = 1e11;
    let span = start..start + line.len();
    let words = fields(line);
    let [direction, _, block, blocks, service, pause] = words[..] else {
        return Err(Error::invalid(format!("expected 6 fields, not {}", words.len())).at(span));
    };
    let expected = |what: &str, word: &str| {
        let at = start + word.as_ptr().addr() - line.as_ptr().addr();
        Error::invalid(format!("expected {what}")).at(at..at + word.len())
    };
    let bytes = |word: &str, range: Range<u64>, what| {
        let blocks = word.parse().ok().filter(|blocks| range.contains(blocks));
        blocks.map(|blocks| blocks * BLOCK_BYTES).ok_or_else(|| expected(what, word))
    };
    let mut time_us = |word: &str| {
        let time_us = numbers.require(word).ok().filter(|time_us| (0.0..=MAX_US).contains(time_us));
        time_us.ok_or_else(|| expected("microseconds, from 0 to 10¹¹", word))
    };
    let write = match direction {
        "R" | "r" => false,
        "W" | "w" => true,
        _ => return Err(expected("R or W", direction)),
    };
    let offset = bytes(block, 0..MAX_BLOCK, "a block number")?;
    let length = bytes(blocks, 1..MAX_BLOCKS + 1, "a number of blocks, from 1 to 2²³")?;
    Ok(Line {
        write,
        request: Request::new(0, 0, offset, length),
        measured_ms: time_us(service)? / 1e3,
        pause: Duration::from_secs_f64(time_us(pause)? / 1e6),
        span,
    })
}

/// The service time of each request of a trace.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Replay {
    /// On the real device.
    pub measured_ms: Vec<f64>,
    /// On the model.
    pub simulated_ms: Vec<f64>,
}

impl Replay {
    /// The mean on the real device.
    pub fn measured_mean_ms(&self) -> f64 {
        mean(&self.measured_ms)
    }

    /// The mean on the model.
    pub fn simulated_mean_ms(&self) -> f64 {
        mean(&self.simulated_ms)
    }

    /// The root-mean-square horizontal distance between the two distributions, as a share of
    /// the measured mean (Ruemmler and Wilkes).
    pub fn demerit(&self) -> f64 {
        let sorted = |times: &[f64]| {
            let mut times = times.to_vec();
            times.sort_by(f64::total_cmp);
            times.into_iter()
        };
        let pairs = sorted(&self.measured_ms).zip(sorted(&self.simulated_ms));
        let squares: Vec<f64> = pairs.map(|(a, b)| (a - b) * (a - b)).collect();
        mean(&squares).sqrt() / self.measured_mean_ms()
    }
}

fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_demerit_compares_distributions_not_requests() {
        let replay = |simulated_ms| Replay { measured_ms: vec![1.0, 3.0], simulated_ms };
        assert_eq!(replay(vec![3.0, 1.0]).demerit(), 0.0);
        assert_eq!(replay(vec![10.0, 2.0]).demerit(), 2.5);
    }

    #[test]
    fn a_trace_from_a_spreadsheet_is_the_same_trace() {
        for text in [
            "R Hit 7 2 1500.5 3",
            "op,note,block,blocks,service,pause\n\"R\",,7,2,1500.5,3,\n,,,",
            "sep=;\nR;cache hit;7;2;1500,5;3",
        ] {
            let lines = parse_lines(text).unwrap();
            assert_eq!(
                (lines.len(), lines[0].request.end(), lines[0].measured_ms),
                (1, 4608, 1.5005)
            );
        }
        assert!(parse_lines("R Hit 7 2 1,500 3").unwrap_err().message().contains("thousands"));
    }

    #[test]
    fn a_bad_line_is_named_with_its_field() {
        for (line, message) in [
            ("X Hit 1 1 1 1", "t:2:1: expected R or W"),
            ("R Hit -1 1 1 1", "t:2:7: expected a block number"),
            ("R Hit 1 0 1 1", "t:2:9: expected a number of blocks"),
            ("R Hit 1 1 nan 1", "t:2:11: expected microseconds"),
            ("R Hit 1 1 1 1e99", "t:2:13: expected microseconds"),
            ("R Hit 1 1 1", "t:2:1: expected 6 fields"),
        ] {
            let error = Trace::parse("t".into(), format!("W Hit 0 1 2 3\n{line}\n")).unwrap_err();
            assert!(error.message().starts_with(message), "{error}");
        }
        assert!(Trace::parse("t".into(), "# nothing\n".into()).is_err());
        let under = |header| Trace::parse("t".into(), format!("{header}\nR,Hit,0,1,2,3\n"));
        assert!(under("Trace of 2024\nop,word,block,count,service (µs),pause").is_ok());
        for (header, fault) in [
            ("op,word,block,count,service (ms),pause", "unit"),
            ("op word count block service pause", "order"),
            ("X Hit 0 1 2 3", "R or W"),
        ] {
            assert!(under(header).unwrap_err().message().contains(fault), "{header}");
        }
    }
}
