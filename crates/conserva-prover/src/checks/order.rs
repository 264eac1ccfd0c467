//! Orders of approximation.

use conserva_syntax::Order;
use conserva_verify::{Decision, show};

use super::consistency::{Consistency, expand, on_solutions};
use super::{proved, undecided};
use crate::algebra::{Algebra, Result};

pub fn decide(
    algebra: &mut Algebra,
    equation: usize,
    claimed: &[Order],
    is_on_solutions: bool,
) -> Result<Decision> {
    if is_on_solutions {
        return Ok(undecided("orders on solutions are not decided", None));
    }
    let scheme = algebra.graph.scheme();
    let refuted = |reason, term| Decision::Refuted {
        reason,
        witness: None,
        remainder: term,
    };
    let expansion = match expand(algebra, equation, claimed)? {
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
            reason += &format!(", with the leading error {error} on any smooth function");
        }
        if on_solutions(algebra, equation, claimed).is_some_and(|(orders, _)| orders == claimed) {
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
