//! The `storage` clause: a codec, its options and the modifiers.

use std::{fmt, ops::Range};

use tilelab_engine::{
    Error, Result, Sparsity, Storage,
    codec::{CodecChoice, MakeCodec},
    registry::{Family, Parameter, Strategy},
};

use super::{Tokens, check_once};

/// What has been read of the clause so far.
pub(super) struct StorageClause<'a> {
    codecs: &'a Family<MakeCodec>,
    announced: Option<()>,
    codec: Option<WrittenCodec>,
    separate: Option<()>,
    shuffle: Option<()>,
    sparsity: Option<Sparsity>,
}

struct WrittenCodec {
    choice: CodecChoice,
    parameters: &'static [Parameter],
    name_span: Range<usize>,
    option_spans: Vec<(&'static str, Range<usize>)>,
}

impl<'a> StorageClause<'a> {
    pub fn new(codecs: &'a Family<MakeCodec>) -> Self {
        Self { codecs, announced: None, codec: None, separate: None, shuffle: None, sparsity: None }
    }

    /// The names of the image formats, or of the other codecs.
    pub fn names(&self, formats: bool) -> Vec<&'static str> {
        let chosen = self.codecs.iter().filter(|codec| codec.make.is_format == formats);
        chosen.map(|codec| codec.name).collect()
    }

    /// Takes one part of the clause, if one comes next.
    pub fn parse_part(&mut self, tokens: &mut Tokens<'_>) -> Result<bool> {
        if tokens.eat("storage") {
            check_once(&self.announced.replace(()), "the storage", tokens)?;
            if !tokens.eat("array") {
                self.parse_codec(tokens, true)?;
            }
        } else if tokens.eat("compression") {
            self.parse_codec(tokens, false)?;
        } else if tokens.eat("separate") {
            check_once(&self.separate.replace(()), "`separate`", tokens)?;
        } else if tokens.eat("shuffle") {
            check_once(&self.shuffle.replace(()), "`shuffle`", tokens)?;
        } else if let Some(word) = tokens.eat_any(&["sparse", "dense"]) {
            let sparsity = if word == "sparse" { Sparsity::Sparse } else { Sparsity::Dense };
            check_once(&self.sparsity.replace(sparsity), "`sparse` or `dense`", tokens)?;
        } else {
            return self.codec.as_mut().map_or(Ok(false), |codec| codec.parse_option(tokens));
        }
        Ok(true)
    }

    fn parse_codec(&mut self, tokens: &mut Tokens<'_>, is_format: bool) -> Result<()> {
        check_once(&self.codec, "the compression or image format", tokens)?;
        let names = self.names(is_format);
        let name = tokens
            .eat_any(&names)
            .or_else(|| names.iter().copied().find(|name| tokens.eat_before_digits(name)))
            // So the paper's grammar spells it.
            .or_else(|| {
                (names.contains(&"rle") && tokens.eat_before_digits("rel")).then_some("rle")
            })
            .ok_or_else(|| self.no_codec(tokens, is_format))?;
        self.codec = Some(WrittenCodec::parse(self.codecs.get(name)?, tokens)?);
        Ok(())
    }

    fn no_codec(&self, tokens: &Tokens<'_>, is_format: bool) -> Error {
        let error = tokens.unknown(if is_format { "storage type" } else { "compression" });
        match tokens.clone().eat_any(&self.names(!is_format)) {
            Some(name) if is_format => {
                error.with_help(format!("write `storage array compression {name}`"))
            }
            Some(name) => error.with_help(format!("write `storage {name}`")),
            None => error,
        }
    }

    pub fn finish(self) -> Result<Storage> {
        let mut storage = Storage::default();
        if let Some(codec) = self.codec {
            storage.codec = codec.validate(self.codecs)?;
        }
        storage.separate = self.separate.is_some();
        storage.shuffle = self.shuffle.is_some();
        storage.sparsity = self.sparsity.unwrap_or_default();
        Ok(storage)
    }
}

impl WrittenCodec {
    /// Starts after the codec's name. A bare number there is its first parameter.
    fn parse(codec: &Strategy<MakeCodec>, tokens: &mut Tokens<'_>) -> Result<Self> {
        let mut written = Self {
            choice: CodecChoice::new(codec.name),
            parameters: codec.parameters,
            name_span: tokens.span(),
            option_spans: Vec::new(),
        };
        if let (Some(first), Ok(_)) = (codec.parameters.first(), tokens.peek().parse::<f64>()) {
            written.parse_value(first.name, tokens)?;
        }
        Ok(written)
    }

    fn parse_option(&mut self, tokens: &mut Tokens<'_>) -> Result<bool> {
        let names: Vec<_> = self.parameters.iter().map(|parameter| parameter.name).collect();
        let Some(name) = tokens.eat_any(&names) else {
            return Ok(false);
        };
        check_once(&self.choice.options.get(name), &format!("`{name}`"), tokens)?;
        self.parse_value(name, tokens).map(|()| true)
    }

    fn parse_value(&mut self, name: &'static str, tokens: &mut Tokens<'_>) -> Result<()> {
        let value: f64 = tokens.number(&format!("a number for `{name}`"))?;
        if !value.is_finite() {
            return Err(Error::invalid(format!("`{name}` needs a finite number")).at(tokens.span()));
        }
        self.choice.options.insert(name.to_owned(), value);
        self.option_spans.push((name, tokens.span()));
        Ok(())
    }

    /// Builds the codec once. An error points at the option without which it changes or goes away.
    fn validate(self, codecs: &Family<MakeCodec>) -> Result<CodecChoice> {
        let Err(error) = self.choice.build(codecs) else {
            return Ok(self.choice);
        };
        let culprit = self.option_spans.into_iter().find(|(name, _)| {
            let mut without = self.choice.clone();
            without.options.remove(*name);
            without.build(codecs).err().is_none_or(|other| other.message() != error.message())
        });
        Err(error.at(culprit.map_or(self.name_span, |(_, span)| span)))
    }
}

/// Writes the clause after a space, unless it is the default.
pub(super) fn write(
    f: &mut fmt::Formatter<'_>,
    storage: &Storage,
    formats: &[&str],
) -> fmt::Result {
    let codec = &storage.codec;
    if *storage == Storage::default() {
        return Ok(());
    } else if formats.contains(&codec.name.as_str()) {
        write!(f, " storage {}", codec.name)?;
    } else if *codec == CodecChoice::default() {
        f.write_str(" storage array")?;
    } else {
        write!(f, " storage array compression {}", codec.name)?;
    }
    for (option, value) in &codec.options {
        write!(f, " {option} {value}")?;
    }
    let modifiers = [
        ("separate", storage.separate),
        ("shuffle", storage.shuffle),
        ("sparse", storage.sparsity == Sparsity::Sparse),
        ("dense", storage.sparsity == Sparsity::Dense),
    ];
    modifiers.iter().filter(|(_, given)| *given).try_for_each(|(word, _)| write!(f, " {word}"))
}
