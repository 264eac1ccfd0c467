//! The runs of `tests/cases/faults` give the answers in their comments.

use crate::{Desk, distance, repository, worst_drift};

fn desk() -> Desk {
    let desk = Desk::new();
    desk.copy_from(&repository().join("tests/cases/faults"));
    desk
}

/// The largest error of each field.
fn errors(case: &str, settings: &str) -> Vec<f64> {
    let summary = desk().run(&format!("{case}.toml {settings}"));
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
    let desk = desk();
    desk.ok("run algebraic_field.toml --out result");
    assert_eq!(desk.column("result/frames.csv", "r"), [0.0; 4]);
}

#[test]
fn a_missing_rate_is_bad_input() {
    for step in ["0.001", "0.1", "1"] {
        let command = format!("run missing_rate.toml --set time.step={step}");
        desk().refuses(&command, "needs an initial rate");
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

#[test]
fn stiff_diffusion_moves_on_a_large_grid() {
    assert!(errors("large_stiff", "")[0] < 1e-5);
}

#[test]
fn a_tiny_value_beside_a_large_one_is_solved_for() {
    let desk = desk();
    desk.ok("run tiny_values.toml --out result");
    let u = desk.column("result/final.csv", "u");
    assert!((u.last().unwrap() - 0.174553).abs() < 1e-6, "{u:?}");
}

#[test]
fn a_singular_step_fails() {
    assert!(
        desk()
            .ends_with(1, "run singular.toml")
            .contains("singular")
    );
}

#[test]
fn what_a_ring_loses_is_drift_and_is_warned_of() {
    let summary = desk().run("periodic_leak.toml");
    assert_eq!(summary["laws"][0]["inflow"], 0.0);
    assert!(worst_drift(&summary, 1) > 0.1);
    assert_eq!(summary["warnings"][0]["kind"], "drift");
}

#[test]
fn nothing_flows_through_closed_walls() {
    let summary = desk().run("closed_walls.toml");
    assert!(worst_drift(&summary, 2) < 1e-14);
    for law in summary["laws"].as_array().unwrap() {
        let [total, inflow] = ["total", "inflow"].map(|key| law[key].as_f64().unwrap());
        assert!(
            (total - 0.0626657).abs() < 1e-7 && inflow.abs() < 1e-14,
            "{law}"
        );
    }
}
