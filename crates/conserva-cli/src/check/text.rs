//! Verdicts as a report to read.

use conserva_engine::{Note, Outcome};
use conserva_syntax::{Claim, Scheme, Source};
use conserva_verify::Decision;

use crate::driver::{Loaded, Outcomes};
use crate::output::{BAD, GOOD, OPEN, counted};

/// The report on several files, with a count of the verdicts.
pub fn whole(files: &[Loaded], outcomes: &[Outcomes]) -> String {
    let reports: String = files
        .iter()
        .zip(outcomes)
        .map(|(file, outcomes)| section(file, outcomes))
        .collect();
    let mut counts = Vec::new();
    for verdict in ["proved", "refuted", "undecided"] {
        let these =
            || super::claims(files, outcomes).filter(|(_, outcome)| outcome.verdict() == verdict);
        let marked = these()
            .filter(|(claim, outcome)| is_permitted_failure(claim, outcome))
            .count();
        let remark = if marked > 0 {
            format!(" ({marked} as marked)")
        } else {
            String::new()
        };
        counts.push(format!("{} {verdict}{remark}", these().count()));
    }
    format!(
        "{reports}{}: {}\n",
        counted(super::claims(files, outcomes).count(), "claim"),
        counts.join(", ")
    )
}

/// The verdicts on one file, without colour.
pub fn text(file: &Loaded, outcomes: &[Vec<Outcome>]) -> String {
    anstream::adapter::strip_str(&section(file, outcomes)).to_string()
}

/// Schemes without claims, such as bases of others, are left out.
fn section(file: &Loaded, outcomes: &[Vec<Outcome>]) -> String {
    let mut text = String::new();
    for (scheme, outcomes) in file
        .schemes
        .iter()
        .zip(outcomes)
        .filter(|(scheme, _)| !scheme.claims.is_empty())
    {
        text += &format!("scheme {} ({})\n", scheme.name, file.source.name());
        text.extend(
            scheme
                .claims
                .iter()
                .zip(outcomes)
                .map(|(claim, outcome)| entry(&file.source, scheme, claim, outcome)),
        );
        text.push('\n');
    }
    text
}

fn entry(source: &Source, scheme: &Scheme, claim: &Claim, outcome: &Outcome) -> String {
    let remark = match outcome.decision {
        Decision::Proved { trivial: true, .. } => {
            " (trivial: it holds without the equations)".to_owned()
        }
        Decision::Proved { .. } => String::new(),
        _ if outcome.passes(claim) => " (as marked)".to_owned(),
        _ => {
            let (line, column) = source.position(claim.span);
            format!(" ({}:{line}:{column})", source.name())
        }
    };
    let style = match outcome.decision {
        Decision::Proved { .. } => GOOD,
        _ if outcome.passes(claim) => OPEN,
        Decision::Refuted { .. } => BAD,
        Decision::Undecided { .. } => OPEN,
    };
    let headline = format!(
        "  {style}{:<10}{style:#} {} {}{remark}\n",
        outcome.verdict(),
        claim.statement.keyword(),
        claim.name
    );
    let notes = outcome
        .notes(scheme, claim)
        .into_iter()
        .map(|Note { label, text }| format!("{:13}{label}: {text}\n", ""));
    headline + &notes.collect::<String>()
}

fn is_permitted_failure(claim: &Claim, outcome: &Outcome) -> bool {
    outcome.passes(claim) && !matches!(outcome.decision, Decision::Proved { .. })
}
