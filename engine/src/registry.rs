//! Families of strategies that are chosen by name.

use crate::{Error, Result};

/// A setting of a strategy, as `tilelab list` shows it.
#[derive(Clone, Copy, Debug, serde::Serialize)]
#[non_exhaustive]
pub struct Parameter {
    /// As the user writes it.
    pub name: &'static str,
    /// The value when it is left out, or empty if it has none.
    pub default: &'static str,
    /// What it does, in a line.
    pub summary: &'static str,
}

impl Parameter {
    /// Describes a setting.
    pub const fn new(name: &'static str, default: &'static str, summary: &'static str) -> Self {
        Self { name, default, summary }
    }
}

/// One member of a [`Family`]. `M` is whatever that family needs to make one.
#[derive(Clone, Copy, Debug, serde::Serialize)]
#[non_exhaustive]
pub struct Strategy<M> {
    /// As the user writes it.
    pub name: &'static str,
    /// What it does, in a line.
    pub summary: &'static str,
    /// Where it was published, or empty.
    pub citation: &'static str,
    /// Its settings.
    pub parameters: &'static [Parameter],
    /// Makes one.
    #[serde(skip)]
    pub make: M,
}

impl<M: Copy> Strategy<M> {
    /// Describes a strategy with no settings and no citation.
    pub const fn new(name: &'static str, summary: &'static str, make: M) -> Self {
        Self { name, summary, citation: "", parameters: &[], make }
    }

    /// Adds where it was published.
    #[must_use]
    pub const fn citing(self, citation: &'static str) -> Self {
        Self { citation, ..self }
    }

    /// Adds its settings.
    #[must_use]
    pub const fn with_parameters(self, parameters: &'static [Parameter]) -> Self {
        Self { parameters, ..self }
    }
}

/// The strategies that can fill one role. The first is the default.
#[derive(Clone, Debug)]
pub struct Family<M> {
    name: &'static str,
    members: Vec<Strategy<M>>,
}

impl<M> Family<M> {
    /// A family of these members.
    pub fn new(name: &'static str, members: impl IntoIterator<Item = Strategy<M>>) -> Self {
        Self { name, members: members.into_iter().collect() }
    }

    /// The role, as in `tilelab list FAMILY`.
    pub fn name(&self) -> &'static str {
        self.name
    }

    /// Adds a member, or replaces the one of that name.
    pub fn register(&mut self, strategy: Strategy<M>) {
        match self.members.iter_mut().find(|member| member.name == strategy.name) {
            Some(member) => *member = strategy,
            None => self.members.push(strategy),
        }
    }

    /// The members, in order of registration.
    pub fn iter(&self) -> impl Iterator<Item = &Strategy<M>> {
        self.members.iter()
    }

    /// The member of that name in any letter case, or an error with the nearest name.
    pub fn get(&self, name: &str) -> Result<&Strategy<M>> {
        self.iter()
            .find(|member| member.name.eq_ignore_ascii_case(name))
            .ok_or_else(|| unknown(self.name, name, self.iter().map(|member| member.name)))
    }
}

/// The error for a `name` that is not among the `known` ones, with the nearest of them if it is near.
pub fn unknown<'a>(what: &str, name: &str, known: impl IntoIterator<Item = &'a str>) -> Error {
    const LISTED: usize = 40;
    let known: Vec<&str> = known.into_iter().collect();
    let typed: String = name.chars().take(80).collect();
    let error = Error::invalid(format!("unknown {what} `{typed}`"));
    let typed = typed.to_lowercase();
    let likeness = |candidate: &str| {
        let candidate = candidate.to_lowercase();
        let edits = strsim::normalized_damerau_levenshtein(&typed, &candidate);
        let order = strsim::jaro_winkler(&typed, &candidate);
        let is_part = candidate.split(|c: char| !c.is_alphanumeric()).any(|word| word == typed);
        (is_part || edits > 0.5 || order > 0.85).then_some(edits + order + f64::from(is_part))
    };
    if known.is_empty() {
        return error;
    }
    let near = known.iter().rev().filter_map(|candidate| Some((likeness(candidate)?, candidate)));
    let nearest = near.max_by(|a, b| a.0.total_cmp(&b.0));
    let more = if known.len() > LISTED { ", …" } else { "" };
    let choices = known[..known.len().min(LISTED)].join(", ");
    error.with_help(match nearest {
        Some((_, nearest)) => format!("did you mean `{nearest}`? The choices are: {choices}{more}"),
        None => format!("the choices are: {choices}{more}"),
    })
}
