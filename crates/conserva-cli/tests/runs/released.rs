//! What version 0.1.0 wrote or accepted, in `tests/released`, still works.

use crate::{Desk, distance, repository};

fn desk() -> Desk {
    let desk = Desk::new();
    desk.copy_from(&repository().join("tests/released"));
    desk
}

#[test]
fn its_runs_resume_to_its_answers_without_a_drift() {
    let desk = desk();
    for (case, end) in [("sod", 0.2), ("dam_break", 0.92)] {
        desk.ok(&format!(
            "run {case}.toml --out {case} --resume --set time.end={end}"
        ));
        let expected = format!("{case}.resumed.csv");
        for column in desk.read(&expected).lines().next().unwrap().split(',') {
            let found = desk.column(&format!("{case}/final.csv"), column);
            assert!(
                distance(&found, &desk.column(&expected, column)) < 1e-12,
                "{case} {column}"
            );
        }
        assert_eq!(desk.summary(case)["warnings"], serde_json::json!([]));
    }
}

#[test]
fn its_found_laws_go_on_although_their_forms_have_changed() {
    let desk = desk();
    desk.ok("run string.toml --out string --resume --set time.end=0.4");
    for column in [
        "momentum_total",
        "momentum_inflow",
        "momentum_drift",
        "energy_drift",
    ] {
        let [found, expected] =
            ["string/laws.csv", "string.resumed.csv"].map(|it| desk.column(it, column));
        assert!(distance(&found, &expected) < 1e-14, "{column}");
    }
}

#[test]
fn its_names_stay_free() {
    let report = desk().ends_with(1, "check names.scheme");
    assert!(
        report.contains("1 proved") && report.contains("1 refuted"),
        "{report}"
    );
}
