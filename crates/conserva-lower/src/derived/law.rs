//! The density, the fluxes and the multipliers of a law.

use std::collections::BTreeMap;

use conserva_calculus::{Id, unit_offset};
use conserva_syntax::{Claim, DivergenceTerm, Expr, ExprKind, Law, Operator, Statement, Term};

use super::{Derivation, Meaning, Result, Role, Sheet};

pub(super) fn sheet(mut work: Derivation, claim: &Claim, law: &Law) -> Result<Sheet> {
    let Claim {
        name, statement, ..
    } = claim;
    let mut left = divergence(&mut work, &law.divergence.terms);
    let mut written = law.divergence.to_expr();
    if let Statement::Balance { source, .. } = statement {
        let value = work.flatten(source);
        let symbol = work.define("source", Meaning::Plain, Role::Result, value);
        (left, written) = (
            left.followed_by(&work.graph.to_expr(symbol)),
            written.followed_by(source),
        );
    }
    work.sheet.comparison = statement.comparison();
    let right = combination(&mut work, &law.combination);
    work.sheet.equations.push([left.clone(), right.clone()]);
    work.checked(&format!("{} `{name}`", statement.keyword()), |scheme| {
        vec![
            [scheme.node(&left), scheme.graph.flatten(&written)],
            [scheme.node(&right), scheme.graph.flatten(&law.combination)],
        ]
    })
}

/// One difference along each axis, and one exact derivative.
fn divergence(work: &mut Derivation, terms: &[DivergenceTerm]) -> Expr {
    let mut groups = BTreeMap::<_, Vec<_>>::new();
    for term in terms {
        let key = (term.axis, term.operator == Operator::D);
        groups.entry(key).or_default().push(term);
    }
    let terms = groups.into_iter().map(|((axis, _), terms)| {
        let operator = match terms.iter().all(|it| it.operator == terms[0].operator) {
            true => terms[0].operator,
            false => Operator::Dm,
        };
        let operands = Vec::from_iter(terms.iter().map(|term| operand(work, term, operator)));
        let value = work.graph.sum(operands);
        let (name, meaning) = match axis {
            0 if !work.sheet.is_steady => ("density".to_owned(), Meaning::Density),
            _ => {
                let name = format!("flux_{}", work.sheet.symbols.axes[axis].name);
                (name, Meaning::Flux(axis))
            }
        };
        let symbol = work.define(&name, meaning, Role::Result, value);
        let symbol = Box::new(work.graph.to_expr(symbol));
        Term {
            negative: false,
            expr: ExprKind::Along(operator, symbol, axis).into(),
        }
    });
    ExprKind::Sum(terms.collect()).into()
}

/// What a term puts under `operator`, which is its own or `Dm`.
fn operand(work: &mut Derivation, term: &DivergenceTerm, operator: Operator) -> Id {
    let (factor, operand) = (work.flatten(&term.factor), work.flatten(&term.operand));
    let operand = match term.operator {
        own if own == operator => operand,
        Operator::Dp => work.graph.shift(operand, unit_offset(term.axis, 1)),
        _ => work.graph.along(Operator::Ap, operand, term.axis),
    };
    work.graph.mul(factor, operand)
}

/// The right side is linear in the residuals, so its derivative by each is that one's multiplier.
fn combination(work: &mut Derivation, written: &Expr) -> Expr {
    for field in &work.residuals {
        work.definitions.remove(field);
    }
    let right = work.flatten(written);
    let mut residuals = work.variables(right);
    residuals.retain(|value| work.residuals.contains(&value.field));
    let (mut sum, stem) = (Id::ZERO, work.stem(["Lambda", "lambda", "mu"]));
    for (residual, number) in residuals.into_iter().zip(1..) {
        let (name, value) = (format!("{stem}{number}"), work.derivative(right, residual));
        let multiplier = work.define(&name, Meaning::Plain, Role::Result, value);
        let residual = work.graph.value(residual);
        let term = work.graph.mul(multiplier, residual);
        sum = work.graph.add(sum, term);
    }
    work.graph.to_expr(sum)
}
