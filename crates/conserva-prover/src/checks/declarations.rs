//! Faults in a scheme that only algebra shows.

use conserva_syntax::{Claim, Diagnostic, Divergence, Expr, Statement};
use conserva_verify::witness::Sampler;

use crate::algebra::Algebra;
use crate::algebra::zero::is_plainly_zero;

/// Every written divisor that is identically zero.
pub fn faults(algebra: &mut Algebra, claims: &[Claim]) -> Vec<Diagnostic> {
    let scheme = algebra.graph.scheme();
    let named = scheme.lets.iter().chain(&scheme.equations);
    let mut exprs: Vec<Expr> = named.map(|it| it.expr.clone()).collect();
    exprs.extend(scheme.functions.iter().filter_map(|it| it.body.clone()));
    exprs.extend(scheme.params.iter().filter_map(|it| it.default.clone()));
    for assumption in &scheme.assumptions {
        exprs.extend([assumption.left.clone(), assumption.right.clone()]);
    }
    for claim in claims {
        exprs.extend(expressions(&claim.statement));
    }
    for expr in &exprs {
        algebra.graph.flatten(expr);
    }
    let mut divisors = algebra.graph.divisors().to_vec();
    divisors.sort_by_key(|(_, span)| (span.start, span.end));
    divisors.dedup();
    let nodes: Vec<_> = divisors.iter().map(|divisor| divisor.0).collect();
    let Some(point) = Sampler::new(&mut algebra.graph, &nodes, &[]).generic_attempt(0) else {
        return Vec::new();
    };
    let values = point.evaluate(&mut algebra.graph, &nodes);
    // A divisor that is too large to expand is left to the claims that use it.
    let zeros = divisors
        .into_iter()
        .zip(values)
        .filter(|((divisor, _), value)| {
            value.bounds().is_some()
                && !value.is_nonzero()
                && is_plainly_zero(algebra, *divisor).unwrap_or(false)
        });
    let faults = zeros.map(|((_, span), _)| Diagnostic {
        span,
        message: "this denominator is zero for all grid functions".into(),
        hint: Some("its terms cancel; check their signs and shifts".into()),
    });
    faults.collect()
}

fn expressions(statement: &Statement) -> Vec<Expr> {
    match statement {
        Statement::Law(_)
        | Statement::LawOnSolutions(_)
        | Statement::LawOfMultipliers(_)
        | Statement::Dissipation(_) => {
            let (left, right) = statement.written_sides();
            left.map(Divergence::to_expr)
                .into_iter()
                .chain(right.cloned())
                .collect()
        }
        Statement::Identity(left, right) | Statement::Inequality(left, _, right) => {
            vec![left.clone(), right.clone()]
        }
        Statement::Balance { law, source } => vec![
            law.divergence.to_expr(),
            source.clone(),
            law.combination.clone(),
        ],
        Statement::Symmetry { axes, fields } => {
            axes.iter().chain(fields).flatten().cloned().collect()
        }
        Statement::Limit { value, .. } => vec![value.clone()],
        Statement::Order { .. } => Vec::new(),
    }
}
