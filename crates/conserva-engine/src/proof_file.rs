//! The file that holds the certificates and witnesses of some schemes, one line of JSON for each claim.

use std::path::Path;

use conserva_syntax::{Claim, Limits, Scheme, Source};
use conserva_verify::certificate::Certificate;
use conserva_verify::witness::Values;
use conserva_verify::{Decision, Outcome};
use serde::{Deserialize, Serialize};

use crate::save::existing;
use crate::worker::fingerprint;
use crate::{CheckedFile, Error, save};

const FORMAT: &str = "conserva proofs";
const VERSION: u32 = 1;

/// The evidence for some claims. Nothing in it is believed before it is checked.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct ProofFile {
    entries: Vec<Entry>,
    /// The number and the fault of each line that could not be read.
    pub(crate) damaged: Vec<(usize, String)>,
}

#[derive(Serialize, Deserialize)]
struct Header {
    format: String,
    version: u32,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Entry {
    scheme: String,
    claim: String,
    /// The [`digest`] of the claim when it was decided.
    pub digest: String,
    pub evidence: Evidence,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Evidence {
    Certificate(Certificate),
    Witness(Values),
    /// The prover proved it, but wrote no certificate.
    ProvedOnly,
    /// The prover refuted it for this reason, which is no witness.
    RefutedOnly(String),
    /// The prover left it undecided for this reason.
    Undecided(String),
}

impl ProofFile {
    /// The evidence for every claim of the files.
    pub fn of(files: &[CheckedFile]) -> Self {
        let entry = |outcome: Outcome| Entry {
            scheme: outcome.scheme.name.clone(),
            claim: outcome.claim.name.clone(),
            digest: digest(outcome.scheme, outcome.claim),
            evidence: match (outcome.decision, outcome.certificate) {
                (_, Some(certificate)) => Evidence::Certificate(certificate.clone()),
                (Decision::Proved { .. }, None) => Evidence::ProvedOnly,
                (Decision::Undecided { reason, .. }, _) => Evidence::Undecided(reason.clone()),
                (
                    Decision::Refuted {
                        witness, reason, ..
                    },
                    _,
                ) => match witness {
                    Some(witness) => Evidence::Witness(Values::of(outcome.scheme, witness)),
                    None => Evidence::RefutedOnly(reason.clone()),
                },
            },
        };
        Self {
            entries: Vec::from_iter(files.iter().flat_map(CheckedFile::outcomes).map(entry)),
            damaged: Vec::new(),
        }
    }

    /// Reads a file. A damaged line costs only its own claim.
    pub fn read(path: &Path, limits: &Limits) -> Result<Self, Error> {
        let source = Source::read(path, limits);
        Self::parse(&source.map_err(|cause| Error::Read(path.to_owned(), cause))?)
    }

    /// Like [`Self::read`], for text that is already in memory.
    pub fn parse(source: &Source) -> Result<Self, Error> {
        let mut lines = (1..).zip(source.text().lines());
        let mut lines = lines.by_ref().filter(|(_, line)| !line.trim().is_empty());
        let header = lines.next().map(|it| serde_json::from_str::<Header>(it.1));
        match header.and_then(Result::ok).filter(|it| it.format == FORMAT) {
            Some(Header {
                version: VERSION, ..
            }) => {}
            Some(Header { version, .. }) => {
                return Err(Error::ProofVersion(source.name().into(), version));
            }
            None => return Err(Error::NotProofs(source.name().into())),
        }
        let mut file = Self::default();
        for (number, line) in lines {
            match serde_json::from_str(line) {
                Ok(entry) => file.entries.push(entry),
                Err(error) => file.damaged.push((number, error.to_string())),
            }
        }
        Ok(file)
    }

    /// Its text, which is the same whenever the same version decides the same claims.
    pub fn text(&self) -> String {
        fn line(value: &impl Serialize) -> String {
            serde_json::to_string(value).expect("evidence is plain data") + "\n"
        }
        let (format, version) = (FORMAT.to_owned(), VERSION);
        line(&Header { format, version }) + &String::from_iter(self.entries.iter().map(line))
    }

    /// Replaces only a file of proofs. One that is current is left alone, which spares a rebuild.
    pub fn write(&self, path: &Path) -> Result<(), Error> {
        let text = self.text();
        if path.is_file()
            && let Some(earlier) = existing(path)?.filter(|it| !it.text().is_empty())
        {
            if earlier.text() == text {
                return Ok(());
            }
            if let Err(Error::NotProofs(_)) = Self::parse(&earlier) {
                return Err(Error::ReplacesOther(path.to_owned()));
            }
        }
        save(path, text.as_bytes())
    }

    /// The entry with a claim's names. Among several, one for the same text is preferred.
    pub(crate) fn entry(&self, scheme: &Scheme, claim: &Claim) -> Option<&Entry> {
        let digest = digest(scheme, claim);
        let named =
            (self.entries.iter()).filter(|it| it.scheme == scheme.name && it.claim == claim.name);
        named.min_by_key(|entry| entry.digest != digest)
    }
}

/// A hash of all that a claim's verdict depends on. Comments, layout, defaults and other claims do not count.
pub(crate) fn digest(scheme: &Scheme, claim: &Claim) -> String {
    let mut lines = vec![scheme.show_claim(claim)];
    lines.extend(
        scheme
            .axes
            .iter()
            .map(|it| format!("grid {}: {}", it.name, it.step)),
    );
    for field in &scheme.fields {
        let at = Vec::from_iter(field.at.iter().map(ToString::to_string));
        lines.push(format!("field {} at [{}]", field.name, at.join(", ")));
    }
    lines.extend(scheme.params.iter().map(|it| format!("param {}", it.name)));
    lines.extend((0..scheme.functions.len()).map(|index| scheme.show_function(index)));
    for (keyword, definitions) in [("let", &scheme.lets), ("equation", &scheme.equations)] {
        let definitions = definitions.iter();
        lines.extend(
            definitions.map(|it| format!("{keyword} {} = {}", it.name, scheme.show(&it.expr))),
        );
    }
    for assumption in &scheme.assumptions {
        let [left, right] = [&assumption.left, &assumption.right].map(|side| scheme.show(side));
        lines.push(format!(
            "assume {left} {} {right}",
            assumption.comparison.symbol()
        ));
    }
    fingerprint(&[&lines.join("\n")])[..16].to_owned()
}
