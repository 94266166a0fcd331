//! `[sweep]` and `[[variant]]`: from lists of values to every combination of them.

use indexmap::IndexMap;
use serde_json::Value as Json;
use tilelab_engine::{Error, Result, registry::Parameter};

use super::{Setting, TOP_KEYS, Value};
use crate::console;

/// The most variants that an experiment can have.
pub const MAX_VARIANTS: usize = 100_000;

/// One value for each sweep key.
#[derive(Clone, Debug)]
pub struct Variant {
    /// What sets it apart from the others.
    pub label: String,
    /// That of its `[[variant]]`.
    name: Option<String>,
    /// The rest of the label: each key that it shows, and how.
    shown: Vec<(String, String)>,
    values: IndexMap<&'static str, Choice>,
}

#[derive(Clone, Debug)]
struct Choice {
    setting: Setting,
    /// A short name that the file gave the value.
    name: Option<String>,
    is_default: bool,
}

/// The keys that a kind of experiment can sweep. A default is TOML, or else plain text.
pub struct Sweep<'a>(pub &'a [Parameter]);

impl Variant {
    /// The value of a key that the kind declared.
    pub fn get(&self, key: &str) -> &Setting {
        &self.values[key].setting
    }

    /// The value of a key, if the file gave one.
    pub fn given(&self, key: &str) -> Option<&Setting> {
        Some(&self.values[key]).filter(|choice| !choice.is_default).map(|choice| &choice.setting)
    }

    /// Puts an error at the line of the first of these keys that the file gave.
    pub fn blame(&self, keys: &[&str], error: Error) -> Error {
        match keys.iter().find_map(|key| self.given(key)) {
            Some(setting) => setting.locate(error),
            None => error,
        }
    }

    /// The short name that the file gave a key's value.
    pub fn name_of(&self, key: &str) -> Option<&str> {
        self.values[key].name.as_deref()
    }

    /// The name of its `[[variant]]`, if it has one.
    pub fn name(&self) -> Option<&str> {
        self.name.as_deref()
    }

    /// Its label with only the keys that `keeps` accepts.
    pub fn label_from(&self, keeps: impl Fn(&str) -> bool) -> String {
        let kept = self.shown.iter().filter(|(key, _)| keeps(key)).map(|(_, text)| text.as_str());
        let parts: Vec<&str> = self.name().into_iter().chain(kept).collect();
        if parts.is_empty() { "defaults".into() } else { parts.join(" · ") }
    }

    /// Every key's value as it was written.
    pub fn settings(&self) -> IndexMap<String, Json> {
        self.values
            .iter()
            .map(|(key, choice)| (key.to_string(), choice.setting.to_json()))
            .collect()
    }
}

impl Choice {
    fn label(&self, key: &str) -> String {
        match (&self.name, &self.setting.value) {
            (Some(name), _) => name.clone(),
            (_, Value::Text(text)) if text.trim().is_empty() => format!("default {key}"),
            (_, Value::Text(text)) if text.starts_with(|c: char| c.is_ascii_digit()) => {
                format!("{key} {text}")
            }
            (_, Value::Text(text)) => text.split_whitespace().collect::<Vec<_>>().join(" "),
            _ => format!("{key} {}", self.setting.to_json()),
        }
    }
}

impl Sweep<'_> {
    /// Each `[[variant]]` (or else one with nothing set) in every combination of its own lists and
    /// those of `[sweep]`. The first key in the file varies slowest.
    pub fn variants(&self, file: &Setting) -> Result<Vec<Variant>> {
        let keys = || self.0.iter().map(|key| key.name);
        let shared =
            file.optional("sweep", |sweep| sweep.allow(keys())?.entries())?.unwrap_or_default();
        shared.iter().for_each(|entry| self.warn_of_swallowed_keys(entry));
        let mut variants = Vec::new();
        let Some(named) = file.get("variant") else {
            self.expand(None, shared.iter(), &mut variants)?;
            return Ok(variants);
        };
        for table in named.items()? {
            let own = table.allow(keys().chain(["name"]))?.entries()?;
            let name = table.require("name", "name = \"baseline\"")?.text()?;
            let inherited = shared.iter().filter(|entry| table.get(&entry.key).is_none());
            self.expand(
                Some(name),
                own.iter().filter(|entry| entry.key != "name").chain(inherited),
                &mut variants,
            )?;
        }
        Ok(variants)
    }

    /// A key that is added below `[sweep.layout]` becomes the name of a layout.
    fn warn_of_swallowed_keys(&self, entry: &Setting) {
        let is_key =
            |name: &&str| TOP_KEYS.contains(name) || self.0.iter().any(|key| key.name == *name);
        for name in entry.entries().unwrap_or_default().iter().map(Setting::key).filter(is_key) {
            let key = entry.key();
            console::warn(format_args!(
                "`{name}` is under [sweep.{key}], so it only names a value of `{key}`: move it to its own section"
            ));
        }
    }

    fn expand<'s>(
        &self,
        name: Option<&str>,
        entries: impl Iterator<Item = &'s Setting>,
        variants: &mut Vec<Variant>,
    ) -> Result<()> {
        let mut count = 1usize;
        let mut axes = Vec::new();
        for entry in entries {
            let choices = choices(entry)?;
            count = count.saturating_mul(choices.len());
            if count.saturating_add(variants.len()) > MAX_VARIANTS {
                return Err(entry.error(
                    format!("the sweep has more than {MAX_VARIANTS} variants"),
                    "sweep fewer values at once",
                ));
            }
            axes.push((entry.key.as_str(), choices));
        }
        let default = |key: &Parameter| Choice {
            setting: Setting::from_value("default", key.name, key.default),
            name: None,
            is_default: true,
        };
        let defaults: IndexMap<_, _> = self.0.iter().map(|key| (key.name, default(key))).collect();
        for combination in 0..count {
            let (mut values, mut shown) = (defaults.clone(), Vec::new());
            let mut stride = count;
            for (key, choices) in &axes {
                stride /= choices.len();
                let choice = &choices[combination / stride % choices.len()];
                values[*key] = choice.clone();
                // Alone, a variant is known by the first thing that the file says about it.
                if choices.len() > 1 || (count == 1 && name.is_none() && shown.is_empty()) {
                    shown.push((key.to_string(), choice.label(key)));
                }
            }
            let variant =
                Variant { label: String::new(), name: name.map(String::from), shown, values };
            variants.push(Variant { label: variant.label_from(|_| true), ..variant });
        }
        Ok(())
    }
}

/// One value, a list of values, or a table that gives each a short name.
fn choices(entry: &Setting) -> Result<Vec<Choice>> {
    let choice = |setting: &Setting, name| Choice {
        setting: Setting { key: entry.key.clone(), ..setting.clone() },
        name,
        is_default: false,
    };
    match &entry.value {
        Value::Table(named) if named.is_empty() => {
            Err(entry.error(format!("`{}` is empty", entry.key), "give at least one value"))
        }
        Value::Table(named) => {
            Ok(named.iter().map(|value| choice(value, Some(value.key.clone()))).collect())
        }
        _ => entry.each(|value| Ok(choice(value, None))),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn labels(text: &str) -> Result<Vec<String>> {
        let keys = [Parameter::new("layout", "", ""), Parameter::new("disks", "1", "")];
        let variants = Sweep(&keys).variants(&Setting::from_toml("f.toml", text, "".as_ref())?)?;
        Ok(variants.into_iter().map(|variant| variant.label).collect())
    }

    #[test]
    fn the_first_key_varies_slowest_and_only_varying_keys_label() {
        let all = labels("[sweep]\ndisks = [1, 4]\nlayout = { a = 'x', b = 'y' }").unwrap();
        assert_eq!(all, ["disks 1 · a", "disks 1 · b", "disks 4 · a", "disks 4 · b"]);
        assert_eq!(
            labels("[sweep]\ndisks = 2\nlayout = ['x', '']").unwrap(),
            ["x", "default layout"]
        );
    }

    #[test]
    fn a_named_variant_overrides_the_sweep() {
        let text =
            "[sweep]\ndisks = [1, 4]\n[[variant]]\nname = 'a'\ndisks = 9\n[[variant]]\nname = 'b'";
        assert_eq!(labels(text).unwrap(), ["a", "b · disks 1", "b · disks 4"]);
    }

    #[test]
    fn an_unknown_key_is_shown_at_its_line_with_the_nearest() {
        let error = labels("[sweep]\nlayout = ''\ndiks = 1").unwrap_err().to_string();
        assert!(error.starts_with("f.toml:3:1: unknown key `diks`"), "{error}");
        assert!(error.contains("did you mean `disks`"), "{error}");
    }
}
