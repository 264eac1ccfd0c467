//! Puts what a search has proved before the checker of certificates.

use std::collections::BTreeMap;
use std::slice;

use conserva_syntax::{Claim, Expr, Scheme, Source, Statement};
use conserva_verify::{CheckedScheme, Decision, FoundLaw, FoundSymmetries, Noether};

use crate::{CheckedFile, Engine, Error, Repairs};

pub(super) struct Certification<'a> {
    engine: &'a Engine,
    source: &'a Source,
    /// The names of the claims for which no certificate could be written.
    pub uncertified: Vec<String>,
}

fn claim_of(found: &FoundLaw) -> Claim {
    Claim {
        name: found.name.clone(),
        span: Default::default(),
        doc: String::new(),
        expectation: Default::default(),
        statement: Statement::Law(found.law.clone()),
    }
}

impl<'a> Certification<'a> {
    pub fn new(engine: &'a Engine, source: &'a Source) -> Self {
        Self {
            engine,
            source,
            uncertified: Vec::new(),
        }
    }

    /// Takes out the laws that the checker rejects, and gives their multipliers with the reasons.
    pub fn keep_laws(
        &mut self,
        scheme: &Scheme,
        laws: &mut Vec<FoundLaw>,
    ) -> Result<Vec<(Vec<Expr>, String)>, Error> {
        let mut rejections = self.rejections(scheme, laws.iter().map(claim_of).collect())?;
        let mut rejected = Vec::new();
        laws.retain(|law| {
            let reason = rejections.remove(&law.name);
            let is_kept = reason.is_none();
            rejected.extend(reason.map(|reason| (law.multipliers.clone(), reason)));
            is_kept
        });
        Ok(rejected)
    }

    /// Marks as unproved the symmetries and the laws that the checker rejects.
    pub fn keep_symmetries(
        &mut self,
        scheme: &Scheme,
        found: &mut FoundSymmetries,
    ) -> Result<(), Error> {
        let mut claims = Vec::new();
        for symmetry in &found.symmetries {
            claims.push(symmetry.claim.clone());
            if let Some(Noether::Law(law)) = &symmetry.noether {
                claims.push(claim_of(law));
            }
        }
        let mut rejections = self.rejections(scheme, claims)?;
        for mut symmetry in std::mem::take(&mut found.symmetries) {
            if let Some(Noether::Law(law)) = &symmetry.noether
                && let Some(reason) = rejections.remove(&law.name)
            {
                symmetry.noether = Some(Noether::Unproved(reason));
            }
            match rejections.remove(&symmetry.claim.name) {
                None => found.symmetries.push(symmetry),
                Some(reason) => found.unproved.push((Some(symmetry.claim), reason)),
            }
        }
        Ok(())
    }

    /// The names of those proved claims whose certificates the checker rejects, each with the reason.
    fn rejections(
        &mut self,
        scheme: &Scheme,
        claims: Vec<Claim>,
    ) -> Result<BTreeMap<String, String>, Error> {
        let proved = |claim: &Claim| Decision::Proved {
            law: match &claim.statement {
                Statement::Law(law) => Some(law.clone()),
                _ => None,
            },
            trivial: false,
        };
        let scheme = Scheme {
            claims,
            ..scheme.clone()
        };
        let mut file = CheckedFile {
            source: self.source.clone(),
            schemes: vec![CheckedScheme::new(scheme, proved)],
        };
        (self.engine).follow_up(slice::from_mut(&mut file), Repairs::None)?;
        let mut rejections = BTreeMap::new();
        for outcome in file.outcomes().filter(|it| it.certificate.is_none()) {
            let name = outcome.claim.name.clone();
            match outcome.decision {
                Decision::Proved { .. } => self.uncertified.push(name),
                Decision::Refuted { reason, .. } | Decision::Undecided { reason, .. } => {
                    rejections.insert(name, reason.clone());
                }
            }
        }
        Ok(rejections)
    }
}
