//! `conserva converge`: observed orders of accuracy.

use std::path::PathBuf;

use anyhow::Result;
use conserva_engine::Engine;
use conserva_run::{Convergence, Norms, Refinement};

use super::options::{Job, Options};
use super::terminal::Terminal;
use crate::output::{self, Status};

const EXAMPLES: &str = "Examples:
  conserva converge case.toml
  conserva converge case.toml --levels 3 --time-factor 4    keep tau/h^2 fixed
  conserva converge case.toml --space-factor 1              refine the time step alone";

/// Refine a case's grid, and show its errors and observed orders
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// The .toml case file, whose grid is the coarsest
    case: PathBuf,
    #[command(flatten)]
    options: Options,
    /// The number of grids
    #[arg(long, default_value_t = 4, value_name = "N", value_parser = clap::value_parser!(u32).range(2..=20))]
    levels: u32,
    /// The factor on the number of cells from one grid to the next
    #[arg(long, default_value_t = 2, value_name = "N")]
    space_factor: u32,
    /// The factor on the number of steps from one grid to the next
    #[arg(long, default_value_t = 2, value_name = "N")]
    time_factor: u32,
}

pub fn execute(args: &Args, engine: &Engine) -> Result<Status> {
    let Job { case, model, out } =
        args.options
            .job(&args.case, "-convergence", engine, super::run::set_up)?;
    let refinement = Refinement {
        levels: args.levels,
        space: args.space_factor,
        time: args.time_factor,
    };
    let study = conserva_run::converge(
        &case,
        &*model,
        refinement,
        &out,
        args.options.policy(),
        &Terminal::new("steps")?,
    )?;
    let tables: String = study.fields.iter().map(table).collect();
    let mut text = format!(
        "{tables}The orders refer to the step {}.\n",
        study.refined_step
    );
    text += &format!(
        "Table: {} and .tex\n",
        out.join("convergence.csv").display()
    );
    if let Some(plot) = study.figures.last() {
        text += &format!("Plot:  {}\n", out.join(plot).display());
    }
    output::print(&text)?;
    for (grid, warning) in &study.warnings {
        output::warn(&format!("{grid}: {warning}"));
    }
    Ok(Status::Success)
}

fn table(study: &Convergence) -> String {
    let reference = if study.against_exact {
        "the exact solution"
    } else {
        "the next finer grid"
    };
    let mut text = format!("{} against {reference}\n", study.field);
    text += "    cells       step  mean error  order   rms error  order   max error  order\n";
    for level in &study.levels {
        let mut line = format!("{:>9} {:>10.3e}", level.cells, level.step);
        let all = |norms: Norms| [norms.l1, norms.l2, norms.max];
        let orders = level.order.map_or([f64::NAN; 3], all);
        for (error, order) in all(level.error).into_iter().zip(orders) {
            let order = order.is_finite().then(|| format!("{order:.2}"));
            line += &format!(" {error:>11.3e} {:>6}", order.unwrap_or_default());
        }
        text += &format!("{}\n", line.trim_end());
    }
    text + "\n"
}
