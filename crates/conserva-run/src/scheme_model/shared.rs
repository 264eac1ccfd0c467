//! Hands the first rank's model to the others, so that one rank proves and all monitor the same laws.

use conserva_solver::Ranks;
use conserva_syntax::Scheme;
use conserva_verify::Verdict;
use serde::Deserialize;

use super::SchemeModel;
use crate::{Error, Result, agree};

/// The scheme, its source, the found laws, and each unproved law with whether it is refuted.
type Parts = (Scheme, String, Vec<String>, Vec<(String, bool)>);

impl SchemeModel {
    /// Only the first rank calls `load`.
    pub(crate) fn shared(ranks: &Ranks, load: impl FnOnce() -> Result<Self>) -> Result<Self> {
        if !ranks.are_several() {
            return load();
        }
        let lost = |error| {
            Error::Argument(format!(
                "the scheme cannot be sent to the other ranks: {error}"
            ))
        };
        let encode = || serde_json::to_vec(&load()?.into_parts()).map_err(lost);
        let bytes = agree(ranks, (ranks.rank() == 0).then(encode).transpose())?;
        let bytes = ranks.broadcast(0, bytes.unwrap_or_default());
        let mut json = serde_json::Deserializer::from_slice(&bytes);
        json.disable_recursion_limit();
        Parts::deserialize(&mut json)
            .map(Self::from_parts)
            .map_err(lost)
    }

    fn into_parts(self) -> Parts {
        let unproved = self.unproved.into_iter();
        let unproved = unproved.map(|(law, verdict)| (law, verdict == Verdict::Refuted));
        (
            self.scheme,
            self.source,
            self.found_laws,
            unproved.collect(),
        )
    }

    fn from_parts((scheme, source, found_laws, unproved): Parts) -> Self {
        let verdict = |is_refuted| {
            if is_refuted {
                Verdict::Refuted
            } else {
                Verdict::Undecided
            }
        };
        Self {
            scheme,
            source,
            found_laws,
            unproved: unproved
                .into_iter()
                .map(|it| (it.0, verdict(it.1)))
                .collect(),
        }
    }
}
