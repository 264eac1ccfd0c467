//! Verdicts for programs.

use conserva_syntax::Source;
use conserva_verify::{Decision, Diagnosis, Outcome, Witness};
use serde::Serialize;
use serde_json::{Map, Value, json};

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
        remainder: &'a Option<String>,
        witness: Option<Value>,
        diagnosis: Option<&'a Diagnosis>,
    },
    Undecided {
        reason: &'a str,
        hint: &'a Option<String>,
    },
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
            law: scheme.show_law(&claim.name, law),
            right_side: scheme.show(&law.combination),
            trivial: *trivial,
        },
        Decision::Refuted {
            reason,
            witness,
            remainder,
        } => Details::Refuted {
            reason,
            remainder,
            witness: witness.as_ref().map(witness_report),
            diagnosis: outcome.diagnosis,
        },
        Decision::Undecided { reason, hint } => Details::Undecided { reason, hint },
    };
    let (line, column) = source.position(claim.span);
    ClaimReport {
        name: &claim.name,
        kind: claim.statement.keyword(),
        verdict: outcome.verdict().to_string(),
        passes: outcome.passes(),
        line,
        column,
        statement: scheme.show_claim(claim),
        details,
    }
}

fn witness_report(witness: &Witness) -> Value {
    let object = |pairs: &[(String, String)]| {
        pairs
            .iter()
            .map(|(name, value)| (name.clone(), json!(value)))
            .collect::<Map<_, _>>()
    };
    json!({
        "values": object(&witness.values),
        "margin": object(&witness.margin),
        "difference": witness.difference,
        "on_solutions": witness.on_solutions,
    })
}
