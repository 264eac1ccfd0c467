//! `conserva check`: statuses, formats and refusals.

use std::process::Stdio;

use crate::{Desk, FALSE_LAW, Finished, TRUE_LAW, assert_snapshot, cases};

const CHECK: [&str; 2] = ["check", "heat.scheme"];

/// True, and far beyond the limit on terms.
const HUGE: &str = "identity huge: (u + u[0, 1] + u[0, 2] + u[1, 0])^60 * (u + k) = (u + u[0, 1] + u[0, 2] + u[1, 0])^59 \
    * (u^2 + u * (u[0, 1] + u[0, 2] + u[1, 0]) + k * (u + u[0, 1] + u[0, 2]) + k * u[1, 0]);";

#[test]
fn the_status_is_that_of_the_worst_unmarked_verdict() {
    for (status, claims) in [
        (0, TRUE_LAW.to_owned()),
        (1, format!("{TRUE_LAW} {FALSE_LAW}")),
        (3, format!("{HUGE} {TRUE_LAW}")),
        (1, format!("{HUGE} {FALSE_LAW}")),
        (
            0,
            format!("#[allow(undecided)] {HUGE} #[expect(refuted)] {FALSE_LAW}"),
        ),
        (1, format!("#[allow(undecided)] {FALSE_LAW}")),
        (3, format!("#[expect(refuted)] {HUGE}")),
    ] {
        Desk::with(&claims)
            .run(&["check", "heat.scheme", "--no-repairs", "--limit", "terms=8"])
            .expect_status(status);
    }
}

#[test]
fn a_stale_attribute_gives_a_warning() {
    let finished = Desk::with(&format!("#[expect(refuted)] {TRUE_LAW}"))
        .run(&CHECK)
        .expect_status(0);
    assert!(finished.err.contains("but it is proved"));
}

#[test]
fn reports_hold_the_result_and_nothing_else() {
    let desk = Desk::with(&format!(
        "{TRUE_LAW}\n    {FALSE_LAW}\n    law moment: ? = s * heat;\n    law doubled: Dp(2 * u, t) - 2 * k * Dm(Dp(u, s), s) = 0;"
    ));
    let text = desk.run(&CHECK).expect_status(1);
    let keyless = std::env::var_os("SYMBOLICA_LICENSE").is_none();
    assert_eq!(
        text.err.matches("symbolica.io/license").count(),
        usize::from(keyless)
    );
    assert_snapshot("check", &text.out);

    let json = desk
        .run(&["check", "heat.scheme", "--format", "json"])
        .expect_status(1)
        .json();
    let (scheme, claims) = (&json["schemes"][0]["name"], &json["schemes"][0]["claims"]);
    assert_eq!(
        [
            scheme,
            &claims[0]["name"],
            &claims[0]["kind"],
            &claims[0]["verdict"]
        ],
        ["Heat", "mass", "law", "proved"]
    );
    assert!(claims[1]["witness"]["values"]["h"].is_string() && claims[1]["line"] == 7);
    assert!(
        desk.run(&["check", "heat.scheme", "--format", "latex"])
            .out
            .contains("\\begin{document}")
    );
    assert!(
        desk.run(&["check", "heat.scheme", "--format", "sympy"])
            .out
            .contains("sympy")
    );
}

#[test]
fn every_invalid_case_is_refused_at_its_cause() {
    let mut names: Vec<_> = cases()
        .join("invalid")
        .read_dir()
        .unwrap()
        .map(|entry| entry.unwrap().file_name())
        .collect();
    names.sort();
    let (desk, mut messages) = (Desk::new(), String::new());
    for name in names {
        let output = desk
            .command(&["check"])
            .arg(&name)
            .current_dir(cases().join("invalid"))
            .output()
            .unwrap();
        let finished = Finished::from(output).expect_status(2);
        assert!(finished.out.is_empty());
        messages += &finished.err[finished.err.find("error").unwrap()..];
        messages.push('\n');
    }
    assert_snapshot("invalid", &messages);
}

#[test]
fn bad_usage_is_refused() {
    let desk = Desk::with(TRUE_LAW);
    desk.run(&["check", "missing.scheme"])
        .expect_refusal("cannot read missing.scheme");
    desk.run(&["check", "."]).expect_refusal("cannot read .");
    desk.run(&["check", "heat.scheme", "--scheme", "Haet"])
        .expect_refusal("did you mean `Heat`");
    desk.run(&["check", "heat.scheme", "--limit", "second=1"])
        .expect_refusal("did you mean `seconds`");
    desk.run(&["check", "heat.scheme", "--limit", "file_size=10"])
        .expect_refusal("larger than the limit");
    desk.run(&["check"]).expect_refusal("FILE");
}

#[test]
fn one_scheme_is_picked_from_several_files() {
    let desk = Desk::with(FALSE_LAW);
    desk.write(
        "other.scheme",
        "scheme Other { grid t: tau; identity one: Dp(t, t) = 1; }",
    );
    let finished = desk.run(&[
        "check",
        "heat.scheme",
        "other.scheme",
        "--scheme",
        "Other",
        "--format",
        "json",
    ]);
    assert_eq!(
        finished.expect_status(0).json()["schemes"]
            .as_array()
            .unwrap()
            .len(),
        1
    );
}

#[test]
fn eight_checks_at_once_take_turns() {
    let desk = Desk::with(TRUE_LAW);
    let start = |_| {
        desk.command(&CHECK)
            .arg("--no-cache")
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .unwrap()
    };
    for child in [(); 8].map(start) {
        Finished::from(child.wait_with_output().unwrap()).expect_status(0);
    }
}

#[test]
fn the_example_of_the_language_reference_is_proved() {
    let page = std::fs::read_to_string(cases().join("../../docs/language.md")).unwrap();
    let desk = Desk::new();
    desk.write(
        "wave.scheme",
        page.split("```").nth(1).unwrap().trim_start_matches("text"),
    );
    assert!(
        desk.run(&["check", "wave.scheme"])
            .expect_status(0)
            .out
            .contains("3 proved")
    );
}
