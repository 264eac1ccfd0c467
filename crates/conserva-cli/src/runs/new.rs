//! `conserva new`: a scheme and a case to start from.

use std::path::PathBuf;

use anyhow::Result;

use crate::output::{self, Status};

/// Write a working scheme and case to start from
#[derive(clap::Args)]
#[command(after_help = "Example:\n  conserva new wave    writes wave.scheme and wave.toml")]
pub struct Args {
    /// The name of both files, which may start with a folder
    name: PathBuf,
}

pub fn execute(args: &Args) -> Result<Status> {
    let [scheme, case] = conserva_run::write_template(&args.name)?;
    let (scheme, case) = (scheme.display(), case.display());
    output::print(&format!(
        "Wrote {scheme} and {case}. Try:\n  conserva check {scheme}\n  conserva find {scheme}\n  conserva run {case}\n"
    ))?;
    Ok(Status::Success)
}
