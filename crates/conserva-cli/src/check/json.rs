//! Verdicts for programs.

use conserva_engine::Outcome;
use conserva_syntax::{Claim, Scheme, Source};
use conserva_verify::{Decision, Diagnosis, Witness};
use serde::Serialize;
use serde_json::{Map, Value, json};

use crate::driver::{Loaded, Outcomes};

#[derive(Serialize)]
pub struct Report<'a> {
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
    verdict: &'static str,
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
        diagnosis: &'a Option<Diagnosis>,
    },
    Undecided {
        reason: &'a str,
        hint: &'a Option<String>,
    },
}

pub fn report<'a>(files: &'a [Loaded], outcomes: &'a [Outcomes]) -> Report<'a> {
    let mut schemes = Vec::new();
    for (
        Loaded {
            source,
            schemes: own,
        },
        outcomes,
    ) in files.iter().zip(outcomes)
    {
        for (scheme, outcomes) in own.iter().zip(outcomes) {
            let claims = scheme
                .claims
                .iter()
                .zip(outcomes)
                .map(|(claim, outcome)| claim_report(source, scheme, claim, outcome));
            schemes.push(SchemeReport {
                name: &scheme.name,
                file: source.name(),
                claims: claims.collect(),
            });
        }
    }
    Report { schemes }
}

fn claim_report<'a>(
    source: &Source,
    scheme: &Scheme,
    claim: &'a Claim,
    outcome: &'a Outcome,
) -> ClaimReport<'a> {
    let details = match &outcome.decision {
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
            diagnosis: &outcome.diagnosis,
        },
        Decision::Undecided { reason, hint } => Details::Undecided { reason, hint },
    };
    let (line, column) = source.position(claim.span);
    ClaimReport {
        name: &claim.name,
        kind: claim.statement.keyword(),
        verdict: outcome.verdict(),
        passes: outcome.passes(claim),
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
