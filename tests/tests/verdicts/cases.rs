//! Every claim of the case files, as written and with one side of each law left out.

use conserva_engine::{Engine, ProofFile, Repairs, Source};
use conserva_syntax::{Claim, Expectation, Expr, Law, Scheme, Statement, parse_file};
use conserva_verify::{Answer, Decision};

use crate::{
    PAPER, assert_proved_when_pasted, assert_snapshot, case_text, decide_all, files_in, is_proved,
    scheme_named, schemes_in,
};

pub fn is_false(claim: &Claim) -> bool {
    claim.name.starts_with("false_") || claim.expectation == Expectation::Refuted
}

/// Expects each claim to get its verdict with evidence that `verify` accepts too. Counts the true and the false ones.
fn verdicts_in(folders: &[&str]) -> [usize; 2] {
    let engine = Engine::from_env().expect("the prover starts");
    let paths = folders.iter().flat_map(|folder| files_in(folder));
    let files = Vec::from_iter(paths.map(|path| engine.load(&path).expect("the case is valid")));
    let checked = engine.check_all(&files, Repairs::None).unwrap();
    let proofs = ProofFile::parse(&Source::new("proofs", &ProofFile::of(&checked).text())).unwrap();
    let mut counts = [0, 0];
    for (file, checked) in files.iter().zip(&checked) {
        let verified = engine.verify(file, &proofs);
        for (outcome, again) in checked.outcomes().zip(verified.outcomes()) {
            let (claim, decision) = (outcome.claim, outcome.decision);
            let is_confirmed = again.verdict() == outcome.verdict();
            let is_right = match (decision, &claim.statement) {
                (
                    Decision::Proved { .. },
                    Statement::Order { .. } | Statement::Limit { .. } | Statement::Symmetry { .. },
                ) => !is_false(claim) && is_confirmed == outcome.certificate.is_some(),
                (Decision::Proved { .. }, _) => !is_false(claim) && is_confirmed,
                (Decision::Refuted { remainder, .. }, Statement::Order { .. }) => {
                    is_false(claim) && remainder.is_some()
                }
                (Decision::Refuted { .. }, _) => is_false(claim) && is_confirmed,
                _ => false,
            };
            let (name, again) = (&outcome.scheme.name, again.decision);
            assert!(is_right, "{name} {}: {decision:?}\n{again:?}", claim.name);
            counts[usize::from(is_false(claim))] += 1;
        }
    }
    counts
}

#[test]
fn claims_get_their_expected_verdicts() {
    assert_eq!(verdicts_in(&[PAPER, "language", "literature"]), [162, 59]);
}

#[test]
fn large_schemes_get_theirs_too() {
    assert_eq!(verdicts_in(&["hard", "plane", "published"]), [52, 7]);
}

#[test]
fn inequalities_and_balances_get_theirs() {
    assert_eq!(verdicts_in(&["inequalities"]), [70, 16]);
}

#[test]
fn inverse_functions_and_erf_get_theirs() {
    assert_eq!(verdicts_in(&["functions"]), [20, 9]);
}

#[test]
fn the_stages_of_a_limited_scheme_are_not_opened() {
    let text = "scheme Stages { grid t: tau, s: h; field u;
        function minmod(p, q) = max(0, min(p, q)) + min(0, max(p, q));
        function flux(l, c, r) = (c + minmod(c - l, r - c) / 2)^2 / 2;
        let f0 = flux(u[0, -1], u, u[0, 1]); let u1 = u - tau * Dm(f0, s);
        let f1 = flux(u1[0, -1], u1, u1[0, 1]); let u2 = 3 * u / 4 + (u1 - tau * Dm(f1, s)) / 4;
        let f2 = flux(u2[0, -1], u2, u2[0, 1]);
        equation e: u[1, 0] = u / 3 + 2 * (u2 - tau * Dm(f2, s)) / 3;
        law fluxes: ? = e;
        law multiplier: Dp(u, t) + Dm(f0 + f1 + 4 * f2, s) / 6 = 0;
    }";
    let found = found_laws(&parse_file(text).unwrap(), |_, _| {});
    assert_snapshot("stages", &found);
}

#[test]
fn nothing_unsound_is_proved() {
    let schemes = schemes_in("unsound");
    assert_eq!(schemes.len(), 5);
    for scheme in schemes {
        assert!(
            !decide_all(&scheme).iter().any(is_proved),
            "{:?}",
            scheme.claims
        );
    }
}

#[test]
fn claims_that_invite_a_wrong_verdict_do_not_get_it() {
    let schemes = parse_file(&case_text("faults/verdicts.scheme")).unwrap();
    let mut count = 0;
    for scheme in schemes {
        for (claim, answer) in scheme.claims.iter().zip(decide_all(&scheme)) {
            let is_right = match &answer {
                Answer::Decided(Decision::Proved { .. }) => !is_false(claim),
                Answer::Decided(Decision::Refuted { .. }) => is_false(claim),
                Answer::Decided(Decision::Undecided { .. }) => true,
                Answer::GaveUp(reason) => !reason.contains("a bug in Conserva"),
                _ => false,
            };
            assert!(is_right, "{} {}: {answer:?}", scheme.name, claim.name);
            count += 1;
        }
    }
    assert_eq!(count, 11);
}

/// The schemes of the paper and the literature with only their laws, each in another form.
fn with_laws_as(form: impl Fn(Law) -> Statement) -> Vec<Scheme> {
    let mut schemes: Vec<Scheme> = [PAPER, "literature"]
        .into_iter()
        .flat_map(schemes_in)
        .collect();
    for scheme in &mut schemes {
        scheme.claims.retain_mut(|claim| {
            let law = match claim.statement.clone() {
                Statement::Law(law) => law,
                Statement::LawOnSolutions(divergence) => Law {
                    divergence,
                    combination: Expr::integer(0),
                },
                _ => return false,
            };
            claim.statement = form(law);
            true
        });
    }
    schemes
}

/// Expects every true law to be proved, and gives what was found for each.
pub fn found_laws(schemes: &[Scheme], mut check_false: impl FnMut(&Claim, &Answer)) -> String {
    let mut lines = String::new();
    for scheme in schemes {
        for (claim, answer) in scheme.claims.iter().zip(decide_all(scheme)) {
            match &answer {
                _ if is_false(claim) => check_false(claim, &answer),
                Answer::Decided(Decision::Proved { law: Some(law), .. }) => {
                    lines += &format!("{}: {}\n", scheme.name, scheme.show_law(&claim.name, law));
                }
                _ => panic!("{} {}: {answer:?}", scheme.name, claim.name),
            }
        }
    }
    lines
}

#[test]
fn multipliers_are_found() {
    let mut proved = Vec::new();
    let lines = found_laws(
        &with_laws_as(|law| Statement::LawOnSolutions(law.divergence)),
        |claim, answer| match answer {
            Answer::Decided(Decision::Refuted {
                witness: Some(witness),
                ..
            }) => assert!(witness.on_solutions),
            _ if is_proved(answer) => proved.push(claim.name.clone()),
            _ => panic!("{}: {answer:?}", claim.name),
        },
    );
    // These two are true laws with the wrong right side. The first is the growing law.
    assert_eq!(proved, ["as_printed", "energy_without_state"]);
    assert_snapshot("found_multipliers", &lines);
}

#[test]
fn densities_and_fluxes_are_found() {
    let mut refuted = Vec::new();
    let lines = found_laws(
        &with_laws_as(|law| Statement::LawOfMultipliers(law.combination)),
        |claim, answer| match answer {
            Answer::Decided(Decision::Refuted { .. }) => refuted.push(claim.name.clone()),
            _ => assert!(is_proved(answer), "{}: {answer:?}", claim.name),
        },
    );
    // In the other false laws the slip is on the left, and the right side is a divergence.
    let no_divergence = [
        "sine",
        "energy_without_state",
        "energy",
        "false_moment4",
        "false_energy",
        "false_pseudomomentum",
    ];
    assert_eq!(refuted, no_divergence);
    assert_snapshot("found_fluxes", &lines);
}

#[test]
fn a_multiplier_that_may_be_singular_asks_for_an_assumption() {
    let text = "scheme Loose { grid t: tau; field u; equation e: u * Dp(u, t) = 0; law n: Dp(u, t) = e / u; }
        scheme Tight extends Loose { assume u != 0; law n: Dp(u, t) = e / u; }";
    let Answer::Decided(Decision::Undecided { hint, .. }) =
        decide_all(&scheme_named(text, "Loose")).remove(0)
    else {
        panic!("u = 0 solves the scheme whatever follows it");
    };
    assert_eq!(hint.as_deref(), Some("add `assume u != 0;`"));
    assert!(is_proved(&decide_all(&scheme_named(text, "Tight"))[0]));
}

#[test]
fn laws_beyond_polynomial_division_are_found() {
    let text = "scheme Toda { grid t: tau, s: h; field u; assume u > 0;
            equation e: u[1, 0] * (1 + u[1, -1]) = u * (1 + u[0, 1]);
            law logarithm: tau * Dp(ln(u) + ln(1 + u[0, -1]), t) - 2 * h * D0(ln(1 + u), s) = 0; }
        scheme AblowitzLadik { grid t: tau, n: h; field p, q; let r = 1 + p^2 + q^2;
            equation a: D(p, t) = -r * (q[0, 1] + q[0, -1]);
            equation b: D(q, t) = r * (p[0, 1] + p[0, -1]);
            law norm: ? = (p * a + q * b) / r; }
        scheme Chain { grid t: tau, s: h; field u; function V(z);
            equation e: D(D(u, t), t) = Dm(V_z(Dp(u, s)), s);
            law energy: ? = D(u, t) * e; }";
    for name in ["Toda", "AblowitzLadik", "Chain"] {
        let scheme = scheme_named(text, name);
        let Answer::Decided(Decision::Proved { law: Some(law), .. }) = &decide_all(&scheme)[0]
        else {
            panic!("the law of {name} is proved");
        };
        assert_proved_when_pasted(text, name, &[scheme.show_law("pasted", law)]);
    }
}

#[test]
fn powers_of_polynomials_in_many_variables_are_exact() {
    let sum = (0..40)
        .map(|shift| format!("u[{shift}]"))
        .collect::<Vec<_>>()
        .join(" + ");
    let text = format!(
        "scheme Wide {{ grid t: tau; field u; let w = {sum}; identity square: abs(w) * abs(w) = w * w; }}"
    );
    assert!(is_proved(&decide_all(&scheme_named(&text, "Wide"))[0]));
}
