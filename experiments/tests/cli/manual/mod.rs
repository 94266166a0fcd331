//! The README and the pages under `docs/` are true. The word after a block's fence says how it is tested:
//!
//! | fence | the block is |
//! |---|---|
//! | `sh` | run by bash, in a folder of sample files that the page's blocks share |
//! | `toml`, `toml as FILE` | run as an experiment; or saved for the commands that follow |
//! | `toml in NAME` | put in place of those keys of `tilelab init NAME`, and checked |
//! | `toml for cargo` | a part of a package's manifest |
//! | `layout` | a layout on each line |
//! | `rust` | a part of the extension example, or else compiled as a doctest |
//! | `bash` | not run, since it needs another tool, which it must name |
//!
//! A debug build is too slow for runs at full size, so it checks those. If `TILELAB_INSTALLED`
//! names a release binary, that one runs everything as it is written.

mod page;
mod samples;

use std::{collections::BTreeSet, env, fs, process::Command};

use page::{Block, Page};
use toml::Table;

use crate::workspace::Workspace;

const OTHER_TOOLS: [&str; 6] =
    ["cargo ", "mpirun ", "parallel ", "sbatch ", "#SBATCH", "postgis.sh"];

/// `tilelab` for a debug build. A run of a study, or of a large size, becomes a check.
const QUICKLY: &str = r#"
tilelab() {
  case $1 in
    run | check)
      if [ -f "$2" ] && ! grep -q 'very-small\|"titan"' "$2"; then "$PROGRAM" "$@" --set repeats=1
      elif [[ $2 = jackpine || $2 = sequoia ]]; then "$PROGRAM" check "${@:2}" --set data.scale=0.002
      else "$PROGRAM" check "${@:2}"; fi ;;
    calibrate) "$PROGRAM" "$@" --size 8MiB --probe-ms 20 ;;
    *) "$PROGRAM" "$@" ;;
  esac
}
"#;

fn shell(here: &Workspace, block: &Block, script: &str) {
    let (program, function) = match env::var("TILELAB_INSTALLED") {
        Ok(installed) => (installed, "tilelab() { \"$PROGRAM\" \"$@\"; }\n"),
        Err(_) => (env!("CARGO_BIN_EXE_tilelab").into(), QUICKLY),
    };
    // `set -e` would not stop at the first half of `a && b`.
    let script = format!("set -euo pipefail\n{function}{}", script.replace(" && ", "; "));
    let mut bash = Command::new("bash");
    here.confine(&mut bash).env("PROGRAM", program).env_remove("TILELAB_POSTGIS");
    let output = bash.args(["-c", &script]).output().unwrap();
    let errors = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.success(), "{}\n{}\n{errors}", block.place, block.text);
}

fn try_block(here: &Workspace, block: &Block) {
    let words: Vec<&str> = block.fence.split_whitespace().collect();
    match words[..] {
        ["sh"] => shell(here, block, &block.text),
        ["toml", "as", file] => here.write(file, &block.text),
        ["toml"] => {
            here.write("block.toml", &block.text);
            shell(here, block, "tilelab run block.toml");
        }
        ["toml", "in", "hdd"] => {
            for line in block.text.lines() {
                let mut device: Table = here.ok(&["init", "hdd"]).parse().unwrap();
                let change = line.parse::<Table>().unwrap()["disk"].as_table().unwrap().clone();
                device["disk"].as_table_mut().unwrap().extend(change);
                here.write("block.toml", device.to_string());
                shell(here, block, "tilelab replay drive.trace --device block.toml --out t.csv");
            }
        }
        ["toml", "in", name] => {
            let mut experiment: Table = here.ok(&["init", name]).parse().unwrap();
            experiment.extend(block.text.parse::<Table>().unwrap());
            here.write("block.toml", experiment.to_string());
            shell(here, block, "tilelab check block.toml");
        }
        ["layout"] => {
            for layout in block.text.lines() {
                let commas = layout.split(']').next().unwrap().matches(',').count();
                let domain = format!("[0:599{}]", ",0:599".repeat(commas));
                here.ok(&["tiles", "--domain", &domain, "--cell-bytes", "1", "--layout", layout]);
            }
        }
        ["bash"] => {
            let needs_tool = OTHER_TOOLS.iter().any(|tool| block.text.contains(tool));
            assert!(needs_tool, "{}: mark it `sh`, so that it is run", block.place);
        }
        ["rust"] => {
            let page = block.place.split(':').next().unwrap();
            let is_quoted = include_str!("../../../examples/extension.rs").contains(&block.text);
            let is_compiled = include_str!("../../../src/lib.rs").contains(page);
            assert!(is_quoted || is_compiled, "{}: nothing compiles it", block.place);
        }
        ["toml", "for", "cargo"] => drop(block.text.parse::<Table>().unwrap()),
        ["text" | "sql"] => {}
        _ => panic!("{}: the fence does not say what the block is", block.place),
    }
}

#[test]
fn the_commands_and_experiments_work() {
    let mut tried = 0;
    for page in Page::all().iter().filter(|page| !page.blocks.is_empty()) {
        let here = samples::workspace();
        page.blocks.iter().for_each(|block| try_block(&here, block));
        tried += page.blocks.iter().filter(|block| block.fence == "sh").count();
    }
    assert!(tried > 20, "only {tried} blocks of commands were found");
}

#[test]
#[should_panic(expected = "--no-such-flag")]
fn a_wrong_command_is_noticed() {
    let text = "tilelab list --no-such-flag && true\ntrue\n".into();
    try_block(&Workspace::new(), &Block { place: "here".into(), fence: "sh".into(), text });
}

#[test]
fn every_link_leads_somewhere_and_the_readme_leads_to_every_page() {
    let (pages, mut reached) = (Page::all(), BTreeSet::new());
    for page in &pages {
        for link in page.links().filter(|link| !link.starts_with("http")) {
            let (file, anchor) = link.split_once('#').unwrap_or((link, ""));
            let path =
                if file.is_empty() { page.path.clone() } else { page.path.with_file_name(file) };
            let fault = format!("{}: {link}", page.path.display());
            let path = fs::canonicalize(path).expect(&fault);
            if !anchor.is_empty() {
                let target = pages.iter().find(|other| other.path == path).expect(&fault);
                assert!(target.anchors().any(|known| known == anchor), "{fault}");
            }
            reached.extend(page.path.ends_with("README.md").then_some(path));
        }
    }
    for page in &pages[1..] {
        assert!(reached.contains(&page.path), "the README omits {}", page.path.display());
    }
}

#[test]
fn every_strategy_is_listed_in_its_family() {
    let page = Page::read("docs/strategies.md");
    for (family, members) in Workspace::new().json(&["list"]).as_object().unwrap() {
        let start = format!("| [`{family}`]");
        let row = page.prose.lines().find(|line| line.starts_with(&start)).expect(family);
        for name in members.as_array().unwrap().iter().map(|it| it["name"].as_str().unwrap()) {
            assert!(row.contains(&format!("`{name}`")), "{family}: {name}");
        }
    }
}

#[test]
fn every_claim_of_a_study_is_listed_with_its_bound() {
    let (here, page) = (Workspace::new(), Page::read("docs/claims.md"));
    let mut claims = 0;
    for study in here.json(&["list"])["study"].as_array().unwrap() {
        let file: Table = here.ok(&["init", study["name"].as_str().unwrap()]).parse().unwrap();
        for claim in file.get("claim").and_then(|all| all.as_array()).into_iter().flatten() {
            let (sign, bound) = match claim.get("at_least") {
                Some(bound) => ('≥', bound),
                None => ('≤', &claim["at_most"]),
            };
            let start = format!("| {} | {sign} {bound}", claim["text"].as_str().unwrap());
            assert!(page.prose.contains(&start), "docs/claims.md has no row `{start}`");
            claims += 1;
        }
    }
    assert_eq!(claims, page.prose.matches(" | ≥ ").count() + page.prose.matches(" | ≤ ").count());
}
