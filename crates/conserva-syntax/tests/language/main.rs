//! Tests of the language: what it accepts, what it refuses, and how it prints.

mod closures;
mod errors;
mod files;
mod fuzz;
mod limits;
mod printing;

use std::path::{Path, PathBuf};

use conserva_syntax::{Diagnostic, Scheme, parse_file};

const HEAD: &str = "scheme S { grid t: tau, s: h; field u, v; param a; function b(z), g(y, z);
equation heat: Dp(u, t) = Dm(Dp(u, s), s);
";

/// A small scheme that ends with these statements.
fn with(statements: &str) -> String {
    format!("{HEAD}{statements}\n}}\n")
}

fn scheme(statements: &str) -> Scheme {
    parse_file(&with(statements)).unwrap().remove(0)
}

fn errors(statements: &str) -> Vec<Diagnostic> {
    parse_file(&with(statements)).expect_err(statements)
}

/// The text of every well-formed case.
fn valid_cases() -> Vec<String> {
    let cases = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../tests/cases");
    let paper = "../../crates/conserva-smhd/schemes/paper";
    let mut paths: Vec<PathBuf> = ["language", "literature", paper, "unsound"]
        .iter()
        .flat_map(|folder| cases.join(folder).read_dir().unwrap())
        .map(|entry| entry.unwrap().path())
        .filter(|path| {
            path.extension()
                .is_some_and(|extension| extension == "scheme")
        })
        .collect();
    paths.sort();
    assert!(paths.len() > 20);
    paths
        .iter()
        .map(|path| std::fs::read_to_string(path).unwrap())
        .collect()
}

/// All that the schemes say, without places.
fn summary(schemes: &[Scheme]) -> Vec<String> {
    let mut lines = Vec::new();
    for scheme in schemes {
        lines.push(format!("{} {:?}", scheme.name, scheme.doc));
        let definitions = scheme.lets.iter().chain(&scheme.equations);
        lines
            .extend(definitions.map(|item| format!("{} = {}", item.name, scheme.show(&item.expr))));
        let claims = scheme.claims.iter();
        lines.extend(claims.map(|claim| {
            format!(
                "{:?} {:?} {}",
                claim.doc,
                claim.expectation,
                scheme.show_claim(claim)
            )
        }));
    }
    lines
}
