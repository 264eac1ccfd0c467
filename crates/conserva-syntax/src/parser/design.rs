//! What a design problem leaves open: `unknown` and `approx`.

use super::cursor::Name;
use super::scope::Meaning;
use super::{Parsed, Parser};
use crate::{Diagnostic, Expr, ExprKind, Param};

const APPROX: &str = "`approx` takes a differential polynomial and a range of shifts for each axis, as in `approx(D(u, s), 0..1, -1..1)`";

impl Parser<'_> {
    pub(super) fn unknown(&mut self, doc: String) -> Parsed<()> {
        let name = self.name("unknowns are declared as in `unknown a, b;`")?;
        let index = self.scope.scheme.params.len();
        self.declare(&name, Meaning::Value(ExprKind::Param(index)));
        self.scope.scheme.params.push(Param {
            name: name.text,
            span: name.span,
            doc,
            default: None,
            is_unknown: true,
        });
        match self.at("=") {
            true => Err(self.unexpected("`;`", "an unknown has no default; a `param` has")),
            false => Ok(()),
        }
    }

    /// The call of `approx`, whose opening bracket has been taken.
    pub(super) fn approximation(&mut self, name: &Name) -> Parsed<Option<ExprKind>> {
        let opener = self.last_span();
        let target = Box::new(self.differential_expr("the first argument of `approx`")?);
        self.expect(",", APPROX)?;
        let mut ranges = Vec::new();
        while !self.at(")") {
            ranges.push(self.range()?);
            if !self.eat(",") {
                break;
            }
        }
        self.close(")", opener)?;
        self.need_grid(name.span, "`approx`");
        let axes = self.scope.scheme.axes.len();
        let message = if self.scope.is_finished {
            "`approx` can stand only in a scheme".to_owned()
        } else if ranges.len() != axes && !self.scope.broken_grid {
            let given = ranges.len();
            format!("`approx` needs one range per axis, {axes} in all, but has {given}")
        } else {
            return Ok(Some(ExprKind::Approx(target, ranges)));
        };
        self.report(Diagnostic::new(self.since(name.span), message, APPROX));
        Ok(None)
    }

    /// `low..high`, with both ends included.
    fn range(&mut self) -> Parsed<(i32, i32)> {
        let (start, low) = (self.span(), self.whole_steps()?);
        self.expect("..", APPROX)?;
        self.eat("=");
        let high = self.whole_steps()?;
        if high < low {
            let hint = format!("write the lowest shift first: `{high}..{low}`");
            self.report(Diagnostic::new(
                self.since(start),
                "this range is empty",
                hint,
            ));
        }
        Ok((low, high))
    }

    /// An expression that knows nothing of the mesh.
    pub(super) fn differential_expr(&mut self, role: &str) -> Parsed<Expr> {
        let (expr, facts) = self.checked_expr()?;
        if facts.is_discrete {
            self.report(Diagnostic::new(
                expr.span,
                format!("{role} may hold no shift, difference, average, step or equation"),
                "write derivatives with `D`, as in `D(D(u, s), s)`",
            ));
        }
        Ok(expr)
    }
}
