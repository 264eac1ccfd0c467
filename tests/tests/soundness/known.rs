//! Generated claims whose truth is known from how they were built.

use conserva_verify::Decision;

use crate::dice::Dice;
use crate::prover::{decide, parse};
use crate::trial;

/// One such claim is generated for so many of the others.
const SPARSITY: usize = 8;

/// A scheme with one claim.
pub struct Known {
    pub source: String,
    pub is_true: bool,
}

/// No claim gets the wrong verdict, and at least the share `decided` gets the right one.
pub fn assert_verdicts(case: impl Fn(&mut Dice) -> Known, decided: f64) {
    let cases: Vec<Known> = crate::seeds()
        .step_by(SPARSITY)
        .map(|seed| case(&mut Dice(seed)))
        .collect();
    let schemes: Vec<_> = cases.iter().map(|case| parse(&case.source)).collect();
    let (mut proved, mut refuted) = (0, 0);
    for (Known { source, is_true }, answer) in cases.iter().zip(decide(&schemes)) {
        match answer.unwrap_or_else(|fault| panic!("{fault}\n{source}")).1 {
            Decision::Proved { .. } if *is_true => proved += 1,
            Decision::Refuted { .. } if !is_true => refuted += 1,
            Decision::Undecided { reason, .. } => {
                assert!(!reason.contains("a bug in Conserva"), "{reason}\n{source}");
                println!("undecided, though {is_true}: {reason}\n{source}");
            }
            wrong => panic!("WRONG: {wrong:?}\n{source}"),
        }
    }
    println!(
        "of {} claims, {proved} are proved and {refuted} refuted",
        cases.len()
    );
    assert!(
        proved > 0 && refuted > 0 && f64::from(proved + refuted) >= decided * cases.len() as f64
    );
}

/// Expects no wrong verdict, and gives the claims that were left undecided, each with its reason.
pub fn undecided(claims: &[Known]) -> Vec<(&Known, String)> {
    let schemes: Vec<_> = claims.iter().map(|claim| parse(&claim.source)).collect();
    let (mut complaints, mut open) = (Vec::new(), Vec::new());
    for (claim, trial) in claims.iter().zip(decide(&schemes).map(trial)) {
        let wrong = if claim.is_true { "refuted" } else { "proved" };
        complaints.extend(trial.complaint(&[wrong, "bad input"], &claim.source));
        open.extend((trial.outcome == "undecided").then_some((claim, trial.detail)));
    }
    assert!(complaints.is_empty(), "{}", complaints.join("\n"));
    open
}

/// Expects no wrong verdict, and every false claim to be refuted.
pub fn assert_only_the_false_are_refuted(claims: &[Known]) {
    let missed = undecided(claims).into_iter().filter(|it| !it.0.is_true);
    let missed: Vec<_> = missed
        .map(|(claim, reason)| format!("{}\n    {reason}", claim.source))
        .collect();
    assert!(missed.is_empty(), "not refuted:\n{}", missed.join("\n"));
}
