//! Expressions by precedence, loosest first: sums, products, signs, powers, shifts.

use num_traits::ToPrimitive;

use super::{Parsed, Parser, Place};
use crate::limits::exceeded;
use crate::token::Kind;
use crate::{Comparison, Diagnostic, Expr, ExprKind, Factor, Offset, Span, Term};

impl Parser<'_> {
    pub(super) fn expr(&mut self) -> Parsed<Expr> {
        let first = self.product()?;
        if !self.at("+") && !self.at("-") {
            return self.refuse_juxtaposition().map(|()| first);
        }
        let start = first.span;
        let mut terms = vec![Term {
            negative: false,
            expr: first,
        }];
        while let Some(negative) = self.either("+", "-") {
            terms.push(Term {
                negative,
                expr: self.product()?,
            });
        }
        self.refuse_juxtaposition()?;
        Ok(self.node(ExprKind::Sum(terms), start))
    }

    fn product(&mut self) -> Parsed<Expr> {
        let first = self.signed()?;
        if !self.at("*") && !self.at("/") {
            return Ok(first);
        }
        let start = first.span;
        let mut factors = vec![Factor {
            divides: false,
            expr: first,
        }];
        while let Some(divides) = self.either("*", "/") {
            factors.push(Factor {
                divides,
                expr: self.signed()?,
            });
        }
        Ok(self.node(ExprKind::Product(factors), start))
    }

    /// Takes one of two symbols, and tells whether it was the second.
    fn either(&mut self, first: &str, second: &str) -> Option<bool> {
        if self.eat(first) {
            Some(false)
        } else {
            self.eat(second).then_some(true)
        }
    }

    /// Every recursion passes through here, and so through the limit on nesting.
    fn signed(&mut self) -> Parsed<Expr> {
        let (start, outer) = (self.span(), self.nesting);
        self.descend()?;
        let expr = match self.either("+", "-") {
            None => self.power(),
            Some(false) => self.signed(),
            Some(true) => self
                .signed()
                .map(|inner| self.node(ExprKind::Neg(Box::new(inner)), start)),
        };
        self.nesting = outer;
        expr
    }

    fn descend(&mut self) -> Parsed<()> {
        self.nesting += 1;
        self.deepest = self.deepest.max(self.nesting);
        if self.nesting > self.limits.nesting {
            return Err(self.report(exceeded(
                self.span(),
                "this is nested too deeply",
                "nesting",
                self.limits.nesting,
            )));
        }
        Ok(())
    }

    fn power(&mut self) -> Parsed<Expr> {
        let outer = std::mem::replace(&mut self.deepest, self.nesting);
        let mut base = self.primary()?;
        // A shift wraps all that came before it, so it adds to the deepest nesting there.
        self.nesting = self.deepest;
        while self.eat("[") {
            base = self.shift(base)?;
        }
        self.deepest = self.deepest.max(outer);
        if !self.eat("^") {
            return Ok(base);
        }
        let start = base.span;
        self.signed()
            .map(|exponent| self.node(ExprKind::Power(Box::new(base), Box::new(exponent)), start))
    }

    fn shift(&mut self, inner: Expr) -> Parsed<Expr> {
        let opener = self.last_span();
        self.descend()?;
        let entries = self.per_axis("shift", Self::whole_steps)?;
        self.need_grid(self.since(opener), "a shift");
        let mut offset = Offset::default();
        offset
            .iter_mut()
            .zip(entries)
            .for_each(|(slot, entry)| *slot = entry);
        let start = inner.span;
        Ok(self.node(ExprKind::Shift(Box::new(inner), offset), start))
    }

    pub(super) fn whole_steps(&mut self) -> Parsed<i32> {
        const RELATIVE: &str =
            "a shift counts steps from the central node: `u[1, -1]`, not `u[n + 1, i - 1]`";
        if let Kind::Name(name) = self.peek()
            && self.scope.lookup(name).is_none()
        {
            return Err(self.unexpected("a whole number", RELATIVE));
        }
        let (steps, span) = self.steps(RELATIVE)?;
        if !steps.is_integer() {
            let hint = "for values between nodes declare a staggered field, as in `field u at [0, 1/2];`, or average with `Ap`";
            self.report(Diagnostic::new(
                span,
                "a shift is a whole number of steps",
                hint,
            ));
        }
        Ok(steps.to_integer().to_i32().unwrap_or(i32::MAX))
    }

    /// Defaults and the bodies of functions have no node to shift from.
    pub(super) fn need_grid(&mut self, span: Span, what: &str) {
        let (place, hint) = match self.place {
            Place::Statement | Place::Open => return,
            Place::Default => ("a parameter's default", "a default is made of numbers"),
            Place::Body(_) => (
                "the body of a function",
                "apply it to the call instead, or use `let`",
            ),
        };
        self.report(Diagnostic::new(
            span,
            format!("{what} cannot stand in {place}"),
            hint,
        ));
    }

    fn primary(&mut self) -> Parsed<Expr> {
        let start = self.span();
        let kind = if self.eat("(") {
            self.expr()
                .and_then(|inner| self.close(")", start).map(|()| inner.kind))
        } else if self.at_conditional() {
            self.conditional()
        } else {
            self.word()
        };
        kind.map(|kind| self.node(kind, start))
    }

    fn word(&mut self) -> Parsed<ExprKind> {
        const OPERAND: &str = "a number, a name or a bracket belongs here";
        match self.peek() {
            Kind::Number(value) => {
                let kind = ExprKind::Number((**value).clone());
                self.advance();
                Ok(kind)
            }
            Kind::Name(_) if !self.at_statement() => {
                let name = self.name(OPERAND)?;
                if self.eat("(") {
                    self.call(&name)
                } else {
                    Ok(self.value_of(&name))
                }
            }
            Kind::Symbol("[" | "{") => {
                Err(self.unexpected("an expression", "group with round brackets"))
            }
            Kind::Symbol("?") => Err(self.unexpected(
                "an expression",
                "`?` stands for the whole left side of a law; for unknown multipliers write `= 0`",
            )),
            _ => Err(self.unexpected("an expression", OPERAND)),
        }
    }

    /// A scheme may declare `if` as a name; it then starts a conditional only before an operand.
    fn at_conditional(&self) -> bool {
        let before_operand = matches!(
            self.peek_at(1).kind,
            Kind::Name(_) | Kind::Number(_) | Kind::Symbol("(")
        );
        self.at("if") && (before_operand || !self.scope.names.contains_key("if"))
    }

    fn conditional(&mut self) -> Parsed<ExprKind> {
        const FORM: &str =
            "a conditional is written `if a < b { e } else { f }`, with `<`, `<=`, `>` or `>=`";
        self.advance();
        let left = Box::new(self.expr()?);
        let comparison = if self.at("!=") {
            None
        } else {
            self.comparison()
        };
        let comparison = comparison.ok_or_else(|| self.unexpected("a comparison", FORM))?;
        let right = Box::new(self.expr()?);
        let then = self.branch(FORM)?;
        self.expect("else", FORM)?;
        let otherwise = if self.at("if") {
            self.descend()?;
            let start = self.span();
            self.conditional()
                .map(|kind| Box::new(self.node(kind, start)))?
        } else {
            self.branch(FORM)?
        };
        Ok(ExprKind::If {
            left,
            comparison,
            right,
            then,
            otherwise,
        })
    }

    fn branch(&mut self, form: &str) -> Parsed<Box<Expr>> {
        let opener = self.span();
        self.expect("{", form)?;
        let value = self.expr()?;
        self.close("}", opener).map(|()| Box::new(value))
    }

    pub(super) fn comparison(&mut self) -> Option<Comparison> {
        Comparison::ALL
            .into_iter()
            .find(|comparison| self.eat(comparison.symbol()))
    }

    fn node(&self, kind: ExprKind, start: Span) -> Expr {
        Expr {
            kind,
            span: self.since(start),
        }
    }
}
