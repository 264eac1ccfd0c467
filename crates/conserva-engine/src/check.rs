//! Deciding all the claims of some files.

use std::{iter, slice};

use conserva_syntax::{Diagnostic, Scheme, Source, Statement};
use conserva_verify::{Answer, CheckedScheme, Decision, Outcome, Task, Verdict};

use crate::{Engine, Error, Notice, SchemeFile, SourceErrors, with_big_stack};

/// The schemes of one source, with the outcome of each claim.
#[derive(Clone, Debug, PartialEq)]
pub struct CheckedFile {
    /// The text to which their spans refer.
    pub source: Source,
    /// The schemes, in their order.
    pub schemes: Vec<CheckedScheme>,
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

impl CheckedFile {
    /// The outcome of every claim of every scheme.
    pub fn outcomes(&self) -> impl Iterator<Item = Outcome<'_>> {
        self.schemes.iter().flat_map(CheckedScheme::outcomes)
    }

    /// The worst verdict that no attribute permits, or `Proved` if all claims pass.
    pub fn verdict(&self) -> Verdict {
        let failing = self.outcomes().filter(|outcome| !outcome.passes());
        let worst = failing.map(|outcome| outcome.verdict()).max();
        worst.unwrap_or(Verdict::Proved)
    }
}

impl Engine {
    /// Validates the schemes, decides their claims, checks the certificates of the proved ones, and looks for repairs
    /// of refuted laws.
    pub fn check(&self, file: &SchemeFile, repairs: Repairs) -> Result<CheckedFile, Error> {
        Ok(self.check_all(slice::from_ref(file), repairs)?.remove(0))
    }

    /// Like [`Self::check`], with one start of the prover for all the files.
    pub fn check_all(
        &self,
        files: &[SchemeFile],
        repairs: Repairs,
    ) -> Result<Vec<CheckedFile>, Error> {
        files.iter().try_for_each(SchemeFile::refuse_unknowns)?;
        let mut questions = Vec::new();
        for scheme in files.iter().flat_map(|file| &file.schemes) {
            let decide = (0..scheme.claims.len()).map(Task::Decide);
            let tasks = iter::once(Task::Validate).chain(decide);
            questions.extend(tasks.map(|task| (scheme, task)));
        }
        let mut answers = self.ask(&questions)?.into_iter();
        let (mut checked, mut invalid) = (Vec::new(), Vec::new());
        for SchemeFile { source, schemes } in files {
            let mut errors = Vec::new();
            let record = |scheme| self.record(scheme, &mut answers, &mut errors);
            checked.push(CheckedFile {
                source: source.clone(),
                schemes: schemes.iter().map(record).collect(),
            });
            // An error that several schemes inherit is listed once.
            errors.sort_by_key(|error| (error.span.start, error.span.end, error.message.clone()));
            errors.dedup();
            if !errors.is_empty() {
                invalid.push((source.clone(), errors));
            }
        }
        if !invalid.is_empty() {
            return Err(Error::Invalid(SourceErrors(invalid)));
        }
        self.follow_up(&mut checked, repairs)?;
        Ok(checked)
    }

    /// Takes the answers about one scheme. Bad input that only algebra shows goes to `errors`.
    fn record(
        &self,
        scheme: &Scheme,
        answers: &mut impl Iterator<Item = Answer>,
        errors: &mut Vec<Diagnostic>,
    ) -> CheckedScheme {
        match answers.next() {
            Some(Answer::Invalid(found)) => errors.extend(found),
            Some(Answer::GaveUp(reason)) => (self.worker.notify)(Notice::Unfinished(format!(
                "the declarations of `{}` were not fully examined: {reason}",
                scheme.name
            ))),
            _ => {}
        }
        CheckedScheme::new(scheme.clone(), |_| {
            let reason = match answers.next() {
                Some(Answer::Decided(decision)) => return decision,
                Some(Answer::GaveUp(reason)) => reason,
                Some(Answer::Invalid(found)) => {
                    errors.extend(found);
                    "the input is bad".to_owned()
                }
                _ => Error::WrongAnswer.to_string(),
            };
            Decision::Undecided { reason, hint: None }
        })
    }

    /// Asks for the certificate of each proved claim, and for the repairs that are wanted.
    pub(crate) fn follow_up(
        &self,
        files: &mut [CheckedFile],
        repairs: Repairs,
    ) -> Result<(), Error> {
        let mut schemes: Vec<_> = files.iter_mut().flat_map(|f| &mut f.schemes).collect();
        let (mut places, mut questions) = (Vec::new(), Vec::new());
        for (at, checked) in schemes.iter().enumerate() {
            for (claim, outcome) in checked.outcomes().enumerate() {
                let task = match outcome.verdict() {
                    Verdict::Proved if !outcome.claim.statement.is_asymptotic() => {
                        Task::Certify(claim, Box::new(outcome.decision.clone()))
                    }
                    _ if repairs.covers(outcome) => Task::Diagnose(claim),
                    _ => continue,
                };
                places.push((at, claim, matches!(task, Task::Diagnose(_))));
                questions.push((outcome.scheme, task));
            }
        }
        let (answers, budget) = (self.ask(&questions)?, self.limits().budget);
        with_big_stack(|| {
            for ((at, claim, is_repair), answer) in places.into_iter().zip(answers) {
                match answer {
                    Answer::Certified(certificate) => {
                        schemes[at].certify(claim, certificate, budget)
                    }
                    Answer::Diagnosed(diagnosis) => schemes[at].set_diagnosis(claim, diagnosis),
                    Answer::GaveUp(reason) => {
                        let name = &schemes[at].scheme().claims[claim].name;
                        (self.worker.notify)(Notice::Unfinished(match is_repair {
                            true => format!(
                                "the search for a repair of `{name}` was given up: {reason}"
                            ),
                            false => format!("no certificate was written for `{name}`: {reason}"),
                        }));
                    }
                    _ => {}
                }
            }
        });
        Ok(())
    }
}

impl Repairs {
    fn covers(self, outcome: Outcome) -> bool {
        let wanted = self == Self::All || (self == Self::Unexpected && !outcome.passes());
        let conserves = matches!(
            outcome.claim.statement,
            Statement::Law(_) | Statement::LawOnSolutions(_) | Statement::LawOfMultipliers(_)
        );
        wanted && conserves && outcome.verdict() == Verdict::Refuted
    }
}
