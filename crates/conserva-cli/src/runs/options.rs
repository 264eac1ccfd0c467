//! The options that every command with a case file has.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::Result;
use conserva_engine::Engine;
use conserva_run::{Case, Model, OverwritePolicy, Registry};
use conserva_smhd::Smhd;

use crate::output;

#[derive(clap::Args)]
pub struct Options {
    /// The folder for the results [default: one under out/, named after the case]
    #[arg(long, short, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Change a key of the case, such as grid.cells=200 or alpha2=0
    #[arg(long, value_name = "KEY=VALUE")]
    set: Vec<String>,
    /// Replace earlier results in that folder
    #[arg(long, short)]
    force: bool,
}

pub struct Job {
    pub case: Case,
    pub model: Arc<dyn Model>,
    pub out: PathBuf,
}

impl Options {
    /// `suffix` tells this command's default folder from those of the others.
    pub fn job(&self, path: &Path, suffix: &str, engine: &Engine) -> Result<Job> {
        let mut case = Case::read(path)?;
        let registry = Registry::default().with("smhd", Smhd);
        case.set_place_of_changes("on the command line");
        for assignment in &self.set {
            case.apply(assignment, &registry.keys())?;
        }
        let model = registry.model(&case, engine)?;
        for (law, verdict) in model.unproved_laws() {
            output::warn(&format!(
                "the law `{law}` is {verdict}, so it is not monitored; `conserva check {}` says why",
                case.get("scheme").path()?.display()
            ));
        }
        let default = Path::new("out").join(case.name() + suffix);
        let out = self.out.clone().unwrap_or(default);
        Ok(Job { case, model, out })
    }

    pub fn policy(&self) -> OverwritePolicy {
        match self.force {
            true => OverwritePolicy::Replace,
            false => OverwritePolicy::Refuse,
        }
    }
}
