//! `conserva run`: runs a case file.

use std::path::{Path, PathBuf};

use anyhow::Result;
use conserva_engine::Engine;
use conserva_run::{Case, Error, Model, OverwritePolicy, ResultsFolder, Run, Summary, agree};
use conserva_solver::Ranks;

use super::options::{Job, Options};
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

pub fn execute(args: &Args, engine: &Engine, ranks: &Ranks) -> Result<Status> {
    let check = |case: &Case, model: &dyn Model| Run::start_on(case, model, ranks).map(drop);
    let Job { case, model, out } = args
        .options
        .job_on(&args.case, "", (engine, ranks), check)?;
    let terminal = Terminal::new("steps").map_err(|error| Error::Argument(format!("{error:#}")));
    let mut terminal = agree(ranks, terminal)?;
    if ranks.rank() > 0 {
        terminal.hide();
    }
    let resume = args.resume.then_some(OverwritePolicy::Resume);
    let policy = resume.unwrap_or(args.options.policy());
    let (mut folder, mut run) = ResultsFolder::open_on(&case, &*model, &out, policy, ranks)?;
    let summary = run.advance(&mut [&mut folder, &mut terminal])?;
    // Dropping it clears the progress bar.
    drop(terminal);
    if ranks.rank() == 0 {
        output::print(&(overview(&summary) + &files(&summary, &out)))?;
        for warning in &summary.warnings {
            output::warn(&warning.to_string());
        }
    }
    summary.ensure_finished()?;
    Ok(Status::Success)
}

/// Finds every mistake that the start of a run would.
pub fn set_up(case: &Case, model: &dyn Model) -> Result<(), Error> {
    Run::start(case, model).map(drop)
}

/// How far the run came, how well it kept its laws, and how near it is to the exact solution.
pub fn overview(summary: &Summary) -> String {
    let mut text = summary.scheme.clone();
    if let Some(cells) = summary.grid_words() {
        text += &format!(" on {cells}");
    }
    text.extend(
        summary
            .ranks
            .filter(|it| it.count > 1)
            .map(|it| format!(" and {} ranks", it.count)),
    );
    let (steps, iterations) = (summary.steps as usize, summary.newton_iterations as usize);
    if summary.steady && steps == 0 {
        text += ": steady, not solved; the plots show the first guess";
    } else if summary.steady {
        text += &format!(": steady, {}", counted(iterations, "Newton iteration"));
    } else {
        text += &format!(": {}", counted(steps, "step"));
        text.extend(summary.method.map(|it| format!(" of {}", it.name())));
        text += &format!(" to time {}", summary.time);
        text.extend(summary.until.iter().map(|it| format!(", where {it}")));
        if iterations > 0 {
            text += &format!(
                ", {:.1} Newton iterations a step",
                iterations as f64 / steps as f64
            );
        }
    }
    let mut rows = Vec::new();
    for law in &summary.laws {
        let mut drift = format!("relative {} {:.1e}", law.kind.defect(), law.relative_drift);
        drift.extend(law.source.map(|source| format!(", source {source:.4e}")));
        drift.extend(summary.method.map(|_| format!(", kept {}", law.keeping())));
        rows.push((format!("law {}", law.name), drift));
    }
    for total in &summary.totals {
        rows.push((
            format!("total {}", total.name),
            format!("{:.6e}", total.value),
        ));
    }
    for field in &summary.fields {
        if let Some(error) = field.error {
            let error = format!("mean error {:.2e}, largest {:.2e}", error.l1, error.max);
            rows.push((format!("field {}", field.name), error));
        }
    }
    let widths = rows.iter().map(|(name, _)| name.chars().count());
    let width = widths.max().unwrap_or(0);
    for (name, value) in rows {
        text += &format!("\n  {name:width$}  {value}");
    }
    text + "\n"
}

/// Where the results that a reader wants first are.
pub fn files(summary: &Summary, out: &Path) -> String {
    let kinds = [
        ("Table", "final.csv"),
        ("Frames", "results.nc"),
        ("Maps", "maps.png"),
        ("Maps", "maps.pdf"),
        ("Plot", "profiles.png"),
        ("Plot", "profiles.pdf"),
        ("Totals", "totals.png"),
        ("Totals", "totals.pdf"),
        ("Report", "report.html"),
    ];
    let written = kinds
        .iter()
        .filter(|(_, name)| summary.files.iter().any(|file| file == name));
    written
        .map(|(kind, name)| format!("{:8} {}\n", format!("{kind}:"), out.join(name).display()))
        .collect()
}
