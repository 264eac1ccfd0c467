//! Conserva's proofs, searches and analyses, on Symbolica.

use conserva_protocol::{Answer, Budget, Task};
use conserva_syntax::Scheme;

/// Starts Symbolica, which checks its licence and may end the process. Call it once, in the worker alone.
pub fn start() {
    let _ = symbolica::symbol!("conserva");
}

/// Answers one question about a scheme.
pub fn answer(_scheme: &Scheme, _task: &Task, _budget: Budget) -> Answer {
    Answer::GaveUp("the prover cannot decide this yet".into())
}
