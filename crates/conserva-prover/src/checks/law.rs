//! Laws with both sides written.

use conserva_calculus::Id;
use conserva_syntax::Law;
use conserva_verify::Decision;
use conserva_verify::stencil_context::facts;
use conserva_verify::witness::generic_points;

use super::regularity::singularity;
use super::{Conclusion, identity, undecided};
use crate::algebra::zero::vanishes;
use crate::algebra::{Algebra, Result};

/// Decides the identity `left = right`, and then that the multipliers on the right are regular.
pub fn decide_sides(algebra: &mut Algebra, left: Id, right: Id) -> Result<Conclusion> {
    let difference = algebra.graph.sub(left, right);
    let verdict = identity::decide(algebra, difference)?;
    if_regular(algebra, verdict, left, right)
}

/// The verdict on two sides, unless it is a proof with a multiplier that may have no value.
pub fn if_regular(
    algebra: &mut Algebra,
    verdict: Decision,
    left: Id,
    right: Id,
) -> Result<Conclusion> {
    if !matches!(verdict, Decision::Proved { .. }) {
        return Ok(verdict.into());
    }
    Ok(match singularity(algebra, left, right)? {
        Some(found) if found.is_certain => Conclusion::SingularMultiplier(found.condition),
        Some(found) => {
            let reason = format!(
                "the identity holds, but a multiplier has a value only where {}",
                found.condition
            );
            undecided(reason, Some(format!("add `assume {};`", found.condition))).into()
        }
        None => verdict.into(),
    })
}

/// `law n: divergence = combination;`
pub fn decide(algebra: &mut Algebra, law: &Law) -> Result<Conclusion> {
    let (left, right) = (
        algebra.graph.divergence(&law.divergence),
        algebra.graph.flatten(&law.combination),
    );
    let conclusion = decide_sides(algebra, left, right)?;
    if !conclusion.is_proved() {
        return Ok(conclusion);
    }
    let points = generic_points(&mut algebra.graph, &[left], 1)?;
    let trivial = !points
        .iter()
        .any(|point| point.evaluate(&mut algebra.graph, &[left])[0].is_nonzero())
        && {
            let facts = facts(&mut algebra.graph, &[left])?;
            vanishes(algebra, left, &facts)?
        };
    Ok(Decision::Proved {
        law: Some(law.clone()),
        trivial,
    }
    .into())
}
