//! The statements that declare something.

use num_rational::BigRational;
use num_traits::Signed;

use super::cursor::Name;
use super::scope::{Builtin, Meaning, orders, starts_with_word};
use super::{Parsed, Parser, Place};
use crate::facts::Facts;
use crate::limits::exceeded;
use crate::{
    Assumption, Axis, Definition, Diagnostic, Expr, ExprKind, Field, Function, MAX_AXES, Param,
    Term,
};

const MAX_ARGUMENTS: usize = 64;

impl Parser<'_> {
    pub(super) fn grid(&mut self) -> Parsed<()> {
        if !self.scope.scheme.axes.is_empty() {
            let hint = "list all axes in one statement; `extends` inherits the grid";
            return Err(self.report(Diagnostic::new(
                self.last_span(),
                "this scheme already has a grid",
                hint,
            )));
        }
        self.scope.broken_grid = true;
        self.each("", |parser, _| parser.axis())?;
        self.scope.broken_grid = false;
        Ok(())
    }

    fn axis(&mut self) -> Parsed<()> {
        const FORM: &str = "each axis has a step: `grid t: tau, s: h;`";
        let name = self.name(FORM)?;
        self.expect(":", FORM)?;
        let step = self.name(FORM)?;
        let index = self.scope.scheme.axes.len();
        if index == MAX_AXES {
            let message = format!("a grid has at most {MAX_AXES} axes");
            return Err(self.report(Diagnostic::new(name.span, message, "remove this axis")));
        }
        self.declare(&name, Meaning::Value(ExprKind::Coordinate(index)));
        if matches!(
            self.scope.lookup(&step.text),
            Some(Meaning::Value(ExprKind::Step(_)))
        ) {
            let message = format!("`{}` is declared twice: it is already a step", step.text);
            self.report(Diagnostic::new(
                step.span,
                message,
                "each axis has a step of its own, as in `x: hx, y: hy`",
            ));
        } else {
            self.declare(&step, Meaning::Value(ExprKind::Step(index)));
        }
        self.scope.scheme.axes.push(Axis {
            name: name.text,
            step: step.text,
        });
        Ok(())
    }

    pub(super) fn field(&mut self, doc: String) -> Parsed<()> {
        let name = self.name("fields are declared as in `field x, rho at [1/2, 1/2];`")?;
        let at = if self.eat("at") {
            self.staggering()?
        } else {
            Vec::new()
        };
        self.declare(
            &name,
            Meaning::Value(ExprKind::Field(self.scope.scheme.fields.len())),
        );
        self.scope.scheme.fields.push(Field {
            name: name.text,
            span: name.span,
            doc,
            at,
            equation: None,
        });
        Ok(())
    }

    fn staggering(&mut self) -> Parsed<Vec<BigRational>> {
        const FORM: &str = "give the position in steps along each axis, as in `at [0, 1/2]`";
        self.expect("[", FORM)?;
        self.per_axis("position", |parser| {
            parser.steps(FORM).map(|(steps, _)| steps)
        })
    }

    /// A number of steps, for a shift or a position, and where it stands.
    pub(super) fn steps(&mut self, form: &str) -> Parsed<(BigRational, crate::Span)> {
        let (expr, facts) = self.checked_expr()?;
        let limit = self.limits.shift;
        match facts.value {
            Some(steps) if steps.abs() <= BigRational::from_integer(limit.into()) => {
                Ok((steps, expr.span))
            }
            Some(_) => Err(self.report(exceeded(
                expr.span,
                "this is too many steps",
                "shift",
                limit,
            ))),
            None => Err(self.report(Diagnostic::new(
                expr.span,
                "this must be a plain number",
                form,
            ))),
        }
    }

    /// The entries after a `[`, one for each axis.
    pub(super) fn per_axis<T>(
        &mut self,
        noun: &str,
        entry: impl FnMut(&mut Self) -> Parsed<T>,
    ) -> Parsed<Vec<T>> {
        let opener = self.last_span();
        let entries = self.list("]", entry)?;
        let axes: Vec<&str> = self
            .scope
            .scheme
            .axes
            .iter()
            .map(|axis| axis.name.as_str())
            .collect();
        if self.scope.broken_grid {
            self.has_error = true;
        } else if axes.is_empty() {
            self.no_grid(
                self.since(opener),
                &format!("this {noun} has no grid to refer to"),
            );
        } else if entries.len() != axes.len() {
            let message = format!(
                "this {noun} needs one entry per axis, {} in all, but has {}",
                axes.len(),
                entries.len()
            );
            let hint = format!("the entries are along [{}]", axes.join(", "));
            self.report(Diagnostic::new(self.since(opener), message, hint));
        }
        Ok(entries)
    }

    pub(super) fn param(&mut self, doc: String) -> Parsed<()> {
        let name = self.name("parameters are declared as in `param a, g = 2;`")?;
        self.place = Place::Default;
        let default = if self.eat("=") {
            Some(self.checked_expr()?.0)
        } else {
            None
        };
        self.declare(
            &name,
            Meaning::Value(ExprKind::Param(self.scope.scheme.params.len())),
        );
        self.scope.scheme.params.push(Param {
            name: name.text,
            span: name.span,
            doc,
            default,
            is_unknown: false,
        });
        Ok(())
    }

    pub(super) fn function(&mut self) -> Parsed<()> {
        const FORM: &str =
            "a function is declared as `function b(z);` or `function f(z) = z^2 / 2;`";
        let name = self.name(FORM)?;
        self.expect("(", FORM)?;
        let args = self.list(")", |parser| parser.name(FORM))?;
        let args = self.arguments(&name, args)?;
        self.place = Place::Body(args.clone());
        let (body, facts) = if self.eat("=") {
            Some(self.checked_expr()?)
        } else {
            None
        }
        .unzip();
        self.refuse_function_clash(&name, &args);
        self.declare(&name, Meaning::Function(self.scope.scheme.functions.len()));
        self.scope.known.functions.push(facts.unwrap_or_default());
        self.scope.scheme.functions.push(Function {
            name: name.text,
            span: name.span,
            args,
            body,
        });
        Ok(())
    }

    fn arguments(&mut self, function: &Name, args: Vec<Name>) -> Parsed<Vec<String>> {
        if !(1..=MAX_ARGUMENTS).contains(&args.len()) {
            let message = format!("a function takes from 1 to {MAX_ARGUMENTS} arguments");
            return Err(self.report(Diagnostic::new(
                function.span,
                message,
                "a constant is a `param` or a `let`",
            )));
        }
        for (index, arg) in args.iter().enumerate() {
            let clashes = |other: &&Name| {
                starts_with_word(&arg.text, &other.text) || starts_with_word(&other.text, &arg.text)
            };
            if let Some(other) = args[..index].iter().find(clashes) {
                let message = format!(
                    "the derivatives by `{}` and by `{}` could not be told apart",
                    other.text, arg.text
                );
                return Err(self.report(Diagnostic::new(
                    arg.span,
                    message,
                    "give one of the arguments another name",
                )));
            }
        }
        Ok(args.into_iter().map(|arg| arg.text).collect())
    }

    /// A call must have one reading: as a built-in function, as a declared one, or as a derivative.
    fn refuse_function_clash(&mut self, name: &Name, args: &[String]) {
        let text = &name.text;
        let prefix = format!("{text}_");
        let mut longer = self
            .scope
            .names
            .range(prefix.clone()..)
            .take_while(|(other, _)| other.starts_with(&prefix));
        let message = if Builtin::named(text).is_some_and(|it| it.is_reserved()) {
            format!("`{text}` is a built-in function")
        } else if self
            .scope
            .readings(text)
            .iter()
            .any(|(_, orders)| orders.iter().any(|&order| order > 0))
        {
            format!("`{text}` is already the name of a derivative")
        } else if let Some((other, _)) = longer.find(|(other, meaning)| {
            matches!(meaning, Meaning::Function(_)) && orders(&other[text.len()..], args).is_some()
        }) {
            format!("the function `{other}` has the name of a derivative of `{text}`")
        } else {
            return;
        };
        self.report(Diagnostic::new(
            name.span,
            message,
            "give this function another name",
        ));
    }

    pub(super) fn definition(&mut self) -> Parsed<()> {
        const FORM: &str = "a named expression is written `let q = u^2;`";
        let name = self.name(FORM)?;
        let value = self.expect("=", FORM).and_then(|()| self.checked_expr());
        if let Some((definition, facts)) =
            self.define(name, value, ExprKind::Let(self.scope.scheme.lets.len()))?
        {
            self.scope.scheme.lets.push(definition);
            self.scope.known.lets.push(facts);
        }
        self.end_of_statement()
    }

    pub(super) fn equation(&mut self) -> Parsed<()> {
        const FORM: &str = "an equation is written `equation name: left = right;`";
        let name = self.name(FORM)?;
        if self.eat("at") {
            return self.closure(name);
        }
        let mut field = None;
        let value = self
            .stated_field()
            .map(|stated| field = stated)
            .and_then(|()| self.expect(":", FORM))
            .and_then(|()| self.residual(FORM));
        let index = self.scope.scheme.equations.len();
        if let Some((definition, facts)) = self.define(name, value, ExprKind::Equation(index))? {
            if let Some(field) = field {
                self.scope.scheme.fields[field].equation = Some(index);
            }
            self.scope.scheme.equations.push(definition);
            self.scope.known.equations.push(facts);
        }
        self.end_of_statement()
    }

    /// `left = right`, as the difference of its sides.
    pub(super) fn residual(&mut self, form: &str) -> Parsed<(Expr, Facts)> {
        let (left, right) = self.sides(form)?;
        let span = left.span.to(right.span);
        let terms = [(false, left), (true, right)].map(|(negative, expr)| Term { negative, expr });
        let residual = Expr {
            kind: ExprKind::Sum(terms.into()),
            span,
        };
        self.facts(&residual).map(|facts| (residual, facts))
    }

    /// The field after `for`, if the equation names one.
    fn stated_field(&mut self) -> Parsed<Option<usize>> {
        if !self.eat("for") {
            return Ok(None);
        }
        let name =
            self.name("an equation names its field as in `equation name for u: left = right;`")?;
        let field = self.index_of(&name, "a field", |meaning| match meaning {
            Meaning::Value(ExprKind::Field(index)) => Some(*index),
            _ => None,
        });
        let scheme = &self.scope.scheme;
        if let Some(earlier) = field.and_then(|field| scheme.fields[field].equation) {
            let message = format!(
                "the equation `{}` is already for `{}`",
                scheme.equations[earlier].name, name.text
            );
            self.report(Diagnostic::new(
                name.span,
                message,
                "each field has one equation",
            ));
        }
        Ok(field)
    }

    pub(super) fn sides(&mut self, form: &str) -> Parsed<(Expr, Expr)> {
        let left = self.checked_expr()?.0;
        self.expect("=", form)?;
        Ok((left, self.checked_expr()?.0))
    }

    /// Declares `name` if its value has no error, and marks it as broken otherwise.
    fn define(
        &mut self,
        name: Name,
        value: Parsed<(Expr, Facts)>,
        meaning: ExprKind,
    ) -> Parsed<Option<(Definition, Facts)>> {
        let sound = value.is_ok() && !self.has_error;
        self.declare(
            &name,
            if sound {
                Meaning::Value(meaning)
            } else {
                Meaning::Broken
            },
        );
        let (expr, facts) = value?;
        Ok(sound.then_some((
            Definition {
                name: name.text,
                span: name.span,
                expr,
            },
            facts,
        )))
    }

    /// A chain such as `0 < a < 1` is one assumption for each link.
    pub(super) fn assumption(&mut self) -> Parsed<()> {
        let mut left = self.checked_expr()?.0;
        let Some(mut comparison) = self.comparison() else {
            let hint = match self.scope.is_finished {
                true => "a condition compares with `<`, `<=`, `>`, `>=` or `!=`",
                false => {
                    "an assumption compares with `<`, `<=`, `>`, `>=` or `!=`; use `let` to fix a value"
                }
            };
            return Err(self.unexpected("a comparison", hint));
        };
        loop {
            let right = self.checked_expr()?.0;
            let span = left.span.to(right.span);
            self.scope.scheme.assumptions.push(Assumption {
                left,
                comparison,
                right: right.clone(),
                span,
            });
            let Some(next) = self.comparison() else {
                return Ok(());
            };
            (left, comparison) = (right, next);
        }
    }
}
