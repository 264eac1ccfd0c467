//! `conserva check`: decides the claims of scheme files.

mod json;
mod text;

use std::path::PathBuf;

use anyhow::Result;
use conserva_engine::{Outcome, Repairs};
use conserva_syntax::{Claim, Scheme};
use conserva_verify::Decision;

use crate::driver::{Driver, Loaded, Outcomes, select};
use crate::output::{self, Status};

pub use text::text;

const EXAMPLES: &str = "Examples:
  conserva check wave.scheme
  conserva check *.scheme --scheme Flat --format json
  conserva check wave.scheme --format latex > laws.tex
  conserva check wave.scheme --format sympy > recheck.py

Exit status: 0 every claim is proved, 1 one is refuted, 2 bad input, 3 none is refuted but one is undecided.";

/// Prove or refute the laws, identities, symmetries and orders that scheme files claim
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// The .scheme files
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// Check this scheme alone
    #[arg(long, value_name = "NAME")]
    scheme: Option<String>,
    /// The form of the result
    #[arg(long, value_enum, default_value = "text")]
    format: Format,
    /// Give verdicts only, without a search for repairs of refuted laws
    #[arg(long)]
    no_repairs: bool,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Format {
    /// A report to read
    Text,
    /// The same for programs
    Json,
    /// A document in the notation of difference schemes
    Latex,
    /// A Python script that checks the claims again without Conserva
    Sympy,
}

pub fn execute(args: &Args, driver: &Driver) -> Result<Status> {
    let mut files = Vec::new();
    for path in &args.files {
        files.extend(driver.load(path, None).inspect_err(output::report));
    }
    if files.len() < args.files.len() {
        return Ok(Status::BadInput);
    }
    select(&mut files, args.scheme.as_deref())?;
    let repaired = !args.no_repairs && matches!(args.format, Format::Text | Format::Json);
    let outcomes = driver.decide_all(
        &files,
        if repaired {
            Repairs::All
        } else {
            Repairs::None
        },
    )?;
    match args.format {
        Format::Text => output::print(&text::whole(&files, &outcomes)),
        Format::Json => output::print_json(&json::report(&files, &outcomes)),
        Format::Latex => output::print(&export(conserva_export::latex, &files, &outcomes)),
        Format::Sympy => output::print(&export(conserva_export::sympy, &files, &outcomes)),
    }?;
    claims(&files, &outcomes)
        .filter_map(|(claim, outcome)| outcome.warning(claim))
        .for_each(|warning| output::warn(&warning));
    Ok(status(&files, &outcomes))
}

/// The worst among the verdicts that no attribute permits.
pub fn status(files: &[Loaded], outcomes: &[Outcomes]) -> Status {
    let failing = claims(files, outcomes).filter(|(claim, outcome)| !outcome.passes(claim));
    let statuses = failing.map(|(_, outcome)| match outcome.decision {
        Decision::Refuted { .. } => Status::Failed,
        _ => Status::Undecided,
    });
    statuses.max().unwrap_or(Status::Success)
}

fn schemes<'a>(
    files: &'a [Loaded],
    outcomes: &'a [Outcomes],
) -> impl Iterator<Item = (&'a Scheme, &'a Vec<Outcome>)> {
    files
        .iter()
        .zip(outcomes)
        .flat_map(|(file, outcomes)| file.schemes.iter().zip(outcomes))
}

fn claims<'a>(
    files: &'a [Loaded],
    outcomes: &'a [Outcomes],
) -> impl Iterator<Item = (&'a Claim, &'a Outcome)> {
    schemes(files, outcomes).flat_map(|(scheme, outcomes)| scheme.claims.iter().zip(outcomes))
}

fn export(
    write: fn(&[conserva_export::Checked]) -> String,
    files: &[Loaded],
    outcomes: &[Outcomes],
) -> String {
    let decided: Vec<(_, Vec<Decision>)> = schemes(files, outcomes)
        .map(|(scheme, outcomes)| {
            (
                scheme,
                outcomes
                    .iter()
                    .map(|outcome| outcome.decision.clone())
                    .collect(),
            )
        })
        .collect();
    write(
        &decided
            .iter()
            .map(|(scheme, decisions)| conserva_export::Checked { scheme, decisions })
            .collect::<Vec<_>>(),
    )
}
