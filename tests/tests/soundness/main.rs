//! The prover's verdicts, held against an evaluator that shares nothing with it but the parser.
//!
//! `CONSERVA_SOUNDNESS_CLAIMS` sets how many claims are generated, and `CONSERVA_SOUNDNESS_SEED` the first seed.
//! Run with `--nocapture` for the table of verdicts.

mod certificates;
mod constraints;
mod dice;
mod evaluate;
mod generate;
mod high_degrees;
mod inequalities;
mod jet;
mod judge;
mod known;
mod lookalike;
mod number;
mod orders;
mod point;
mod prover;
mod rules;
mod symmetries;

use std::collections::BTreeMap;
use std::path::Path;

use conserva_engine::{Engine, Limits};
use conserva_syntax::Scheme;
use conserva_verify::{Assignment, Decision, Enclosure, Witness};

use judge::judge;
use prover::{decide, decide_by, parse, single_claims};

const OUTCOMES: [&str; 5] = ["proved", "refuted", "undecided", "bad input", "unconfirmed"];

/// The outcome for a scheme with one claim, whether the evaluator confirms it, and what is wrong with it.
struct Trial {
    outcome: &'static str,
    confirmed: bool,
    fault: Option<String>,
    detail: String,
}

fn trial(decided: Result<(&Scheme, Decision), String>) -> Trial {
    let (scheme, decision) = match decided {
        Ok(decided) => decided,
        Err(detail) => {
            return Trial {
                outcome: "bad input",
                confirmed: false,
                fault: None,
                detail,
            };
        }
    };
    let (outcome, detail) = match &decision {
        Decision::Proved { .. } => ("proved", String::new()),
        Decision::Refuted {
            reason, witness, ..
        } => ("refuted", format!("{reason} {witness:?}")),
        Decision::Undecided { reason, .. } => ("undecided", reason.clone()),
    };
    let finding = judge(scheme, &scheme.claims[0].statement, &decision);
    Trial {
        outcome,
        confirmed: finding == Ok(true),
        fault: finding.err(),
        detail,
    }
}

impl Trial {
    fn complaint(&self, forbidden: &[&str], source: &str) -> Option<String> {
        let wrong = forbidden
            .contains(&self.outcome)
            .then(|| format!("it must not be {}", self.outcome));
        let crash = self
            .detail
            .contains("a bug in Conserva")
            .then(|| "the prover crashed".to_owned());
        let fault = wrong.or(crash).or(self.fault.clone())?;
        Some(format!("WRONG: {fault}\n{source}\n{}\n", self.detail))
    }
}

fn setting(name: &str, default: u64) -> u64 {
    std::env::var(name).map_or(default, |value| value.parse().expect("a whole number"))
}

fn seeds() -> std::ops::Range<u64> {
    let first = setting("CONSERVA_SOUNDNESS_SEED", 0);
    first..first + setting("CONSERVA_SOUNDNESS_CLAIMS", 300)
}

#[test]
fn generated_claims_get_no_wrong_verdict() {
    let prover = Engine::from_env().expect("the prover starts");
    assert_no_wrong_verdict(prover, seeds().map(generate::case).collect());
}

#[test]
fn generated_inequalities_get_no_wrong_verdict() {
    // A search for squares that fails would take all the time that it is given.
    let prover = Engine::new(Limits {
        seconds: 2,
        ..Limits::default()
    });
    assert_no_wrong_verdict(prover, seeds().map(inequalities::case).collect());
}

fn assert_no_wrong_verdict(prover: Engine, cases: Vec<generate::Case>) {
    let mut table: BTreeMap<(&str, bool), BTreeMap<&str, u64>> = BTreeMap::new();
    let mut complaints = Vec::new();
    let schemes: Vec<_> = cases.iter().map(|case| parse(&case.source)).collect();
    for (case, trial) in cases.iter().zip(decide_by(prover, &schemes).map(trial)) {
        complaints
            .extend(trial.complaint(if case.is_true { &["refuted"] } else { &[] }, &case.source));
        let row = table.entry((case.form, case.is_true)).or_default();
        *row.entry(trial.outcome).or_default() += 1;
        *row.entry("unconfirmed").or_default() +=
            u64::from(OUTCOMES[..2].contains(&trial.outcome) && !trial.confirmed);
        if trial.outcome == "undecided" || (case.is_true && trial.outcome == "bad input") {
            println!("{}: {}\n{}", trial.outcome, trial.detail, case.source);
        }
    }
    println!(
        "| claims | {} |\n|{}",
        OUTCOMES.join(" | "),
        " --- |".repeat(6)
    );
    for ((form, is_true), row) in &table {
        let cells = OUTCOMES.map(|outcome| row.get(outcome).unwrap_or(&0).to_string());
        println!(
            "| `{form}`, {} | {} |",
            if *is_true { "true" } else { "mutated" },
            cells.join(" | ")
        );
    }
    assert!(complaints.is_empty(), "{}", complaints.join("\n"));
    // A prover that decides nothing, or an evaluator that confirms nothing, must not pass.
    let total = |outcome| {
        table
            .values()
            .filter_map(|row| row.get(outcome))
            .sum::<u64>()
    };
    assert!(
        total("proved") + total("refuted") - total("unconfirmed") >= cases.len() as u64 * 3 / 4
    );
}

fn lookalikes() -> impl Iterator<Item = String> {
    lookalike::identities(seeds().start).take(seeds().count())
}

#[test]
fn expressions_that_look_alike_get_no_wrong_verdict() {
    let sources: Vec<_> = lookalikes().collect();
    let schemes: Vec<_> = sources.iter().map(|source| parse(source)).collect();
    let trials: Vec<_> = decide(&schemes).map(trial).collect();
    for outcome in &OUTCOMES[..4] {
        println!(
            "| {outcome} | {} |",
            trials
                .iter()
                .filter(|trial| trial.outcome == *outcome)
                .count()
        );
    }
    let complaints = trials
        .iter()
        .zip(&sources)
        .filter_map(|(trial, source)| trial.complaint(&[], source));
    let complaints: Vec<_> = complaints.collect();
    assert!(complaints.is_empty(), "{}", complaints.join("\n"));
    assert!(trials.iter().filter(|trial| trial.confirmed).count() > trials.len() / 2);
}

/// The prover samples before it does algebra, so most false claims never reach its algebra. These do: their sides
/// are scaled until no sample can tell them apart.
#[test]
fn false_identities_are_not_proved_when_samples_cannot_see_them() {
    let cases = seeds()
        .map(generate::case)
        .filter(|case| case.form == "identity" && !case.is_true);
    let plain: Vec<_> = cases
        .map(|case| case.source)
        .chain(lookalikes().step_by(6))
        .collect();
    let hide = |source: &String| {
        let (head, claim) = source.split_once("claim: ").expect("one claim");
        let (claim, _) = claim.rsplit_once(';').expect("its end");
        let (left, right) = claim.split_once(" = ").expect("two sides");
        parse(&format!(
            "{head}claim: pi + exp(-5000) * ({left}) = pi + exp(-5000) * ({right}); }}"
        ))
    };
    let hidden: Vec<_> = plain.iter().map(hide).collect();
    let mut complaints = Vec::new();
    for (source, decided) in plain.iter().zip(decide(&hidden)) {
        if let Ok((_, decision @ Decision::Proved { .. })) = decided {
            let scheme = parse(source).unwrap();
            let finding = judge(&scheme, &scheme.claims[0].statement, &decision);
            complaints.extend(
                finding
                    .err()
                    .map(|fault| format!("WRONG: {fault}\n{source}")),
            );
        }
    }
    assert!(complaints.is_empty(), "{}", complaints.join("\n"));
}

fn in_scheme(statements: &str) -> String {
    format!("scheme Trap {{ grid t: tau, s: h; field u, v; param a; function f(z); {statements} }}")
}

#[test]
fn traps_get_no_wrong_verdict() {
    let traps = include_str!("traps.txt")
        .lines()
        .filter(|line| !line.is_empty() && !line.starts_with('#'));
    let mut complaints = Vec::new();
    let traps: Vec<_> = traps
        .map(|trap| trap.split_once('|').expect("truth | statements"))
        .collect();
    let schemes: Vec<_> = traps
        .iter()
        .map(|(_, statements)| parse(&in_scheme(statements)))
        .collect();
    for ((truth, statements), trial) in traps.iter().zip(decide(&schemes).map(trial)) {
        let trap = &format!("{truth}|{statements}");
        let forbidden: &[&str] = match truth.trim() {
            "true" => &["refuted"],
            "false" => &["proved"],
            _ => &["proved", "refuted"],
        };
        if !OUTCOMES[..2].contains(&trial.outcome) {
            println!("{}: {trap}\n    {}", trial.outcome, trial.detail);
        }
        complaints.extend(trial.complaint(forbidden, trap));
    }
    assert!(complaints.is_empty(), "{}", complaints.join("\n"));
}

#[test]
fn known_schemes_get_no_wrong_verdict() {
    let cases = Path::new(env!("CARGO_MANIFEST_DIR")).join("cases");
    let paper = "../../crates/conserva-smhd/schemes/paper";
    let files = [paper, "language", "literature", "functions"]
        .into_iter()
        .flat_map(|folder| cases.join(folder).read_dir().unwrap());
    let paths = files
        .map(|file| file.unwrap().path())
        .filter(|path| path.extension() == Some("scheme".as_ref()));
    let sources = paths
        .map(|path| std::fs::read_to_string(path).unwrap())
        .chain([include_str!("field.scheme").to_owned()]);
    let schemes: Vec<_> = sources
        .flat_map(|source| single_claims(&source))
        .map(Ok)
        .collect();
    let mut complaints = Vec::new();
    for (scheme, trial) in schemes.iter().flatten().zip(decide(&schemes).map(trial)) {
        let name = format!("{}.{}", scheme.name, scheme.claims[0].name);
        if !OUTCOMES[..2].contains(&trial.outcome) {
            println!("{}: {name}\n    {}", trial.outcome, trial.detail);
        }
        let is_misprint = scheme.claims[0].expectation == conserva_syntax::Expectation::Refuted;
        let wrong = if is_misprint || name.contains(".false_") {
            "proved"
        } else {
            "refuted"
        };
        complaints.extend(trial.complaint(&[wrong, "bad input"], &name));
    }
    assert!(complaints.is_empty(), "{}", complaints.join("\n"));
}

#[test]
fn the_generator_and_the_evaluator_agree_on_what_is_true() {
    let proved = Decision::Proved {
        law: None,
        trivial: false,
    };
    let (mut mutants, mut caught) = (0, 0);
    for case in (0..600)
        .map(generate::case)
        .filter(|case| ["identity", "law"].contains(&case.form))
    {
        let finding =
            parse(&case.source).map(|scheme| judge(&scheme, &scheme.claims[0].statement, &proved));
        if case.is_true {
            assert!(matches!(finding, Ok(Ok(_))), "{finding:?}\n{}", case.source);
        } else {
            mutants += 1;
            caught += usize::from(matches!(finding, Ok(Err(_))));
        }
    }
    assert!(
        caught * 4 > mutants * 3,
        "only {caught} of {mutants} false proofs would be caught"
    );
}

#[test]
fn the_evaluator_would_catch_false_proofs_of_inequalities() {
    let proved = Decision::Proved {
        law: None,
        trivial: false,
    };
    let written = |case: &generate::Case| ["inequality", "law <=", "balance"].contains(&case.form);
    let mut caught = 0;
    for case in (0..300).map(inequalities::case).filter(written) {
        let finding = parse(&case.source).map(|it| judge(&it, &it.claims[0].statement, &proved));
        assert!(
            !case.is_true || matches!(finding, Ok(Ok(_))),
            "{finding:?}\n{}",
            case.source
        );
        caught += usize::from(matches!(finding, Ok(Err(_))));
    }
    assert!(caught >= 40, "only {caught} false proofs would be caught");
}

#[test]
fn the_evaluator_rejects_false_witnesses() {
    let scheme = parse(&in_scheme(
        "assume u < 5; identity c: abs(u) + 0 / (u + 3) = u;",
    ))
    .unwrap();
    let judged = |(above, below), difference| {
        let (u, value) = (
            scheme.parse_expr("u").unwrap(),
            Enclosure::fraction(above, below),
        );
        let witness = Witness {
            values: vec![Assignment::Variable(u, value)],
            margin: Vec::new(),
            difference: Enclosure::fraction(difference, 1),
            on_solutions: false,
        };
        let refuted = Decision::Refuted {
            reason: String::new(),
            witness: Some(witness),
            remainder: None,
        };
        judge(&scheme, &scheme.claims[0].statement, &refuted)
    };
    assert_eq!(judged((-1, 2), 1), Ok(true));
    for (value, difference, fault) in [
        (1, 1, "holds"),
        (-1, 3, "difference"),
        (-3, 6, "not defined"),
        (7, 1, "assumption"),
    ] {
        assert!(judged((value, 1), difference).is_err_and(|message| message.contains(fault)));
    }
}
