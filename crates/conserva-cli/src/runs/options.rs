//! The options that every command with a case file has.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::Result;
use conserva_engine::Engine;
use conserva_engine::Error::Stale;
use conserva_run::{Case, Error, Laws, Model, OverwritePolicy, Registry};
use conserva_smhd::Smhd;

use crate::output::{self, RENEWAL};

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
    /// Prove and monitor none of a scheme file's laws
    #[arg(long)]
    no_proofs: bool,
}

pub struct Job {
    pub case: Case,
    pub model: Arc<dyn Model>,
    pub out: PathBuf,
}

impl Options {
    /// `suffix` tells this command's default folder from those of the others. `check` looks for mistakes in the case
    /// before anything is proved.
    pub fn job(
        &self,
        path: &Path,
        suffix: &str,
        engine: &Engine,
        check: impl FnOnce(&Case, &dyn Model) -> Result<(), Error>,
    ) -> Result<Job> {
        let mut case = Case::read(path)?;
        let registry = Registry::default().with("smhd", Smhd);
        case.set_place_of_changes("on the command line");
        for assignment in &self.set {
            case.apply(assignment, &registry.keys())?;
        }
        let mut model = registry.model(&case, engine, Laws::Skip)?;
        if !self.no_proofs && case.get("scheme").is_set() {
            check(&case, &*model)?;
            match registry.model(&case, engine, Laws::Prove) {
                Err(Error::Engine(stale @ Stale(..))) => {
                    output::warn(&format!("no law is monitored, since {stale}; {RENEWAL}"));
                }
                proved => model = proved?,
            }
        }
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
        policy(self.force)
    }
}

/// What the flag `--force` asks for.
pub fn policy(force: bool) -> OverwritePolicy {
    match force {
        true => OverwritePolicy::Replace,
        false => OverwritePolicy::Refuse,
    }
}
