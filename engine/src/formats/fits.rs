//! The images of FITS files, after the FITS Standard, version 4.0.

use std::collections::{HashMap, HashSet};

use serde_json::Value;

use super::{
    damaged,
    input::Input,
    metadata::{self, Metadata},
    plain::{Layout, Plain},
    record::{self, Record},
    variables::{self, Variable},
};
use crate::{ArraySource, CellType, Error, Result};

const BLOCK_BYTES: u64 = 2880;
const CARD_BYTES: usize = 80;
const MAX_HEADER_BYTES: u64 = 16 << 20;
/// Keywords that the schema replaces, or that describe the file's bytes and so go stale.
const STRUCTURE: [&str; 8] =
    ["SIMPLE", "XTENSION", "BITPIX", "EXTEND", "PCOUNT", "GCOUNT", "CHECKSUM", "DATASUM"];

/// A header and its data.
struct Unit {
    cards: Metadata,
    data_start: u64,
}

pub(super) fn open(input: Input, wanted: Option<&str>) -> Result<Box<dyn ArraySource>> {
    let (mut units, mut variables) = (Vec::new(), Vec::new());
    let mut at = 0;
    // Anything else may follow the last extension.
    while at == 0 || input.bytes(at, 8).is_ok_and(|keyword| keyword == b"XTENSION") {
        let number = units.len();
        let in_unit = |error: Error| error.within(format_args!("HDU {number}"));
        let unit = Unit::read(&input, at).map_err(in_unit)?;
        let data_bytes = unit.data_bytes().map_err(in_unit)?;
        input.check(unit.data_start, data_bytes).map_err(in_unit)?;
        at = unit.data_start + data_bytes.next_multiple_of(BLOCK_BYTES);
        variables.push(unit.variable(number).map_err(in_unit)?);
        units.push(unit);
    }
    tell_namesakes_apart(&mut variables, &units);
    let chosen = match wanted.and_then(|wanted| find(&variables, wanted)) {
        Some(chosen) => chosen,
        None => variables::choose(&variables, wanted)?,
    };
    let variable = &variables[chosen];
    units.swap_remove(chosen).open(input, variable).map_err(|error| variable.blame(error))
}

/// Adds the version to a name that several units share, as in `SCI,2`.
fn tell_namesakes_apart(variables: &mut [Variable], units: &[Unit]) {
    let mut counts = HashMap::new();
    variables.iter().for_each(|variable| *counts.entry(variable.name.clone()).or_insert(0) += 1);
    let mut taken = HashSet::new();
    for (number, (variable, unit)) in variables.iter_mut().zip(units).enumerate() {
        if counts[&variable.name] > 1 {
            let name = format!("{},{}", variable.name, unit.count("EXTVER").unwrap_or(1));
            variable.name = if taken.insert(name.clone()) { name } else { number.to_string() };
        }
    }
}

fn find(variables: &[Variable], wanted: &str) -> Option<usize> {
    let by_number = wanted.parse().ok().filter(|&number| number < variables.len());
    by_number.or_else(|| variables.iter().position(|v| v.name.eq_ignore_ascii_case(wanted)))
}

impl Unit {
    fn read(input: &Input, start: u64) -> Result<Self> {
        let mut header = Header::default();
        for at in (start..start + MAX_HEADER_BYTES).step_by(BLOCK_BYTES as usize) {
            for card in input.bytes(at, BLOCK_BYTES)?.chunks(CARD_BYTES) {
                let printable =
                    |&byte| if matches!(byte, b' '..=b'~') { byte as char } else { ' ' };
                match card.iter().map(printable).collect::<String>().split_at(8) {
                    ("END     ", _) => {
                        return Ok(Self { cards: header.cards, data_start: at + BLOCK_BYTES });
                    }
                    (keyword, rest) => header.add(keyword.trim(), rest),
                }
            }
        }
        Err(damaged("its header has no END card"))
    }

    fn text(&self, keyword: &str) -> Option<&str> {
        self.cards.get(keyword)?.as_str().filter(|text| !text.is_empty())
    }

    fn is_set(&self, keyword: &str) -> bool {
        self.cards.get(keyword).is_some_and(|value| value == true)
    }

    fn count(&self, keyword: &str) -> Result<u64> {
        let count = self.cards.get(keyword).and_then(Value::as_u64);
        count.ok_or_else(|| damaged(format!("{keyword} is missing, or is not a count")))
    }

    /// The slowest axis first. The `prefix` of a compressed image's keywords is `Z`.
    fn shape(&self, prefix: &str) -> Result<Vec<u64>> {
        let axes = (1..=self.count(&format!("{prefix}NAXIS"))?).rev();
        axes.map(|axis| self.count(&format!("{prefix}NAXIS{axis}"))).collect()
    }

    fn cell_type(&self) -> Result<CellType> {
        match self.cards.get("BITPIX").and_then(Value::as_i64) {
            Some(8) => Ok(CellType::U8),
            Some(bits @ (16 | 32 | 64)) => record::cell_type('i', bits as usize / 8),
            Some(bits @ (-32 | -64)) => record::cell_type('f', -bits as usize / 8),
            _ => Err(damaged("BITPIX is none of 8, 16, 32, 64, -32 and -64")),
        }
    }

    fn data_bytes(&self) -> Result<u64> {
        let mut shape = self.shape("")?;
        shape.pop_if(|&mut first| first == 0 && self.is_set("GROUPS"));
        let cells = shape.into_iter().reduce(u64::saturating_mul).unwrap_or(0);
        let group = cells.saturating_add(self.count("PCOUNT").unwrap_or(0));
        let values = group.saturating_mul(self.count("GCOUNT").unwrap_or(1));
        Ok(values.saturating_mul(self.cell_type()?.bytes() as u64))
    }

    fn is_image(&self) -> bool {
        matches!(self.text("XTENSION"), None | Some("IMAGE" | "IUEIMAGE")) && !self.is_set("GROUPS")
    }

    fn variable(&self, number: usize) -> Result<Variable> {
        let unnamed = if number == 0 { "PRIMARY".to_owned() } else { number.to_string() };
        let name = self.text("EXTNAME").map_or(unnamed, str::to_owned);
        let (shape, type_name) = match self.shape("")? {
            _ if self.is_set("ZIMAGE") => (self.shape("Z")?, "compressed"),
            _ if !self.is_image() => (Vec::new(), "table"),
            shape if shape.is_empty() || shape.contains(&0) => (Vec::new(), "empty"),
            shape => (shape, self.cell_type()?.name()),
        };
        let axis_name = |axis| self.text(&format!("CTYPE{axis}")).map(str::to_owned);
        let axis_names: Option<_> = (1..=shape.len()).rev().map(axis_name).collect();
        let (type_name, axis_names) = (type_name.to_owned(), axis_names.unwrap_or_default());
        Ok(Variable { name, shape, type_name, axis_names, metadata: Metadata::new() })
    }

    fn open(self, input: Input, variable: &Variable) -> Result<Box<dyn ArraySource>> {
        if self.is_set("ZIMAGE") {
            return Err(Error::invalid("the image is tile-compressed, which is not supported")
                .with_help("run `funpack` on the file"));
        }
        if variable.shape.is_empty() {
            return Err(Error::invalid("this HDU holds no image")
                .with_help("choose an image HDU by its name or number, which counts from 0"));
        }
        let cell_type = self.cell_type()?;
        let record = Record::number(self.text("EXTNAME").unwrap_or("value"), cell_type, true);
        let mut schema = variable.schema(&record)?;
        let (attribute, mut cards) = (&mut schema.attributes[0], self.cards);
        cards.retain(|key, _| !STRUCTURE.contains(&key.as_str()) && !key.starts_with("NAXIS"));
        attribute.scale = metadata::take(&mut cards, "BSCALE", Value::as_f64);
        attribute.offset = metadata::take(&mut cards, "BZERO", Value::as_f64);
        attribute.units = metadata::take(&mut cards, "BUNIT", |unit| Some(unit.as_str()?.into()));
        // Floats mark empty cells with NaN, whatever BLANK says.
        if !cell_type.is_float() {
            attribute.fill =
                metadata::take(&mut cards, "BLANK", |v| metadata::to_cell(cell_type, v));
        }
        attribute.metadata = cards;
        Plain::open(input, schema, Layout::new(self.data_start, record))
    }
}

#[derive(Default)]
struct Header {
    cards: Metadata,
    /// The keyword whose string a CONTINUE card would extend.
    last: String,
}

impl Header {
    fn add(&mut self, keyword: &str, rest: &str) {
        let (keyword, value) = match (keyword, rest.split_once('=')) {
            ("COMMENT" | "HISTORY", _) => {
                let lines = self.cards.entry(keyword.into()).or_insert(Value::Array(Vec::new()));
                if let Value::Array(lines) = lines {
                    lines.push(rest.trim_end().into());
                }
                return;
            }
            ("CONTINUE", _) => {
                if let Some(Value::String(text)) = self.cards.get_mut(&self.last)
                    && text.ends_with('&')
                {
                    text.pop();
                    text.push_str(value(rest).as_str().unwrap_or_default());
                }
                return;
            }
            ("HIERARCH", Some((keyword, text))) => (keyword.trim(), value(text)),
            (_, Some(("", text))) if !keyword.is_empty() => (keyword, value(text)),
            _ => return,
        };
        self.last = keyword.to_owned();
        self.cards.entry(keyword.to_owned()).or_insert(value);
    }
}

/// The value of a card, without the comment after it.
fn value(text: &str) -> Value {
    if let Some(quoted) = text.trim_start().strip_prefix('\'') {
        // A quote is doubled within a string. No card holds a tab that could be mistaken for one.
        let marked = quoted.replace("''", "\t");
        return marked.split('\'').next().unwrap_or_default().trim_end().replace('\t', "'").into();
    }
    match text.split('/').next().unwrap_or_default().trim() {
        "T" => true.into(),
        "F" => false.into(),
        "" => Value::Null,
        word => (word.parse::<i64>().map(Value::from))
            .or_else(|_| word.replace(['D', 'd'], "E").parse().map(metadata::float))
            .unwrap_or_else(|_| word.into()),
    }
}
