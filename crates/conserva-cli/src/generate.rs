//! `conserva gen`: the macro's output as a file.

use std::path::{Path, PathBuf};
use std::{fs, io, slice};

use anyhow::{Context, Result, ensure};
use conserva_codegen::NamedLaw;
use conserva_engine::{Outcome, proved_part};

use crate::check;
use crate::driver::{Driver, Loaded};
use crate::output::{self, Refusal, Status};

const EXAMPLES: &str = "Examples:
  conserva gen wave.scheme --out src/wave.rs
  conserva gen wave.scheme --out src/wave.rs --check

The file needs only the conserva-solver crate. Exit status: 0 done, 1 a claim is refuted or the file is stale,
2 bad input, 3 a claim is undecided.";

/// What the first line of a generated file holds.
const MARK: &str = "conserva gen";

/// Prove the claims and write the schemes as Rust, for a project that builds without Symbolica
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// The .scheme file
    file: PathBuf,
    /// Write this scheme alone
    #[arg(long, value_name = "NAME")]
    scheme: Option<String>,
    /// The Rust file [default: standard output]
    #[arg(long, short, value_name = "FILE")]
    out: Option<PathBuf>,
    /// Write nothing, and fail if the Rust file is missing or stale
    #[arg(long, requires = "out")]
    check: bool,
}

pub fn execute(args: &Args, driver: &Driver) -> Result<Status> {
    let loaded = driver.load(&args.file, args.scheme.as_deref())?;
    let outcomes = driver.decide(&loaded)?;
    let status = check::status(slice::from_ref(&loaded), slice::from_ref(&outcomes));
    if status != Status::Success {
        output::report(&failures(&loaded, &outcomes).into());
        return Ok(status);
    }
    // The folder is left out, so that the text is the same wherever the command is run.
    let code = code(
        &loaded,
        &outcomes,
        &args.file.file_name().unwrap_or_default().to_string_lossy(),
    )?;
    match &args.out {
        None => output::print(&code)?,
        Some(path) if args.check => return compare(path, &code),
        Some(path) => write(path, &code)?,
    }
    Ok(Status::Success)
}

fn failures(loaded: &Loaded, outcomes: &[Vec<Outcome>]) -> Refusal {
    let errors = loaded
        .schemes
        .iter()
        .zip(outcomes)
        .flat_map(|(scheme, outcomes)| {
            scheme
                .claims
                .iter()
                .zip(outcomes)
                .filter_map(|(claim, outcome)| outcome.error(scheme, claim))
        });
    Refusal::of(&loaded.source, errors.collect())
}

fn code(loaded: &Loaded, outcomes: &[Vec<Outcome>], origin: &str) -> Result<String> {
    let proved: Vec<_> = loaded
        .schemes
        .iter()
        .zip(outcomes)
        .map(|(scheme, outcomes)| proved_part(scheme, outcomes))
        .collect();
    let laws: Vec<_> = proved.iter().map(NamedLaw::all).collect();
    let schemes: Vec<_> = proved.iter().zip(laws.iter().map(Vec::as_slice)).collect();
    conserva_codegen::source_file(&schemes, origin)
        .map_err(|error| Refusal::of(&loaded.source, vec![error]).into())
}

/// The file's text, if there is one. Git may have changed its line ends.
fn existing(path: &Path) -> Result<Option<String>> {
    match fs::read_to_string(path) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(None),
        text => Ok(Some(
            text.with_context(|| format!("cannot read {}", path.display()))?
                .replace("\r\n", "\n"),
        )),
    }
}

fn compare(path: &Path, code: &str) -> Result<Status> {
    let fault = match existing(path)? {
        Some(text) if text == code => return Ok(Status::Success),
        Some(_) => "stale",
        None => "missing",
    };
    output::remark(&format!(
        "{} is {fault}; run the same command without --check to write it",
        path.display()
    ));
    Ok(Status::Failed)
}

/// A file that is up to date is left alone, which spares a rebuild.
fn write(path: &Path, code: &str) -> Result<()> {
    let earlier = if path.is_file() {
        existing(path)?.unwrap_or_default()
    } else {
        String::new()
    };
    let is_ours = earlier
        .lines()
        .next()
        .is_none_or(|line| line.contains(MARK));
    ensure!(
        is_ours,
        "{} was not written by `conserva gen`; remove it or choose another name",
        path.display()
    );
    if earlier == code {
        Ok(())
    } else {
        output::save(path, code.as_bytes())
    }
}
