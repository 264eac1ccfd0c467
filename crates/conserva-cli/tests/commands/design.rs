//! `conserva design`.

use crate::{Desk, assert_snapshot, cases};

fn desk_with(case: &str) -> Desk {
    let desk = Desk::new();
    std::fs::copy(cases().join("design").join(case), desk.path(case)).unwrap();
    desk
}

#[test]
fn each_family_comes_with_its_error_and_its_step_limit() {
    let desk = desk_with("smhd.scheme");
    let options = ["--about", "x = V*s", "--set", "r=0", "--set", "h=0.01"];
    let done = desk.run(&[&["design", "smhd.scheme"], &options[..]].concat());
    assert_snapshot("design", &done.expect_status(0).out);
    let latex = desk.run(&["design", "smhd.scheme", "--format", "latex"]);
    assert!(latex.expect_status(0).out.contains("\\begin{document}"));
}

#[test]
fn a_scheme_for_modified_kdv_is_found_and_keeps_its_laws_in_a_run() {
    let desk = desk_with("mkdv.scheme");
    let args = [
        "design",
        "mkdv.scheme",
        "--out",
        "found.scheme",
        "--format",
        "json",
    ];
    let found = desk.run(&args).expect_status(0).json();
    assert_eq!(found["families"].as_array().unwrap().len(), 1);
    desk.run(&["check", "found.scheme"]).expect_status(0);
    desk.write(
        "soliton.toml",
        "scheme = 'found.scheme'
        grid = { start = -20, end = 20, cells = 400, periodic = true }
        time = { step = 0.02, end = 2 }
        exact.u = 'sqrt(6) / cosh(s - t)'
        output.formats = ['csv']",
    );
    desk.run(&["run", "soliton.toml", "--out", "out"])
        .expect_status(0);
    let summary = std::fs::read_to_string(desk.path("out/summary.json")).unwrap();
    let summary: serde_json::Value = serde_json::from_str(&summary).unwrap();
    let laws = summary["laws"].as_array().unwrap();
    assert_eq!(laws.len(), 2);
    assert!(
        laws.iter()
            .all(|it| it["relative_drift"].as_f64().unwrap() < 1e-13)
    );
    assert!(summary["fields"][0]["error"]["max"].as_f64().unwrap() < 0.02);
}

#[test]
fn a_search_past_its_limits_says_which() {
    let desk = desk_with("mkdv.scheme");
    let done = desk.run(&["design", "mkdv.scheme", "--limit", "terms=50"]);
    assert!(done.expect_status(3).err.contains("limit of 50 terms"));
}

#[test]
fn misuse_is_refused_and_no_file_is_replaced() {
    let desk = desk_with("quadrature.scheme");
    let design = |more: &[&str]| desk.run(&[&["design", "quadrature.scheme"], more].concat());
    desk.run(&["check", "quadrature.scheme"])
        .expect_refusal("`conserva design`");
    design(&["--family", "3"]).expect_refusal("--family 3");
    design(&["--out", "quadrature.scheme"]).expect_status(2);
    let chosen = design(&["--family", "2", "--format", "json"]).expect_status(0);
    assert_eq!(chosen.json()["families"].as_array().unwrap().len(), 1);
    Desk::with("")
        .run(&["design", "heat.scheme"])
        .expect_refusal("unknown");
    for (term, cause) in [
        ("approx(u^2, 0..1)", "axis"),
        ("approx(sin(u), 0..1, 0..1)", "polynomial"),
        ("approx(u, 1..0, 0..1)", "1..0"),
    ] {
        let desk = Desk::with(&format!("law n: ? = {term} * heat;"));
        desk.run(&["design", "heat.scheme"]).expect_refusal(cause);
    }
}
