//! Systems in well-known text, as in a `.prj` file.

use super::{Crs, Projection};

const MAX_NESTING: usize = 16;
const PROJECTED: &[&str] = &["PROJCS", "PROJCRS", "PROJECTEDCRS"];
const GEOGRAPHIC: &[&str] = &["GEOGCS", "GEOGCRS", "GEOGRAPHICCRS", "GEODCRS", "GEODETICCRS"];
const DATUM: &[&str] = &["DATUM", "GEODETICDATUM", "ENSEMBLE", "TRF"];
const UNIT: &[&str] = &["UNIT", "LENGTHUNIT"];

/// A word, number or quoted text, with whatever follows it in brackets.
struct Node<'a> {
    word: &'a str,
    children: Vec<Node<'a>>,
}

pub(super) fn parse(mut text: &str) -> Option<Crs> {
    let root = Node::parse(&mut text, 0)?;
    // A compound or bound system has the horizontal one first.
    let system = root.find(&[PROJECTED, GEOGRAPHIC].concat())?;
    let id = system.child(&["AUTHORITY", "ID"]);
    let mut crs = Crs {
        name: system.argument(0)?.into(),
        code: id.and_then(|id| Some(format!("{}:{}", id.argument(0)?, id.argument(1)?))),
        is_in_degrees: system.is(GEOGRAPHIC),
        datum: system.find(DATUM).and_then(|datum| datum.argument(0)).map(Into::into),
        ..Crs::default()
    };
    if !crs.is_in_degrees {
        let unit = system.child(UNIT).or_else(|| system.child(&["AXIS"])?.child(UNIT));
        crs.unit_metres = unit.and_then(|unit| unit.argument(1)?.parse().ok());
        crs.projection = projection(system.child(&["CONVERSION"]).unwrap_or(system));
    }
    Some(crs)
}

fn projection(node: &Node<'_>) -> Option<Projection> {
    let method = node.child(&["PROJECTION", "METHOD"])?.argument(0)?.into();
    let parameters = node.children.iter().filter(|child| child.is(&["PARAMETER"]));
    let parameters = parameters.filter_map(|parameter| parameter.argument(1)?.parse().ok());
    Some(Projection { method, parameters: parameters.collect() })
}

impl<'a> Node<'a> {
    fn parse(rest: &mut &'a str, depth: usize) -> Option<Self> {
        let text = rest.trim_start();
        let mut is_quoted = false;
        let end = text.find(|c| {
            is_quoted ^= c == '"';
            !is_quoted && "[](),".contains(c)
        })?;
        let mut node = Self { word: text[..end].trim().trim_matches('"'), children: Vec::new() };
        *rest = &text[end..];
        if !rest.starts_with(['[', '(']) {
            return Some(node);
        }
        while depth < MAX_NESTING && (node.children.is_empty() || rest.starts_with(',')) {
            *rest = &rest[1..];
            node.children.push(Self::parse(rest, depth + 1)?);
        }
        *rest = rest.strip_prefix([']', ')'])?.trim_start();
        Some(node)
    }

    fn is(&self, keywords: &[&str]) -> bool {
        !self.children.is_empty() && keywords.iter().any(|k| k.eq_ignore_ascii_case(self.word))
    }

    fn argument(&self, index: usize) -> Option<&'a str> {
        self.children.get(index).map(|child| child.word)
    }

    fn child(&self, keywords: &[&str]) -> Option<&Self> {
        self.children.iter().find(|child| child.is(keywords))
    }

    fn find(&self, keywords: &[&str]) -> Option<&Self> {
        let below = || self.children.iter().find_map(|child| child.find(keywords));
        self.is(keywords).then_some(self).or_else(below)
    }
}
