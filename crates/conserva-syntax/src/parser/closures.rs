//! The statement `equation name at left: l = r;`.

use num_traits::ToPrimitive;

use super::cursor::Name;
use super::scope::Meaning;
use super::{Parsed, Parser};
use crate::token::Kind;
use crate::{Closure, Diagnostic, ExprKind};

const FORM: &str = "a closure is written `equation name at left: l = r;`, with `left + 1`, `right - 1` or `left(x)` for other points";
/// The most points between a closure and its end.
const MAX_DEPTH: u8 = 63;

impl Parser<'_> {
    /// What follows `equation name at`.
    pub(super) fn closure(&mut self, name: Name) -> Parsed<()> {
        let equation = self.index_of(&name, "an equation", |meaning| match meaning {
            Meaning::Value(ExprKind::Equation(index)) => Some(*index),
            _ => None,
        });
        let is_left = self.eat("left");
        if !is_left && !self.eat("right") {
            return Err(self.unexpected("`left` or `right`", FORM));
        }
        let axis = self.closure_axis()?;
        let depth = self.closure_depth(if is_left { "+" } else { "-" })?;
        self.expect(":", FORM)?;
        let (expr, _) = self.residual(FORM)?;
        if let (Some(equation), Some(axis), false) = (equation, axis, self.has_error) {
            let (point, span) = (if is_left { depth } else { -1 - depth }, name.span);
            self.add_closure(Closure {
                equation,
                axis,
                point,
                span,
                expr,
            });
        }
        self.end_of_statement()
    }

    fn add_closure(&mut self, closure: Closure) {
        let scheme = &mut self.scope.scheme;
        let place = |it: &Closure| (it.equation, it.axis, it.point);
        let mut earlier = scheme.closures.iter();
        if !earlier.any(|it| place(it) == place(&closure)) {
            return scheme.closures.push(closure);
        }
        let message = format!("`{}` is given twice", scheme.show_closure_name(&closure));
        let hint = "each point takes one closure of an equation";
        self.report(Diagnostic::new(closure.span, message, hint));
    }

    /// The axis in brackets. It may be left out if only one axis can lie in space.
    fn closure_axis(&mut self) -> Parsed<Option<usize>> {
        let axes = &self.scope.scheme.axes;
        let has_time = axes.first().is_some_and(|axis| axis.name == "t");
        let space = usize::from(has_time)..axes.len();
        if !self.eat("(") {
            if space.len() == 1 || self.scope.broken_grid {
                return Ok(space.last());
            }
            let (message, hint) = match space.len() {
                0 => ("this scheme has no space axis", "a closure needs an end"),
                _ => ("this end needs its axis", "name it, as in `left(x)`"),
            };
            return Err(self.report(Diagnostic::new(self.last_span(), message, hint)));
        }
        let name = self.name(FORM)?;
        let axis = self.index_of(&name, "an axis", |meaning| match meaning {
            Meaning::Value(ExprKind::Coordinate(index)) => Some(*index),
            _ => None,
        });
        if axis.is_some_and(|axis| !space.contains(&axis)) {
            let hint = "a closure holds at an end of a space axis";
            self.report(Diagnostic::new(name.span, "this axis is the time", hint));
        }
        self.expect(")", FORM).map(|()| axis)
    }

    /// How many points lie between the closure and its end. `inward` is the sign that leads into the grid.
    fn closure_depth(&mut self, inward: &str) -> Parsed<i32> {
        if !self.eat(inward) {
            return Ok(0);
        }
        let depth = match self.peek() {
            Kind::Number(number) if number.is_integer() => number.to_u8(),
            _ => None,
        };
        let Some(depth) = depth.filter(|it| *it <= MAX_DEPTH) else {
            let message = format!("this must be a whole number of points, at most {MAX_DEPTH}");
            return Err(self.report(Diagnostic::new(self.span(), message, FORM)));
        };
        self.advance();
        Ok(depth.into())
    }
}
