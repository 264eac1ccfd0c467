//! Reads the proofs that are saved with a crate, or saves them.

use std::env::var_os;
use std::path::Path;

use conserva_engine::{CheckedFile, Engine, Error, ProofFile, Repairs, SchemeFile};

/// How an author renews the saved proofs.
pub const RENEWAL: &str = "to save them anew, run `CONSERVA_CERTIFY=1 cargo check --features conserva/prover` for this crate";

/// The verdicts, from the proofs at `path` or from the prover.
pub fn check(engine: &Engine, file: &SchemeFile, path: &Path) -> Result<CheckedFile, Error> {
    // The variable reaches the crate's dependencies too, whose files are not the author's to write.
    let is_saving = var_os("CONSERVA_CERTIFY").is_some_and(|it| !it.is_empty() && it != "0")
        && var_os("CARGO_PRIMARY_PACKAGE").is_some();
    if !is_saving {
        return engine.check_saved(file, path, Repairs::Unexpected);
    }
    let checked = engine.check(file, Repairs::Unexpected)?;
    if checked.outcomes().next().is_some() {
        ProofFile::of(std::slice::from_ref(&checked)).write(path)?;
    }
    Ok(checked)
}
