//! What the tests share.

use conserva::{Interpreted, Stepper};
use conserva_lower::{NamedLaw, lower};
use conserva_syntax::{Expr, Law, Scheme, Statement, parse_file};

/// The text of a file under `tests/cases`.
pub fn case(path: &str) -> String {
    std::fs::read_to_string(format!("{}/cases/{path}", env!("CARGO_MANIFEST_DIR"))).unwrap()
}

/// The text of one of the paper's files.
pub fn paper(file: &str) -> String {
    case(&format!("../../crates/conserva-smhd/schemes/paper/{file}"))
}

/// One scheme of a text, without the claims that are meant to be false. The laws' multipliers do not matter here.
pub fn scheme(text: &str, name: &str) -> Scheme {
    let schemes = parse_file(text).unwrap();
    let mut scheme = schemes
        .into_iter()
        .find(|scheme| scheme.name == name)
        .unwrap();
    scheme.claims.retain(|claim| {
        !claim.name.starts_with("false_")
            && claim.expectation != conserva_syntax::Expectation::Refuted
    });
    for claim in &mut scheme.claims {
        if let Statement::LawOnSolutions(divergence) = claim.statement.clone() {
            claim.statement = Statement::Law(Law {
                divergence,
                combination: Expr::integer(0),
            });
        }
    }
    scheme
}

pub fn interpret(scheme: &Scheme, params: &[(&str, f64)]) -> Interpreted {
    let mut model = Interpreted::new(lower(scheme, &NamedLaw::all(scheme)).unwrap());
    params
        .iter()
        .for_each(|(name, value)| model.set_param(name, *value).unwrap());
    model
}

/// The model of these statements on the axes `t` and `s`.
pub fn model(statements: &str) -> Interpreted {
    interpret(
        &scheme(
            &format!("scheme S {{ grid t: tau, s: h; {statements} }}"),
            "S",
        ),
        &[],
    )
}

/// The model of the only scheme in a file of `tests/cases/literature`.
pub fn literature(file: &str) -> Interpreted {
    let text = case(&format!("literature/{file}.scheme"));
    interpret(&scheme(&text, &parse_file(&text).unwrap()[0].name), &[])
}

pub fn values(stepper: &Stepper, field: &str) -> Vec<f64> {
    stepper.field(field).unwrap().to_vec()
}

/// The largest difference; NaN if there is one.
pub fn distance(a: &[f64], b: &[f64]) -> f64 {
    assert_eq!(a.len(), b.len());
    a.iter()
        .zip(b)
        .map(|(a, b)| (a - b).abs())
        .max_by(f64::total_cmp)
        .unwrap()
}

/// The largest error of a field against a function of time and position.
pub fn error(stepper: &Stepper, field: &str, exact: impl Fn(f64, f64) -> f64) -> f64 {
    let field = stepper.field(field).unwrap();
    let expected: Vec<f64> = field
        .positions()
        .into_iter()
        .map(|s| exact(field.time(), s))
        .collect();
    distance(&field.to_vec(), &expected)
}

/// The order that errors on `cells` and twice as many show.
pub fn order(cells: usize, error: impl Fn(usize) -> f64) -> f64 {
    (error(cells) / error(2 * cells)).log2()
}

/// Asserts that `count` laws are monitored, and that each holds to `tolerance`.
#[track_caller]
pub fn assert_laws(stepper: &mut Stepper, count: usize, tolerance: f64) {
    let balances = stepper.balances();
    assert_eq!(balances.len(), count, "{balances:?}");
    for balance in balances {
        assert!(
            balance.scale > 0.0 && balance.relative_drift().abs() <= tolerance,
            "{balance:?} drifts by {:e}",
            balance.relative_drift()
        );
    }
}

/// A fixed pseudo-random number from 0 to 1 for each key.
pub fn noise(key: impl std::hash::Hash) -> f64 {
    use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
    (BuildHasherDefault::<DefaultHasher>::default().hash_one(key) >> 11) as f64
        / (1u64 << 53) as f64
}
