//! `results.csv`.

use serde_json::Value as Json;

use super::Results;
use crate::spreadsheet;

impl Results {
    pub fn to_csv(&self) -> Vec<u8> {
        let mut writer = csv::Writer::from_writer(Vec::new());
        let mut write = |fields: Vec<String>| {
            writer.write_record(fields).expect("all rows have the same columns")
        };
        write(
            self.row((0, 0, 0), &Default::default()).keys().map(|name| name.to_string()).collect(),
        );
        for (row, _) in self.rows() {
            write(row.values().map(field).collect());
        }
        writer.into_inner().expect("memory takes every byte")
    }
}

fn field(value: &Json) -> String {
    match value {
        Json::Null => String::new(),
        Json::String(text) => spreadsheet::inert(text).into_owned(),
        other => other.to_string(),
    }
}
