//! From a command line to a case, its model and its folder.

use std::path::{Path, PathBuf};

use anyhow::Result;
use conserva_engine::{Engine, Error, Repairs};
use conserva_run::{Case, Earlier, Entry, Model, SchemeModel};

use super::smhd::Smhd;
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
    pub fn job(&self, path: &Path, suffix: &str, engine: &Engine) -> Result<Job> {
        let mut case = Case::read(path)?;
        self.set
            .iter()
            .try_for_each(|assignment| case.apply(assignment, &model_keys()))?;
        let out = self
            .out
            .clone()
            .unwrap_or_else(|| Path::new("out").join(case.name() + suffix));
        Ok(Job {
            model: model(&case, engine)?,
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

fn model(case: &Case, engine: &Engine) -> Result<Box<dyn Model>> {
    match (case.get("model").is_set(), case.get("scheme").is_set()) {
        (true, false) => Ok(Box::new(case.get("model").choice(&[("smhd", Smhd)])?)),
        (false, true) => Ok(Box::new(scheme_model(case, engine)?)),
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
fn scheme_model(case: &Case, engine: &Engine) -> Result<SchemeModel> {
    case.check_keys(SchemeModel::KEYS)?;
    let name = case.get("scheme_name").optional(Entry::text)?;
    let file = engine.load(&case.get("scheme").path()?)?;
    let mut file = file.select(name)?.with_equations()?;
    if let Err(Error::SeveralSchemes { schemes, .. }) = file.single() {
        let names = schemes.join("`, `");
        let message = format!("the file holds `{names}`; choose one with `scheme_name`");
        return Err(case.get("scheme").error(message).into());
    }
    file.schemes[0]
        .claims
        .retain(|claim| claim.statement.is_law());
    let checked = engine.check(&file, Repairs::None)?;
    for outcome in checked.outcomes().filter(|outcome| !outcome.passes()) {
        output::warn(&format!(
            "the law `{}` is {}, so it is not monitored; `conserva check {}` says why",
            outcome.claim.name,
            outcome.verdict(),
            file.source.name()
        ));
    }
    let source = file.source.text().to_owned();
    Ok(SchemeModel::new(&checked.schemes[0], source))
}
