//! Orders of approximation.

use conserva_syntax::Order;
use conserva_verify::Decision;

use super::consistency::{Consistency, expand, on_solutions};
use super::{proved, undecided};
use crate::algebra::{Algebra, Result};

pub fn decide(algebra: &mut Algebra, equation: usize, claimed: &[Order]) -> Result<Decision> {
    let refuted = |reason, term| Decision::Refuted {
        reason,
        witness: None,
        remainder: term,
    };
    let expansion = match expand(algebra, equation, claimed)? {
        Consistency::Regular(expansion) => expansion,
        Consistency::Conditional { term, .. } => {
            return Ok(refuted(
                format!("it has only conditional consistency: its error has the term {term}"),
                Some(term),
            ));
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
            reason += &format!(", with the leading error {error} on any smooth function");
        }
        if on_solutions(algebra, equation, claimed).is_some_and(|(orders, _)| orders == claimed) {
            reason += "; the claimed orders hold only on solutions of the differential equation";
        }
        return Ok(refuted(reason, expansion.error));
    }
    if let Some(term) = expansion.mixed {
        return Ok(refuted(
            format!("its error has the larger mixed term {term}"),
            Some(term),
        ));
    }
    Ok(match expansion.orders.iter().position(Option::is_none) {
        Some(axis) => {
            let step = &algebra.graph.scheme().axes[axis].step;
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
