//! `[[claim]]`: a published statement, tested against the results.

use tilelab_engine::{Result, registry};

use super::{Column, Estimate, Results, Table};
use crate::{settings::Setting, units::Unit};

/// That a column, or its ratio between two variants or two workloads, lies on one side of a bound.
#[derive(Clone, Debug)]
pub struct Claim {
    text: String,
    workload: String,
    variant: String,
    over: Option<String>,
    over_workload: Option<String>,
    column: String,
    unit: Unit,
    bound: f64,
    is_upper_bound: bool,
}

impl Claim {
    pub const KEYS: [&str; 8] =
        ["text", "workload", "variant", "over", "over_workload", "column", "at_least", "at_most"];

    pub fn read(table: &Setting, workloads: Option<&[String]>, columns: &[Column]) -> Result<Self> {
        table.allow(Self::KEYS)?;
        let text =
            |key: &str| table.require(key, &format!("{key} = \"…\""))?.text().map(String::from);
        let known_workload = |name: &str| match workloads
            .filter(|all| all.iter().all(|known| known != name))
        {
            None => Ok(name.to_owned()),
            Some(all) => Err(registry::unknown("workload", name, all.iter().map(String::as_str))),
        };
        let workload =
            table.require("workload", "the name of a workload")?.parse(known_workload)?;
        let over_workload = table.optional("over_workload", |name| name.parse(known_workload))?;
        let known: Vec<_> = columns
            .iter()
            .map(|column| (column.name, column.unit))
            .chain([("seconds", Unit::Seconds)])
            .collect();
        let unit =
            table.optional("column", |column| column.choice(&known))?.unwrap_or(Unit::Seconds);
        let over = table.optional("over", |over| over.text().map(String::from))?;
        let bound = table.one_of(&["at_least", "at_most"])?;
        Ok(Self {
            text: text("text")?,
            workload,
            variant: text("variant")?,
            column: table.optional("column", Setting::text)?.unwrap_or("seconds").to_lowercase(),
            unit: if over.is_some() || over_workload.is_some() { Unit::Ratio } else { unit },
            over,
            over_workload,
            bound: bound.number()?,
            is_upper_bound: bound.key() == "at_most",
        })
    }

    /// Each claim beside what was measured.
    pub fn table(claims: &[Self], results: &Results) -> Table {
        Table {
            title: "Published claims".into(),
            caption: "A claim holds, or fails, only if the whole 95% interval is on that side of its bound.".into(),
            header: ["claim", "test", "measured here", "holds"].map(String::from).into(),
            rows: claims.iter().map(|claim| claim.row(results)).collect(),
        }
    }

    fn row(&self, results: &Results) -> Vec<String> {
        let subject = match self.divisor() {
            Some((over, workload)) if workload == self.workload => {
                format!("{} ÷ {over}", self.variant)
            }
            Some((over, workload)) => format!("{} ÷ {over} on {workload}", self.variant),
            None => self.variant.clone(),
        };
        let relation = if self.is_upper_bound { "≤" } else { "≥" };
        let test = format!(
            "{} on {}: {subject} {relation} {}",
            self.column,
            self.workload,
            self.unit.format(self.bound)
        );
        let Some((estimate, simulated)) = self.estimate(results) else {
            return vec![
                self.text.clone(),
                test,
                "no verified variant has that label".into(),
                "not tested".into(),
            ];
        };
        let mut measured = self.unit.format(estimate.value);
        measured.extend(
            estimate.spread(|value| self.unit.format(value)).map(|spread| format!(" ({spread})")),
        );
        measured.push_str(if simulated { ", simulated" } else { "" });
        let is_met = |value: f64| {
            if self.is_upper_bound { value <= self.bound } else { value >= self.bound }
        };
        let holds = match estimate.interval.map(|(low, high)| (is_met(low), is_met(high))) {
            Some((true, true)) => "yes",
            Some((false, false)) => "no",
            Some(_) => "unclear",
            None if is_met(estimate.value) => "yes, in one repeat",
            None => "no, in one repeat",
        };
        vec![self.text.clone(), test, measured, holds.into()]
    }

    /// The variant and the workload that it is divided by, if it is a ratio.
    fn divisor(&self) -> Option<(&str, &str)> {
        let variant = self.over.as_ref().unwrap_or(&self.variant);
        let workload = self.over_workload.as_ref().unwrap_or(&self.workload);
        (self.over.is_some() || self.over_workload.is_some()).then_some((variant, workload))
    }

    fn estimate(&self, results: &Results) -> Option<(Estimate, bool)> {
        let samples = |(label, workload): (&str, &str)| {
            let workload = results.workloads.iter().position(|name| name == workload)?;
            let variant = results.variants.iter().position(|variant| variant.label == label)?;
            let samples = results.samples(variant, workload, &self.column);
            let is_sound = !samples.is_empty() && results.is_verified(variant, workload);
            is_sound.then_some((samples, results.variants[variant].simulated))
        };
        let (own, simulated) = samples((&self.variant, &self.workload))?;
        let estimate = match self.divisor() {
            Some(over) => Estimate::ratio(&own, &samples(over)?.0),
            None => Estimate::of(&own),
        };
        Some((estimate, simulated))
    }
}
