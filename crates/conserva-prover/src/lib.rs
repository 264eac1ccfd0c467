//! Conserva's proofs, searches and analyses, on Symbolica.
//!
//! Without a key Symbolica allows one instance per machine, so this crate runs only inside the worker process of
//! `conserva-engine`, and its tests are the end-to-end ones.
//!
//! The modules are layers, and each uses only those before it: `algebra`, `notation`, `checks`, `searches`, `certify`,
//! `analysis`, `simplify`, `design`.

mod algebra;
mod analysis;
mod certify;
mod checks;
mod design;
mod notation;
mod searches;
mod simplify;

use conserva_syntax::{Claim, Diagnostic, Scheme};
use conserva_verify::criterion::difference;
use conserva_verify::{Answer, Budget, Decision, Task};

use algebra::{Algebra, Result, Stop};
use checks::{Conclusion, declarations, exponents};
use notation::messages::readable_remainder;
use searches::diagnosis::diagnose;
use searches::find::{find, special_values, symmetries};

/// Starts Symbolica, which checks its licence and may end the process. Call it once, in the worker alone.
pub fn start() {
    let _ = symbolica::symbol!("conserva");
}

/// Answers one question about a scheme.
pub fn answer(scheme: &Scheme, task: &Task, budget: Budget) -> Answer {
    algebra::guarded(|| work_on(scheme, task, budget))
        .unwrap_or_else(|stop| Answer::GaveUp(stop.reason()))
}

fn work_on(scheme: &Scheme, task: &Task, budget: Budget) -> Result<Answer> {
    let mut algebra = Algebra::new(scheme, budget);
    let answer = match task {
        Task::Validate => {
            let faults = declarations::faults(&mut algebra, &scheme.claims);
            return Ok(if faults.is_empty() {
                Answer::Valid
            } else {
                Answer::Invalid(faults)
            });
        }
        Task::Decide(index) => claim(scheme, *index).and_then(|claim| decide(&mut algebra, claim)),
        Task::Certify(index, decision) => claim(scheme, *index)
            .and_then(|claim| certify::certify(&mut algebra, &claim.statement, decision))
            .map(Answer::Certified),
        Task::Diagnose(index) => claim(scheme, *index)
            .and_then(|claim| diagnose(&mut algebra, claim))
            .map(Answer::Diagnosed),
        Task::Find(search) => find(&mut algebra, search, &scheme.claims).map(Answer::Found),
        Task::Design => design::design(scheme, budget),
        Task::FindSpecialValues(search, known) => {
            special_values(&mut algebra, search, known, &scheme.claims)
                .map(Answer::FoundSpecialValues)
        }
        Task::FindSymmetries(degree) => {
            symmetries(&mut algebra, *degree, &scheme.claims).map(Answer::FoundSymmetries)
        }
        Task::Analyze(request) => analysis::analyze(scheme, request, budget).map(Answer::Analyzed),
        Task::Simplify(all) => Ok(Answer::Simplified(simplify::simplify(scheme, all, budget))),
    };
    // Past its limit the graph no longer holds the scheme, whatever was concluded from it.
    algebra.graph.check()?;
    let answer = answer?;
    exponents::confirm(&mut algebra)?;
    Ok(answer)
}

fn claim(scheme: &Scheme, index: usize) -> Result<&Claim> {
    scheme
        .claims
        .get(index)
        .ok_or_else(|| Stop::Limit(format!("the scheme has no claim number {index}")))
}

fn decide(algebra: &mut Algebra, claim: &Claim) -> Result<Answer> {
    Ok(match searches::claim::decide(algebra, &claim.statement)? {
        Conclusion::Decided(mut decision) => {
            if let Decision::Refuted { remainder, .. } = &mut *decision
                && let Some(difference) = difference(&mut algebra.graph, &claim.statement)
            {
                *remainder = readable_remainder(algebra, difference);
            }
            Answer::Decided(*decision)
        }
        Conclusion::SingularMultiplier(condition) => Answer::Invalid(vec![Diagnostic {
            span: claim.span,
            message: format!("a multiplier has no value on solutions: it needs {condition}, which the scheme rules out"),
            hint: Some("anything is a multiple of an equation that one may divide by; use a multiplier without this pole".into()),
        }]),
    })
}
