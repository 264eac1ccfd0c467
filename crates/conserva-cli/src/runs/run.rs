//! `conserva run`: runs a case file.

use std::path::{Path, PathBuf};

use anyhow::Result;
use conserva_engine::Engine;
use conserva_run::{Error, Summary};

use super::job::{Job, Options};
use super::terminal::Terminal;
use crate::output::{self, Status, counted};

const EXAMPLES: &str = "Examples:
  conserva run case.toml
  conserva run case.toml --out fine --set grid.cells=400 --set 'time.step=h/4'
  conserva run case.toml --resume --set time.end=20

Exit status: 0 finished, 1 a step or a write failed, 2 bad input, 130 interrupted.";

/// Run a case file: step its scheme, monitor the proved laws, and write tables, plots and a report
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// The .toml case file
    case: PathBuf,
    #[command(flatten)]
    options: Options,
    /// Continue from the checkpoint in that folder, or start if the run has not begun
    #[arg(long, conflicts_with = "force")]
    resume: bool,
}

pub fn execute(args: &Args, engine: &Engine) -> Result<Status> {
    let Job { case, model, out } = args.options.job(&args.case, "", engine)?;
    let summary = conserva_run::run(
        &case,
        &*model,
        &out,
        args.options.earlier(args.resume),
        &Terminal::new("steps")?,
    )?;
    output::print(&(figures(&summary) + &files(&summary, &out)))?;
    for warning in &summary.warnings {
        output::warn(&warning.to_string());
    }
    let message = summary.message.unwrap_or_default();
    match summary.status {
        conserva_run::Status::Finished => Ok(Status::Success),
        conserva_run::Status::Interrupted => Err(Error::Interrupted(message).into()),
        conserva_run::Status::Failed => Err(Error::Failed(message).into()),
    }
}

/// How far the run came, how well it kept its laws, and how near it is to the exact solution.
pub fn figures(summary: &Summary) -> String {
    let Summary {
        scheme,
        steps,
        time,
        ..
    } = summary;
    let grid = (summary.cells > 0).then(|| format!(" on {}", counted(summary.cells, "cell")));
    let newton = (summary.newton_iterations > 0).then(|| {
        format!(
            ", {:.1} Newton iterations a step",
            summary.newton_iterations as f64 / *steps as f64
        )
    });
    let steps = counted(*steps as usize, "step");
    let mut text = format!(
        "{scheme}{}: {steps} to time {time}{}\n",
        grid.unwrap_or_default(),
        newton.unwrap_or_default()
    );
    let drifts = summary.laws.iter().map(|law| {
        (
            format!("law {}", law.name),
            format!("relative drift {:.1e}", law.relative_drift),
        )
    });
    let errors = summary.fields.iter().filter_map(|field| {
        let error = field.error?;
        Some((
            format!("field {}", field.name),
            format!("mean error {:.2e}, largest {:.2e}", error.l1, error.max),
        ))
    });
    let rows: Vec<_> = drifts.chain(errors).collect();
    let width = rows
        .iter()
        .map(|(name, _)| name.chars().count())
        .max()
        .unwrap_or(0);
    text.extend(
        rows.iter()
            .map(|(name, figure)| format!("  {name:width$}  {figure}\n")),
    );
    text
}

/// Where the results that a reader wants first are.
pub fn files(summary: &Summary, out: &Path) -> String {
    let kinds = [
        ("Table", "final.csv"),
        ("Frames", "results.nc"),
        ("Plot", "profiles.png"),
        ("Report", "report.html"),
    ];
    let written = kinds
        .iter()
        .filter(|(_, name)| summary.files.iter().any(|file| file == name));
    written
        .map(|(kind, name)| format!("{:8} {}\n", format!("{kind}:"), out.join(name).display()))
        .collect()
}
