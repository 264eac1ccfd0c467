//! The cases of `tests/cases/faults` that turn on how equations are paired, started and differentiated.

use std::fs;

use crate::{Desk, distance, repository};

fn desk(case: &str) -> Desk {
    let desk = Desk::new();
    for name in [format!("{case}.scheme"), format!("{case}.toml")] {
        let path = repository().join("tests/cases/faults").join(&name);
        desk.write(&name, fs::read(path).unwrap());
    }
    desk
}

/// The largest error of each field.
fn errors(case: &str, settings: &str) -> Vec<f64> {
    let summary = desk(case).run(&format!("{case}.toml {settings}"));
    let fields = summary["fields"].as_array().unwrap().iter();
    fields
        .map(|field| field["error"]["max"].as_f64().unwrap())
        .collect()
}

#[test]
fn a_held_field_drops_its_own_equation() {
    let potential = errors("potential", "");
    assert!(distance(&[potential[0] / 7.5e-6, potential[1] / 1.1e-4], &[1.0; 2]) < 0.05);
    assert!(distance(&errors("running_integral", ""), &[0.0; 2]) < 1e-3);
}

#[test]
fn a_defined_field_is_written_at_the_time_of_its_row() {
    let desk = desk("algebraic_field");
    desk.ok("run algebraic_field.toml --out result");
    assert_eq!(desk.column("result/frames.csv", "r"), [0.0; 4]);
}

#[test]
fn a_missing_rate_is_bad_input() {
    for step in ["0.001", "0.1", "1"] {
        let command = format!("run missing_rate.toml --set time.step={step}");
        desk("missing_rate").refuses(&command, "needs an initial rate");
    }
}

#[test]
fn numerovs_scheme_converges_at_fourth_order() {
    let [coarse, fine] =
        ["0.1", "0.05"].map(|step| errors("numerov_start", &format!("--set time.step={step}"))[0]);
    assert!(
        ((coarse / fine).log2() - 4.0).abs() < 0.15,
        "{coarse} {fine}"
    );
}

#[test]
fn a_flat_root_has_a_derivative() {
    assert!(errors("root_of_max", "")[0] < 1e-14);
}
