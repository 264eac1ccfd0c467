//! The formulas and the experiments of Kaptsov and Dorodnitsyn (2024).

mod experiments;
mod figures;

use std::path::Path;

use conserva_engine::{CheckedFile, Engine, Repairs, report};
use conserva_run::{Case, FigureFormat, Folder, OverwritePolicy, Result, ResultsFolder, Summary};
use conserva_syntax::{Colour, Source};

use self::figures::FIGURES;
use crate::Smhd;

/// A file of the paper's schemes and claims.
#[derive(Clone, Copy, Debug)]
pub struct PaperFile {
    /// The file's name.
    pub name: &'static str,
    /// What its claims are about.
    pub subject: &'static str,
    /// Its text.
    pub text: &'static str,
}

macro_rules! scheme_files {
    ($($name:literal: $subject:literal,)*) => {
        [$(PaperFile {
            name: concat!($name, ".scheme"),
            subject: $subject,
            text: include_str!(concat!("../../schemes/paper/", $name, ".scheme")),
        }),*]
    };
}

/// The schemes as the paper states them. Those in [`crate::schemes`] add the pseudo-viscosity and the work that it does.
pub const SCHEMES: [PaperFile; 8] = scheme_files![
    "continuous": "the differential equation",
    "three_layer": "the three-layer scheme",
    "three_layer_parabolic": "its parabolic bottoms",
    "invariance": "its symmetries and order",
    "two_layer": "the two-layer scheme",
    "two_layer_invariance": "its symmetries and order",
    "linearisation": "its Newton iteration",
    "misprints": "the misprints, corrected",
];

/// The file of the verdicts.
pub const VERDICTS: &str = "verdicts.txt";
/// The folder of the dam break's results.
pub const DAM_BREAK: &str = "dam_break";
const CASE: &str = "dam_break.toml";

/// Checks the [`SCHEMES`], runs the dam break and draws the figures, all into the folder `out`. Each figure comes
/// with its numbers and its case file.
///
/// Returns the verdicts of each file, and the summary of the dam break.
pub fn reproduce(
    engine: &Engine,
    out: &Path,
    policy: OverwritePolicy,
) -> Result<(Vec<CheckedFile>, Summary)> {
    let mut results = Vec::from([VERDICTS, CASE, "schemes", DAM_BREAK].map(str::to_owned));
    for (experiment, _) in &FIGURES {
        results.extend(FigureFormat::ALL.map(|format| format.file(experiment.stem)));
        results.push(experiment.file());
    }
    let folder = Folder::open(out, &results, policy)?;

    let schemes = Folder::open(&folder.join("schemes"), &[], policy)?;
    let mut files = Vec::new();
    for PaperFile { name, text, .. } in SCHEMES {
        schemes.write(name, text)?;
        let name = Path::new("schemes").join(name).display().to_string();
        files.push(engine.parse(Source::new(name, text))?);
    }
    let files = engine.check_all(&files, Repairs::None)?;
    let reports = files
        .iter()
        .map(|file| report::verdicts(file, Colour::Plain));
    folder.write(VERDICTS, reports.collect::<Vec<_>>().join("\n"))?;

    let text = include_str!("dam_break.toml");
    folder.write(CASE, text)?;
    let case = Case::parse(&folder.join(CASE), text)?;
    let (mut results, mut run) =
        ResultsFolder::open(&case, &Smhd, &folder.join(DAM_BREAK), policy)?;
    let summary = run.advance(&mut [&mut results])?;
    summary.ensure_finished()?;

    for (experiment, draw) in &FIGURES {
        folder.write(&experiment.file(), experiment.case())?;
        folder.write_figure(experiment.stem, &draw(experiment)?, &FigureFormat::ALL)?;
    }
    Ok((files, summary))
}
