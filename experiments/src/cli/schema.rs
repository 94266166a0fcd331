//! `tilelab schema`

use serde_json::{Map, Value as Json, json};
use tilelab_engine::{
    Result,
    registry::{Family, Parameter, Strategy},
};

use super::{Output, list::families};
use crate::{Registry, experiment::Kind, results::Claim, runner::COMMON_KEYS, settings::Setting};

/// Print a JSON schema of experiment files, with which an editor checks and completes them
#[derive(clap::Args)]
pub struct Args {}

impl Args {
    pub fn run(self, registry: &Registry, out: &mut Output<'_>) -> Result<()> {
        let schema = schema(registry);
        out.print(&schema, &format!("{schema:#}\n"))
    }
}

/// In draft 7, which the editors' TOML plug-ins know.
fn schema(registry: &Registry) -> Json {
    let families = families(registry);
    let (mut definitions, mut cases) = (Map::new(), Vec::new());
    for (place, kind) in registry.kinds.iter().enumerate() {
        for key in kind.parameters {
            let family = families.iter().find(|it| it.name() == family_name(kind.name, key.name));
            definitions.insert(format!("{}.{}", kind.name, key.name), sweep_value(key, family));
        }
        // The first kind is also that of a file which names none.
        let required = if place == 0 { json!([]) } else { json!(["kind"]) };
        cases.push(json!({
            "if": { "properties": { "kind": { "const": kind.name } }, "required": required },
            "then": file_of(kind, &families),
        }));
    }
    json!({
        "$schema": "http://json-schema.org/draft-07/schema#",
        "title": "A tilelab experiment",
        "type": "object",
        "properties": { "kind": { "anyOf": names(&registry.kinds) } },
        "allOf": cases,
        "definitions": definitions,
    })
}

fn file_of(kind: &Strategy<Kind>, families: &[Family<()>]) -> Json {
    let swept = || {
        kind.parameters.iter().map(|key| {
            let value = json!({ "$ref": format!("#/definitions/{}.{}", kind.name, key.name) });
            let named =
                json!({ "type": "object", "minProperties": 1, "additionalProperties": value });
            let forms = [value.clone(), list_of(&value), named];
            (key.name, json!({ "description": key.summary, "anyOf": forms, "minItems": 1 }))
        })
    };
    let text = |description: &str| json!({ "type": "string", "description": description });
    let whole = |minimum: u32, default: u32, description: &str| json!({ "type": "integer", "minimum": minimum, "default": default, "description": description });
    let describe = |key: &str| match key {
        "name" => text("names the report and the result folder"),
        "description" => text("opens the report"),
        "scratch" => text("a folder for the stores, on the disk to be measured"),
        "seed" => whole(0, 1, "decides every random choice"),
        "repeats" => whole(1, 5, "how often each point is measured"),
        "sweep" => table(swept(), &[]),
        "variant" => one_or_more(&table(swept().chain([("name", text("its label"))]), &["name"])),
        "claim" => one_or_more(&table(Claim::KEYS.into_iter().map(|key| (key, json!({}))), &[])),
        "kind" => json!({}),
        // What a kind's own tables hold depends on their other keys, so `check` is the judge.
        _ => json!({ "properties": { "generator": { "examples": generators(families) } } }),
    };
    table(COMMON_KEYS.iter().chain(kind.make.keys).map(|&key| (key, describe(key))), &[])
}

/// The family that a sweep key chooses from, if there is one of that name.
fn family_name<'a>(kind: &str, key: &'a str) -> &'a str {
    match (kind, key) {
        ("moving", "index") => "moving-index",
        ("moving", "algorithm") => "track-join",
        ("moving", "balance") => "balancing",
        ("moving", "table") => "location-table",
        (_, "index") => "spatial-index",
        (_, "algorithm") => "join",
        _ => key,
    }
}

/// One value of a sweep key.
fn sweep_value(key: &Parameter, family: Option<&Family<()>>) -> Json {
    let default = Setting::from_value("default", key.name, key.default).to_json();
    let mut value = match default {
        Json::Bool(_) => json!({ "type": "boolean" }),
        // Most numbers can also be given as a size, a name or a list.
        _ => json!({ "type": ["string", "number", "boolean", "array"] }),
    };
    if let Some(family) = family {
        let takes_names_only = family.name() == key.name
            && family.get(key.default).is_ok()
            && family.iter().all(|member| member.parameters.is_empty());
        let mut choices = names(family);
        choices.extend((!takes_names_only).then_some(value));
        value = json!({ "anyOf": choices });
    }
    value["default"] = default;
    value
}

fn names<M>(family: &Family<M>) -> Vec<Json> {
    family
        .iter()
        .map(|member| json!({ "const": member.name, "description": member.summary }))
        .collect()
}

fn generators(families: &[Family<()>]) -> indexmap::IndexSet<&'static str> {
    let families = families.iter().filter(|family| family.name().contains("generator"));
    families.flat_map(Family::iter).map(|generator| generator.name).collect()
}

fn table<'a>(keys: impl Iterator<Item = (&'a str, Json)>, required: &[&str]) -> Json {
    let keys: Json = keys.collect();
    json!({ "type": "object", "properties": keys, "required": required, "additionalProperties": false })
}

fn list_of(item: &Json) -> Json {
    json!({ "type": "array", "minItems": 1, "items": item })
}

fn one_or_more(item: &Json) -> Json {
    json!({ "anyOf": [item, list_of(item)] })
}
