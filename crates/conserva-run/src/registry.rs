//! From a case to its model.

use std::sync::Arc;

use conserva_engine::Engine;
use conserva_solver::Ranks;

use crate::{Case, Model, Result, SchemeModel};

/// Whether a scheme file's laws are proved, and so monitored.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Laws {
    /// By the proofs that are saved beside the file, or else by the prover.
    Prove,
    /// They are left out.
    Skip,
}

/// The models that a case may name with the key `model`, in place of a `scheme`.
#[derive(Clone, Default)]
pub struct Registry(Vec<(&'static str, Arc<dyn Model>)>);

impl Registry {
    /// Adds a model under a name.
    #[must_use]
    pub fn with(mut self, name: &'static str, model: impl Model + 'static) -> Self {
        self.0.push((name, Arc::new(model)));
        self
    }

    /// The keys that any of its models, or that of a scheme, reads at the top level of a case.
    pub fn keys(&self) -> Vec<&str> {
        let own = self.0.iter().flat_map(|(_, model)| model.keys());
        own.chain(SchemeModel::KEYS).copied().collect()
    }

    /// The model that the case names, or that of its scheme file.
    pub fn model(&self, case: &Case, engine: &Engine, laws: Laws) -> Result<Arc<dyn Model>> {
        self.model_on(case, engine, laws, &Ranks::default())
    }

    /// Likewise on all of some ranks. The first alone reads the scheme and decides its laws.
    pub fn model_on(
        &self,
        case: &Case,
        engine: &Engine,
        laws: Laws,
        ranks: &Ranks,
    ) -> Result<Arc<dyn Model>> {
        let (name, scheme) = (case.get("model"), case.get("scheme"));
        let choices = Vec::from_iter(self.0.iter().map(|(name, model)| (*name, model)));
        match (name.is_set(), scheme.is_set()) {
            (true, false) => name.choice(&choices).cloned(),
            (false, true) => Ok(Arc::new(SchemeModel::shared(ranks, || {
                SchemeModel::load(case, engine, laws)
            })?)),
            (true, true) => Err(name.error("give either `model` or `scheme`")),
            (false, false) => {
                case.check_keys(&self.keys())?;
                let others = choices
                    .iter()
                    .map(|(name, _)| format!(" or `model = {name:?}`"));
                Err(case.error(format!(
                    "it needs `scheme = \"FILE.scheme\"`{}, above its first table",
                    others.collect::<String>()
                )))
            }
        }
    }
}
