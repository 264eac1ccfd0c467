//! The cost of proving: against SymPy, and in a user's rebuild.

use std::process::Command;
use std::time::{Instant, SystemTime, UNIX_EPOCH};

use anyhow::{Result, anyhow, bail};
use conserva_engine::Prover;
use conserva_export::Checked;
use conserva_syntax::{Scheme, Statement};
use conserva_verify::{Answer, Decision, Task};

use crate::contest::heading;
use crate::peers::{Workshop, in_package, output};

/// The most seconds that one claim can cost SymPy.
const SYMPY_LIMIT: &str = "5";

pub fn against_sympy(workshop: &Workshop, rounds: u32) -> Result<()> {
    let schemes = laws_of_the_paper()?;
    let mut decisions = Vec::new();
    let mut ours = f64::INFINITY;
    for _ in 0..rounds {
        let start = Instant::now();
        decisions = decide(&schemes)?;
        ours = ours.min(start.elapsed().as_secs_f64());
    }
    let checked = schemes
        .iter()
        .zip(&decisions)
        .map(|(scheme, decisions)| Checked { scheme, decisions });
    std::fs::write(
        workshop.path("claims.py"),
        conserva_export::sympy(&checked.collect::<Vec<_>>()),
    )?;
    let report = output(
        workshop
            .python("proofs_sympy.py")
            .args(["claims.py", SYMPY_LIMIT]),
    )?;
    let [seconds, claims, unsettled] = report.split_whitespace().collect::<Vec<_>>()[..] else {
        bail!("the SymPy peer printed {report:?}");
    };
    let theirs: f64 = seconds.parse()?;
    heading(
        "The paper's laws and identities",
        &[
            "Contestant",
            "Claims",
            "Not settled",
            "Seconds",
            "Speed ratio",
        ],
    );
    println!("| SymPy | {claims} | {unsettled} | {theirs:.2} | 1.00 |");
    println!(
        "| Conserva | {} | 0 | {ours:.3} | {:.2} |",
        decisions.concat().len(),
        theirs / ours
    );
    Ok(())
}

/// The paper's schemes, without their symmetries and orders.
fn laws_of_the_paper() -> Result<Vec<Scheme>> {
    let mut schemes = Vec::new();
    for entry in in_package("../../tests/cases/paper").read_dir()? {
        let parsed = conserva_syntax::parse_file(&std::fs::read_to_string(entry?.path())?);
        schemes.extend(parsed.map_err(|errors| anyhow!("{errors:?}"))?);
    }
    for scheme in &mut schemes {
        scheme.claims.retain(|claim| {
            !matches!(
                claim.statement,
                Statement::Symmetry { .. } | Statement::Order { .. }
            )
        });
    }
    Ok(schemes)
}

/// Starts a worker with no cache, and checks that each verdict is the one that the claim's name announces.
fn decide(schemes: &[Scheme]) -> Result<Vec<Vec<Decision>>> {
    let claims = schemes
        .iter()
        .flat_map(|scheme| (0..scheme.claims.len()).map(move |i| (scheme, Task::Decide(i))));
    let mut answers = Prover::from_env()?
        .without_cache()
        .ask(&claims.collect::<Vec<_>>())?
        .into_iter();
    let mut next = |name: &str| match (answers.next(), name.starts_with("false_")) {
        (Some(Answer::Decided(decision @ Decision::Proved { .. })), false)
        | (Some(Answer::Decided(decision @ Decision::Refuted { .. })), true) => Ok(decision),
        (other, _) => bail!("`{name}` got {other:?}"),
    };
    schemes
        .iter()
        .map(|scheme| {
            scheme
                .claims
                .iter()
                .map(|claim| next(&claim.name))
                .collect()
        })
        .collect()
}

pub fn rebuild(rounds: u32) -> Result<()> {
    heading(
        "Seconds to rebuild a program",
        &[
            "Optimisation",
            "Without a scheme",
            "With the two-layer scheme",
            "Added",
        ],
    );
    for level in [0, 3] {
        let mut best = [f64::INFINITY; 2];
        for _ in 0..rounds.min(10) {
            for (best, example) in best.iter_mut().zip(["without_scheme", "with_scheme"]) {
                *best = best.min(build(example, level)?);
            }
        }
        let [without, with] = best;
        println!(
            "| opt-level {level} | {without:.2} | {with:.2} | {:.2} |",
            with - without
        );
    }
    Ok(())
}

/// Compiles one example from scratch, proofs included, against dependencies that are already built.
fn build(example: &str, level: u32) -> Result<f64> {
    let mut cargo = Command::new(env!("CARGO"));
    cargo
        .current_dir(in_package(""))
        .args([
            "rustc",
            "--release",
            "--example",
            example,
            "--",
            &format!("-Copt-level={level}"),
        ])
        .env("CONSERVA_CACHE", "off")
        .env(
            "CONSERVA_BENCH_STAMP",
            SystemTime::now()
                .duration_since(UNIX_EPOCH)?
                .as_nanos()
                .to_string(),
        );
    let start = Instant::now();
    output(&mut cargo)?;
    Ok(start.elapsed().as_secs_f64())
}
