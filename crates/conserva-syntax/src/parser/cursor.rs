//! Steps through the tokens, and says what is wrong with an unexpected one.

use super::{Abandoned, Parsed, Parser};
use crate::token::{Kind, Token};
use crate::{Diagnostic, Span};

pub(super) const KEYWORDS: [&str; 15] = [
    "grid",
    "field",
    "param",
    "unknown",
    "function",
    "let",
    "assume",
    "equation",
    "law",
    "identity",
    "symmetry",
    "order",
    "limit",
    "inequality",
    "balance",
];

/// A name as it stands in the source.
pub(super) struct Name {
    pub text: String,
    pub span: Span,
}

impl Parser<'_> {
    /// The token `ahead` of the current one; the end repeats for ever.
    pub(super) fn peek_at(&self, ahead: usize) -> &Token {
        &self.tokens[(self.position + ahead).min(self.tokens.len() - 1)]
    }

    pub(super) fn peek(&self) -> &Kind {
        &self.peek_at(0).kind
    }

    pub(super) fn span(&self) -> Span {
        self.peek_at(0).span
    }

    /// The span from `start` to the last token taken.
    pub(super) fn since(&self, start: Span) -> Span {
        start.to(self.last_span())
    }

    pub(super) fn last_span(&self) -> Span {
        self.tokens[self.position.saturating_sub(1)].span
    }

    pub(super) fn advance(&mut self) {
        self.position = (self.position + 1).min(self.tokens.len() - 1);
    }

    /// Whether the current token is this symbol or word.
    pub(super) fn at(&self, text: &str) -> bool {
        match self.peek() {
            Kind::Symbol(symbol) => *symbol == text,
            Kind::Name(name) => name == text,
            _ => false,
        }
    }

    pub(super) fn eat(&mut self, text: &str) -> bool {
        let found = self.at(text);
        if found {
            self.advance();
        }
        found
    }

    /// Keywords are ordinary names too; a keyword followed by a name can only start a statement.
    pub(super) fn at_keyword(&self, keyword: &str) -> bool {
        self.at(keyword) && matches!(self.peek_at(1).kind, Kind::Name(_))
    }

    pub(super) fn at_statement(&self) -> bool {
        self.at("#")
            || self.at_keyword("scheme")
            || KEYWORDS.iter().any(|keyword| self.at_keyword(keyword))
    }

    pub(super) fn at_operand(&self) -> bool {
        matches!(
            self.peek(),
            Kind::Name(_) | Kind::Number(_) | Kind::Symbol("(")
        ) && !self.at_statement()
    }

    pub(super) fn unexpected(&mut self, wanted: &str, hint: &str) -> Abandoned {
        if *self.peek() == Kind::Invalid {
            return Abandoned;
        }
        self.report(Diagnostic::new(
            self.span(),
            format!("expected {wanted}, found {}", self.peek()),
            hint,
        ))
    }

    pub(super) fn expect(&mut self, text: &str, hint: &str) -> Parsed<()> {
        if self.eat(text) {
            Ok(())
        } else {
            Err(self.unexpected(&format!("`{text}`"), hint))
        }
    }

    pub(super) fn name(&mut self, hint: &str) -> Parsed<Name> {
        let Kind::Name(text) = self.peek() else {
            return Err(self.unexpected("a name", hint));
        };
        let name = Name {
            text: text.clone(),
            span: self.span(),
        };
        self.advance();
        Ok(name)
    }

    /// After an expression, another operand means that the operator between them is missing.
    pub(super) fn refuse_juxtaposition(&mut self) -> Parsed<()> {
        if !self.at_operand() {
            return Ok(());
        }
        let message = format!("an operator is missing before {}", self.peek());
        Err(self.report(Diagnostic::new(
            self.span(),
            message,
            "a product needs its star, as in `2 * u`",
        )))
    }

    /// Takes the bracket that closes the one at `opener`.
    pub(super) fn close(&mut self, closer: &str, opener: Span) -> Parsed<()> {
        if self.eat(closer) {
            return Ok(());
        }
        self.refuse_juxtaposition()?;
        if self.at_statement()
            || matches!(
                self.peek(),
                Kind::End | Kind::Symbol(";" | "=" | "}" | ")" | "]")
            )
        {
            let hint = format!("add `{closer}` before {}", self.peek());
            return Err(self.report(Diagnostic::new(
                opener,
                "this bracket is never closed",
                hint,
            )));
        }
        Err(self.unexpected(&format!("`{closer}`"), self.stray_hint()))
    }

    /// Items with commas between them, up to the bracket that closes the one just taken.
    pub(super) fn list<T>(
        &mut self,
        closer: &str,
        mut item: impl FnMut(&mut Self) -> Parsed<T>,
    ) -> Parsed<Vec<T>> {
        let opener = self.last_span();
        let mut items = Vec::new();
        while !self.at(closer) {
            items.push(item(self)?);
            if !self.eat(",") {
                break;
            }
        }
        self.close(closer, opener).map(|()| items)
    }

    pub(super) fn end_of_statement(&mut self) -> Parsed<()> {
        if self.eat(";") {
            return Ok(());
        }
        if self.at_statement() || self.at("}") || *self.peek() == Kind::End {
            return Err(self.report(Diagnostic::new(
                self.last_span(),
                "this statement has no end",
                "add `;` after it",
            )));
        }
        Err(self.unexpected("`;`", self.stray_hint()))
    }

    pub(super) fn end_of_formula(&mut self) -> Parsed<()> {
        match self.peek() {
            Kind::End => Ok(()),
            _ => Err(self.unexpected("the end of the formula", self.stray_hint())),
        }
    }

    fn stray_hint(&self) -> &'static str {
        match (self.peek(), &self.peek_at(1).kind) {
            (Kind::Symbol(")" | "]"), _) => "this bracket closes nothing",
            (Kind::Symbol(","), Kind::Number(_)) => {
                "a decimal is written with a point, as in `0.5`"
            }
            (Kind::Name(_), _) => "put a comma between the names of a list",
            (Kind::Symbol("<" | "<=" | ">" | ">=" | "!="), _) => {
                "a comparison belongs in `if` or `assume`"
            }
            _ => "the operators of a formula are `+ - * / ^`",
        }
    }
}
