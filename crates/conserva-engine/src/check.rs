//! Deciding all the claims of some schemes.

use conserva_syntax::{Claim, Diagnostic, Expectation, Scheme, Statement};
use conserva_verify::{Answer, Decision, Diagnosis, Task};

use crate::{Error, Prover};

/// What the prover says about one scheme.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Checked {
    /// Bad input that only algebra shows. If there is any, the outcomes are not to be used.
    pub faults: Vec<Diagnostic>,
    /// One entry for each claim.
    pub outcomes: Vec<Outcome>,
    /// Work beside the verdicts that was given up, such as a search for repairs, with the reason.
    pub unfinished: Vec<String>,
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
            match answers.next() {
                Some(Answer::Invalid(faults)) => checked.faults = faults,
                Some(Answer::GaveUp(reason)) => checked.unfinished.push(format!(
                    "the declarations of `{}` were not fully examined: {reason}",
                    scheme.name
                )),
                _ => {}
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
        let mut wanted = Vec::new();
        for (at, checked) in all
            .iter()
            .enumerate()
            .filter(|(_, checked)| checked.faults.is_empty())
        {
            let claims = schemes[at].claims.iter().zip(&checked.outcomes).enumerate();
            wanted.extend(
                claims
                    .filter(|(_, (claim, outcome))| outcome.wants_repair(claim, repairs))
                    .map(|(claim, _)| (at, claim)),
            );
        }
        let questions: Vec<_> = wanted
            .iter()
            .map(|&(at, claim)| (&schemes[at], Task::Diagnose(claim)))
            .collect();
        for ((at, claim), answer) in wanted.into_iter().zip(self.ask(&questions)?) {
            match answer {
                Answer::Diagnosed(diagnosis) => all[at].outcomes[claim].diagnosis = Some(diagnosis),
                Answer::GaveUp(reason) => {
                    let law = &schemes[at].claims[claim].name;
                    all[at].unfinished.push(format!(
                        "the search for a repair of `{law}` was given up: {reason}"
                    ));
                }
                _ => {}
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
