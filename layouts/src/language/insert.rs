//! The start of a rasql statement, which may be pasted with its layout.

use tilelab_engine::{Result, registry};

use super::Tokens;

/// Words that end the inserted expression, besides the names of tilings.
const CLAUSES: [&str; 5] = ["tiling", "overlap", "index", "storage", "compression"];

/// Skips `insert into NAME values EXPRESSION`, if the text starts so.
pub(super) fn skip(tokens: &mut Tokens<'_>, tilings: &[&'static str]) -> Result<()> {
    if !tokens.eat("insert into") {
        return Ok(());
    }
    tokens.name("the name of a collection")?;
    if !tokens.eat("values") {
        return Err(tokens.unknown("word"));
    }
    let mut depth = 0usize;
    loop {
        let at_any = |names| tokens.clone().eat_any(names).is_some();
        if depth == 0 && (at_any(&CLAUSES) || at_any(tilings)) {
            return Ok(());
        }
        match tokens.take() {
            "(" => depth += 1,
            ")" if depth > 0 => depth -= 1,
            "" if depth == 0 => return Ok(()),
            "" => return Err(tokens.expected("`)`")),
            word if depth == 0 && is_misspelt_clause(word) => {
                return Err(registry::unknown("word", word, CLAUSES).at(tokens.span()));
            }
            _ => {}
        }
    }
}

/// The expression is not parsed, so a slip in the first clause would be skipped with it.
fn is_misspelt_clause(word: &str) -> bool {
    let word = word.to_lowercase();
    let is_rasql_operator = word == "overlay";
    !is_rasql_operator && CLAUSES.iter().any(|clause| strsim::osa_distance(&word, clause) == 1)
}
