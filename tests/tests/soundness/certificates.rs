//! The checker accepts the prover's true proofs, and nothing false however it is presented.

use conserva_engine::{Engine, Limits, ProofFile, Repairs, Source, with_big_stack};
use conserva_syntax::{Scheme, Statement};
use conserva_verify::certificate::{Certificate, Rejection};
use conserva_verify::witness::{Values, confirm};
use conserva_verify::{Budget, Decision, Verdict};
use fastrand::Rng;

use crate::judge::judge;
use crate::prover::{Parsed, certify, decide, parse};
use crate::{generate, high_degrees, in_scheme, inequalities, lookalikes, seeds};

/// What a prover with a fault in its algebra would say of any claim.
const PROVED: Decision = Decision::Proved {
    law: None,
    trivial: false,
};

/// Enough for the generated claims, and it ends a mutant that explodes quickly.
const SMALL: Budget = Budget {
    nodes: 100_000,
    terms: 4_000,
    cases: 1_000,
};

fn check(
    certificate: &Certificate,
    scheme: &Scheme,
    budget: Budget,
) -> Result<Decision, Rejection> {
    with_big_stack(|| certificate.check(scheme, &scheme.claims[0].statement, budget))
}

fn traps() -> impl Iterator<Item = (&'static str, String)> {
    let lines = include_str!("traps.txt").lines();
    let traps = lines
        .filter(|line| !line.starts_with('#'))
        .filter_map(|it| it.split_once('|'));
    traps.map(|(truth, statements)| (truth.trim(), in_scheme(statements)))
}

/// Sources with their schemes.
struct Claims(Vec<String>, Vec<Parsed>);

impl Claims {
    fn new(sources: impl Iterator<Item = String>) -> Self {
        let sources = Vec::from_iter(sources);
        let schemes = sources.iter().map(|source| parse(source)).collect();
        Self(sources, schemes)
    }

    fn generated() -> Self {
        let ordered = seeds().take(seeds().count() / 3).map(inequalities::case);
        Self::new(
            seeds()
                .map(generate::case)
                .chain(ordered)
                .map(|it| it.source),
        )
    }

    fn of_all_kinds() -> Self {
        let generated = Self::generated().0.into_iter();
        Self::new(generated.chain(lookalikes()).chain(traps().map(|it| it.1)))
    }

    /// The sources of the claims with a verdict, and their decisions. Orders have no evidence to check.
    fn with(&self, verdict: Verdict) -> (Vec<&str>, Vec<(&Scheme, Decision)>) {
        let decided = self.0.iter().zip(decide(&self.1));
        let decided = decided.filter_map(|(source, it)| Some((source.as_str(), it.ok()?)));
        let is_order = |it: &Scheme| matches!(it.claims[0].statement, Statement::Order { .. });
        decided
            .filter(|(_, it)| it.1.verdict() == verdict && !is_order(it.0))
            .unzip()
    }
}

/// How many of the proved claims are certified, and how many there are. No certificate may be rejected.
fn certified(claims: &Claims) -> (usize, usize) {
    let (sources, proved) = claims.with(Verdict::Proved);
    let mut count = 0;
    for ((source, (scheme, _)), answer) in sources.iter().zip(&proved).zip(certify(&proved)) {
        match answer.map(|it| check(&it, scheme, Budget::default())) {
            Ok(Ok(_)) => count += 1,
            Ok(Err(rejection)) => panic!("{rejection}\n{source}"),
            Err(reason) => println!("not certified: {reason}\n{source}"),
        }
    }
    println!("{count} of {} proved claims are certified", proved.len());
    (count, proved.len())
}

#[test]
fn proved_generated_claims_are_certified() {
    let (count, all) = certified(&Claims::generated());
    assert!(count * 100 >= all * 95 && all > 0);
}

#[test]
fn proved_traps_and_lookalikes_are_certified() {
    let (count, all) = certified(&Claims::new(traps().map(|it| it.1).chain(lookalikes())));
    assert!(count * 100 >= all * 90 && all > 0);
}

#[test]
fn saved_witnesses_are_confirmed_against_their_own_claims_alone() {
    let claims = Claims::generated();
    let (sources, refuted) = claims.with(Verdict::Refuted);
    let (_, proved) = claims.with(Verdict::Proved);
    let confirms = |scheme: &Scheme, values: &Values| {
        with_big_stack(|| confirm(scheme, &scheme.claims[0].statement, values, SMALL))
    };
    let mut confirmed = 0;
    for (index, (scheme, decision)) in refuted.iter().enumerate() {
        let Decision::Refuted {
            witness: Some(witness),
            ..
        } = decision
        else {
            panic!("no witness: {}", sources[index]);
        };
        let values = Values::of(scheme, witness);
        match confirms(scheme, &values) {
            Some(decision) => {
                judge(scheme, &scheme.claims[0].statement, &decision).expect(sources[index]);
                confirmed += 1;
            }
            None => println!("not confirmed:\n{}", sources[index]),
        }
        assert_eq!(confirms(proved[index % proved.len()].0, &values), None);
    }
    println!("{confirmed} of {} witnesses are confirmed", refuted.len());
    assert!(confirmed * 100 >= refuted.len() * 97 && confirmed > 0);
}

/// The prover is told that each false claim is proved, and does its best to write the certificate.
#[test]
fn a_fault_in_the_algebra_gets_no_certificate_accepted() {
    let claims = Claims::of_all_kinds();
    let (mut sources, refuted) = claims.with(Verdict::Refuted);
    let mut wrong = Vec::from_iter(refuted.iter().map(|it| (it.0, PROVED)));
    let untrue = Claims::new(traps().filter(|it| it.0 == "false").map(|it| it.1));
    for (source, scheme) in untrue.0.iter().zip(&untrue.1) {
        sources.extend(scheme.is_ok().then_some(source.as_str()));
        wrong.extend(scheme.iter().map(|scheme| (scheme, PROVED)));
    }
    let (mut accepted, mut rejected) = (Vec::new(), 0);
    for ((source, (scheme, _)), answer) in sources.iter().zip(&wrong).zip(certify(&wrong)) {
        if let Ok(certificate) = answer {
            match check(&certificate, scheme, Budget::default()) {
                Ok(_) => accepted.push(source),
                Err(_) => rejected += 1,
            }
        }
    }
    assert!(accepted.is_empty(), "{accepted:#?}");
    println!("{rejected} of {} reach the checker", wrong.len());
    assert!(rejected * 2 > wrong.len());
}

/// A division that keeps exponents in bytes takes `v^256` for 1, and so proves these.
#[test]
fn what_a_wrapped_exponent_proves_is_rejected() {
    let claims = Claims::new((0..6).map(|form| {
        let sides = high_degrees::sides(form, 256, 0);
        let [left, right] = sides.map(|side| format!("1 + ({side}) / 10^30"));
        high_degrees::identity(&left, &right, false).source
    }));
    let wrong = Vec::from_iter(claims.1.iter().flatten().map(|scheme| (scheme, PROVED)));
    assert_eq!(wrong.len(), 6);
    for ((scheme, _), answer) in wrong.iter().zip(certify(&wrong)) {
        let rejection = check(&answer.unwrap(), scheme, Budget::default()).unwrap_err();
        assert_eq!(rejection, Rejection::Proof(1, "a case remains open"));
    }
}

/// The text with one of its operators, digits or words replaced by a similar one.
fn mutated(text: &str, rng: &mut Rng) -> String {
    const ALIKE: [&[&str]; 10] = [
        &[" + ", " - ", " * ", " / "],
        &[" > ", " < ", " >= ", " <= ", " != "],
        &["0", "1", "2", "3"],
        &["sin(", "cos(", "exp(", "ln(", "abs(", "sqrt(", "("],
        &["max(", "min("],
        &["Dp(", "Dm(", "Ap(", "D("],
        &[
            "\"Greater\"",
            "\"GreaterEqual\"",
            "\"NotEqual\"",
            "\"Less\"",
        ],
        &["\"assume\"", "\"expand\"", "\"assume\",\"expand\""],
        &["\"factor\"", "\"increasing\"", "\"angle\""],
        &[
            "\"exp1\"",
            "\"exp2\"",
            "\"trapezoid\"",
            "\"sin1\"",
            "\"cos2\"",
        ],
    ];
    let mut places = Vec::new();
    for (group, old) in ALIKE
        .iter()
        .flat_map(|it| it.iter().map(move |old| (it, old)))
    {
        places.extend(
            text.match_indices(old)
                .map(|(at, _)| (at..at + old.len(), group)),
        );
    }
    let mut text = text.to_owned();
    if let Some((place, group)) = rng.choice(places) {
        text.replace_range(place, group[rng.usize(..group.len())]);
    }
    text
}

#[test]
fn mutated_schemes_and_certificates_prove_nothing_false() {
    let claims = Claims::of_all_kinds();
    let (sources, proved) = claims.with(Verdict::Proved);
    let (mut rng, mut accepted, mut rejected) = (Rng::with_seed(seeds().start), 0, 0);
    for (source, certificate) in sources.iter().zip(certify(&proved)) {
        let Ok(certificate) = certificate else {
            continue;
        };
        let text = serde_json::to_string(&certificate).unwrap();
        for round in 0..8 {
            let source = mutated(source, &mut rng);
            let text = (0..round % 3).fold(text.clone(), |text, _| mutated(&text, &mut rng));
            let (Ok(scheme), Ok(certificate)) = (parse(&source), serde_json::from_str(&text))
            else {
                continue;
            };
            let Ok(decision) = check(&certificate, &scheme, SMALL) else {
                rejected += 1;
                continue;
            };
            let finding = judge(&scheme, &scheme.claims[0].statement, &decision);
            assert!(finding.is_ok(), "{finding:?}\n{source}\n{text}");
            accepted += 1;
        }
    }
    println!("{accepted} mutants are still true and accepted, and {rejected} are rejected");
    assert!(accepted > 0 && rejected > accepted / 2);
}

#[test]
fn damaged_files_give_no_panic_and_no_wrong_verdict() {
    const TEXT: &str = "scheme S { grid t: tau, s: h; field u; function f(z); assume u > 1;
        equation e: Dp(u, t) + Dm(f(u), s) = 0;
        law found: ? = e;
        law open: Dp(u, t) + Dm(f(u), s) = 0;
        identity branches: max(u^2 - 1, 0) + abs(u[0, 1] - 2)^2 = u^2 - 1 + (u[0, 1] - 2)^2;
        symmetry shift { s: 1 }
        law false_flux: Dp(u, t) - Dm(f(u), s) = e;
        law false_energy: Dp(u^2, t) = 0;
    }";
    const PIECES: [&str; 12] = [
        "\"", "[", "}", ",", "-", "1e999", "/0", "~", "é", "^99", "u", "null",
    ];
    let limits = Limits {
        budget: SMALL,
        ..Limits::default()
    };
    let engine = Engine::new(limits);
    let file = engine.parse(Source::new("scheme", TEXT)).unwrap();
    let whole = ProofFile::of(&[engine.check(&file, Repairs::None).unwrap()]).text();
    let (mut rng, mut counts) = (Rng::with_seed(seeds().start), [0; 2]);
    for _ in 0..seeds().count() {
        let mut text = Vec::from_iter(whole.chars());
        for _ in 0..rng.usize(1..6) {
            let (start, source) = (rng.usize(..text.len() - 9), rng.usize(..text.len() - 9));
            let piece = match rng.bool() {
                true => Vec::from_iter(PIECES[rng.usize(..PIECES.len())].chars()),
                false => text[source..source + rng.usize(..9)].to_vec(),
            };
            text.splice(start..start + rng.usize(..3), piece);
        }
        let text = String::from_iter(text);
        let Ok(proofs) = ProofFile::parse(&Source::new("proofs", &text)) else {
            continue;
        };
        for outcome in engine.verify(&file, &proofs).outcomes() {
            let is_false = outcome.claim.name.starts_with("false_");
            let wrong = if is_false {
                Verdict::Proved
            } else {
                Verdict::Refuted
            };
            assert_ne!(outcome.verdict(), wrong, "{text}");
            counts[usize::from(outcome.verdict() == Verdict::Undecided)] += 1;
        }
    }
    assert!(!counts.contains(&0), "{counts:?}");
}
