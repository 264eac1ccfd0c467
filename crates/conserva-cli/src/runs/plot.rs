//! `conserva plot`: one figure from the folders of runs or sweeps.

use std::path::PathBuf;

use anyhow::Result;
use conserva_run::{Plot, save_figure};

use super::options::policy;
use crate::output::{self, Status};

const EXAMPLES: &str = "Examples:
  conserva plot out/coarse out/fine --show u --out u.pdf     overlay two runs
  conserva plot out/wave --time 0 --time 0.5 --time 1        one run at three times
  conserva plot scan/run-* --show energy_drift               a law over time, for each run of a sweep
  conserva plot scan --show u_max --against kappa            a sweep against its parameter
  conserva plot out/wave --width 86 --title '' --label u=depth --unit u=m";

/// The most warnings that are listed.
const MOST_LISTED: usize = 10;

/// Overlay runs, or draw a sweep against its parameter
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// The results of runs, or of sweeps
    #[arg(required = true, value_name = "DIR")]
    folders: Vec<PathBuf>,
    /// A .pdf, .svg or .png file for the figure, or a .csv file for its numbers; may be repeated
    #[arg(long, short, value_name = "FILE", default_value = "plot.pdf")]
    out: Vec<PathBuf>,
    /// Replace those files
    #[arg(long, short)]
    force: bool,
    /// A panel of fields, or of columns of laws.csv or sweep.csv; may be repeated [default: the fields]
    #[arg(long, value_name = "NAME,...")]
    show: Vec<String>,
    /// The horizontal axis: a name for each space axis, or a key of the sweep
    #[arg(long, value_name = "NAME,...", value_delimiter = ',')]
    against: Vec<String>,
    /// The time of a frame; may be repeated [default: the last]
    #[arg(long, value_name = "T", allow_negative_numbers = true)]
    time: Vec<f64>,
    /// In a box, fix a coordinate of the curves; may be repeated [default: the middle]
    #[arg(long, value_name = "AXIS=X", value_parser = coordinate)]
    through: Vec<(String, f64)>,
    /// The name of a folder in the legend; give one for each [default: what sets their cases apart]
    #[arg(long, value_name = "TEXT", help_heading = "Looks")]
    legend: Vec<String>,
    /// The label of a name, in place of the case's
    #[arg(long, value_name = "NAME=TEXT", value_parser = named, help_heading = "Looks")]
    label: Vec<(String, String)>,
    /// The unit of a name, in place of the case's
    #[arg(long, value_name = "NAME=TEXT", value_parser = named, help_heading = "Looks")]
    unit: Vec<(String, String)>,
    /// The title, or '' for none
    #[arg(long, value_name = "TEXT", help_heading = "Looks")]
    title: Option<String>,
    /// Make the horizontal axis logarithmic
    #[arg(long, help_heading = "Looks")]
    log_x: bool,
    /// Make the vertical axis logarithmic
    #[arg(long, help_heading = "Looks")]
    log_y: bool,
    /// The width on paper, in millimetres [default: 175 for one column of panels]
    #[arg(long, value_name = "MM", help_heading = "Looks")]
    width: Option<f64>,
}

fn named(text: &str) -> Result<(String, String), &'static str> {
    let (name, value) = text
        .split_once('=')
        .ok_or("it needs a name and `=` before it")?;
    Ok((name.trim().to_owned(), value.trim().to_owned()))
}

fn coordinate(text: &str) -> Result<(String, f64), &'static str> {
    let (axis, position) = named(text)?;
    Ok((
        axis,
        position.parse().or(Err("the position must be a number"))?,
    ))
}

pub fn execute(args: Args) -> Result<Status> {
    let names = |list: &String| list.split(',').map(|name| name.trim().to_owned()).collect();
    let plot = Plot {
        folders: args.folders,
        show: args.show.iter().map(names).collect(),
        against: args.against,
        times: args.time,
        through: args.through,
        legends: args.legend,
        labels: args.label,
        units: args.unit,
        title: args.title,
        log_x: args.log_x,
        log_y: args.log_y,
        width: args.width,
    };
    let drawing = plot.draw()?;
    save_figure(&drawing.figure, &args.out, policy(args.force))?;
    drawing
        .warnings
        .iter()
        .take(MOST_LISTED)
        .for_each(|it| output::warn(it));
    if let more @ 1.. = drawing.warnings.len().saturating_sub(MOST_LISTED) {
        output::warn(&format!("and {more} more"));
    }
    let files = args
        .out
        .iter()
        .map(|path| format!("Wrote {}\n", path.display()));
    output::print(&String::from_iter(files))?;
    Ok(Status::Success)
}
