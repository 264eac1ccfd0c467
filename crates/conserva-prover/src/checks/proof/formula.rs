//! The checker's polynomials as text that it evaluates to the same.

use conserva_calculus::Node;
use conserva_syntax::{Elementary, Expr, ExprKind, Factor};
use conserva_verify::certificate::{Case, Context, Generator, Number, Polynomial, Term};

/// Generators nest, so a formula can be far longer than its polynomial. One with more of them is not written.
const MAX_GENERATORS: usize = 5_000;

/// A polynomial's text; `None` if it is too long, or reads a subexpression that has not been opened.
pub fn text(context: &mut Context, case: &Case, value: impl Into<Polynomial>) -> Option<String> {
    let left = MAX_GENERATORS;
    let expr = Formula {
        context,
        case,
        left,
    }
    .polynomial(&value.into())?;
    Some(context.names.show(&expr))
}

/// The text of one generator.
pub fn name(context: &mut Context, case: &Case, generator: usize) -> Option<String> {
    text(context, case, Term::power(generator, Number::ONE))
}

struct Formula<'a, 'b> {
    context: &'a mut Context<'b>,
    case: &'a Case,
    left: usize,
}

fn number(number: &Number) -> Expr {
    ExprKind::Number(number.to_big()).into()
}

fn call(function: Elementary, argument: Expr) -> Expr {
    ExprKind::Call(function, Box::new(argument)).into()
}

impl Formula<'_, '_> {
    fn polynomial(&mut self, polynomial: &Polynomial) -> Option<Expr> {
        let terms = polynomial.terms().rev().map(|term| {
            let (negative, expr) = (false, self.term(&term)?);
            Some(conserva_syntax::Term { negative, expr })
        });
        Some(ExprKind::Sum(terms.collect::<Option<_>>()?).into())
    }

    fn term(&mut self, term: &Term) -> Option<Expr> {
        let size = term.coefficient.abs();
        let mut factors = Vec::from_iter((size != Number::ONE).then(|| number(&size)));
        for (generator, exponent) in term.monomial.0.iter().rev() {
            factors.push(self.power(*generator, exponent)?);
        }
        let divides = false;
        let factors = factors.into_iter().map(|expr| Factor { divides, expr });
        let product = ExprKind::Product(factors.collect()).into();
        Some(match term.coefficient < Number::ZERO {
            true => ExprKind::Neg(Box::new(product)).into(),
            false => product,
        })
    }

    fn power(&mut self, generator: usize, exponent: &Number) -> Option<Expr> {
        self.left = self.left.checked_sub(1)?;
        let base = match &*self.case.generator(generator) {
            Generator::Node(id) => {
                let node = &self.context.graph[*id];
                (node.is_variable() || *node == Node::Pi)
                    .then(|| self.context.graph.to_expr(*id))?
            }
            Generator::Factor(polynomial) => self.polynomial(polynomial)?,
            Generator::Abs(inner) => call(Elementary::Abs, self.power(*inner, &Number::ONE)?),
            Generator::Ln(inner) => {
                let magnitude = call(Elementary::Abs, self.power(*inner, &Number::ONE)?);
                call(Elementary::Ln, magnitude)
            }
            Generator::Exp(monomial) => {
                let argument = Term::from(monomial.clone()).times(&exponent.clone().into());
                return Some(call(Elementary::Exp, self.term(&argument)?));
            }
            Generator::Cos(angle) => call(Elementary::Cos, self.term(angle)?),
            Generator::Sin(angle) => call(Elementary::Sin, self.term(angle)?),
            Generator::Odd(function, argument) => call(*function, self.term(argument)?),
            Generator::Apply(function, orders, args) => ExprKind::Apply {
                function: *function,
                orders: orders.clone(),
                args: args.iter().map(|it| self.term(it)).collect::<Option<_>>()?,
            }
            .into(),
        };
        Some(match *exponent == Number::ONE {
            true => base,
            false => ExprKind::Power(Box::new(base), Box::new(number(exponent))).into(),
        })
    }
}
