//! From the text of an expression to its steps.

use std::ops::Range;

use super::{
    Step,
    operation::{FUNCTIONS, INFIX, NEGATE, POWER},
};
use crate::{Error, Result, Schema, operator::chunk::scalar_attribute, registry};

const MAX_DEPTH: usize = 64;

pub(super) fn program(text: &str, schema: &Schema) -> Result<Vec<Step>> {
    let mut parser = Parser { text, schema, span: 0..0, depth: 0, steps: Vec::new() };
    parser.advance();
    parser.infix(0)?;
    match parser.word() {
        "" => Ok(parser.steps),
        _ => Err(parser
            .expected("an operator")
            .with_help("the operators are + - * / ^ < <= > >= == !=")),
    }
}

struct Parser<'a> {
    text: &'a str,
    schema: &'a Schema,
    /// The next word, which is empty at the end.
    span: Range<usize>,
    depth: usize,
    steps: Vec<Step>,
}

fn is_in_name(c: char) -> bool {
    c.is_alphanumeric() || c == '_'
}

fn starts_number(c: char) -> bool {
    c.is_ascii_digit() || c == '.'
}

/// The length of the name, number or operator that `text` starts with.
fn word_length(text: &str) -> usize {
    let Some(first) = text.chars().next() else { return 0 };
    let is_exponent_sign =
        |at: usize, c| matches!(c, '+' | '-') && text[..at].ends_with(['e', 'E']);
    let ends_number =
        |&(at, c): &(usize, char)| !(is_in_name(c) || c == '.' || is_exponent_sign(at, c));
    let end = match first {
        '"' => text[1..].find('"').map(|at| at + 2),
        '<' | '>' | '=' | '!' if text[1..].starts_with('=') => Some(2),
        _ if starts_number(first) => text.char_indices().find(ends_number).map(|(at, _)| at),
        _ if is_in_name(first) => text.find(|c| !is_in_name(c)),
        _ => Some(first.len_utf8()),
    };
    end.unwrap_or(text.len())
}

impl<'a> Parser<'a> {
    fn word(&self) -> &'a str {
        &self.text[self.span.clone()]
    }

    fn advance(&mut self) {
        let rest = self.text[self.span.end..].trim_start();
        let start = self.text.len() - rest.len();
        self.span = start..start + word_length(rest);
    }

    fn eat(&mut self, word: &str) -> bool {
        let is_next = self.word() == word;
        if is_next {
            self.advance();
        }
        is_next
    }

    fn expected(&self, what: &str) -> Error {
        let found = match self.word() {
            "" => "the end".to_owned(),
            word => format!(
                "`{}`",
                word.chars().take(40).flat_map(char::escape_debug).collect::<String>()
            ),
        };
        Error::invalid(format!("expected {what}, and found {found}")).at(self.span.clone())
    }

    fn infix(&mut self, level: usize) -> Result<()> {
        let Some(operators) = INFIX.get(level) else { return self.signed() };
        self.infix(level + 1)?;
        let mut is_first = true;
        while let Some(operator) = operators.iter().find(|it| it.name == self.word()) {
            if level == 0 && !std::mem::take(&mut is_first) {
                return Err(Error::invalid("comparisons do not chain")
                    .with_help("for a < b < c, write (a < b) * (b < c)")
                    .at(self.span.clone()));
            }
            self.advance();
            self.infix(level + 1)?;
            self.steps.push(Step::Apply(operator));
        }
        Ok(())
    }

    /// A power with any signs before it. All nesting passes through here.
    fn signed(&mut self) -> Result<()> {
        if self.depth > MAX_DEPTH {
            return Err(Error::invalid(format!("the expression nests more than {MAX_DEPTH} deep"))
                .with_help("compute it in steps")
                .at(self.span.clone()));
        }
        self.depth += 1;
        if self.eat("-") {
            self.signed()?;
            self.steps.push(Step::Apply(&NEGATE));
        } else {
            self.operand()?;
            if self.eat("^") {
                self.signed()?;
                self.steps.push(Step::Apply(&POWER));
            }
        }
        self.depth -= 1;
        Ok(())
    }

    fn operand(&mut self) -> Result<()> {
        let (word, span) = (self.word(), self.span.clone());
        if self.eat("(") {
            self.infix(0)?;
            return if self.eat(")") { Ok(()) } else { Err(self.expected("`)`")) };
        }
        if !word.starts_with(|c| is_in_name(c) || matches!(c, '.' | '"')) {
            return Err(self.expected("a number, an attribute or `(`"));
        }
        self.advance();
        let step = match word {
            _ if word.starts_with(starts_number) => number(word),
            _ if self.eat("(") => self.call(word),
            "nan" if self.schema.attribute(word).is_err() => Ok(Step::Number(f64::NAN)),
            _ => self.attribute(word),
        };
        self.steps.push(step.map_err(|error| error.at(span))?);
        Ok(())
    }

    fn attribute(&self, word: &str) -> Result<Step> {
        let name = match word.strip_prefix('"') {
            None => word,
            Some(rest) => rest
                .strip_suffix('"')
                .ok_or_else(|| Error::invalid("this quote is never closed"))?,
        };
        let attribute = self.schema.attribute(name)?;
        scalar_attribute(self.schema, attribute).map(|_| Step::Attribute(attribute))
    }

    fn call(&mut self, name: &str) -> Result<Step> {
        let function = FUNCTIONS.iter().find(|it| it.name.eq_ignore_ascii_case(name));
        let function = function.ok_or_else(|| {
            registry::unknown("function", name, FUNCTIONS.iter().map(|it| it.name))
        })?;
        let mut given = 0;
        while given == 0 || self.eat(",") {
            self.infix(0)?;
            given += 1;
        }
        if !self.eat(")") {
            return Err(self.expected("`,` or `)`"));
        }
        if given != function.arity {
            let arguments =
                ["one argument", "two arguments", "three arguments"][function.arity - 1];
            return Err(Error::invalid(format!("`{name}` takes {arguments}, not {given}")));
        }
        Ok(Step::Apply(function))
    }
}

fn number(word: &str) -> Result<Step> {
    word.parse().ok().filter(|number: &f64| number.is_finite()).map(Step::Number).ok_or_else(|| {
        Error::invalid("this is not a number that `f64` can hold").with_help(
            "write a product with `*`, and put a name that starts with a digit in double quotes",
        )
    })
}
