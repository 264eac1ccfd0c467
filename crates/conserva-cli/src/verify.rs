//! `conserva verify`: gives verdicts from saved proofs, without the prover.

use std::path::PathBuf;

use anyhow::Result;
use conserva_engine::{Engine, ProofFile};

use crate::check::{self, Format};
use crate::output::Status;

const EXAMPLES: &str = "Example:
  conserva check wave.scheme --certify wave.proof
  conserva verify wave.scheme wave.proof

Exit status: 0 every claim is proved, 1 one is refuted, 2 bad input, 3 none is refuted but one is undecided.";

/// Check saved certificates and witnesses against a scheme file, without the prover
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// The .scheme file
    file: PathBuf,
    /// The file that `check --certify` wrote
    proof: PathBuf,
    /// Verify this scheme alone
    #[arg(long, value_name = "NAME")]
    scheme: Option<String>,
    /// The form of the result
    #[arg(long, value_enum, default_value = "text")]
    format: Format,
}

pub fn execute(args: &Args, engine: &Engine) -> Result<Status> {
    let file = engine.load(&args.file)?.select(args.scheme.as_deref())?;
    let proofs = ProofFile::read(&args.proof, &engine.limits().syntax)?;
    check::print(&[engine.verify(&file, &proofs)], args.format)
}
