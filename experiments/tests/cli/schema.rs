//! The schema of experiment files, and shell completions.

use serde_json::Value as Json;

use crate::workspace::{CUBE, Workspace};

/// Draft 7, as far as the schema uses it. Any other keyword fails the test.
fn is_valid(value: &Json, schema: &Json, root: &Json) -> bool {
    let Some(keywords) = schema.as_object() else { return schema == true };
    let list = |json: &Json| json.as_array().cloned().unwrap_or_else(|| vec![json.clone()]);
    let entries = || value.as_object().into_iter().flatten();
    let valid = |value: &Json, schema: &Json| is_valid(value, schema, root);
    let at_least =
        |count: Option<usize>, rule: &Json| count.is_none_or(|n| Some(n as u64) >= rule.as_u64());
    keywords.iter().all(|(keyword, rule)| match keyword.as_str() {
        "$ref" => valid(value, root.pointer(&rule.as_str().unwrap()[1..]).unwrap()),
        "const" => value == rule,
        "type" => list(rule).iter().any(|name| has_type(value, name.as_str().unwrap())),
        "anyOf" => list(rule).iter().any(|schema| valid(value, schema)),
        "allOf" => list(rule).iter().all(|schema| valid(value, schema)),
        "if" => !valid(value, rule) || valid(value, &schema["then"]),
        "properties" => entries().all(|(key, value)| rule.get(key).is_none_or(|s| valid(value, s))),
        "additionalProperties" => entries()
            .all(|(key, value)| schema["properties"].get(key).is_some() || valid(value, rule)),
        "required" => {
            !value.is_object()
                || list(rule).iter().all(|key| value.get(key.as_str().unwrap()).is_some())
        }
        "items" => value.as_array().into_iter().flatten().all(|item| valid(item, rule)),
        "minimum" => value.as_f64().is_none_or(|number| Some(number) >= rule.as_f64()),
        "minItems" => at_least(value.as_array().map(Vec::len), rule),
        "minProperties" => at_least(value.as_object().map(|table| table.len()), rule),
        "$schema" | "title" | "description" | "default" | "examples" | "definitions" | "then" => {
            true
        }
        other => panic!("the test does not know the keyword {other}"),
    })
}

fn has_type(value: &Json, name: &str) -> bool {
    match value {
        Json::Null => name == "null",
        Json::Bool(_) => name == "boolean",
        Json::Number(number) => name == "number" || (name == "integer" && number.is_i64()),
        Json::String(_) => name == "string",
        Json::Array(_) => name == "array",
        Json::Object(_) => name == "object",
    }
}

fn accepts(schema: &Json, experiment: &str) -> bool {
    is_valid(&toml::from_str(experiment).unwrap(), schema, schema)
}

#[test]
fn every_study_and_template_fits_the_schema() {
    let here = Workspace::new();
    let (schema, all) = (here.json(&["schema"]), here.json(&["list"]));
    assert_eq!(serde_json::from_str::<Json>(&here.ok(&["schema"])).unwrap(), schema);
    for member in ["kind", "study"].iter().flat_map(|family| all[family].as_array().unwrap()) {
        let name = member["name"].as_str().unwrap();
        assert!(accepts(&schema, &here.ok(&["init", name])), "{name}");
    }
    for scheme in all["decluster"].as_array().unwrap() {
        assert!(accepts(&schema, &format!("{CUBE}[sweep]\ndecluster = {}", scheme["name"])));
    }
}

#[test]
fn the_schema_refuses_what_check_refuses() {
    let here = Workspace::new();
    let schema = here.json(&["schema"]);
    for mistake in [
        "kind = 'aray'",
        "sead = 1",
        "seed = -1",
        "sweep.diks = 2",
        "sweep.disks = []",
        "sweep.decluster = ['minimax', 'minmax']",
        "sweep.cluster = { short = 'hilbrt' }",
        "sweep.early_stop = 'yes'",
        "variant = [{ disks = 2 }]",
        "claim = [{ at_lest = 2 }]",
    ] {
        let experiment = format!("{mistake}\n{CUBE}");
        assert!(!accepts(&schema, &experiment), "{mistake}");
        here.write("e.toml", experiment);
        here.expect(1, &["check", "e.toml"]);
    }
}

#[test]
fn a_key_is_offered_the_names_of_its_own_family_only() {
    let here = Workspace::new();
    let (schema, all) = (here.json(&["schema"]), here.json(&["list"]));
    let each = |list: &Json, field: &str| -> Vec<Json> {
        list.as_array().into_iter().flatten().filter_map(|it| it.get(field).cloned()).collect()
    };
    let offered = |key: &str| each(&schema["definitions"][key]["anyOf"], "const");
    for (key, family) in [
        ("moving.index", "moving-index"),
        ("moving.algorithm", "track-join"),
        ("moving.balance", "balancing"),
        ("moving.table", "location-table"),
        ("join.index", "spatial-index"),
        ("join.algorithm", "join"),
        ("sequoia.index", "spatial-index"),
        ("jackpine.join", "join"),
    ] {
        assert_eq!(offered(key), each(&all[family], "name"), "{key}");
    }
    assert!(offered("array.threads").is_empty());
}

#[test]
fn each_shell_learns_the_commands_and_options() {
    let here = Workspace::new();
    for shell in ["bash", "zsh", "fish", "elvish", "powershell"] {
        let script = here.ok(&["completions", shell]);
        assert!(script.contains("calibrate") && script.contains("test-queries"), "{shell}");
    }
    assert_eq!(here.json(&["completions", "fish"])["shell"], "fish");
    here.expect(2, &["completions", "dos"]);
}
