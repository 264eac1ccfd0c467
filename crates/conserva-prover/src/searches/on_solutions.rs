//! Whether an expression is zero on every solution of the scheme.

use conserva_calculus::{Id, Node};
use conserva_syntax::{Divergence, Expr};
use conserva_verify::witness::{Evidence, sample_solutions};
use conserva_verify::{Budget, Decision};

use super::multipliers::{Reach, by_cases, candidates, policies, with_opaque_branches};
use crate::algebra::{Algebra, Result};
use crate::checks::{Conclusion, continuity, identity, law, refuted, undecided};

/// Solutions looked at before the search for multipliers, for an expression without branches and with them.
const FIRST_SOLUTIONS: [usize; 2] = [2, 8];

/// Solutions looked at once that search has failed.
const FURTHER_SOLUTIONS: usize = 24;

/// Where the expression comes from.
#[derive(Clone, Copy)]
pub enum Origin<'a> {
    /// It is this left side of a law. All multipliers that have values count.
    Law(&'a Divergence),
    /// It is a rate under a symmetry. Only multipliers that stay bounded near solutions count.
    Rate,
}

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

/// Decides `target = 0` on solutions.
/// Witnesses are sought for `restricted` if given, which is `target` on a smaller domain.
pub fn decide(
    algebra: &mut Algebra,
    target: Id,
    restricted: Option<Id>,
    failure: &str,
    origin: Origin,
) -> Result<Finding> {
    if let Some(verdict) = continuity::obstacle(algebra, target)? {
        return Ok(verdict.into());
    }
    if matches!(identity::decide(algebra, target)?, Decision::Proved { .. }) {
        return Ok(Finding::Trivial);
    }
    let sampled = restricted.unwrap_or(target);
    let has_branches = algebra.graph.contains(&[target], Node::is_piecewise);
    let wanted = FIRST_SOLUTIONS[usize::from(has_branches)];
    let has_solutions = match evidence(algebra, sampled, wanted) {
        Evidence::Against(witness) => return Ok(refuted(failure, witness).into()),
        evidence => !matches!(evidence, Evidence::NoPoint),
    };
    let (mut obstacle, mut fails_locally) = (None, false);
    let mut found = match origin {
        Origin::Law(left) => with_opaque_branches(algebra, left).into_iter().find(|it| {
            let right = algebra.graph.flatten(it);
            law::decide_sides(algebra, target, right).is_ok_and(|it| it.is_proved())
        }),
        Origin::Rate => None,
    };
    if found.is_none() {
        found = search(algebra, target, Reach::Stencil, &mut obstacle)?;
    }
    if found.is_none() {
        // More solutions cost less than a wider search for what may not exist.
        match evidence(algebra, sampled, FURTHER_SOLUTIONS) {
            Evidence::Against(witness) => return Ok(refuted(failure, witness).into()),
            evidence => fails_locally = matches!(evidence, Evidence::Local),
        }
        found = search(algebra, target, Reach::Beyond, &mut obstacle)?;
        if found.is_none() && matches!(origin, Origin::Law(_)) {
            found = prove_by_cases(algebra, target);
        }
    }
    Ok(match (found, obstacle) {
        (Some(combination), _) if has_solutions => Finding::Combination(combination),
        (Some(combination), _) => {
            let text = algebra.graph.scheme().show(&combination);
            let reason = "it follows from the equations, but no solution of those was found, so they may contradict each other";
            let hint = format!("if they do not, state it with the right side `{text}`");
            undecided(reason, Some(hint)).into()
        }
        (None, Some(obstacle)) => obstacle.into(),
        (None, None) => {
            let reason = if fails_locally {
                "no multipliers were found; it fails on values that solve the equations nearby, but those were not shown to extend to the whole grid"
            } else {
                "no multipliers were found, and no solution on which it fails"
            };
            let hint = "for a law, write its multipliers on the right side";
            undecided(reason, Some(hint.into())).into()
        }
    })
}

/// The combination of the equations that a rate under a proved symmetry equals.
pub fn of_rate(algebra: &mut Algebra, rate: Id) -> Result<Option<Expr>> {
    if matches!(identity::decide(algebra, rate)?, Decision::Proved { .. }) {
        return Ok(Some(Expr::integer(0)));
    }
    match search(algebra, rate, Reach::Stencil, &mut None)? {
        None => search(algebra, rate, Reach::Beyond, &mut None),
        found => Ok(found),
    }
}

/// A system too large to solve gives no evidence either way.
fn evidence(algebra: &mut Algebra, sampled: Id, wanted: usize) -> Evidence {
    sample_solutions(&mut algebra.graph, sampled, wanted).unwrap_or(Evidence::NoPoint)
}

/// The first combination that passes the prover. `obstacle` keeps the first verdict on one that only nearly did.
fn search(
    algebra: &mut Algebra,
    target: Id,
    reach: Reach,
    obstacle: &mut Option<Decision>,
) -> Result<Option<Expr>> {
    for policy in policies(&mut algebra.graph) {
        for candidate in candidates(algebra, target, reach, policy)? {
            let right = algebra.graph.flatten(&candidate.combination);
            match law::decide_sides(algebra, target, right) {
                Ok(conclusion) if conclusion.is_proved() => return Ok(Some(candidate.combination)),
                Ok(Conclusion::Decided(verdict))
                    if candidate.is_exact && matches!(*verdict, Decision::Undecided { .. }) =>
                {
                    obstacle.get_or_insert(*verdict);
                }
                _ => {}
            }
        }
    }
    Ok(None)
}

/// The last resort, on a small budget: substituting whole equations makes many terms.
fn prove_by_cases(algebra: &mut Algebra, target: Id) -> Option<Expr> {
    let combination = by_cases(&mut algebra.graph, target).ok()??;
    let (right, budget) = (algebra.graph.flatten(&combination), algebra.budget);
    algebra.budget = Budget {
        terms: budget.terms.min(500),
        cases: budget.cases.min(100),
        ..budget
    };
    let conclusion = law::decide_sides(algebra, target, right);
    algebra.budget = budget;
    conclusion
        .is_ok_and(|conclusion| conclusion.is_proved())
        .then_some(combination)
}
