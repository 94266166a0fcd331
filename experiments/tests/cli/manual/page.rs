//! A Markdown page, as prose and fenced blocks.

use std::{
    fs,
    path::{Path, PathBuf},
};

pub struct Page {
    pub path: PathBuf,
    pub prose: String,
    pub blocks: Vec<Block>,
}

pub struct Block {
    pub place: String,
    /// The words after the opening fence.
    pub fence: String,
    pub text: String,
}

pub fn repository() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap()
}

impl Page {
    /// The README first.
    pub fn all() -> Vec<Self> {
        let files = fs::read_dir(repository().join("docs")).unwrap();
        let names = files.map(|file| format!("docs/{}", file.unwrap().file_name().display()));
        let names = ["README.md".into()].into_iter().chain(names);
        names.filter(|name| name.ends_with(".md")).map(|name| Self::read(&name)).collect()
    }

    pub fn read(name: &str) -> Self {
        let path = fs::canonicalize(repository().join(name)).unwrap();
        let (text, mut prose, mut blocks) =
            (fs::read_to_string(&path).unwrap(), String::new(), vec![]);
        let mut lines = text.split_inclusive('\n').zip(1..);
        while let Some((line, number)) = lines.next() {
            let Some(fence) = line.trim_start().strip_prefix("```") else {
                prose += line;
                continue;
            };
            let inside =
                lines.by_ref().map(|(line, _)| line).take_while(|line| line.trim() != "```");
            let place = format!("{name}:{number}");
            blocks.push(Block { place, fence: fence.trim().into(), text: inside.collect() });
        }
        Self { path, prose, blocks }
    }

    pub fn links(&self) -> impl Iterator<Item = &str> {
        self.prose.split("](").skip(1).filter_map(|rest| Some(rest.split_once(')')?.0))
    }

    /// Of its headings, as GitHub makes them.
    pub fn anchors(&self) -> impl Iterator<Item = String> {
        self.prose.lines().filter(|line| line.starts_with('#')).map(|heading| {
            let words = heading.trim_start_matches('#').trim().to_lowercase().replace(' ', "-");
            words.chars().filter(|&c| c.is_alphanumeric() || "-_".contains(c)).collect()
        })
    }
}
