//! `conserva check`: decides the claims of scheme files.

use std::path::PathBuf;

use anyhow::Result;
use conserva_engine::{CheckedFile, Engine, ProofFile, Repairs, SchemeFile, report};
use conserva_export::{Checked, latex, sympy};
use conserva_syntax::Colour;

use crate::output::{self, Status};

const EXAMPLES: &str = "Examples:
  conserva check wave.scheme
  conserva check *.scheme --scheme Flat --format json
  conserva check wave.scheme --certify wave.proof
  conserva check wave.scheme --format latex > laws.tex
  conserva check wave.scheme --format sympy > recheck.py

Exit status: 0 every claim is proved, 1 one is refuted, 2 bad input, 3 none is refuted but one is undecided.";

/// Prove or refute the laws, identities, inequalities, symmetries and orders that scheme files claim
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
    /// Also save the certificates and witnesses, for `conserva verify`
    #[arg(long, value_name = "PROOF")]
    certify: Option<PathBuf>,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
pub enum Format {
    /// A report to read
    Text,
    /// The same for programs
    Json,
    /// A document in the notation of difference schemes
    Latex,
    /// A Python script that checks the claims again without Conserva
    Sympy,
}

pub fn execute(args: &Args, engine: &Engine) -> Result<Status> {
    let mut files = Vec::new();
    for path in &args.files {
        files.extend(
            engine
                .load(path)
                .map_err(|error| output::report(&error.into())),
        );
    }
    if files.len() < args.files.len() {
        return Ok(Status::BadInput);
    }
    SchemeFile::select_among(&mut files, args.scheme.as_deref())?;
    let repairs = match args.format {
        Format::Text | Format::Json if !args.no_repairs => Repairs::All,
        _ => Repairs::None,
    };
    let files = engine.check_all(&files, repairs)?;
    if let Some(path) = &args.certify {
        ProofFile::of(&files).write(path)?;
    }
    print(&files, args.format)
}

/// Prints the verdicts, and gives their status.
pub fn print(files: &[CheckedFile], format: Format) -> Result<Status> {
    let schemes = files.iter().flat_map(|file| &file.schemes);
    let schemes: Vec<Checked> = schemes.map(Checked::from).collect();
    match format {
        Format::Text => {
            let sections = files
                .iter()
                .map(|file| report::verdicts(file, Colour::Ansi));
            output::print(&(sections.collect::<String>() + &report::verdict_counts(files)))
        }
        Format::Json => output::print_json(&report::verdicts_json(files)),
        Format::Latex => output::print(&latex(&schemes)),
        Format::Sympy => output::print(&sympy(&schemes)),
    }?;
    let outcomes = files.iter().flat_map(CheckedFile::outcomes);
    for warning in outcomes.filter_map(report::warning) {
        output::warn(&warning);
    }
    Ok(status(files))
}

/// The status of the worst file.
pub fn status(files: &[CheckedFile]) -> Status {
    let worst = files.iter().map(CheckedFile::verdict).max();
    worst.map_or(Status::Success, Status::from)
}
