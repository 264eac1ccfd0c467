//! Derived formulas, and the LaTeX and SymPy exports.
//!
//! The ignored tests need `pdflatex`, and a Python with SymPy named by `PYTHON`.

mod differences;
mod formulas;

use std::path::{Path, PathBuf};
use std::process::Command;

use conserva_engine::Engine;
use conserva_export::{Checked, latex, sympy};
use conserva_syntax::{Scheme, parse_file};
use conserva_verify::{Answer, Decision, Task};

const AWKWARD: &str = include_str!("awkward.scheme");
const VARIATIONAL: &str = include_str!("../../cases/design/variational.scheme");
const OPEN_SIDES: &str = "scheme Heat {
    grid t: tau, s: h;
    field u;
    function k(z);
    equation heat: Dp(u, t) = Dm(Dp(k(u), s), s);
    law multiplier_found: Dp(2 * u, t) - 2 * Dm(Dp(k(u), s), s) = 0;
    law flux_found: ? = s * heat;
    law false_on_solutions: Dp(u^2, t) = 0;
    law false_divergence: ? = u * heat;
}";

type Decided = Vec<(Scheme, Vec<Decision>)>;

fn decided(source: &str) -> Decided {
    let prover = Engine::from_env().unwrap();
    let decide = |scheme: Scheme| {
        let questions: Vec<_> = (0..scheme.claims.len())
            .map(|claim| (&scheme, Task::Decide(claim)))
            .collect();
        let decisions = prover
            .ask(&questions)
            .unwrap()
            .into_iter()
            .map(|answer| match answer {
                Answer::Decided(decision) => decision,
                other => panic!("{other:?} is no verdict"),
            });
        (scheme, decisions.collect())
    };
    parse_file(source)
        .unwrap()
        .into_iter()
        .map(decide)
        .collect()
}

/// Every claim with a verdict that is simply asserted, right or wrong.
fn asserted(source: &str, is_proved: impl Fn(&str) -> bool) -> Decided {
    let decision = |name: &str| match is_proved(name) {
        true => Decision::Proved {
            law: None,
            trivial: false,
        },
        false => Decision::Refuted {
            reason: "the sides differ by `u^2`".to_owned(),
            witness: None,
            remainder: None,
        },
    };
    let assert = |scheme: Scheme| {
        let decisions = scheme
            .claims
            .iter()
            .map(|claim| decision(&claim.name))
            .collect();
        (scheme, decisions)
    };
    parse_file(source)
        .unwrap()
        .into_iter()
        .map(assert)
        .collect()
}

fn by_name(source: &str) -> Decided {
    asserted(source, |name| !name.starts_with("false_"))
}

fn export(format: fn(&[Checked<'_>]) -> String, decided: &Decided) -> String {
    let checked: Vec<_> = decided
        .iter()
        .map(|(scheme, decisions)| Checked { scheme, decisions })
        .collect();
    format(&checked)
}

fn cases(folder: &str) -> Decided {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR"))
        .join("cases")
        .join(folder);
    let mut paths: Vec<PathBuf> = folder
        .read_dir()
        .unwrap()
        .map(|entry| entry.unwrap().path())
        .collect();
    paths.retain(|path| {
        path.extension()
            .is_some_and(|extension| extension == "scheme")
    });
    paths.sort();
    paths
        .iter()
        .flat_map(|path| decided(&std::fs::read_to_string(path).unwrap()))
        .collect()
}

fn everything() -> impl Iterator<Item = Decided> {
    let paper = "../../crates/conserva-smhd/schemes/paper";
    [paper, "language", "literature"]
        .into_iter()
        .map(cases)
        .chain([by_name(AWKWARD), decided(OPEN_SIDES), decided(VARIATIONAL)])
}

/// Runs a program on a file with this text, and returns its exit status and output.
fn run(program: &str, options: &[&str], file: &str, text: &str) -> (Option<i32>, String) {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join(file), text).unwrap();
    let output = Command::new(program)
        .args(options)
        .arg(file)
        .current_dir(&folder)
        .output()
        .unwrap();
    (
        output.status.code(),
        String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned(),
    )
}

fn assert_compiles(document: &str) {
    let (status, log) = run(
        "pdflatex",
        &["-interaction=nonstopmode"],
        "laws.tex",
        document,
    );
    assert!(
        status == Some(0) && !log.contains("Overfull \\hbox"),
        "{log}"
    );
}

fn run_script(decided: &Decided) -> (Option<i32>, String) {
    let python = std::env::var("PYTHON").unwrap_or_else(|_| "python3".to_owned());
    run(&python, &[], "check.py", &export(sympy, decided))
}

fn snapshot(name: &str, text: &str) {
    insta::with_settings!({ snapshot_path => "../../../snapshots/export", prepend_module_to_snapshot => false }, {
        insta::assert_snapshot!(name, text);
    });
}

#[test]
fn latex_of_awkward_names_and_long_formulas() {
    snapshot("awkward_latex", &export(latex, &by_name(AWKWARD)));
}

#[test]
fn python_of_awkward_names_and_exact_numbers() {
    let script = export(sympy, &by_name(AWKWARD));
    snapshot(
        "awkward_python",
        script.split_once("# ---- The schemes ----").unwrap().1,
    );
}

#[test]
#[ignore = "needs pdflatex"]
fn latex_compiles_and_keeps_within_the_margins() {
    for decided in everything() {
        assert_compiles(&export(latex, &decided));
    }
}

#[test]
#[ignore = "needs SymPy"]
fn sympy_confirms_every_verdict() {
    for decided in everything() {
        let (status, output) = run_script(&decided);
        assert!(
            status == Some(0) && !output.contains("undecided"),
            "{output}"
        );
    }
}

#[test]
#[ignore = "needs SymPy"]
fn sympy_contradicts_every_wrong_verdict() {
    let decided = asserted(AWKWARD, |name| name.starts_with("false_"));
    let (status, output) = run_script(&decided);
    let summary = format!("0 agree, {} disagree", decided[0].1.len());
    assert!(status == Some(1) && output.contains(&summary), "{output}");
}
