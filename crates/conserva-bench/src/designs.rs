//! The time of each design problem, with the proofs and the analyses of its families.

use std::time::Instant;

use anyhow::{Result, ensure};
use conserva_engine::{AnalysisOptions, Engine};

use crate::compare::heading;
use crate::peers::in_package;

pub fn all() -> Result<()> {
    let engine = Engine::from_env()?.without_cache();
    heading("Designs", "File | Unknowns | Families | Seconds");
    let entries = in_package("../../tests/cases/design").read_dir()?;
    let mut paths = (entries.map(|it| Ok(it?.path()))).collect::<Result<Vec<_>>>()?;
    paths.retain(|path| path.extension().is_some_and(|it| it == "scheme"));
    paths.sort();
    for path in paths {
        let Ok(problem) = engine.load(&path)?.select_problem(None) else {
            continue;
        };
        let start = Instant::now();
        let mut designed = engine.design(&problem)?;
        engine.analyze_families(&mut designed, &AnalysisOptions::default())?;
        let seconds = start.elapsed().as_secs_f64();
        let stem = path.file_stem().unwrap_or_default().display();
        ensure!(
            designed.is_complete(),
            "the search in {stem} is not complete"
        );
        let (unknowns, families) = (designed.unknowns, designed.families.len());
        println!("| {stem} | {unknowns} | {families} | {seconds:.2} |");
    }
    Ok(())
}
