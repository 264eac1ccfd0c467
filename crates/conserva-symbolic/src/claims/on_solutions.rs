//! Whether an expression is zero on every solution of the scheme.

use conserva_calculus::{Id, Node};
use conserva_protocol::Decision;
use conserva_syntax::Expr;

use super::{Outcome, continuity, identity, law, undecided};
use crate::algebra::{Algebra, Result, Stop};
use crate::discovery::combination::{attempts, by_cases, candidates};
use crate::evidence::{Evidence, sample_solutions};

/// Solutions looked at before the search for multipliers, for an expression without branches and with them.
const FIRST_SOLUTIONS: [usize; 2] = [2, 8];

/// Solutions looked at once that search has failed.
const FURTHER_SOLUTIONS: usize = 24;

/// What was shown of an expression on solutions.
pub enum Finding {
    /// It is zero for all grid functions.
    Trivial,
    /// It equals this combination of the equations, whose multipliers are regular.
    Combination(Expr),
    /// It was refuted, or not decided.
    Other(Box<Decision>),
}

impl From<Decision> for Finding {
    fn from(decision: Decision) -> Self {
        Finding::Other(Box::new(decision))
    }
}

/// Decides `target = 0` on solutions. Witnesses are sought for `sampled`, which equals it wherever it has a value.
pub fn decide(algebra: &mut Algebra, [target, sampled]: [Id; 2], failure: &str) -> Result<Finding> {
    if let Some(verdict) = continuity::obstacle(algebra, target)? {
        return Ok(verdict.into());
    }
    if matches!(identity::decide(algebra, target)?, Decision::Proved { .. }) {
        return Ok(Finding::Trivial);
    }
    let refuted = |witness| {
        Decision::Refuted {
            reason: failure.into(),
            witness: Some(witness),
            remainder: None,
        }
        .into()
    };
    let has_branches = algebra.graph.contains(&[target], Node::is_piecewise);
    let has_solutions = match look(algebra, sampled, FIRST_SOLUTIONS[usize::from(has_branches)])? {
        Evidence::Against(witness) => return Ok(refuted(witness)),
        evidence => matches!(evidence, Evidence::Consistent),
    };
    let obstacle = match search(algebra, target)? {
        Ok(combination) if has_solutions => return Ok(Finding::Combination(combination)),
        Ok(combination) => {
            let text = algebra.graph.scheme().show(&combination);
            let reason = "it follows from the equations, but no solution of those was found, so they may contradict each other";
            return Ok(undecided(
                reason,
                Some(format!(
                    "if they do not, state it with the right side `{text}`"
                )),
            )
            .into());
        }
        Err(obstacle) => obstacle,
    };
    Ok(match look(algebra, sampled, FURTHER_SOLUTIONS)? {
        Evidence::Against(witness) => refuted(witness),
        _ => obstacle.into(),
    })
}

/// A system too large to solve gives no evidence either way.
fn look(algebra: &mut Algebra, sampled: Id, wanted: usize) -> Result<Evidence> {
    match sample_solutions(&mut algebra.graph, sampled, wanted) {
        Err(Stop::Limit(_)) => Ok(Evidence::NoPoint),
        evidence => evidence,
    }
}

/// The first combination that passes the prover, or else the most helpful reason why none did.
fn search(algebra: &mut Algebra, target: Id) -> Result<std::result::Result<Expr, Decision>> {
    let mut obstacle = None;
    for attempt in attempts(&mut algebra.graph) {
        for candidate in candidates(algebra, target, attempt)? {
            let right = algebra.graph.flatten(&candidate.combination);
            match law::decide_sides(algebra, target, right) {
                Ok(Outcome::Decided(verdict)) if matches!(*verdict, Decision::Proved { .. }) => {
                    return Ok(Ok(candidate.combination));
                }
                Ok(Outcome::Decided(verdict))
                    if candidate.is_exact && matches!(*verdict, Decision::Undecided { .. }) =>
                {
                    obstacle.get_or_insert(*verdict);
                }
                _ => {}
            }
        }
    }
    if let Some(combination) = by_cases(&mut algebra.graph, target)? {
        let right = algebra.graph.flatten(&combination);
        if law::decide_sides(algebra, target, right).is_ok_and(|outcome| outcome.is_proved()) {
            return Ok(Ok(combination));
        }
    }
    let reason = "no multipliers were found, and no solution on which it fails";
    Ok(Err(obstacle.unwrap_or_else(|| {
        undecided(
            reason,
            Some("for a law, write its multipliers on the right side".into()),
        )
    })))
}
