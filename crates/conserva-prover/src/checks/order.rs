//! Orders of approximation.

use conserva_syntax::Order;
use conserva_verify::{Decision, show};

use super::consistency::{Consistency, Effort, expand, on_solutions};
use super::{proved, undecided};
use crate::algebra::{Algebra, Result};

/// Decides whether an equation has just these orders, on any smooth function or on solutions of the limit.
pub fn decide(
    algebra: &mut Algebra,
    equation: usize,
    claimed: &[Order],
    is_on_solutions: bool,
) -> Result<Decision> {
    let scheme = algebra.graph.scheme();
    let refuted = |reason, term| Decision::Refuted {
        reason,
        witness: None,
        remainder: term,
    };
    let (consistency, functions) = match is_on_solutions {
        true => (
            on_solutions(algebra, equation, claimed, Effort::Full)?,
            "solutions",
        ),
        false => (expand(algebra, equation, claimed)?, "any smooth function"),
    };
    let expansion = match consistency {
        Consistency::Regular(expansion) => expansion,
        Consistency::Conditional { term, .. } => {
            let text = show::differential(&scheme, &term);
            let reason =
                format!("it has only conditional consistency: its error has the term {text}");
            return Ok(refuted(reason, Some(term)));
        }
    };
    if expansion
        .orders
        .iter()
        .zip(claimed)
        .any(|(found, claimed)| found.is_some_and(|found| found != *claimed))
    {
        let found: Vec<String> = expansion
            .orders
            .iter()
            .map(|order| order.map_or("?".into(), |order| order.to_string()))
            .collect();
        let mut reason = format!("its orders are [{}]", found.join(", "));
        if let Some(error) = &expansion.error {
            let error = show::differential(&scheme, error);
            reason += &format!(", with the leading error {error} on {functions}");
        }
        if !is_on_solutions
            && let Ok(solved) = on_solutions(algebra, equation, claimed, Effort::Slight)
            && solved.orders_and_error().is_some_and(|it| it.0 == claimed)
        {
            reason += "; the claimed orders hold only on solutions of the differential equation";
        }
        return Ok(refuted(reason, expansion.error));
    }
    if let Some(term) = expansion.mixed {
        let text = show::differential(&scheme, &term);
        let reason = format!("its error has the larger mixed term {text}");
        return Ok(refuted(reason, Some(term)));
    }
    Ok(match expansion.orders.iter().position(Option::is_none) {
        Some(axis) => {
            let step = &scheme.axes[axis].step;
            undecided(
                format!(
                    "no error term in {step} alone was found, and the equation was not shown to be exact along it"
                ),
                None,
            )
        }
        None => proved(),
    })
}
