//! Conserva's proofs, searches and analyses, on Symbolica.
//!
//! Without a key Symbolica allows one instance per machine, so this crate runs only inside the worker process of
//! `conserva-worker`, and its tests are the end-to-end ones.

mod algebra;
mod claims;
mod evidence;
mod notation;
mod surroundings;
mod validate;
mod zero;

use conserva_protocol::{Answer, Budget, Task};
use conserva_syntax::{Claim, Diagnostic, Scheme};

use algebra::{Algebra, Result, Stop};
use claims::Outcome;

/// Starts Symbolica, which checks its licence and may end the process. Call it once, in the worker alone.
pub fn start() {
    let _ = symbolica::symbol!("conserva");
}

/// Answers one question about a scheme.
pub fn answer(scheme: &Scheme, task: &Task, budget: Budget) -> Answer {
    let mut algebra = Algebra::new(scheme, budget);
    let answer = match task {
        Task::Validate => {
            let faults = validate::faults(&mut algebra);
            return if faults.is_empty() {
                Answer::Valid
            } else {
                Answer::Invalid(faults)
            };
        }
        Task::Decide(index) => claim(scheme, *index).and_then(|claim| decide(&mut algebra, claim)),
        _ => Err(Stop::Limit("the prover cannot answer this yet".into())),
    };
    // Past its limit the graph no longer holds the scheme, whatever was concluded from it.
    match algebra.graph.check().map_err(Stop::from).and(answer) {
        Ok(answer) => answer,
        Err(Stop::Limit(reason)) => Answer::GaveUp(reason),
        Err(Stop::Empty) => Answer::GaveUp(
            "an expression has a value at no point that meets the assumptions".into(),
        ),
        Err(Stop::Refined) => Answer::GaveUp("the generators of the algebra did not settle".into()),
    }
}

fn claim(scheme: &Scheme, index: usize) -> Result<&Claim> {
    scheme
        .claims
        .get(index)
        .ok_or_else(|| Stop::Limit(format!("the scheme has no claim number {index}")))
}

fn decide(algebra: &mut Algebra, claim: &Claim) -> Result<Answer> {
    Ok(match claims::decide(algebra, &claim.statement)? {
        Outcome::Decided(decision) => Answer::Decided(*decision),
        Outcome::SingularMultiplier(condition) => Answer::Invalid(vec![Diagnostic {
            span: claim.span,
            message: format!("a multiplier has no value on solutions: it needs {condition}, which the scheme rules out"),
            hint: Some("anything is a multiple of an equation that one may divide by; use a multiplier without this pole".into()),
        }]),
    })
}
