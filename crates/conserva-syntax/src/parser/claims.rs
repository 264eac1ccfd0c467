//! The statements that claim something.

use num_traits::ToPrimitive;

use super::scope::Meaning;
use super::{Abandoned, Parsed, Parser};
use crate::divergence::Splitter;
use crate::facts::Linearity;
use crate::token::Kind;
use crate::{
    Claim, Comparison, Diagnostic, Dissipation, Divergence, Expectation, Expr, ExprKind, Law,
    MAX_AXES, Order, Statement,
};

impl Parser<'_> {
    pub(super) fn attribute(&mut self) -> Parsed<Expectation> {
        const FORM: &str = "the attributes are `#[expect(refuted)]` and `#[allow(undecided)]`; a comment starts with `//`";
        self.expect("[", FORM)?;
        let (verdict, expectation) = if self.eat("allow") {
            ("undecided", Expectation::MayBeUndecided)
        } else {
            self.expect("expect", FORM)?;
            ("refuted", Expectation::Refuted)
        };
        ["(", verdict, ")", "]"]
            .into_iter()
            .try_for_each(|text| self.expect(text, FORM))?;
        Ok(expectation)
    }

    pub(super) fn claim(
        &mut self,
        keyword: &str,
        doc: String,
        expectation: Expectation,
    ) -> Parsed<()> {
        let (form, statement): (_, fn(&mut Self, &str) -> Parsed<Statement>) = match keyword {
            "law" => (
                "a law is written `law name: Dm(T, t) + Dm(S, s) = L * equation;`",
                Self::law,
            ),
            "identity" => (
                "an identity is written `identity name: left = right;`",
                Self::identity,
            ),
            "inequality" => (
                "an inequality is written `inequality name: left <= right;`, or with `<`, `>=` or `>`",
                Self::inequality,
            ),
            "balance" => (
                "a balance is written `balance name: Dp(T, t) + Dm(S, s) + R = L * equation;`",
                Self::balance,
            ),
            "order" => (
                "an order is written `order name: equation = [2, exact];`",
                Self::order,
            ),
            "limit" => (
                "a limit is written `limit name: equation = D(u, t) + D(u, s);`",
                Self::limit,
            ),
            _ => (
                "a symmetry is written `symmetry name { t: 1, u: t }`",
                Self::symmetry,
            ),
        };
        let name = self.name(form)?;
        if !self.scope.claim_names.insert(name.text.clone()) {
            let message = format!("the claim `{}` is declared twice", name.text);
            self.report(Diagnostic::new(
                name.span,
                message,
                "give one of them another name",
            ));
            self.has_error = false;
        }
        let braced = keyword == "symmetry";
        self.expect(if braced { "{" } else { ":" }, form)?;
        let statement = statement(self, form)?;
        self.scope.scheme.claims.push(Claim {
            name: name.text,
            span: name.span,
            doc,
            expectation,
            statement,
        });
        if braced {
            Ok(())
        } else {
            self.end_of_statement()
        }
    }

    fn identity(&mut self, form: &str) -> Parsed<Statement> {
        self.sides(form)
            .map(|(left, right)| Statement::Identity(left, right))
    }

    fn inequality(&mut self, form: &str) -> Parsed<Statement> {
        use Comparison::*;
        let left = self.checked_expr()?.0;
        let comparison = self.one_of(&[LessEqual, Less, GreaterEqual, Greater]);
        let comparison = comparison.ok_or_else(|| self.unexpected("a comparison", form))?;
        let right = self.checked_expr()?.0;
        if Comparison::ALL.iter().any(|it| self.at(it.symbol())) {
            return Err(self.unexpected("`;`", "state each link of a chain as its own inequality"));
        }
        Ok(Statement::Inequality(left, comparison, right))
    }

    fn one_of(&mut self, comparisons: &[Comparison]) -> Option<Comparison> {
        comparisons.iter().copied().find(|it| self.eat(it.symbol()))
    }

    fn balance(&mut self, form: &str) -> Parsed<Statement> {
        let left = self.checked_expr()?.0;
        self.expect("=", form)?;
        let split = self.split(|splitter| splitter.split_balance(&left));
        self.has_error = false;
        let (combination, linearity) = self.combination()?;
        let (divergence, source) = split?;
        if linearity == Linearity::Zero {
            let hint = "write them, as in `u * equation`; they are found for a `law` only";
            let message = "a balance needs its multipliers";
            return Err(self.report(Diagnostic::new(combination.span, message, hint)));
        }
        let law = Law {
            divergence,
            combination,
        };
        Ok(Statement::Balance { law, source })
    }

    fn law(&mut self, form: &str) -> Parsed<Statement> {
        let left = if self.eat("?") {
            None
        } else {
            Some(self.checked_expr()?.0)
        };
        let comparison = self.one_of(&[Comparison::LessEqual, Comparison::GreaterEqual]);
        if comparison.is_none() {
            let is_strict = self.at("<") || self.at(">");
            let strict = "a dissipation law compares with `<=` or `>=`";
            self.expect("=", if is_strict { strict } else { form })?;
        }
        let divergence = left.map(|left| self.divergence(&left));
        self.has_error = false;
        let (combination, linearity) = self.combination()?;
        let divergence = divergence.transpose()?;
        if let Some(comparison) = comparison {
            let is_open = linearity == Linearity::Zero && divergence.is_some();
            return Ok(Statement::Dissipation(Dissipation {
                divergence,
                comparison,
                combination: (!is_open).then_some(combination),
            }));
        }
        Ok(match divergence {
            None => Statement::LawOfMultipliers(combination),
            Some(divergence) if linearity == Linearity::Zero => {
                Statement::LawOnSolutions(divergence)
            }
            Some(divergence) => Statement::Law(Law {
                divergence,
                combination,
            }),
        })
    }

    pub(super) fn combination(&mut self) -> Parsed<(Expr, Linearity)> {
        let (combination, facts) = self.checked_expr()?;
        if self.has_error {
            return Err(Abandoned);
        }
        match self.wrong_right_side(&combination, facts.linearity) {
            Some(error) => Err(self.report(error)),
            None => Ok((combination, facts.linearity)),
        }
    }

    pub(super) fn divergence(&mut self, left: &Expr) -> Parsed<Divergence> {
        self.split(|splitter| splitter.split(left))
    }

    fn split<T>(&mut self, work: impl FnOnce(Splitter) -> Result<T, Diagnostic>) -> Parsed<T> {
        if self.has_error {
            return Err(Abandoned);
        }
        let (scheme, known) = (&self.scope.scheme, &self.scope.known);
        let split = work(Splitter {
            scheme,
            known,
            limits: self.limits,
            copies: &mut self.copies,
        });
        split.map_err(|error| self.report(error))
    }

    /// The right side must vanish on every solution, so it must be linear in the equations.
    fn wrong_right_side(&self, right: &Expr, linearity: Linearity) -> Option<Diagnostic> {
        let example = self
            .scope
            .scheme
            .equations
            .first()
            .map_or("equation", |equation| &equation.name);
        let rule = format!(
            "each term on the right must be a multiple of one equation, as in `u * {example}`"
        );
        let leftover = |span| {
            let hint = format!("{rule}; a source term stands on the left of a `balance`");
            Diagnostic::new(
                span,
                "this term of the law's right side is no multiple of an equation",
                hint,
            )
        };
        match linearity {
            Linearity::Linear | Linearity::Zero => None,
            Linearity::Free => Some(leftover(right.span)),
            Linearity::Leftover(span) => Some(leftover(span)),
            Linearity::Nonlinear(span, position) => Some(Diagnostic::new(
                span,
                format!(
                    "the right side of a law must be linear in the equations, but one stands {position}"
                ),
                rule,
            )),
        }
    }

    fn symmetry(&mut self, form: &str) -> Parsed<Statement> {
        // The components of the axes come first, then those of the fields.
        let mut components = vec![None; MAX_AXES + self.scope.scheme.fields.len()];
        self.list("}", |parser| {
            let name = parser.name(form)?;
            let index = parser.index_of(&name, "an axis or a field", |meaning| match meaning {
                Meaning::Value(ExprKind::Coordinate(axis)) => Some(*axis),
                Meaning::Value(ExprKind::Field(field)) => Some(MAX_AXES + field),
                _ => None,
            });
            parser.expect(":", form)?;
            let component = parser.checked_expr()?.0;
            if index.is_some_and(|index| components[index].replace(component).is_some()) {
                let message = format!("the component of `{}` is given twice", name.text);
                parser.report(Diagnostic::new(
                    name.span,
                    message,
                    "write their sum as one component",
                ));
            }
            Ok(())
        })?;
        let fields = components.split_off(MAX_AXES);
        Ok(Statement::Symmetry {
            axes: components,
            fields,
        })
    }

    /// The name of an equation, and the `=` after it. It is `None` after an error.
    fn named_equation(&mut self, form: &str) -> Parsed<Option<usize>> {
        let name = self.name(form)?;
        let equation = self.index_of(&name, "an equation", |meaning| match meaning {
            Meaning::Value(ExprKind::Equation(index)) => Some(*index),
            _ => None,
        });
        self.expect("=", form).map(|()| equation)
    }

    fn limit(&mut self, form: &str) -> Parsed<Statement> {
        let equation = self.named_equation(form)?;
        let value = self.differential_expr("a limit")?;
        let equation = equation.ok_or(Abandoned)?;
        Ok(Statement::Limit { equation, value })
    }

    fn order(&mut self, form: &str) -> Parsed<Statement> {
        let equation = self.named_equation(form)?;
        self.expect("[", form)?;
        let orders = self.per_axis("order", |parser| {
            let order = match parser.peek() {
                Kind::Number(value) if value.is_integer() => value.to_u32().map(Order::Power),
                _ => parser.at("exact").then_some(Order::Exact),
            };
            let order =
                order.ok_or_else(|| parser.unexpected("a whole number or `exact`", form))?;
            parser.advance();
            Ok(order)
        })?;
        let on_solutions = self.eat("on");
        if on_solutions {
            self.expect("solutions", "write `on solutions` after the orders")?;
        }
        Ok(Statement::Order {
            equation: equation.ok_or(Abandoned)?,
            orders,
            on_solutions,
        })
    }
}
