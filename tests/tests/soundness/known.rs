//! Generated claims whose truth is known from how they were built.

use conserva_protocol::Decision;

use crate::dice::Dice;
use crate::prover::{decide, parse};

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
