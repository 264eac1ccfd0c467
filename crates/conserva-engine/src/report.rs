//! An outcome in words, the same for the macro and the command.

use conserva_syntax::{Claim, Diagnostic, Expectation, Scheme, Statement};
use conserva_verify::{Decision, Diagnosis, Witness};

use crate::Outcome;

/// One labelled remark on a verdict.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Note {
    /// What kind of remark it is, such as `witness` or `repair`.
    pub label: &'static str,
    /// The remark, on one line.
    pub text: String,
}

fn note(label: &'static str, text: impl Into<String>) -> Note {
    Note {
        label,
        text: text.into(),
    }
}

impl Outcome {
    /// `proved`, `refuted` or `undecided`.
    pub fn verdict(&self) -> &'static str {
        match self.decision {
            Decision::Proved { .. } => "proved",
            Decision::Refuted { .. } => "refuted",
            Decision::Undecided { .. } => "undecided",
        }
    }

    /// All there is to say beside the verdict.
    pub fn notes(&self, scheme: &Scheme, claim: &Claim) -> Vec<Note> {
        let mut notes = Vec::new();
        match &self.decision {
            Decision::Proved {
                law,
                trivial: false,
            } if !matches!(claim.statement, Statement::Law(_)) => {
                notes.extend(
                    law.iter()
                        .map(|law| note("found", scheme.show_law(&claim.name, law))),
                );
            }
            Decision::Proved { .. } => {}
            Decision::Refuted {
                reason,
                witness,
                remainder,
            } => {
                notes.push(note("reason", reason));
                notes.extend(
                    remainder
                        .iter()
                        .map(|remainder| note("remainder", remainder)),
                );
                notes.extend(
                    witness
                        .iter()
                        .map(|witness| describe_witness(witness, &claim.statement)),
                );
                notes.extend(self.diagnosis.iter().flat_map(describe_diagnosis));
            }
            Decision::Undecided { reason, hint } => {
                notes.push(note("reason", reason));
                notes.extend(hint.iter().map(|hint| note("help", hint)));
            }
        }
        notes
    }

    /// The error for a claim that fails a build, at the claim's name.
    pub fn error(&self, scheme: &Scheme, claim: &Claim) -> Option<Diagnostic> {
        if self.passes(claim) {
            return None;
        }
        let headline = format!(
            "the {} `{}` is {}",
            claim.statement.keyword(),
            claim.name,
            self.verdict()
        );
        let notes = self
            .notes(scheme, claim)
            .into_iter()
            .map(|Note { label, text }| format!("\n{label}: {text}"));
        let hint = match self.decision {
            Decision::Refuted { .. } => {
                "to keep a false claim on record, mark it `#[expect(refuted)]`"
            }
            _ => "to build without a proof, mark the claim `#[allow(undecided)]`",
        };
        Some(Diagnostic::new(
            claim.span,
            headline + &notes.collect::<String>(),
            hint,
        ))
    }

    /// The warning for a claim that is marked as refuted and yet proved.
    pub fn warning(&self, claim: &Claim) -> Option<String> {
        let stale = claim.expectation == Expectation::Refuted
            && matches!(self.decision, Decision::Proved { .. });
        stale.then(|| {
            format!(
                "`{}` is marked `#[expect(refuted)]`, but it is proved; remove the attribute",
                claim.name
            )
        })
    }
}

fn describe_witness(witness: &Witness, statement: &Statement) -> Note {
    let quantity = match statement {
        Statement::Law(_) | Statement::Identity(..) => "left - right",
        Statement::LawOnSolutions(_) => "the left side",
        _ => "what should vanish",
    };
    let values: Vec<String> = witness
        .values
        .iter()
        .map(|(name, value)| format!("{name} = {value}"))
        .collect();
    let place = if values.is_empty() {
        "everywhere".to_owned()
    } else {
        format!("at {}", values.join(", "))
    };
    let solving = if witness.on_solutions {
        ", which solve the scheme"
    } else {
        ""
    };
    note(
        "witness",
        format!("{quantity} is {} {place}{solving}", witness.difference),
    )
}

fn describe_diagnosis(diagnosis: &Diagnosis) -> Vec<Note> {
    let mut notes = Vec::new();
    match (diagnosis.is_law, &diagnosis.right_side) {
        (_, Some(right)) => notes.push(note(
            "diagnosis",
            format!("a true law with the wrong multiplier: its right side is {right}"),
        )),
        (Some(true), None) => notes.push(note("diagnosis", "a true law with the wrong multiplier")),
        (Some(false), None) => notes.push(note(
            "diagnosis",
            "no law as it stands: no multiplier makes it true",
        )),
        (None, None) => {}
    }
    for repair in &diagnosis.repairs {
        notes.extend([
            note("repair", &repair.change),
            note("repaired", &repair.statement),
        ]);
    }
    notes.extend(
        diagnosis
            .special_values
            .iter()
            .map(|values| note("holds if", values)),
    );
    notes
}
