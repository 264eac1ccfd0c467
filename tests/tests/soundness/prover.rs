//! The only contact with the product: text to a scheme, and schemes to decisions.

use conserva_engine::{Engine, Limits};
use conserva_syntax::{Claim, Scheme, parse_file};
use conserva_verify::certificate::Certificate;
use conserva_verify::{Answer, Decision, Task};

/// Few enough claims for one worker that other users of the prover get their turn.
const BATCH: usize = 50;

pub type Parsed = Result<Scheme, String>;

pub fn parse(source: &str) -> Parsed {
    match parse_file(source) {
        Ok(mut schemes) => Ok(schemes.remove(0)),
        Err(diagnostics) => Err(diagnostics[0].message.clone()),
    }
}

/// One scheme for each claim of a file.
pub fn single_claims(source: &str) -> Vec<Scheme> {
    let schemes = parse_file(source).expect("the file is valid");
    let split = |scheme: &Scheme| -> Vec<_> {
        let alone = |claim: &Claim| Scheme {
            claims: vec![claim.clone()],
            ..scheme.clone()
        };
        scheme.claims.iter().map(alone).collect()
    };
    schemes.iter().flat_map(split).collect()
}

/// For each scheme with one claim: its decision, or why it is bad input.
pub fn decide(schemes: &[Parsed]) -> impl Iterator<Item = Result<(&Scheme, Decision), String>> {
    decide_by(Engine::from_env().expect("the prover starts"), schemes)
}

/// The same with a prover of the caller's.
pub fn decide_by(
    prover: Engine,
    schemes: &[Parsed],
) -> impl Iterator<Item = Result<(&Scheme, Decision), String>> {
    schemes.chunks(BATCH).flat_map(move |batch| {
        let questions: Vec<_> = batch
            .iter()
            .flatten()
            .map(|scheme| (scheme, Task::Decide(0)))
            .collect();
        let mut answers = prover
            .ask(&questions)
            .expect("the prover answers")
            .into_iter();
        batch.iter().map(move |scheme| {
            let scheme = scheme.as_ref()?;
            match answers.next() {
                Some(Answer::Decided(decision)) => Ok((scheme, decision)),
                Some(Answer::GaveUp(reason)) => {
                    Ok((scheme, Decision::Undecided { reason, hint: None }))
                }
                Some(Answer::Invalid(diagnostics)) => Err(diagnostics[0].message.clone()),
                other => panic!("{other:?} is no answer to a claim"),
            }
        })
    })
}

/// For each scheme with one claim and a decision that it is proved: the prover's certificate, or why it wrote none.
pub fn certify(proved: &[(&Scheme, Decision)]) -> Vec<Result<Certificate, String>> {
    // The search for the certificate of a false claim need not end by itself.
    let prover = Engine::new(Limits {
        seconds: 10,
        ..Limits::default()
    });
    let answers = proved.chunks(BATCH).flat_map(|batch| {
        let task = |decision: &Decision| Task::Certify(0, Box::new(decision.clone()));
        let questions = Vec::from_iter(batch.iter().map(|it| (it.0, task(&it.1))));
        prover.ask(&questions).expect("the prover answers")
    });
    let certificates = answers.map(|answer| match answer {
        Answer::Certified(certificate) => Ok(certificate),
        Answer::GaveUp(reason) => Err(reason),
        other => panic!("{other:?} is no certificate"),
    });
    certificates.collect()
}
