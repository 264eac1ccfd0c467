//! Verdicts for programs.

use conserva_syntax::{Scheme, Source};
use conserva_verify::{Assignment, Decision, Diagnosis, Outcome, Verdict, Witness};
use serde::Serialize;
use serde_json::{Map, Value, json};

use super::notes::{remainder_text, special_values};
use crate::CheckedFile;

#[derive(Serialize)]
struct Report<'a> {
    schemes: Vec<SchemeReport<'a>>,
}

#[derive(Serialize)]
struct SchemeReport<'a> {
    name: &'a str,
    file: &'a str,
    claims: Vec<ClaimReport<'a>>,
}

#[derive(Serialize)]
struct ClaimReport<'a> {
    name: &'a str,
    kind: &'static str,
    verdict: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    certified: Option<bool>,
    passes: bool,
    line: usize,
    column: usize,
    statement: String,
    #[serde(flatten)]
    details: Details<'a>,
}

#[derive(Serialize)]
#[serde(untagged)]
enum Details<'a> {
    Nothing {},
    Law {
        law: String,
        right_side: String,
        trivial: bool,
    },
    Refuted {
        reason: &'a str,
        remainder: Option<String>,
        witness: Option<Value>,
        diagnosis: Option<DiagnosisReport>,
    },
    Undecided {
        reason: &'a str,
        hint: &'a Option<String>,
    },
}

#[derive(Serialize)]
struct DiagnosisReport {
    is_law: Option<bool>,
    right_side: Option<String>,
    repairs: Value,
    special_values: Vec<String>,
}

/// The outcome of every claim, for programs.
pub fn verdicts_json(files: &[CheckedFile]) -> impl Serialize {
    let mut schemes = Vec::new();
    for file in files {
        let report = |outcome| claim_report(&file.source, outcome);
        schemes.extend(file.schemes.iter().map(|checked| SchemeReport {
            name: &checked.scheme().name,
            file: file.source.name(),
            claims: checked.outcomes().map(report).collect(),
        }));
    }
    Report { schemes }
}

fn claim_report<'a>(source: &Source, outcome: Outcome<'a>) -> ClaimReport<'a> {
    let Outcome { scheme, claim, .. } = outcome;
    let details = match outcome.decision {
        Decision::Proved { law: None, .. } => Details::Nothing {},
        Decision::Proved {
            law: Some(law),
            trivial,
        } => Details::Law {
            law: scheme.show_with_sides(claim, law),
            right_side: scheme.show(&law.combination),
            trivial: *trivial,
        },
        Decision::Refuted {
            reason,
            witness,
            remainder,
        } => Details::Refuted {
            reason,
            remainder: remainder.as_ref().map(|it| remainder_text(outcome, it)),
            witness: witness.as_ref().map(|it| witness_report(scheme, it)),
            diagnosis: outcome.diagnosis.map(|it| diagnosis_report(outcome, it)),
        },
        Decision::Undecided { reason, hint } => Details::Undecided { reason, hint },
    };
    let (line, column) = source.position(claim.span);
    ClaimReport {
        name: &claim.name,
        kind: claim.statement.keyword(),
        verdict: outcome.verdict().to_string(),
        certified: (outcome.verdict() == Verdict::Proved).then_some(outcome.certificate.is_some()),
        passes: outcome.passes(),
        line,
        column,
        statement: scheme.show_claim(claim),
        details,
    }
}

fn diagnosis_report(
    Outcome { scheme, claim, .. }: Outcome,
    diagnosis: &Diagnosis,
) -> DiagnosisReport {
    let repairs = diagnosis.repairs.iter().map(|repair| {
        let statement = scheme.show_law(&claim.name, &repair.law);
        json!({ "change": repair.change, "statement": statement })
    });
    DiagnosisReport {
        is_law: diagnosis.is_law,
        right_side: diagnosis.right_side.as_ref().map(|it| scheme.show(it)),
        repairs: repairs.collect(),
        special_values: special_values(scheme, diagnosis),
    }
}

fn witness_report(scheme: &Scheme, witness: &Witness) -> Value {
    let object = |assignments: &[Assignment]| {
        let pairs = assignments.iter().map(|it| it.show(scheme));
        Map::from_iter(pairs.map(|(name, value)| (name, json!(value))))
    };
    json!({
        "values": object(&witness.values),
        "margin": object(&witness.margin),
        "difference": witness.difference.to_string(),
        "on_solutions": witness.on_solutions,
    })
}
