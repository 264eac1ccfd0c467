//! A law with both sides written.

use conserva_protocol::Decision;
use conserva_syntax::Law;

use super::multipliers::singularity;
use super::{Outcome, identity, undecided};
use crate::algebra::{Algebra, Result};
use crate::evidence::{generic_points, is_nonzero};
use crate::surroundings::facts;
use crate::zero::vanishes;

/// Decides the identity, and then that its multipliers are regular.
pub fn decide(algebra: &mut Algebra, law: &Law) -> Result<Outcome> {
    let (left, right) = (
        algebra.graph.divergence(&law.divergence),
        algebra.graph.flatten(&law.combination),
    );
    let difference = algebra.graph.sub(left, right);
    let verdict = identity::decide(algebra, difference)?;
    if !matches!(verdict, Decision::Proved { .. }) {
        return Ok(verdict.into());
    }
    match singularity(algebra, left, right)? {
        Some(found) if found.is_certain => return Ok(Outcome::SingularMultiplier(found.condition)),
        Some(found) => {
            let reason = format!(
                "the identity holds, but a multiplier has a value only where {}",
                found.condition
            );
            return Ok(
                undecided(reason, Some(format!("add `assume {};`", found.condition))).into(),
            );
        }
        None => {}
    }
    let points = generic_points(&mut algebra.graph, &[left], 1)?;
    let trivial = !points
        .iter()
        .any(|point| is_nonzero(point.evaluate(&mut algebra.graph, &[left])[0]))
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
