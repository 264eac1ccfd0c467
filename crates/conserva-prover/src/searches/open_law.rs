//! Laws with a side left open: `0` on the right, or `?` on the left. That side is searched for, and the law checked.

use conserva_calculus::{Id, Node};
use conserva_syntax::{Divergence, Expr, Law};
use conserva_verify::Decision;
use conserva_verify::criterion::{NOT_CONSERVED, euler_defects};
use conserva_verify::witness::{Evidence, sample_interior};

use super::fluxes::{by_parts, much_shorter, read_off, rebuild, shortened};
use super::on_solutions::{self, Finding, Origin};
use crate::algebra::{Algebra, Policy, Result, guarded};
use crate::checks::{Conclusion, continuity, law, undecided};
use crate::notation::messages::readable_remainder;

/// `law n: divergence = 0;`
pub fn decide_on_solutions(algebra: &mut Algebra, divergence: &Divergence) -> Result<Decision> {
    let left = algebra.graph.divergence(divergence);
    let proved = |combination, trivial| Decision::Proved {
        law: Some(Law {
            divergence: divergence.clone(),
            combination,
        }),
        trivial,
    };
    let finding =
        on_solutions::decide(algebra, left, None, NOT_CONSERVED, Origin::Law(divergence))?;
    Ok(match finding {
        Finding::Trivial => proved(Expr::integer(0), true),
        Finding::Combination(combination) => proved(combination, false),
        Finding::Other(verdict) => *verdict,
    })
}

/// `law n: ? = combination;`
pub fn decide_divergence(algebra: &mut Algebra, combination: &Expr) -> Result<Conclusion> {
    let right = algebra.graph.flatten(combination);
    if let Some(verdict) = continuity::obstacle(algebra, right)? {
        return Ok(verdict.into());
    }
    let written = read_off(algebra, combination);
    if let Some(conclusion) = check(algebra, written, combination, much_shorter)? {
        return Ok(conclusion);
    }
    if let Some(verdict) = euler_refutation(algebra, right)? {
        return Ok(verdict.into());
    }
    let summed = by_parts(algebra, combination).unwrap_or_default();
    if let Some(conclusion) = check(algebra, summed, combination, shortened)? {
        return Ok(conclusion);
    }
    for policy in Policy::all_for(&algebra.graph, &[right]) {
        let rebuilt = rebuild(algebra, right, policy)?;
        if let Some(conclusion) = check(algebra, rebuilt, combination, shortened)? {
            return Ok(conclusion);
        }
    }
    let reason = "no density and fluxes were found, and no grid function on which the Euler operator is not zero";
    Ok(undecided(reason, Some("write the left side".into())).into())
}

/// The conclusion on the shortened form of `found` if that is proved, or else on `found`. `None` if that is wrong.
fn check(
    algebra: &mut Algebra,
    found: Option<Divergence>,
    combination: &Expr,
    shorten: fn(&Algebra, &Divergence, &Expr) -> Option<Divergence>,
) -> Result<Option<Conclusion>> {
    let Some(found) = found else {
        return Ok(None);
    };
    let law_of = |divergence| Law {
        divergence,
        combination: combination.clone(),
    };
    if let Some(shorter) = shorten(algebra, &found, combination)
        && let Ok(conclusion) = guarded(|| law::decide(algebra, &law_of(shorter)))
        && conclusion.is_proved()
    {
        return Ok(Some(conclusion));
    }
    // A wrong left side of our own making says nothing about the claim.
    let conclusion = law::decide(algebra, &law_of(found))?;
    let is_wrong =
        matches!(&conclusion, Conclusion::Decided(it) if matches!(**it, Decision::Refuted { .. }));
    Ok((!is_wrong).then_some(conclusion))
}

fn euler_refutation(algebra: &mut Algebra, right: Id) -> Result<Option<Decision>> {
    let graph = &mut algebra.graph;
    let has_branches = graph.contains(&[right], Node::is_piecewise);
    let wanted = if has_branches { 30 } else { 3 };
    for defect in euler_defects(graph, right) {
        let evidence = sample_interior(graph, defect.value, &defect.domain, wanted)?;
        if let Evidence::Against(witness) = evidence {
            return Ok(Some(Decision::Refuted {
                reason: defect.failure,
                witness: Some(witness),
                remainder: readable_remainder(algebra, defect.value),
            }));
        }
    }
    Ok(None)
}
