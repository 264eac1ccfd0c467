//! `conserva gen`: the macro's output as a file.

use std::path::PathBuf;

use anyhow::Result;
use conserva_engine::{Engine, FileState};

use crate::output::{self, Status};

const EXAMPLES: &str = "Examples:
  conserva gen wave.scheme --out src/wave.rs
  conserva gen wave.scheme --out src/wave.rs --check

The file needs only the conserva-solver crate. Exit status: 0 done, 1 a claim is refuted or the file is stale,
2 bad input, 3 a claim is undecided.";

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

pub fn execute(args: &Args, engine: &Engine) -> Result<Status> {
    let code = engine.generate(&engine.load(&args.file)?.select(args.scheme.as_deref())?)?;
    match &args.out {
        None => output::print(&code.text)?,
        Some(path) if args.check => {
            let state = match code.compare(path)? {
                FileState::Current => return Ok(Status::Success),
                FileState::Stale => "stale",
                FileState::Missing => "missing",
            };
            output::inform(&format!(
                "{} is {state}; run the same command without --check to write it",
                path.display()
            ));
            return Ok(Status::Failed);
        }
        Some(path) => code.write(path)?,
    }
    Ok(Status::Success)
}
