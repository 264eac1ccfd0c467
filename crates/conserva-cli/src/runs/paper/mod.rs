//! `conserva paper`: the formulas and the experiments of Kaptsov and Dorodnitsyn (2024).

mod figures;

use std::path::{Path, PathBuf};

use anyhow::{Result, bail};
use conserva_engine::{CheckedFile, Engine, Repairs, report};
use conserva_run::{Case, Earlier, Folder};
use conserva_syntax::{Colour, Source};
use conserva_verify::Decision;

use super::run;
use super::smhd::Smhd;
use crate::check;
use crate::output::{self, Status};

macro_rules! scheme_files {
    ($($name:literal: $subject:literal,)*) => {
        [$((concat!($name, ".scheme"), $subject, include_str!(concat!("../../../../conserva-smhd/schemes/paper/", $name, ".scheme")))),*]
    };
}

/// The name, the subject and the text of each file.
const SCHEMES: [(&str, &str, &str); 7] = scheme_files![
    "continuous": "the differential equation",
    "three_layer": "the three-layer scheme",
    "three_layer_parabolic": "its parabolic bottoms",
    "invariance": "its symmetries and order",
    "two_layer": "the two-layer scheme",
    "two_layer_invariance": "its symmetries and order",
    "misprints": "the misprints, corrected",
];

const CASE_FILE: &str = "dam_break.toml";
const VERDICTS: &str = "verdicts.txt";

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
    let earlier = if args.force {
        Earlier::Replace
    } else {
        Earlier::Keep
    };
    let figure_files =
        figures::STEMS.map(|stem| ["svg", "png"].map(|kind| format!("{stem}.{kind}")));
    let others = [VERDICTS, CASE_FILE, "schemes", "dam_break"];
    let results: Vec<&str> = others
        .into_iter()
        .chain(figure_files.iter().flatten().map(String::as_str))
        .collect();
    let folder = Folder::claim(&args.out, &results, earlier)?;
    let status = decide(engine, &folder)?;

    let text = include_str!("dam_break.toml");
    folder.write(CASE_FILE, text)?;
    let dam_break = folder.join("dam_break");
    let summary = conserva_run::run(
        &Case::parse(&folder.join(CASE_FILE), text)?,
        &Smhd,
        &dam_break,
        earlier,
        &(),
    )?;
    if let Some(message) = &summary.message {
        bail!("the dam break failed: {message}");
    }
    output::print(&format!("\nThe dam break, by {}", run::figures(&summary)))?;

    for (stem, figure) in figures::STEMS.iter().zip(figures::all()?) {
        folder.write_figure(stem, &figure)?;
    }
    let (verdicts, figures) = (folder.join(VERDICTS), folder.join("figure*.png"));
    output::print(&format!(
        "\nProofs:  {}\nFigures: {} and .svg\n{}",
        verdicts.display(),
        figures.display(),
        run::files(&summary, &dam_break)
    ))?;
    Ok(status)
}

/// Writes the scheme files and their verdicts, and prints a line for each file.
fn decide(engine: &Engine, folder: &Folder) -> Result<Status> {
    let schemes = Folder::claim(&folder.join("schemes"), &[], Earlier::Replace)?;
    let mut files = Vec::new();
    for (name, _, text) in SCHEMES {
        schemes.write(name, text)?;
        let name = Path::new("schemes").join(name).display().to_string();
        files.push(engine.parse(Source::new(name, text))?);
    }
    let files = engine.check_all(&files, Repairs::None)?;
    let reports = files
        .iter()
        .map(|file| report::verdicts(file, Colour::Plain));
    folder.write(VERDICTS, reports.collect::<Vec<_>>().join("\n"))?;
    let lines = SCHEMES.iter().zip(&files);
    let lines = lines
        .map(|((name, subject, _), file)| format!("  {name:28}  {subject:25}  {}\n", tally(file)));
    output::print(&format!(
        "The paper's laws, identities, symmetries and orders:\n{}",
        lines.collect::<String>()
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
