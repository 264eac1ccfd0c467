//! Faults in a scheme that only algebra shows.

use conserva_syntax::{Diagnostic, Expr, Statement};
use conserva_verify::Sampler;

use crate::algebra::Algebra;
use crate::evidence::is_nonzero;
use crate::zero::is_plainly_zero;

/// Every written divisor that is identically zero.
pub fn faults(algebra: &mut Algebra) -> Vec<Diagnostic> {
    let scheme = algebra.graph.scheme();
    let mut exprs: Vec<Expr> = scheme
        .lets
        .iter()
        .chain(&scheme.equations)
        .map(|named| named.expr.clone())
        .collect();
    exprs.extend(
        scheme
            .functions
            .iter()
            .filter_map(|function| function.body.clone()),
    );
    exprs.extend(
        scheme
            .params
            .iter()
            .filter_map(|param| param.default.clone()),
    );
    exprs.extend(
        scheme
            .assumptions
            .iter()
            .flat_map(|assumption| [assumption.left.clone(), assumption.right.clone()]),
    );
    exprs.extend(
        scheme
            .claims
            .iter()
            .flat_map(|claim| expressions(&claim.statement)),
    );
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
                && !is_nonzero(*value)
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
        Statement::Law(law) => vec![law.divergence.to_expr(), law.combination.clone()],
        Statement::LawOnSolutions(divergence) => vec![divergence.to_expr()],
        Statement::LawOfMultipliers(combination) => vec![combination.clone()],
        Statement::Identity(left, right) => vec![left.clone(), right.clone()],
        Statement::Symmetry { axes, fields } => {
            axes.iter().chain(fields).flatten().cloned().collect()
        }
        Statement::Order { .. } => Vec::new(),
    }
}
