//! The outcome of one claim in words.

use conserva_syntax::{Diagnostic, Expectation, Expr, Scheme, Statement};
use conserva_verify::{Decision, Diagnosis, Outcome, Verdict, Witness, show};

/// The error for a claim that does not pass, at the claim's name.
pub fn error(outcome: Outcome) -> Option<Diagnostic> {
    let (claim, verdict) = (outcome.claim, outcome.verdict());
    let hint = match verdict {
        _ if outcome.passes() => return None,
        Verdict::Refuted => "to keep a false claim on record, mark it `#[expect(refuted)]`",
        _ => "to build without a proof, mark the claim `#[allow(undecided)]`",
    };
    let (kind, name) = (claim.statement.keyword(), &claim.name);
    let notes = notes(outcome).join("\n");
    let message = format!("the {kind} `{name}` is {verdict}\n{notes}");
    Some(Diagnostic::new(claim.span, message, hint))
}

/// The warning for a claim that is marked as refuted and yet proved.
pub fn warning(outcome: Outcome) -> Option<String> {
    let name = &outcome.claim.name;
    (outcome.claim.expectation == Expectation::Refuted && outcome.verdict() == Verdict::Proved)
        .then(|| {
            format!(
                "`{name}` is marked `#[expect(refuted)]`, but it is proved; remove the attribute"
            )
        })
}

/// The evidence beside the verdict, as lines that each start with a label.
pub(super) fn notes(outcome: Outcome) -> Vec<String> {
    let Outcome { scheme, claim, .. } = outcome;
    let mut notes = Vec::new();
    match outcome.decision {
        Decision::Proved {
            law: Some(law),
            trivial: false,
        } if claim.statement.law().is_none() => {
            notes.push(format!("found: {}", scheme.show_with_sides(claim, law)));
        }
        Decision::Proved { .. } => {}
        Decision::Refuted {
            reason,
            witness,
            remainder,
        } => {
            notes.push(format!("reason: {reason}"));
            let remainder = remainder.iter().map(|rest| remainder_text(outcome, rest));
            notes.extend(remainder.map(|rest| format!("remainder: {rest}")));
            notes.extend(witness.iter().map(|at| witness_note(outcome, at)));
            notes.extend(
                outcome
                    .diagnosis
                    .iter()
                    .flat_map(|it| diagnosis_notes(outcome, it)),
            );
        }
        Decision::Undecided { reason, hint } => {
            notes.push(format!("reason: {reason}"));
            notes.extend(hint.iter().map(|hint| format!("help: {hint}")));
        }
    }
    notes
}

/// The remainder of an order is an error term, whose derivatives are written as subscripts.
pub(super) fn remainder_text(outcome: Outcome, remainder: &Expr) -> String {
    match outcome.claim.statement {
        Statement::Order { .. } | Statement::Limit { .. } => {
            show::differential(outcome.scheme, remainder)
        }
        _ => outcome.scheme.show(remainder),
    }
}

pub(super) fn special_values(scheme: &Scheme, diagnosis: &Diagnosis) -> Vec<String> {
    let equations = diagnosis.special_values.iter();
    equations
        .map(|(left, right)| format!("{} = {}", scheme.show(left), scheme.show(right)))
        .collect()
}

fn witness_note(outcome: Outcome, witness: &Witness) -> String {
    let statement = &outcome.claim.statement;
    let quantity = match statement.written_sides() {
        _ if statement.sides().is_some() => "left - right",
        (Some(_), None) => "the left side",
        _ if statement.comparison().is_some() => "that sum",
        _ => "what should vanish",
    };
    let values: Vec<String> = witness
        .values
        .iter()
        .map(|it| it.show(outcome.scheme))
        .map(|(name, value)| format!("{name} = {value}"))
        .collect();
    let mut place = if values.is_empty() {
        "everywhere".to_owned()
    } else {
        format!("at {}", values.join(", "))
    };
    if witness.on_solutions {
        place += ", which solve the scheme";
    }
    format!("witness: {quantity} is {} {place}", witness.difference)
}

fn diagnosis_notes(Outcome { scheme, claim, .. }: Outcome, diagnosis: &Diagnosis) -> Vec<String> {
    const TRUE_LAW: &str = "diagnosis: a true law with the wrong multiplier";
    const NO_LAW: &str = "diagnosis: no law as it stands: no multiplier makes it true";
    let right_side = diagnosis.right_side.as_ref().map(|it| scheme.show(it));
    let mut notes = match (diagnosis.is_law, right_side) {
        (_, Some(right)) => vec![format!("{TRUE_LAW}: its right side is {right}")],
        (Some(true), None) => vec![TRUE_LAW.to_owned()],
        (Some(false), None) => vec![NO_LAW.to_owned()],
        (None, None) => Vec::new(),
    };
    for repair in &diagnosis.repairs {
        notes.push(format!("repair: {}", repair.change));
        let law = scheme.show_law(&claim.name, &repair.law);
        notes.push(format!("repaired: {law}"));
    }
    let conditions = special_values(scheme, diagnosis).into_iter();
    notes.extend(conditions.map(|values| format!("holds if: {values}")));
    notes
}
