//! A scheme with the outcome of each of its claims.

use conserva_syntax::{Claim, Expectation, Law, Scheme, Statement};

use crate::certificate::Certificate;
use crate::{Budget, Decision, Diagnosis};

/// A scheme whose claims are all decided. Code, models and exports are made from it.
#[derive(Clone, Debug, PartialEq)]
pub struct CheckedScheme {
    scheme: Scheme,
    decisions: Vec<Decision>,
    diagnoses: Vec<Option<Diagnosis>>,
    certificates: Vec<Option<Certificate>>,
}

/// One claim of a [`CheckedScheme`], with what is known about it.
#[derive(Clone, Copy, Debug)]
pub struct Outcome<'a> {
    /// The scheme that makes the claim.
    pub scheme: &'a Scheme,
    /// The claim.
    pub claim: &'a Claim,
    /// The verdict with its evidence.
    pub decision: &'a Decision,
    /// For a refuted law, what would make it true.
    pub diagnosis: Option<&'a Diagnosis>,
    /// For a proved claim, the certificate that the checker has accepted.
    pub certificate: Option<&'a Certificate>,
}

/// A [`Decision`] without its evidence. The worse of two is the greater.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Verdict {
    /// The claim holds.
    Proved,
    /// It was neither proved nor refuted.
    Undecided,
    /// It fails.
    Refuted,
}

impl CheckedScheme {
    /// Records the decision on each claim, in their order. The caller answers for the decisions.
    pub fn new(scheme: Scheme, decide: impl FnMut(&Claim) -> Decision) -> Self {
        Self {
            decisions: scheme.claims.iter().map(decide).collect(),
            diagnoses: vec![None; scheme.claims.len()],
            certificates: vec![None; scheme.claims.len()],
            scheme,
        }
    }

    /// Checks a certificate for the claim with this index. The claim is then proved as that says, or else undecided.
    pub fn certify(&mut self, claim: usize, certificate: Certificate, budget: Budget) {
        let result = certificate.check(&self.scheme, &self.scheme.claims[claim].statement, budget);
        self.certificates[claim] = result.is_ok().then_some(certificate);
        self.decisions[claim] = result.unwrap_or_else(|rejection| Decision::Undecided {
            reason: format!("the checker rejected its certificate: {rejection}"),
            hint: None,
        });
    }

    /// Records the diagnosis of the claim with this index.
    pub fn set_diagnosis(&mut self, claim: usize, diagnosis: Diagnosis) {
        self.diagnoses[claim] = Some(diagnosis);
    }

    /// The same under another name.
    pub fn renamed(mut self, name: &str) -> Self {
        name.clone_into(&mut self.scheme.name);
        self
    }

    /// The scheme as it was written, with all its claims.
    pub fn scheme(&self) -> &Scheme {
        &self.scheme
    }

    /// One decision for each claim.
    pub fn decisions(&self) -> &[Decision] {
        &self.decisions
    }

    /// One outcome for each claim.
    pub fn outcomes(&self) -> impl Iterator<Item = Outcome<'_>> {
        (0..self.decisions.len()).map(|index| Outcome {
            scheme: &self.scheme,
            claim: &self.scheme.claims[index],
            decision: &self.decisions[index],
            diagnosis: self.diagnoses[index].as_ref(),
            certificate: self.certificates[index].as_ref(),
        })
    }

    /// The proved laws, each with both of its sides. The claim tells whether it is a balance or a dissipation law.
    pub fn laws(&self) -> impl Iterator<Item = (&Claim, &Law)> {
        self.outcomes()
            .filter_map(|outcome| Some((outcome.claim, outcome.law()?)))
    }

    /// The names of the laws whose left sides are not written, but found.
    pub fn found_laws(&self) -> Vec<String> {
        let claims = self.scheme.claims.iter();
        let found =
            claims.filter(|claim| matches!(claim.statement, Statement::LawOfMultipliers(_)));
        found.map(|claim| claim.name.clone()).collect()
    }

    /// The scheme with its proved claims alone, and with the sides of its laws as in [`Self::laws`].
    pub fn proved(&self) -> Scheme {
        let proved = self
            .outcomes()
            .filter(|outcome| outcome.verdict() == Verdict::Proved);
        let claims = proved.map(|outcome| match outcome.law() {
            Some(law) => Claim {
                statement: outcome.claim.statement.with_sides(law.clone()),
                ..outcome.claim.clone()
            },
            None => outcome.claim.clone(),
        });
        Scheme {
            claims: claims.collect(),
            ..self.scheme.clone()
        }
    }
}

impl<'a> Outcome<'a> {
    /// The verdict.
    pub fn verdict(&self) -> Verdict {
        self.decision.verdict()
    }

    /// Whether the claim is proved, or has the verdict that its attribute permits.
    pub fn passes(&self) -> bool {
        matches!(
            (self.verdict(), self.claim.expectation),
            (Verdict::Proved, _)
                | (Verdict::Refuted, Expectation::Refuted)
                | (Verdict::Undecided, Expectation::MayBeUndecided)
        )
    }

    /// Both sides of a proved law, whether written or found.
    pub fn law(&self) -> Option<&'a Law> {
        match self.decision {
            Decision::Proved { law, .. } => law.as_ref(),
            _ => None,
        }
    }
}

impl Decision {
    /// Its verdict.
    pub fn verdict(&self) -> Verdict {
        match self {
            Self::Proved { .. } => Verdict::Proved,
            Self::Refuted { .. } => Verdict::Refuted,
            Self::Undecided { .. } => Verdict::Undecided,
        }
    }
}

impl std::fmt::Display for Verdict {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.pad(match self {
            Self::Proved => "proved",
            Self::Refuted => "refuted",
            Self::Undecided => "undecided",
        })
    }
}
