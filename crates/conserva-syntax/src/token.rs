//! What both lexers give to the parser.

use std::fmt;

use num_rational::BigRational;

use crate::{Diagnostic, Span};

/// More errors than this help nobody, so reading stops there.
pub(crate) const MAX_ERRORS: usize = 50;

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Kind {
    Name(String),
    Number(Box<BigRational>),
    Symbol(&'static str),
    /// Something that the lexer has already reported.
    Invalid,
    End,
}

impl fmt::Display for Kind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Name(name) => write!(f, "`{name}`"),
            Self::Symbol(symbol) => write!(f, "`{symbol}`"),
            Self::Number(_) => f.write_str("a number"),
            Self::Invalid => f.write_str("an invalid token"),
            Self::End => f.write_str("the end of the input"),
        }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Token {
    pub kind: Kind,
    pub span: Span,
    /// The `///` comments just before it.
    pub doc: String,
}

/// The tokens of one input, and the errors met while they were read.
#[derive(Default)]
pub(crate) struct Lexed {
    pub tokens: Vec<Token>,
    pub errors: Vec<Diagnostic>,
    doc: Vec<String>,
}

impl Lexed {
    pub fn push(&mut self, kind: Kind, span: Span) {
        let doc = std::mem::take(&mut self.doc).join("\n");
        self.tokens.push(Token { kind, span, doc });
    }

    pub fn refuse(&mut self, error: Diagnostic) {
        self.push(Kind::Invalid, error.span);
        if self.errors.len() < MAX_ERRORS {
            self.errors.push(error);
        }
    }

    pub fn document(&mut self, line: &str) {
        self.doc
            .push(line.strip_prefix(' ').unwrap_or(line).trim_end().to_owned());
    }

    /// Appends the end marker, which points at the last token.
    pub fn finish(mut self) -> Self {
        let span = self
            .tokens
            .last()
            .map(|token| token.span)
            .unwrap_or_default();
        self.push(Kind::End, span);
        self
    }
}
