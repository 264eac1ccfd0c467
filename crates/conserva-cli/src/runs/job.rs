//! From a command line to a case, its model and its folder.

use std::path::{Path, PathBuf};

use anyhow::Result;
use conserva_engine::Repairs;
use conserva_run::{Case, Earlier, Entry, Model, SchemeModel};
use conserva_syntax::Statement;
use conserva_verify::Decision;

use super::smhd::Smhd;
use crate::Driver;
use crate::output;

/// The options that every command with a case file has.
#[derive(clap::Args)]
pub struct Options {
    /// The folder for the results [default: one under out/, named after the case]
    #[arg(long, short, value_name = "DIR")]
    pub out: Option<PathBuf>,
    /// Change a key of the case, such as grid.cells=200 or alpha2=0
    #[arg(long, value_name = "KEY=VALUE")]
    set: Vec<String>,
    /// Replace earlier results in that folder
    #[arg(long, short)]
    force: bool,
}

pub struct Job {
    pub case: Case,
    pub model: Box<dyn Model>,
    pub out: PathBuf,
}

impl Options {
    /// `suffix` tells this command's default folder from those of the others.
    pub fn job(&self, path: &Path, suffix: &str, driver: &Driver) -> Result<Job> {
        let mut case = Case::read(path)?;
        self.set
            .iter()
            .try_for_each(|assignment| case.apply(assignment, &model_keys()))?;
        let out = self
            .out
            .clone()
            .unwrap_or_else(|| Path::new("out").join(case.name() + suffix));
        Ok(Job {
            model: model(&case, driver)?,
            case,
            out,
        })
    }

    pub fn earlier(&self, resume: bool) -> Earlier {
        match (resume, self.force) {
            (true, _) => Earlier::Resume,
            (false, true) => Earlier::Replace,
            (false, false) => Earlier::Keep,
        }
    }
}

/// The top-level keys of either kind of case.
fn model_keys() -> Vec<&'static str> {
    [Smhd.keys(), SchemeModel::KEYS].concat()
}

fn model(case: &Case, driver: &Driver) -> Result<Box<dyn Model>> {
    match (case.get("model").is_set(), case.get("scheme").is_set()) {
        (true, false) => Ok(Box::new(case.get("model").choice(&[("smhd", Smhd)])?)),
        (false, true) => Ok(Box::new(scheme_model(case, driver)?)),
        (true, true) => Err(case
            .get("model")
            .error("give either `model` or `scheme`")
            .into()),
        (false, false) => {
            case.check_keys(&model_keys())?;
            Err(case.error("it needs `scheme = \"FILE.scheme\"` or `model = \"smhd\"`, above its first table").into())
        }
    }
}

/// Reads the case's scheme and proves its laws. One that is not proved gets a warning, and is not monitored.
fn scheme_model(case: &Case, driver: &Driver) -> Result<SchemeModel> {
    case.check_keys(SchemeModel::KEYS)?;
    let name = case.get("scheme_name").optional(Entry::text)?;
    let mut loaded = driver
        .load(&case.get("scheme").path()?, name)?
        .with_equations()?;
    let [scheme] = &mut loaded.schemes[..] else {
        let names: Vec<_> = loaded
            .schemes
            .iter()
            .map(|scheme| format!("`{}`", scheme.name))
            .collect();
        return Err(case
            .get("scheme")
            .error(format!(
                "the file holds {}; choose one with `scheme_name`",
                names.join(", ")
            ))
            .into());
    };
    scheme.claims.retain(|claim| {
        matches!(
            claim.statement,
            Statement::Law(_) | Statement::LawOnSolutions(_) | Statement::LawOfMultipliers(_)
        )
    });
    let outcomes = driver.decide_all(std::slice::from_ref(&loaded), Repairs::None)?;
    let scheme = loaded.schemes.remove(0);
    let mut laws = Vec::new();
    for (claim, outcome) in scheme
        .claims
        .iter()
        .zip(outcomes.into_iter().flatten().flatten())
    {
        match outcome.decision {
            Decision::Proved { law, .. } => laws.extend(law.map(|law| (claim.name.clone(), law))),
            _ if outcome.passes(claim) => {}
            _ => output::warn(&format!(
                "the law `{}` is {}, so it is not monitored; `conserva check {}` says why",
                claim.name,
                outcome.verdict(),
                loaded.source.name()
            )),
        }
    }
    Ok(SchemeModel::new(
        scheme,
        loaded.source.text().to_owned(),
        laws,
    ))
}
