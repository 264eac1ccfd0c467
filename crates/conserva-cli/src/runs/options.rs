//! The options that every command with a case file has.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::Result;
use conserva_engine::Engine;
use conserva_engine::Error::Stale;
use conserva_run::{Case, Error, Laws, Model, OverwritePolicy, Registry, agree};
use conserva_smhd::Smhd;
use conserva_solver::Ranks;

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
        self.job_on(path, suffix, (engine, &Ranks::default()), check)
    }

    /// Likewise on all of some ranks, of which the first proves and warns.
    pub fn job_on(
        &self,
        path: &Path,
        suffix: &str,
        (engine, ranks): (&Engine, &Ranks),
        check: impl FnOnce(&Case, &dyn Model) -> Result<(), Error>,
    ) -> Result<Job> {
        let registry = Registry::default().with("smhd", Smhd);
        let case = Case::read(path).and_then(|mut case| {
            case.set_place_of_changes("on the command line");
            for assignment in &self.set {
                case.apply(assignment, &registry.keys())?;
            }
            Ok(case)
        });
        let case = agree(ranks, case)?;
        let mut model = registry.model_on(&case, engine, Laws::Skip, ranks)?;
        if !self.no_proofs && case.get("scheme").is_set() {
            check(&case, &*model)?;
            let proved = registry.model_on(&case, engine, Laws::Prove, ranks);
            let is_stale = matches!(proved, Err(Error::Engine(Stale(..))));
            match (ranks.any(is_stale), proved) {
                (true, Err(stale)) if is_stale => {
                    output::warn(&format!("no law is monitored, since {stale}; {RENEWAL}"));
                }
                (true, _) => {}
                (false, proved) => model = proved?,
            }
        }
        for (law, verdict) in model.unproved_laws().iter().filter(|_| ranks.rank() == 0) {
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
