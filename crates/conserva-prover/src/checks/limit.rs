//! Continuum limits.

use conserva_syntax::Expr;
use conserva_verify::{Decision, show};

use super::consistency::{Convergence, convergence};
use super::proved;
use crate::algebra::{Algebra, Result};

/// Decides whether the residual of an equation tends to `value`.
pub fn decide(algebra: &mut Algebra, equation: usize, value: &Expr) -> Result<Decision> {
    let graph = &mut algebra.graph;
    let (scheme, residual, value) = (
        graph.scheme(),
        graph.equation(equation),
        graph.flatten(value),
    );
    let text = |expr: &Expr| show::differential(&scheme, expr);
    let (reason, remainder) = match convergence(algebra, residual, value)? {
        Convergence::Agrees => return Ok(proved()),
        Convergence::Differs {
            limit,
            gap,
            leading,
        } => {
            let cause = leading.map(|it| format!(", since its leading term is {}", text(&it)));
            let cause = cause.unwrap_or_default();
            (format!("it tends to {}{cause}", text(&limit)), gap)
        }
        Convergence::Diverges { term, limit } => {
            let reason = match limit {
                Some(limit) => format!(
                    "it tends to {} only if the steps fall so that its term {} vanishes",
                    text(&limit),
                    text(&term)
                ),
                None => format!("it has no limit: it has the term {}", text(&term)),
            };
            (reason, term)
        }
    };
    Ok(Decision::Refuted {
        reason,
        witness: None,
        remainder: Some(remainder),
    })
}
