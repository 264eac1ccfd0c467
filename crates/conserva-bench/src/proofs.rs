//! The cost of proving: against SymPy, and in a user's rebuild.

use std::process::Command;
use std::time::{Instant, SystemTime, UNIX_EPOCH};

use anyhow::{Result, bail, ensure};
use conserva_engine::{CheckedFile, Engine, Repairs, SchemeFile};
use conserva_export::{Checked, sympy};
use conserva_syntax::Statement;

use crate::compare::heading;
use crate::peers::{Peers, in_package, output};

/// The most seconds that one claim can cost SymPy.
const SYMPY_LIMIT: &str = "5";

pub fn against_sympy(peers: &Peers, rounds: u32) -> Result<()> {
    let engine = Engine::from_env()?.without_cache();
    let files = laws_of_the_paper(&engine)?;
    let mut checked = Vec::new();
    let mut ours = f64::INFINITY;
    for _ in 0..rounds {
        let start = Instant::now();
        checked = engine.check_all(&files, Repairs::None)?;
        ours = ours.min(start.elapsed().as_secs_f64());
    }
    let outcomes = || checked.iter().flat_map(CheckedFile::outcomes);
    for outcome in outcomes() {
        let (name, verdict) = (&outcome.claim.name, outcome.verdict());
        ensure!(outcome.passes(), "`{name}` is {verdict}");
    }
    let schemes = checked.iter().flat_map(|file| &file.schemes);
    let schemes: Vec<Checked> = schemes.map(Checked::from).collect();
    std::fs::write(peers.path("claims.py"), sympy(&schemes))?;
    let report = output(
        peers
            .python("proofs_sympy.py")
            .args(["claims.py", SYMPY_LIMIT]),
    )?;
    let [seconds, claims, unsettled] = report.split_whitespace().collect::<Vec<_>>()[..] else {
        bail!("the SymPy peer printed {report:?}");
    };
    let theirs: f64 = seconds.parse()?;
    heading(
        "The paper's laws and identities",
        "Contestant | Claims | Not settled | Seconds | Speed ratio",
    );
    println!("| SymPy | {claims} | {unsettled} | {theirs:.2} | 1.00 |");
    println!(
        "| Conserva | {} | 0 | {ours:.3} | {:.2} |",
        outcomes().count(),
        theirs / ours
    );
    Ok(())
}

/// The paper's schemes, without their symmetries and orders.
fn laws_of_the_paper(engine: &Engine) -> Result<Vec<SchemeFile>> {
    let mut files = Vec::new();
    for entry in in_package("../conserva-smhd/schemes/paper").read_dir()? {
        files.push(engine.load(&entry?.path())?);
    }
    for scheme in files.iter_mut().flat_map(|file| &mut file.schemes) {
        scheme.claims.retain(|claim| {
            !matches!(
                claim.statement,
                Statement::Symmetry { .. } | Statement::Order { .. } | Statement::Limit { .. }
            )
        });
    }
    Ok(files)
}

pub fn rebuild(rounds: u32) -> Result<()> {
    heading(
        "Seconds to rebuild a program",
        "Optimisation | Without a scheme | With the two-layer scheme | Added",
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
