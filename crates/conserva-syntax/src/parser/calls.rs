//! Calls of operators, built-in functions and declared functions.

use super::cursor::Name;
use super::names::name_in_default;
use super::scope::{Builtin, Meaning, quoted, starts_with_word};
use super::{Parsed, Parser, Place};
use crate::{Diagnostic, Expr, ExprKind, Operator, nearest};

impl Parser<'_> {
    /// The call of `name`, whose opening bracket has been taken.
    pub(super) fn call(&mut self, name: &Name) -> Parsed<ExprKind> {
        // A function that the scheme declares wins over `vary` and `approx`.
        let is_free = self.scope.readings(&name.text).is_empty();
        let kind = match self.scope.builtin(&name.text) {
            None if is_free && name.text == "vary" => self.variation(name),
            None if is_free && name.text == "approx" => self.approximation(name),
            Some(Builtin::Operator(operator)) => self.along(operator, name),
            Some(Builtin::DivDiff) => self.divided_difference(name),
            builtin => self
                .list(")", Self::expr)
                .map(|args| self.apply(builtin, name, args)),
        };
        kind.map(|kind| kind.unwrap_or_else(|| self.placeholder()))
    }

    fn along(&mut self, operator: Operator, name: &Name) -> Parsed<Option<ExprKind>> {
        let opener = self.last_span();
        let form = format!(
            "`{0}` takes an expression and an axis, as in `{0}(u, t)`",
            name.text
        );
        let operand = Box::new(self.expr()?);
        self.expect(",", &form)?;
        let axis = self.name(&form)?;
        let axis = self.index_of(&axis, "an axis", |meaning| match meaning {
            Meaning::Value(ExprKind::Coordinate(axis)) => Some(*axis),
            _ => None,
        });
        if self.eat(",") && !self.at(")") {
            return Err(self.unexpected("`)`", &format!("{form}; nest it for a higher order")));
        }
        self.close(")", opener)?;
        self.need_grid(name.span, &format!("`{}`", name.text));
        Ok(axis.map(|axis| ExprKind::Along(operator, operand, axis)))
    }

    fn variation(&mut self, name: &Name) -> Parsed<Option<ExprKind>> {
        const FORM: &str = "`vary` takes a Lagrangian and a field, as in `vary(L, u)`";
        let opener = self.last_span();
        let lagrangian = Box::new(self.expr()?);
        self.expect(",", FORM)?;
        let field = self.name(FORM)?;
        let field = self.index_of(&field, "a field", |meaning| match meaning {
            Meaning::Value(ExprKind::Field(field)) => Some(*field),
            _ => None,
        });
        self.eat(",");
        self.close(")", opener)?;
        self.need_grid(name.span, "`vary`");
        Ok(field.map(|field| ExprKind::Vary(lagrangian, field)))
    }

    fn divided_difference(&mut self, name: &Name) -> Parsed<Option<ExprKind>> {
        const FORM: &str =
            "`divdiff(b, p, q)` takes a declared function of one argument, and two points";
        let callee = self.name(FORM)?;
        self.expect(",", FORM)?;
        let points = self.list(")", Self::expr)?;
        let (message, hint) = if self.scope.builtin(&callee.text).is_some() {
            (
                format!("`{}` is not a declared function", callee.text),
                format!("declare `function f(z) = {}(z);` and pass `f`", callee.text),
            )
        } else {
            let function = self.index_of(&callee, "a declared function", |meaning| match meaning {
                Meaning::Function(index) => Some(*index),
                _ => None,
            });
            let Some(function) = function else {
                return Ok(None);
            };
            match <[Expr; 2]>::try_from(points) {
                _ if self.place == Place::Default => {
                    return Ok(self.refuse(name_in_default(&callee)));
                }
                Ok([p, q]) if self.scope.scheme.functions[function].args.len() == 1 => {
                    return Ok(Some(ExprKind::DivDiff(function, Box::new(p), Box::new(q))));
                }
                Ok(_) => (
                    format!("`{}` has more than one argument", callee.text),
                    FORM.to_owned(),
                ),
                Err(points) => (
                    format!("`divdiff` needs 2 points, but has {}", points.len()),
                    FORM.to_owned(),
                ),
            }
        };
        Ok(self.refuse(Diagnostic::new(self.since(name.span), message, hint)))
    }

    fn refuse<T>(&mut self, error: Diagnostic) -> Option<T> {
        self.report(error);
        None
    }

    fn apply(
        &mut self,
        builtin: Option<Builtin>,
        name: &Name,
        args: Vec<Expr>,
    ) -> Option<ExprKind> {
        let (given, mut boxed) = (args.len(), args.into_iter().map(Box::new));
        match builtin {
            Some(Builtin::Elementary(function)) => {
                self.check_count(name, given, &["z"])?;
                Some(ExprKind::Call(function, boxed.next()?))
            }
            Some(extremum) => {
                self.check_count(name, given, &["a", "b"])?;
                let make = if matches!(extremum, Builtin::Min) {
                    ExprKind::Min
                } else {
                    ExprKind::Max
                };
                Some(make(boxed.next()?, boxed.next()?))
            }
            None => {
                let (function, orders) = self.declared_function(name)?;
                let names = self.scope.scheme.functions[function].args.clone();
                self.check_count(
                    name,
                    given,
                    &names.iter().map(String::as_str).collect::<Vec<_>>(),
                )?;
                Some(ExprKind::Apply {
                    function,
                    orders,
                    args: boxed.map(|arg| *arg).collect(),
                })
            }
        }
    }

    fn check_count(&mut self, name: &Name, given: usize, wanted: &[&str]) -> Option<()> {
        if given == wanted.len() {
            return Some(());
        }
        let plural = if wanted.len() == 1 { "" } else { "s" };
        let message = format!(
            "`{}` takes {} argument{plural}, but has {given}",
            name.text,
            wanted.len()
        );
        self.refuse(Diagnostic::new(
            self.since(name.span),
            message,
            format!("write `{}({})`", name.text, wanted.join(", ")),
        ))
    }

    fn declared_function(&mut self, name: &Name) -> Option<(usize, Vec<u8>)> {
        let text = &name.text;
        let mut readings = self.scope.readings(text);
        let broken = |end: usize| self.scope.lookup(&text[..end]) == Some(Meaning::Broken);
        let (message, hint) = match (readings.len(), self.scope.lookup(text)) {
            (1, _) if self.place == Place::Default => return self.refuse(name_in_default(name)),
            (1, _) => return readings.pop(),
            (2.., _) => (
                format!("`{text}` is a derivative of more than one function"),
                "give one of them another name".to_owned(),
            ),
            (_, Some(Meaning::Broken)) => return None,
            (_, Some(meaning)) => (
                format!("`{text}` is {}, not a function", meaning.noun()),
                format!("a product is written `{text} * (...)`, and a shift `{text}[...]`"),
            ),
            _ if self.has_enough_errors()
                || text.match_indices('_').any(|(end, _)| broken(end)) =>
            {
                return None;
            }
            _ => (
                format!("unknown function `{text}`"),
                self.function_hint(text),
            ),
        };
        self.refuse(Diagnostic::new(name.span, message, hint))
    }

    fn function_hint(&self, name: &str) -> String {
        let functions = &self.scope.scheme.functions;
        if let Some(function) = functions
            .iter()
            .rfind(|function| starts_with_word(name, &function.name))
        {
            let (name, arg) = (&function.name, &function.args[0]);
            return format!(
                "the derivatives of `{name}` are named after its arguments: `{name}_{arg}`, `{name}_{arg}_{arg}`"
            );
        }
        let built_in = || Builtin::all().map(|(name, _)| -> &str { name });
        match nearest(
            name,
            functions
                .iter()
                .map(|function| function.name.as_str())
                .chain(built_in()),
        ) {
            Some(near) => format!("did you mean `{near}`?"),
            None => format!(
                "declare it with `function`; the built-in ones are {}",
                quoted(built_in())
            ),
        }
    }
}
