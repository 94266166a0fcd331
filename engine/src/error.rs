//! The one error type of every tilelab crate.

use std::{fmt, io, ops::Range, path::Path};

/// A result whose error is [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Whose fault an [`Error`] is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The input makes no sense, or passes a limit.
    Invalid,
    /// Stored bytes are not what was written.
    Damaged,
    /// The operating system refused.
    Io(io::ErrorKind),
}

/// What went wrong, where, and what to do about it.
#[derive(Clone, Debug)]
pub struct Error(Box<Details>);

#[derive(Clone, Debug)]
struct Details {
    kind: ErrorKind,
    message: String,
    help: Option<String>,
    span: Option<Range<usize>>,
    excerpt: Option<String>,
}

impl Error {
    fn new(kind: ErrorKind, message: String) -> Self {
        Self(Box::new(Details { kind, message, help: None, span: None, excerpt: None }))
    }

    /// Bad input.
    pub fn invalid(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Invalid, message.into())
    }

    /// Stored bytes that fail a check.
    pub fn damaged(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Damaged, message.into())
    }

    /// A failed system call: "cannot `action` `path`".
    pub fn io(action: &str, path: &Path, cause: &io::Error) -> Self {
        let message = format!("cannot {action} {}: {cause}", path.display());
        let error = Self::new(ErrorKind::Io(cause.kind()), message);
        match cause.kind() {
            io::ErrorKind::NotFound => error.with_help("check the path"),
            io::ErrorKind::StorageFull => error.with_help("free some space, or use another disk"),
            _ => error,
        }
    }

    /// Sets the remedy.
    #[must_use]
    pub fn with_help(mut self, help: impl Into<String>) -> Self {
        self.0.help = Some(help.into());
        self
    }

    /// Points at bytes of the text being parsed, unless the error already points somewhere.
    #[must_use]
    pub fn at(mut self, span: Range<usize>) -> Self {
        self.0.span.get_or_insert(span);
        self
    }

    /// Moves the span, for parsed text that began `offset` bytes into a larger one.
    #[must_use]
    pub fn shifted(mut self, offset: usize) -> Self {
        self.0.span = self.span().map(|span| span.start + offset..span.end + offset);
        self
    }

    /// Forgets the span, for an error that leaves the text it points into.
    #[must_use]
    pub fn without_span(mut self) -> Self {
        self.0.span = None;
        self
    }

    /// Puts `place` (a file, a tile, a workload) before the message.
    #[must_use]
    pub fn within(mut self, place: impl fmt::Display) -> Self {
        self.0.message = format!("{place}: {}", self.0.message);
        self
    }

    /// Turns the span into `name:line:column` and an underlined excerpt of `text`.
    #[must_use]
    pub fn in_text(self, name: impl fmt::Display, text: &str) -> Self {
        self.in_part(name, text, 1)
    }

    /// The same for `text` that begins at `first_line` of its file.
    pub(crate) fn in_part(mut self, name: impl fmt::Display, text: &str, first_line: u64) -> Self {
        if self.0.excerpt.is_some() {
            return self;
        }
        let Some(span) = self.0.span.take() else {
            return self.within(name);
        };
        let (line, column, excerpt) = crate::text::excerpt(text, span);
        self.0.excerpt = Some(excerpt);
        let line = first_line - 1 + line as u64;
        self.within(format_args!("{name}:{line}:{column}"))
    }

    /// Whose fault it is.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// What went wrong, without the excerpt and remedy that `Display` adds.
    pub fn message(&self) -> &str {
        &self.0.message
    }

    /// The remedy.
    pub fn help(&self) -> Option<&str> {
        self.0.help.as_deref()
    }

    /// The bytes at fault in the text that was parsed.
    pub fn span(&self) -> Option<Range<usize>> {
        self.0.span.clone()
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0.message)?;
        if let Some(excerpt) = &self.0.excerpt {
            write!(f, "\n{excerpt}")?;
        }
        if let Some(help) = &self.0.help {
            write!(f, "\nhelp: {help}")?;
        }
        Ok(())
    }
}

impl std::error::Error for Error {}

/// Names the file in an I/O error.
pub trait IoContext<T> {
    /// On failure, says "cannot `action` `path`".
    fn doing(self, action: &str, path: &Path) -> Result<T>;
}

impl<T> IoContext<T> for io::Result<T> {
    fn doing(self, action: &str, path: &Path) -> Result<T> {
        self.map_err(|cause| Error::io(action, path, &cause))
    }
}
