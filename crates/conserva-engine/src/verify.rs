//! Verdicts from saved evidence, without the prover.

use std::path::{Path, PathBuf};

use conserva_syntax::{Claim, Scheme};
use conserva_verify::witness::confirm;
use conserva_verify::{CheckedScheme, Decision, Verdict};

use crate::proof_file::{Evidence, digest};
use crate::worker::fingerprint;
use crate::{
    CheckedFile, Engine, Error, HAS_PROVER, Notice, ProofFile, Repairs, SchemeFile, with_big_stack,
};

impl SchemeFile {
    /// A short name for its claims, which changes whenever their proofs must be renewed.
    pub fn proof_name(&self) -> PathBuf {
        let digests = String::from_iter(self.claims().map(|(scheme, claim)| digest(scheme, claim)));
        let first = self.claims().next().map_or("", |(scheme, _)| &scheme.name);
        format!("{first}-{}.proof", &fingerprint(&[&digests])[..8]).into()
    }

    pub(crate) fn claims(&self) -> impl Iterator<Item = (&Scheme, &Claim)> {
        (self.schemes.iter()).flat_map(|scheme| scheme.claims.iter().map(move |it| (scheme, it)))
    }
}

impl Engine {
    /// The verdicts that the evidence in `proofs` supports. A claim without a valid certificate or witness is undecided.
    pub fn verify(&self, file: &SchemeFile, proofs: &ProofFile) -> CheckedFile {
        if let [(line, fault), ..] = &proofs.damaged[..] {
            let damage = format!("line {line} of the proofs cannot be read: {fault}");
            (self.worker.notify)(Notice::Unfinished(damage));
        }
        self.judged(file, proofs, |_, evidence| without_check(evidence))
    }

    /// Like [`Self::check`], but from the proofs at `path` if they are there and current, which needs no prover.
    ///
    /// Laws pass the checker. On other claims no code depends, so one without a certificate keeps its saved verdict.
    pub fn check_saved(
        &self,
        file: &SchemeFile,
        path: &Path,
        repairs: Repairs,
    ) -> Result<CheckedFile, Error> {
        let is_absent = !path.exists();
        if is_absent && HAS_PROVER {
            return self.check(file, repairs);
        }
        let saved = match is_absent && file.claims().next().is_none() {
            true => Ok(self.verify(file, &ProofFile::default())),
            false => self.restored(file, path),
        };
        // The prover may do better than saved proofs that leave a law open, and it finds repairs.
        let is_final = |checked: &CheckedFile| {
            let mut laws = checked.outcomes().filter(|it| it.claim.statement.is_law());
            checked.verdict() == Verdict::Proved
                && laws.all(|it| it.verdict() != Verdict::Undecided)
        };
        match saved {
            Ok(checked) if !HAS_PROVER || is_final(&checked) => return Ok(checked),
            Ok(_) => {}
            Err(cause) if HAS_PROVER => (self.worker.notify)(Notice::Stale(path.to_owned(), cause)),
            Err(cause) => return Err(Error::Stale(path.to_owned(), cause)),
        }
        self.check(file, repairs)
    }

    /// The saved verdicts, or why they do not serve.
    fn restored(&self, file: &SchemeFile, path: &Path) -> Result<CheckedFile, String> {
        let proofs = match ProofFile::read(path, &self.limits().syntax) {
            Err(_) if !path.exists() => return Err("there is no such file".into()),
            proofs => proofs.map_err(|error| error.to_string())?,
        };
        for (scheme, claim) in file.claims() {
            let name = &claim.name;
            match proofs.entry(scheme, claim) {
                None => return Err(format!("they hold nothing for `{name}`")),
                Some(entry) if entry.digest == digest(scheme, claim) => {}
                Some(_) => return Err(format!("`{name}` or its scheme has changed")),
            }
        }
        let checked = self.judged(file, &proofs, |claim, evidence| match evidence {
            Evidence::ProvedOnly if !claim.statement.is_law() => Decision::Proved {
                law: None,
                trivial: false,
            },
            Evidence::RefutedOnly(reason) if !claim.statement.is_law() => Decision::Refuted {
                reason: reason.clone(),
                witness: None,
                remainder: None,
            },
            _ => without_check(evidence),
        });
        for outcome in checked.outcomes() {
            let evidence = proofs.entry(outcome.scheme, outcome.claim);
            if let Decision::Undecided { reason, .. } = outcome.decision
                && let Some(Evidence::Certificate(_) | Evidence::Witness(_)) =
                    evidence.map(|it| &it.evidence)
            {
                return Err(format!("for `{}`, {reason}", outcome.claim.name));
            }
        }
        Ok(checked)
    }

    /// Checks each certificate and witness, and leaves any other evidence to `otherwise`.
    fn judged(
        &self,
        file: &SchemeFile,
        proofs: &ProofFile,
        otherwise: impl Fn(&Claim, &Evidence) -> Decision + Sync,
    ) -> CheckedFile {
        let budget = self.limits().budget;
        let judge = |scheme: &Scheme| {
            let evidence = |claim: &Claim| proofs.entry(scheme, claim).map(|it| &it.evidence);
            let mut checked = CheckedScheme::new(scheme.clone(), |claim| match evidence(claim) {
                None => undecided("the proofs hold nothing for it".into()),
                Some(Evidence::Witness(values)) => {
                    confirm(scheme, &claim.statement, values, budget)
                        .unwrap_or_else(|| undecided("its witness was not confirmed".into()))
                }
                Some(evidence) => otherwise(claim, evidence),
            });
            for (index, claim) in scheme.claims.iter().enumerate() {
                if let Some(Evidence::Certificate(certificate)) = evidence(claim) {
                    checked.certify(index, certificate.clone(), budget);
                }
            }
            checked
        };
        CheckedFile {
            source: file.source.clone(),
            schemes: with_big_stack(|| file.schemes.iter().map(judge).collect()),
        }
    }
}

fn without_check(evidence: &Evidence) -> Decision {
    undecided(match evidence {
        Evidence::Undecided(reason) => format!("the prover left it undecided: {reason}"),
        Evidence::RefutedOnly(_) => "the prover refuted it, but without a witness to check".into(),
        _ => "the prover proved it, but without a certificate to check".into(),
    })
}

fn undecided(reason: String) -> Decision {
    Decision::Undecided { reason, hint: None }
}
