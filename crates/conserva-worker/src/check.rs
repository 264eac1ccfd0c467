//! Deciding all the claims of some schemes.

use conserva_protocol::{Answer, Decision, Diagnosis, Task};
use conserva_syntax::{Claim, Diagnostic, Expectation, Scheme, Statement};

use crate::{Error, Prover};

/// What the prover says about one scheme.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Checked {
    /// Bad input that only algebra shows. If there is any, the outcomes are not to be used.
    pub faults: Vec<Diagnostic>,
    /// One entry for each claim.
    pub outcomes: Vec<Outcome>,
}

/// What the prover says about one claim.
#[derive(Clone, Debug, PartialEq)]
pub struct Outcome {
    /// The verdict.
    pub decision: Decision,
    /// For a refuted law, what would make it true.
    pub diagnosis: Option<Diagnosis>,
}

/// Which refuted laws get a search for repairs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Repairs {
    /// All.
    All,
    /// Those without `#[expect(refuted)]`.
    Unexpected,
    /// None.
    None,
}

impl Outcome {
    /// Whether the claim is proved, or has the verdict that its attribute permits.
    pub fn passes(&self, claim: &Claim) -> bool {
        matches!(
            (&self.decision, claim.expectation),
            (Decision::Proved { .. }, _)
                | (Decision::Refuted { .. }, Expectation::Refuted)
                | (Decision::Undecided { .. }, Expectation::MayBeUndecided)
        )
    }

    fn wants_repair(&self, claim: &Claim, repairs: Repairs) -> bool {
        let is_law = matches!(
            claim.statement,
            Statement::Law(_) | Statement::LawOnSolutions(_) | Statement::LawOfMultipliers(_)
        );
        let wanted =
            repairs == Repairs::All || (repairs == Repairs::Unexpected && !self.passes(claim));
        is_law && wanted && matches!(self.decision, Decision::Refuted { .. })
    }
}

impl Checked {
    /// The faults of the schemes of one source, in its order. One that several inherit is listed once.
    pub fn faults_of(schemes: &[Self]) -> Vec<Diagnostic> {
        let mut faults: Vec<_> = schemes
            .iter()
            .flat_map(|scheme| scheme.faults.iter().cloned())
            .collect();
        faults.sort_by(|a, b| {
            (a.span.start, a.span.end, &a.message).cmp(&(b.span.start, b.span.end, &b.message))
        });
        faults.dedup();
        faults
    }

    fn take_decision(&mut self, answer: Answer) {
        let undecided = |reason: &str| Decision::Undecided {
            reason: reason.to_owned(),
            hint: None,
        };
        let decision = match answer {
            Answer::Decided(decision) => decision,
            Answer::GaveUp(reason) => undecided(&reason),
            Answer::Invalid(faults) => {
                self.faults.extend(faults);
                undecided("the input is bad")
            }
            _ => undecided("the prover answered another question"),
        };
        self.outcomes.push(Outcome {
            decision,
            diagnosis: None,
        });
    }
}

impl Prover {
    /// Validates the schemes, decides their claims, and looks for repairs of the refuted laws.
    pub fn check(&self, schemes: &[Scheme]) -> Result<Vec<Checked>, Error> {
        self.check_with(schemes, Repairs::All)
    }

    /// Like [`Prover::check`], with repairs for some laws only.
    pub fn check_with(&self, schemes: &[Scheme], repairs: Repairs) -> Result<Vec<Checked>, Error> {
        let mut questions = Vec::new();
        for scheme in schemes {
            questions.push((scheme, Task::Validate));
            questions.extend((0..scheme.claims.len()).map(|claim| (scheme, Task::Decide(claim))));
        }
        let mut answers = self.ask(&questions)?.into_iter();
        let mut all = vec![Checked::default(); schemes.len()];
        for (scheme, checked) in schemes.iter().zip(&mut all) {
            if let Some(Answer::Invalid(faults)) = answers.next() {
                checked.faults = faults;
            }
            answers
                .by_ref()
                .take(scheme.claims.len())
                .for_each(|answer| checked.take_decision(answer));
        }
        self.diagnose(schemes, &mut all, repairs)?;
        Ok(all)
    }

    fn diagnose(
        &self,
        schemes: &[Scheme],
        all: &mut [Checked],
        repairs: Repairs,
    ) -> Result<(), Error> {
        let (mut questions, mut slots) = (Vec::new(), Vec::new());
        for (scheme, checked) in schemes
            .iter()
            .zip(all)
            .filter(|(_, checked)| checked.faults.is_empty())
        {
            for (index, outcome) in checked.outcomes.iter_mut().enumerate() {
                if outcome.wants_repair(&scheme.claims[index], repairs) {
                    questions.push((scheme, Task::Diagnose(index)));
                    slots.push(&mut outcome.diagnosis);
                }
            }
        }
        for (slot, answer) in slots.into_iter().zip(self.ask(&questions)?) {
            if let Answer::Diagnosed(diagnosis) = answer {
                *slot = Some(diagnosis);
            }
        }
        Ok(())
    }
}

/// The scheme with its proved claims alone, and with both sides of each law, whether written or found.
pub fn proved_part(scheme: &Scheme, outcomes: &[Outcome]) -> Scheme {
    let claims = scheme
        .claims
        .iter()
        .zip(outcomes)
        .filter_map(|(claim, outcome)| match &outcome.decision {
            Decision::Proved { law: Some(law), .. } => Some(Claim {
                statement: Statement::Law(law.clone()),
                ..claim.clone()
            }),
            Decision::Proved { law: None, .. } => Some(claim.clone()),
            _ => None,
        });
    Scheme {
        claims: claims.collect(),
        ..scheme.clone()
    }
}
