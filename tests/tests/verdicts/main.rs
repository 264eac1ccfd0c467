//! The prover on the case files: verdicts, found laws, repairs and analyses.

mod analysis;
mod branches;
mod cases;
mod designs;
mod found_laws;
mod layers;
mod practice;
mod repairs;
mod searches;
mod short_laws;
mod step_limits;

use std::path::{Path, PathBuf};

use conserva_engine::Engine;
use conserva_syntax::{Scheme, parse_file};
use conserva_verify::{Answer, Decision, Task};

/// The schemes of the paper, as a path from `tests/cases`.
const PAPER: &str = "../../crates/conserva-smhd/schemes/paper";

fn paper(file: &str) -> String {
    format!("{PAPER}/{file}")
}

fn case_path(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR"))
        .join("cases")
        .join(name)
}

fn case_text(name: &str) -> String {
    std::fs::read_to_string(case_path(name)).expect("the case exists")
}

/// The scheme files in a folder of cases.
fn files_in(folder: &str) -> Vec<PathBuf> {
    let entries = std::fs::read_dir(case_path(folder)).expect("the folder exists");
    let mut paths = Vec::from_iter(entries.map(|entry| entry.unwrap().path()));
    paths.retain(|path| path.extension().is_some_and(|it| it == "scheme"));
    paths.sort();
    paths
}

/// Every scheme of those files.
fn schemes_in(folder: &str) -> Vec<Scheme> {
    let texts = files_in(folder).into_iter().map(std::fs::read_to_string);
    Vec::from_iter(texts.flat_map(|text| parse_file(&text.unwrap()).expect("the case is valid")))
}

fn scheme_named(text: &str, name: &str) -> Scheme {
    parse_file(text)
        .expect("the text is valid")
        .into_iter()
        .find(|scheme| scheme.name == name)
        .expect("the scheme exists")
}

fn ask(scheme: &Scheme, tasks: impl IntoIterator<Item = Task>) -> Vec<Answer> {
    let questions: Vec<_> = tasks.into_iter().map(|task| (scheme, task)).collect();
    Engine::from_env()
        .expect("the prover starts")
        .ask(&questions)
        .expect("the prover answers")
}

fn decide_all(scheme: &Scheme) -> Vec<Answer> {
    ask(scheme, (0..scheme.claims.len()).map(Task::Decide))
}

fn is_proved(answer: &Answer) -> bool {
    matches!(answer, Answer::Decided(Decision::Proved { .. }))
}

/// Pastes `law` lines into a scheme, as a user would, and expects each to be proved.
fn assert_proved_when_pasted(text: &str, name: &str, lines: &[String]) {
    let schemes = lines
        .iter()
        .enumerate()
        .map(|(index, line)| format!("scheme Pasted{index} extends {name} {{ {line} }}\n"));
    let pasted =
        parse_file(&format!("{text}\n{}", schemes.collect::<String>())).expect("found laws parse");
    for (scheme, line) in pasted[pasted.len() - lines.len()..].iter().zip(lines) {
        assert!(is_proved(&decide_all(scheme)[0]), "{line}");
    }
}

fn assert_snapshot(name: &str, text: &str) {
    insta::with_settings!({ snapshot_path => "../../../snapshots/prover", prepend_module_to_snapshot => false, omit_expression => true }, {
        insta::assert_snapshot!(name, text);
    });
}
