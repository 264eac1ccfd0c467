//! `conserva sweep`: one case over many values of its keys.

use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};

use anyhow::{Result, bail};
use conserva_engine::Engine;
use conserva_run::{OverwritePolicy, Shard, Sweep, SweepOptions, SweepStatus, Variation};

use super::options::{Job, Options};
use super::terminal::Terminal;
use crate::output::{self, Status, counted};

const EXAMPLES: &str = "Examples:
  conserva sweep case.toml --over alpha2=0:2:9 --over grid.cells=100,200

On a cluster, each task runs one share, and the results are merged afterwards:
  conserva sweep case.toml --over alpha2=0:2:64 --out scan --resume --share $SLURM_ARRAY_TASK_ID/8
  parallel conserva sweep case.toml --over alpha2=0:2:64 --out scan --jobs 1 --share {}/8 ::: $(seq 8)
  conserva sweep --merge scan";

/// The most unfinished runs, and the most warnings, that are listed.
const MOST_LISTED: usize = 10;

/// Run a case for every combination of some values, on all cores or as tasks of a cluster
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// The .toml case file
    #[arg(required_unless_present = "merge")]
    case: Option<PathBuf>,
    /// A key and its values: KEY=a,b,c or KEY=first:last:count
    #[arg(long, value_name = "KEY=VALUES", required_unless_present = "merge")]
    over: Vec<Variation>,
    #[command(flatten)]
    options: Options,
    /// Skip the runs that have finished, and start or continue the others
    #[arg(long, conflicts_with = "force")]
    resume: bool,
    /// Do only the I-th of N shares of the runs, counted from 1
    #[arg(long, value_name = "I/N")]
    share: Option<Shard>,
    /// The number of runs at a time [default: one for each core]
    #[arg(long, short, value_name = "N")]
    jobs: Option<NonZeroUsize>,
    /// Run nothing, and gather the results in this folder into sweep.csv
    #[arg(long, value_name = "DIR", exclusive = true)]
    merge: Option<PathBuf>,
}

pub fn execute(args: &Args, engine: &Engine) -> Result<Status> {
    let path = match (&args.merge, &args.case) {
        (Some(out), _) => return merge(&Sweep::read(out)?, out),
        (None, Some(path)) => path,
        (None, None) => bail!("give a case file, or --merge"),
    };
    let Job { case, model, out } = args.options.job(path, "-sweep", engine, |case, model| {
        Sweep::new(case, model, args.over.clone())?.check(case, model)
    })?;
    let sweep = Sweep::new(&case, &*model, args.over.clone())?;
    let jobs = args.jobs.or(std::thread::available_parallelism().ok());
    let resume = args.resume.then_some(OverwritePolicy::Resume);
    let options = SweepOptions {
        shard: args.share.unwrap_or(Shard::ALL),
        jobs: jobs.map_or(1, NonZeroUsize::get),
        policy: resume.unwrap_or(args.options.policy()),
    };
    sweep.run(&case, &*model, options, &out, &Terminal::new("runs")?)?;
    let Some(shard) = args.share else {
        return merge(&sweep, &out);
    };
    let status = sweep.status(shard, &out);
    let exit = show_warnings(&status);
    if !status.unfinished.is_empty() {
        let runs = counted(status.unfinished.len(), "run");
        output::warn(&format!("{runs} of this share did not finish"));
    }
    output::print(&format!(
        "When every share is done: conserva sweep --merge {}\n",
        out.display()
    ))?;
    Ok(exit)
}

/// Prints the runs' warnings, and gives the status with which the command ends.
fn show_warnings(status: &SweepStatus) -> Status {
    for (run, warning) in status.warnings.iter().take(MOST_LISTED) {
        output::warn(&format!("{run}: {warning}"));
    }
    if let more @ 1.. = status.warnings.len().saturating_sub(MOST_LISTED) {
        output::warn(&format!("the runs' summaries hold {more} more"));
    }
    match status.unfinished.len() {
        0 => Status::Success,
        _ => Status::Failed,
    }
}

fn merge(sweep: &Sweep, out: &Path) -> Result<Status> {
    let status = sweep.merge(out)?;
    for (run, reason) in status.unfinished.iter().take(MOST_LISTED) {
        output::warn(&format!("{run}: {reason}"));
    }
    let exit = show_warnings(&status);
    let finished = sweep.runs() - status.unfinished.len();
    output::print(&format!(
        "{finished} of {} finished.\nTable: {}\nTo draw it: conserva plot {}\n",
        counted(sweep.runs(), "run"),
        out.join(Sweep::TABLE).display(),
        out.display()
    ))?;
    Ok(exit)
}
