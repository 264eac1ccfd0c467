//! The parser. Names are declared before use, so one pass reads, resolves and validates.
//!
//! A wrong name is reported and reading goes on. Wrong grammar gives up one statement, whose names then stand for
//! nothing without further complaint, so that one mistake gives one message.

mod block;
mod calls;
mod claims;
mod closures;
mod cursor;
mod declarations;
mod design;
mod expressions;
mod names;
mod scope;

use crate::facts::Facts;
use crate::token::{Lexed, MAX_ERRORS, Token};
use crate::{Assumption, Diagnostic, Divergence, Expr, Limits, Scheme, lexer};
use scope::Scope;

/// Parses and validates the schemes of a file, within the default limits.
pub fn parse_file(text: &str) -> Result<Vec<Scheme>, Vec<Diagnostic>> {
    parse_file_within(text, &Limits::default())
}

/// Parses and validates the schemes of a file. All its errors come together, in the order of the text.
pub fn parse_file_within(text: &str, limits: &Limits) -> Result<Vec<Scheme>, Vec<Diagnostic>> {
    parse_schemes(lexer::lex(text, limits), limits)
}

/// Parses a formula in the given names. The name at index `i` becomes `ExprKind::Param(i)`.
pub fn parse_formula(text: &str, names: &[&str]) -> Result<Expr, Vec<Diagnostic>> {
    let mut scheme = Scheme::default();
    for name in names {
        scheme.add_param(name);
    }
    scheme.parse_expr(text)
}

pub(crate) fn parse_schemes(lexed: Lexed, limits: &Limits) -> Result<Vec<Scheme>, Vec<Diagnostic>> {
    let mut parser = Parser::new(lexed, limits);
    let schemes = parser.file();
    parser.finish(Ok(schemes))
}

impl Scheme {
    /// Parses one expression that may use every name of the scheme.
    pub fn parse_expr(&self, text: &str) -> Result<Expr, Vec<Diagnostic>> {
        let ((expr, _), _) = self.parse_in(text, Place::Statement, |it| it.checked_expr())?;
        Ok(expr)
    }

    /// Parses what may stand after `assume`: comparisons that must all hold.
    pub fn parse_condition(&self, text: &str) -> Result<Vec<Assumption>, Vec<Diagnostic>> {
        let ((), mut scheme) = self.parse_in(text, Place::Statement, |it| it.assumption())?;
        Ok(scheme.assumptions.split_off(self.assumptions.len()))
    }

    /// Like [`Scheme::parse_expr`], but each unknown name becomes a new parameter.
    pub fn parse_expr_adding_params(&mut self, text: &str) -> Result<Expr, Vec<Diagnostic>> {
        let (expr, scheme) = self.parse_in(text, Place::Open, |it| Ok(it.checked_expr()?.0))?;
        self.params = scheme.params;
        Ok(expr)
    }

    /// Parses what may stand on the left of a law. Its spans are cleared, since they are no places in the scheme.
    pub fn parse_divergence(&self, text: &str) -> Result<Divergence, Vec<Diagnostic>> {
        let (mut divergence, _) = self.parse_in(text, Place::Statement, |parser| {
            let (left, _) = parser.checked_expr()?;
            parser.divergence(&left)
        })?;
        for term in &mut divergence.terms {
            term.factor.clear_spans();
            term.operand.clear_spans();
        }
        Ok(divergence)
    }

    /// Likewise for the right of a law: zero, or a combination of the equations.
    pub fn parse_combination(&self, text: &str) -> Result<Expr, Vec<Diagnostic>> {
        let ((mut right, _), _) = self.parse_in(text, Place::Statement, |it| it.combination())?;
        right.clear_spans();
        Ok(right)
    }

    fn parse_in<T>(
        &self,
        text: &str,
        place: Place,
        read: impl FnOnce(&mut Parser) -> Parsed<T>,
    ) -> Result<(T, Scheme), Vec<Diagnostic>> {
        let limits = Limits::default();
        let mut parser = Parser::new(lexer::lex(text, &limits), &limits);
        parser.scope = Scope::of(self, &limits);
        parser.place = place;
        let value = read(&mut parser).and_then(|value| parser.end_of_formula().map(|()| value));
        let scheme = std::mem::take(&mut parser.scope.scheme);
        Ok((parser.finish(value)?, scheme))
    }
}

/// The statement was given up, and the reason has been reported.
struct Abandoned;

type Parsed<T> = Result<T, Abandoned>;

/// Where an expression stands, which decides the names that it may use.
#[derive(PartialEq)]
enum Place {
    /// Anywhere that every declared name is allowed.
    Statement,
    /// The same, and unknown names declare parameters.
    Open,
    /// A parameter's default.
    Default,
    /// The body of a function with these arguments.
    Body(Vec<String>),
}

struct Parser<'a> {
    tokens: Vec<Token>,
    position: usize,
    limits: &'a Limits,
    errors: Vec<Diagnostic>,
    scope: Scope,
    place: Place,
    nesting: usize,
    /// The greatest nesting within the current operand.
    deepest: usize,
    /// Subexpressions copied so far, against [`Limits::copies`].
    copies: usize,
    /// Whether the statement has an error or uses a name that has one.
    has_error: bool,
}

impl<'a> Parser<'a> {
    fn new(lexed: Lexed, limits: &'a Limits) -> Self {
        Self {
            tokens: lexed.tokens,
            position: 0,
            limits,
            errors: lexed.errors,
            scope: Scope::default(),
            place: Place::Statement,
            nesting: 0,
            deepest: 0,
            copies: 0,
            has_error: false,
        }
    }

    fn finish<T>(mut self, result: Parsed<T>) -> Result<T, Vec<Diagnostic>> {
        match result {
            Ok(value) if self.errors.is_empty() => Ok(value),
            _ => {
                self.errors.sort_by_key(|error| error.span.start);
                self.errors.dedup();
                Err(self.errors)
            }
        }
    }

    fn report(&mut self, error: Diagnostic) -> Abandoned {
        self.has_error = true;
        if !self.has_enough_errors() {
            self.errors.push(error);
        }
        Abandoned
    }

    fn has_enough_errors(&self) -> bool {
        self.errors.len() >= MAX_ERRORS
    }

    /// A whole expression, checked against the limits.
    fn checked_expr(&mut self) -> Parsed<(Expr, Facts)> {
        let expr = self.expr()?;
        let facts = self.facts(&expr)?;
        Ok((expr, facts))
    }

    fn facts(&mut self, expr: &Expr) -> Parsed<Facts> {
        self.scope
            .known
            .facts(expr, self.limits)
            .map_err(|error| self.report(error))
    }
}
