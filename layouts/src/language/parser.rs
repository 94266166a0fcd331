//! The clauses of a layout, in any order.

use std::sync::Arc;

use tilelab_engine::{Error, Result, Tiling};

use super::{
    DEFAULT_INDEX, Layout, Overlap, Tokens, Vocabulary, insert, names, storage::StorageClause,
};

pub(super) fn parse(text: &str, vocabulary: &Vocabulary) -> Result<Layout> {
    let tokens = &mut Tokens::new(text);
    let tilings = names(&vocabulary.tilings);
    insert::skip(tokens, &tilings)?;

    let (mut tiling, mut overlap, mut index) = (None, None, None);
    let mut storage = StorageClause::new(&vocabulary.codecs);
    while !is_finished(tokens) {
        let announced = tokens.eat("tiling");
        if let Some(name) = tokens.eat_any(&tilings) {
            check_once(&tiling, "the tiling", tokens)?;
            tiling = Some(parse_tiling(name, tokens, vocabulary)?);
        } else if announced {
            return Err(tokens.unknown("tiling"));
        } else if tokens.eat("overlap") {
            check_once(&overlap, "the overlap", tokens)?;
            overlap = Some(Overlap::parse(tokens)?);
        } else if tokens.eat("index") {
            check_once(&index, "the index", tokens)?;
            index =
                Some(tokens.eat_any(&vocabulary.indexes).ok_or_else(|| tokens.unknown("index"))?);
        } else if !storage.parse_part(tokens)? {
            return Err(stray(tokens));
        }
    }
    let default_tiling = || {
        let name = tilings.first().copied().unwrap_or_default();
        parse_tiling(name, &mut Tokens::new(""), vocabulary)
    };
    Ok(Layout {
        tiling: tiling.map_or_else(default_tiling, Ok)?,
        overlap: overlap.unwrap_or_default(),
        index: index.unwrap_or(DEFAULT_INDEX).to_owned(),
        formats: storage.names(true),
        storage: storage.finish()?,
    })
}

fn parse_tiling(
    name: &str,
    tokens: &mut Tokens<'_>,
    vocabulary: &Vocabulary,
) -> Result<Arc<dyn Tiling>> {
    (vocabulary.tilings.get(name)?.make.parse)(tokens).map_err(|error| error.at(tokens.span()))
}

fn is_finished(tokens: &mut Tokens<'_>) -> bool {
    while tokens.peek() == ";" {
        tokens.take();
    }
    tokens.peek().is_empty()
}

fn stray(tokens: &Tokens<'_>) -> Error {
    let mut ahead = tokens.clone();
    if !ahead.eat("tile size") {
        return tokens.unknown("word");
    }
    Error::invalid("`tile size` is out of place")
        .at(ahead.span())
        .with_help("give it once, at the end of the tiling: `tiling aligned [1,1] tile size 64k`")
}

/// Refuses the words just taken if they start something that was `earlier` given.
pub(crate) fn check_once<T>(earlier: &Option<T>, what: &str, tokens: &Tokens<'_>) -> Result<()> {
    match earlier {
        None => Ok(()),
        Some(_) => Err(Error::invalid(format!("{what} is given twice"))
            .at(tokens.span())
            .with_help("remove one of the two")),
    }
}
