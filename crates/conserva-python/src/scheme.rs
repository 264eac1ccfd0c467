//! The engine's operations on one scheme. Each gives its result as JSON.

use std::path::PathBuf;
use std::slice;

use conserva_engine::{
    AnalysisOptions, Engine, Error, Multipliers, ProofFile, Repairs, SchemeFile, Source, report,
};
use conserva_verify::Family;
use pyo3::prelude::*;
use serde_json::Value;

use crate::error::{Failure, ProverError, Result};
use crate::host::{Monitor, Task, once};
use crate::results;

/// The name of a source, its text, and the name of the scheme in it.
type Chosen = (String, String, Option<String>);

/// Fields with their backgrounds, and constants with their values.
type Linearisation = (Vec<(String, String)>, Vec<(String, f64)>);

fn with_scheme(
    monitor: &Monitor<'_>,
    (file, text, name): Chosen,
    work: impl FnOnce(&Engine, SchemeFile, &Task) -> Result<Value> + Send + 'static,
) -> PyResult<String> {
    once(monitor, move |task| {
        let (engine, name) = (task.engine()?, name.as_deref());
        let file = engine.parse(Source::new(file, &text))?;
        let file = match file.clone().select(name) {
            // Only unknowns make a parsed file invalid here.
            Err(Error::Invalid(_)) => file.select_problem(name)?,
            Ok(file) if file.schemes.len() > 1 => file.clone().with_equations().unwrap_or(file),
            file => file?,
        };
        if file.schemes.is_empty() {
            let name = file.source.name();
            return Err(Failure::input(format!("there is no scheme in {name}")));
        }
        file.single()?;
        Ok(work(&engine, file, task)?.to_string())
    })
}

/// The text of a file.
#[pyfunction]
pub fn read(monitor: &Monitor<'_>, path: PathBuf) -> PyResult<String> {
    once(monitor, move |task| {
        Ok(task.engine()?.load(&path)?.source.text().to_owned())
    })
}

#[pyfunction]
pub fn describe(monitor: &Monitor<'_>, scheme: Chosen) -> PyResult<String> {
    with_scheme(monitor, scheme, |_, file, _| {
        Ok(results::scheme(file.single()?))
    })
}

#[pyfunction]
pub fn check(
    monitor: &Monitor<'_>,
    scheme: Chosen,
    repairs: bool,
    certify: Option<PathBuf>,
) -> PyResult<String> {
    with_scheme(monitor, scheme, move |engine, file, task| {
        let repairs = if repairs { Repairs::All } else { Repairs::None };
        let checked = engine.check(&file, repairs)?;
        if let Some(path) = certify {
            ProofFile::of(slice::from_ref(&checked)).write(&path)?;
        }
        (checked.outcomes().filter_map(report::warning)).for_each(|it| task.warn(it));
        Ok(results::verdicts(&checked))
    })
}

#[pyfunction]
pub fn verify(monitor: &Monitor<'_>, scheme: Chosen, proofs: PathBuf) -> PyResult<String> {
    with_scheme(monitor, scheme, move |engine, file, _| {
        let proofs = ProofFile::read(&proofs, &engine.limits().syntax)?;
        Ok(results::verdicts(
            &engine.verify(&file.select(None)?, &proofs),
        ))
    })
}

/// Without a basis it searches the family with that stencil and those degrees.
#[pyfunction]
pub fn find(
    monitor: &Monitor<'_>,
    scheme: Chosen,
    basis: Option<Vec<String>>,
    stencil: Option<Vec<(i32, i32)>>,
    degree: Option<u32>,
    coordinate_degree: Option<u32>,
) -> PyResult<String> {
    let multipliers = match basis {
        Some(basis) => {
            Multipliers::Basis(basis.iter().map(|it| Source::new("basis", it)).collect())
        }
        None => Multipliers::Family(Family {
            stencil,
            degree,
            coordinate_degree,
        }),
    };
    with_scheme(monitor, scheme, move |engine, file, _| {
        Ok(results::found_laws(&engine.find(&file, &multipliers)?))
    })
}

#[pyfunction]
pub fn find_symmetries(monitor: &Monitor<'_>, scheme: Chosen, degree: u32) -> PyResult<String> {
    with_scheme(monitor, scheme, move |engine, file, _| {
        Ok(results::symmetries(&engine.find_symmetries(&file, degree)?))
    })
}

#[pyfunction]
pub fn design(monitor: &Monitor<'_>, scheme: Chosen) -> PyResult<String> {
    with_scheme(monitor, scheme, move |engine, file, _| {
        Ok(results::designed(
            &engine.design(&file.select_problem(None)?)?,
        ))
    })
}

#[pyfunction]
pub fn analyze(
    monitor: &Monitor<'_>,
    scheme: Chosen,
    linearisation: Linearisation,
    draws_region: bool,
) -> PyResult<String> {
    let (about, values) = linearisation;
    let background = |(field, text): (String, String)| (field, Source::new("about", &text));
    let options = AnalysisOptions {
        about: about.into_iter().map(background).collect(),
        values,
        draws_region,
    };
    with_scheme(monitor, scheme, move |engine, file, _| {
        let analyses = engine.analyze(&file, &options)?;
        match analyses.given_up.first() {
            Some((name, reason)) => Err(Failure(ProverError::new_err(format!(
                "the analysis of `{name}` was given up: {reason}"
            )))),
            None => Ok(results::analysis(&analyses)),
        }
    })
}
