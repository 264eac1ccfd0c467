//! What both exports read from a checked scheme: its claims, their sides and its names.

use conserva_syntax::{Claim, Divergence, Expr, ExprKind, Factor, Scheme, Statement, Term};
use conserva_verify::{CheckedScheme, Decision};
use num_traits::{One, Signed};

/// A scheme with the verdicts on its claims, as borrowed from a [`CheckedScheme`].
#[derive(Clone, Copy, Debug)]
pub struct Checked<'a> {
    /// The scheme.
    pub scheme: &'a Scheme,
    /// One decision for each of its claims, in their order.
    pub decisions: &'a [Decision],
}

impl<'a> From<&'a CheckedScheme> for Checked<'a> {
    fn from(checked: &'a CheckedScheme) -> Self {
        let (scheme, decisions) = (checked.scheme(), checked.decisions());
        Self { scheme, decisions }
    }
}

impl Checked<'_> {
    pub(crate) fn claims(&self) -> impl Iterator<Item = (&Claim, &Decision)> {
        self.scheme.claims.iter().zip(self.decisions)
    }
}

/// Both sides of a law, a balance, an identity or an inequality. What the user wrote is kept, and the prover supplies only a side left open.
pub(crate) fn sides(claim: &Claim, decision: &Decision) -> Option<(Expr, Expr)> {
    let found = match decision {
        Decision::Proved { law, .. } => law.as_ref(),
        _ => None,
    };
    let statement = &claim.statement;
    if !statement.is_law() {
        return statement.sides();
    }
    let (divergence, combination) = statement.written_sides();
    let mut left = as_sum(divergence.or(found.map(|it| &it.divergence))?);
    if let Statement::Balance { source, .. } = statement {
        left = left.followed_by(source);
    }
    Some((
        left,
        combination.or(found.map(|it| &it.combination))?.clone(),
    ))
}

/// The terms of a divergence, each with its factor first.
pub(crate) fn as_sum(divergence: &Divergence) -> Expr {
    let terms = divergence.terms.iter().map(|term| {
        let operand = Box::new(term.operand.clone());
        let difference = ExprKind::Along(term.operator, operand, term.axis).into();
        let (negative, mut factors) = signed_factors(&term.factor);
        factors.push(Factor {
            divides: false,
            expr: difference,
        });
        Term {
            negative,
            expr: ExprKind::Product(factors).into(),
        }
    });
    ExprKind::Sum(terms.collect()).into()
}

/// Whether a product is negated, and its factors without signs, nested products and ones.
pub(crate) fn signed_factors(expr: &Expr) -> (bool, Vec<Factor>) {
    fn collect(expr: &Expr, divides: bool, negative: &mut bool, factors: &mut Vec<Factor>) {
        let expr = match &expr.kind {
            ExprKind::Neg(inner) => {
                *negative ^= true;
                return collect(inner, divides, negative, factors);
            }
            ExprKind::Product(inner) if !divides || inner.iter().all(|f| !f.divides) => {
                for factor in inner {
                    collect(&factor.expr, divides ^ factor.divides, negative, factors);
                }
                return;
            }
            ExprKind::Number(value) if value.is_negative() => {
                *negative ^= true;
                return collect(&ExprKind::Number(-value).into(), divides, negative, factors);
            }
            ExprKind::Number(value) if value.is_one() => return,
            _ => expr.clone(),
        };
        factors.push(Factor { divides, expr });
    }
    let (mut negative, mut factors) = (false, Vec::new());
    collect(expr, false, &mut negative, &mut factors);
    (negative, factors)
}

/// The names of the axes, steps, fields, parameters, functions and `let` definitions.
pub(crate) fn declared_names(scheme: &Scheme) -> impl Iterator<Item = &String> {
    let axes = scheme.axes.iter().flat_map(|axis| [&axis.name, &axis.step]);
    axes.chain(scheme.fields.iter().map(|field| &field.name))
        .chain(scheme.params.iter().map(|param| &param.name))
        .chain(scheme.functions.iter().map(|function| &function.name))
        .chain(scheme.lets.iter().map(|definition| &definition.name))
}
