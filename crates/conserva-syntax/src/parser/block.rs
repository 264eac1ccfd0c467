//! Files, `scheme` blocks, and recovery from a broken statement.

use std::collections::BTreeMap;

use super::cursor::KEYWORDS;
use super::scope::{Scope, quoted};
use super::{Abandoned, Parsed, Parser, Place};
use crate::limits::exceeded;
use crate::token::Kind;
use crate::{Diagnostic, Expectation, Method, Scheme, Span, Statement, nearest};

const FORM: &str = "a scheme is written `scheme Name { grid t: tau, s: h; field u; ... }`";

impl Parser<'_> {
    pub(super) fn file(&mut self) -> Vec<Scheme> {
        let mut bases = BTreeMap::new();
        let mut schemes = Vec::new();
        loop {
            if self.block(&bases).is_ok() {
                let mut scope = std::mem::take(&mut self.scope);
                let claims = std::mem::take(&mut scope.scheme.claims);
                scope.claim_names.clear();
                schemes.push(completed(Scheme {
                    claims,
                    ..scope.scheme.clone()
                }));
                bases.insert(scope.scheme.name.clone(), scope);
            } else {
                while !self.at_keyword("scheme") && *self.peek() != Kind::End {
                    self.advance();
                }
            }
            if *self.peek() == Kind::End || self.has_enough_errors() {
                return schemes;
            }
        }
    }

    fn block(&mut self, bases: &BTreeMap<String, Scope>) -> Parsed<()> {
        self.header(bases)?;
        let opener = self.span();
        self.expect("{", FORM)?;
        let errors_before = self.errors.len();
        while !self.eat("}") && !self.has_enough_errors() {
            if self.at_keyword("scheme") || *self.peek() == Kind::End {
                if self.tokens[self.position - 1].kind != Kind::Invalid {
                    self.report(Diagnostic::new(
                        opener,
                        "this scheme is never closed",
                        "end it with `}`",
                    ));
                }
                break;
            }
            self.statement_or_skip();
        }
        self.eat(";");
        if self.scope.scheme.axes.is_empty()
            && !self.scope.broken_grid
            && self.errors.len() == errors_before
        {
            self.no_grid(self.scope.scheme.span, "this scheme has no grid");
        }
        Ok(())
    }

    pub(super) fn no_grid(&mut self, span: Span, message: &str) {
        self.scope.broken_grid = true;
        self.report(Diagnostic::new(
            span,
            message,
            "start the scheme with its axes and steps: `grid t: tau, s: h;`",
        ));
    }

    fn header(&mut self, bases: &BTreeMap<String, Scope>) -> Parsed<()> {
        let doc = self.peek_at(0).doc.clone();
        // A generated type is always public; Rust users write that out of habit.
        self.eat("pub");
        self.expect("scheme", FORM)?;
        let name = self.name(FORM)?;
        if bases.contains_key(&name.text) {
            let message = format!("the scheme `{}` is declared twice", name.text);
            self.report(Diagnostic::new(
                name.span,
                message,
                "give one of them another name",
            ));
        }
        self.scope = if self.eat("extends") {
            self.base(bases)?
        } else {
            Scope::default()
        };
        let scheme = &mut self.scope.scheme;
        (scheme.name, scheme.span, scheme.doc) = (name.text, name.span, doc);
        Ok(())
    }

    fn base(&mut self, bases: &BTreeMap<String, Scope>) -> Parsed<Scope> {
        let name = self.name("name an earlier scheme of this file")?;
        let Some(base) = bases.get(&name.text) else {
            let hint = match nearest(&name.text, bases.keys().map(String::as_str)) {
                Some(near) => format!("did you mean `{near}`?"),
                None => "a scheme extends one that stands above it in the same file or macro call"
                    .to_owned(),
            };
            self.report(Diagnostic::new(
                name.span,
                format!("unknown scheme `{}`", name.text),
                hint,
            ));
            return Ok(Scope {
                broken_base: true,
                broken_grid: true,
                ..Scope::default()
            });
        };
        self.copies += base.size;
        if self.copies > self.limits.copies {
            let what = "the schemes inherit too many subexpressions";
            self.report(exceeded(name.span, what, "copies", self.limits.copies));
            self.position = self.tokens.len() - 1;
            return Err(Abandoned);
        }
        Ok(base.clone())
    }

    fn statement_or_skip(&mut self) {
        let start = self.position;
        let declares_lists = !KEYWORDS[5..].iter().any(|keyword| self.at(keyword)) && !self.at("#");
        let claims = self.scope.scheme.claims.len();
        (self.has_error, self.nesting, self.place) = (false, 0, Place::Statement);
        if self.statement().is_err() {
            self.skip_statement(start);
            if declares_lists {
                self.mark_names_broken(start);
            }
        }
        if claims == self.scope.scheme.claims.len() {
            self.scope.size += self.position - start;
        }
    }

    fn statement(&mut self) -> Parsed<()> {
        if self.eat(";") {
            return Ok(());
        }
        if self.eat("method") {
            return self.method();
        }
        let mut doc = self.peek_at(0).doc.clone();
        let attribute = self.span();
        let mut expectation = Expectation::Proved;
        if self.eat("#") {
            expectation = self.attribute()?;
            doc = [doc.as_str(), &self.peek_at(0).doc]
                .join("\n")
                .trim_matches('\n')
                .to_owned();
            if KEYWORDS[..8].iter().any(|keyword| self.at(keyword)) {
                let hint = "put it before a `law`, an `identity` or another claim";
                self.report(Diagnostic::new(
                    self.since(attribute),
                    "only a claim takes an attribute",
                    hint,
                ));
            }
        }
        let Some(keyword) = KEYWORDS.into_iter().find(|keyword| self.eat(keyword)) else {
            return Err(self.not_a_statement());
        };
        match keyword {
            "grid" => self.grid(),
            "field" => self.each(&doc, Self::field),
            "param" => self.each(&doc, Self::param),
            "unknown" => self.each(&doc, Self::unknown),
            "function" => self.each(&doc, |parser, _| parser.function()),
            "assume" => self.each(&doc, |parser, _| parser.assumption()),
            "let" => self.definition(),
            "equation" => self.equation(),
            _ => self.claim(keyword, doc, expectation),
        }
    }

    fn method(&mut self) -> Parsed<()> {
        let names = quoted(Method::ALL.into_iter().map(|it| it.0));
        let form = format!("the methods are {names}");
        let name = self.name(&form)?;
        match Method::ALL.into_iter().find(|it| it.0 == name.text) {
            Some((_, method)) => self.scope.scheme.method = Some(method),
            None => {
                let message = format!("unknown method `{}`", name.text);
                self.report(Diagnostic::new(name.span, message, form));
            }
        }
        self.end_of_statement()
    }

    fn not_a_statement(&mut self) -> Abandoned {
        let near = if let Kind::Name(word) = self.peek() {
            nearest(word, KEYWORDS).or(KEYWORDS
                .into_iter()
                .find(|k| word.starts_with(k) || k.starts_with(word)))
        } else {
            None
        };
        self.scope.broken_grid |= near == Some("grid");
        let hint = match near {
            Some(near) => format!("did you mean `{near}`?"),
            None if self.at("#") => "a claim takes one attribute".to_owned(),
            None => format!(
                "a statement starts with one of {}",
                quoted(KEYWORDS.into_iter())
            ),
        };
        self.unexpected("a statement", &hint)
    }

    /// A statement of several items. The statement's comment serves each item that has none of its own.
    pub(super) fn each(
        &mut self,
        doc: &str,
        item: fn(&mut Self, String) -> Parsed<()>,
    ) -> Parsed<()> {
        loop {
            let own = &self.peek_at(0).doc;
            item(
                self,
                if own.is_empty() {
                    doc.to_owned()
                } else {
                    own.clone()
                },
            )?;
            let decimal_comma = matches!(
                (&self.tokens[self.position - 1].kind, &self.peek_at(1).kind),
                (Kind::Number(_), Kind::Number(_))
            ) && self.place == Place::Default;
            if decimal_comma || !self.eat(",") || self.at(";") {
                return self.end_of_statement();
            }
        }
    }

    /// Moves past the broken statement that began at `start`, but not past the end of its scheme.
    fn skip_statement(&mut self, start: usize) {
        let failed_at = self.position.max(start + 1);
        let mut braces = 0usize;
        self.position = start;
        loop {
            match self.peek() {
                Kind::End => return,
                _ if self.position >= failed_at && self.at_statement() => return,
                Kind::Symbol("}") if braces == 0 => return,
                Kind::Symbol("}") => braces -= 1,
                Kind::Symbol("{") => braces += 1,
                Kind::Symbol(";") if braces == 0 || self.peek_at(1).kind == Kind::Symbol("}") => {
                    return self.advance();
                }
                _ => {}
            }
            self.advance();
        }
    }

    fn mark_names_broken(&mut self, start: usize) {
        for token in self.tokens.iter().take(self.position).skip(start) {
            if let Kind::Name(name) = &token.kind {
                self.scope.mark_broken(name);
            }
        }
    }
}

/// Fills in what had to wait for later declarations.
fn completed(mut scheme: Scheme) -> Scheme {
    for field in &mut scheme.fields {
        field.at.resize(scheme.axes.len(), num_traits::Zero::zero());
    }
    for claim in &mut scheme.claims {
        if let Statement::Symmetry { axes, fields } = &mut claim.statement {
            axes.resize(scheme.axes.len(), None);
            fields.resize(scheme.fields.len(), None);
        }
    }
    scheme
}
