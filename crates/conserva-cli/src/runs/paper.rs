//! `conserva paper`: the formulas and the experiments of Kaptsov and Dorodnitsyn (2024).

use std::path::PathBuf;

use anyhow::Result;
use conserva_engine::{CheckedFile, Engine};
use conserva_smhd::paper::{self, SCHEMES};
use conserva_verify::Decision;

use super::options::policy;
use super::run;
use crate::check;
use crate::output::{self, Status};

/// Decide every formula of the shallow water MHD paper of Kaptsov and Dorodnitsyn, and draw its figures
#[derive(clap::Args)]
#[command(after_help = "Example:\n  conserva paper --out out")]
pub struct Args {
    /// The folder for the results
    #[arg(long, short, value_name = "DIR", default_value = "out")]
    out: PathBuf,
    /// Replace earlier results in that folder
    #[arg(long, short)]
    force: bool,
}

pub fn execute(args: &Args, engine: &Engine) -> Result<Status> {
    let (files, dam_break) = paper::reproduce(engine, &args.out, policy(args.force))?;
    let mut text = "The paper's laws, identities, symmetries and orders:\n".to_owned();
    for (file, checked) in SCHEMES.iter().zip(&files) {
        text += &format!(
            "  {:28}  {:25}  {}\n",
            file.name,
            file.subject,
            tally(checked)
        );
    }
    output::print(&format!(
        "{text}\nThe dam break, by {}\nProofs:  {}\nFigures: {}, .svg and .pdf, with their numbers in .csv and their cases in .toml\n{}",
        run::overview(&dam_break),
        args.out.join(paper::VERDICTS).display(),
        args.out.join("figure*.png").display(),
        run::files(&dam_break, &args.out.join(paper::DAM_BREAK))
    ))?;
    Ok(check::status(&files))
}

fn tally(file: &CheckedFile) -> String {
    let mut counts = [
        (0, "proved"),
        (0, "refuted as expected"),
        (0, "not as expected"),
    ];
    for outcome in file.outcomes() {
        let kind = match outcome.decision {
            _ if !outcome.passes() => 2,
            Decision::Proved { .. } => 0,
            _ => 1,
        };
        counts[kind].0 += 1;
    }
    let parts: Vec<String> = counts
        .iter()
        .filter(|(count, _)| *count > 0)
        .map(|(count, kind)| format!("{count:2} {kind}"))
        .collect();
    parts.join(", ")
}
