//! Verdicts as a report to read.

use anstyle::{AnsiColor, Style};
use conserva_syntax::{Colour, Source};
use conserva_verify::{Decision, Outcome, Verdict};

use super::counted;
use super::notes::notes;
use crate::CheckedFile;

/// Each claim of a file with its verdict and evidence. Schemes without claims, such as bases of others, are left out.
pub fn verdicts(file: &CheckedFile, colour: Colour) -> String {
    let mut text = String::new();
    for checked in &file.schemes {
        let entry = |outcome| entry(&file.source, outcome, colour);
        let entries: String = checked.outcomes().map(entry).collect();
        if !entries.is_empty() {
            let (scheme, file) = (&checked.scheme().name, file.source.name());
            text += &format!("scheme {scheme} ({file})\n{entries}\n");
        }
    }
    text
}

/// A line that counts the claims with each verdict.
pub fn verdict_counts(files: &[CheckedFile]) -> String {
    let all = || files.iter().flat_map(CheckedFile::outcomes);
    let counts = [Verdict::Proved, Verdict::Refuted, Verdict::Undecided].map(|verdict| {
        let these = || all().filter(|outcome| outcome.verdict() == verdict);
        match these().filter(Outcome::passes).count() {
            marked @ 1.. if verdict != Verdict::Proved => {
                format!("{} {verdict} ({marked} as marked)", these().count())
            }
            _ => format!("{} {verdict}", these().count()),
        }
    });
    let claims = counted(all().count(), "claim");
    format!("{claims}: {}\n", counts.join(", "))
}

fn entry(source: &Source, outcome: Outcome, colour: Colour) -> String {
    let (claim, verdict) = (outcome.claim, outcome.verdict());
    let suffix = match outcome.decision {
        Decision::Proved { trivial, .. } => {
            let remarks = [
                (*trivial, " (trivial: it holds without the equations)"),
                (outcome.certificate.is_none(), " (not certified)"),
            ];
            String::from_iter(remarks.iter().filter(|it| it.0).map(|it| it.1))
        }
        _ if outcome.passes() => " (as marked)".to_owned(),
        _ => {
            let (line, column) = source.position(claim.span);
            format!(" ({}:{line}:{column})", source.name())
        }
    };
    let style = match verdict {
        _ if colour == Colour::Plain => Style::new(),
        Verdict::Proved => AnsiColor::Green.on_default().bold(),
        Verdict::Refuted if !outcome.passes() => AnsiColor::Red.on_default().bold(),
        _ => AnsiColor::Yellow.on_default().bold(),
    };
    let (kind, name) = (claim.statement.keyword(), &claim.name);
    let notes = notes(outcome).into_iter();
    let notes: String = notes.map(|note| format!("{:13}{note}\n", "")).collect();
    format!("  {style}{verdict:<10}{style:#} {kind} {name}{suffix}\n{notes}")
}
