//! `conserva formulas`.

use crate::{Desk, FALSE_LAW, TRUE_LAW, assert_snapshot};

const IMPLICIT: &str = "scheme Porous {
    grid t: tau, s: h;
    field u;
    let F = Dp(u, s) * (u + u[0, 1])^3 / (1 + u^2);
    equation flow: Dm(u, t) = Dm(F, s);
}";

#[test]
fn parts_are_given_in_each_format() {
    let desk = Desk::with(TRUE_LAW);
    let run = |options: &[&str]| {
        desk.run(&[&["formulas", "heat.scheme"], options].concat())
            .expect_status(0)
    };
    assert_snapshot("formulas", &run(&[]).out);
    let json = run(&["--part", "laws,jacobian", "--format", "json"]).json();
    let sections = json["schemes"][0]["sections"].as_array().unwrap();
    assert_eq!(
        Vec::from_iter(sections.iter().map(|it| &it["part"])),
        ["jacobian", "laws"]
    );
    let entry = &sections[0]["formulas"][0];
    assert_eq!(
        [&entry["of"], &entry["by"], &entry["value"]],
        ["heat", "u[1, 0]", "1 / tau"]
    );
    let latex = run(&["--part", "jacobian", "--format", "latex"]).out;
    assert!(
        latex.contains("{\\partial \\hat{u}} = \\frac{1}{\\tau}"),
        "{latex}"
    );
}

#[test]
fn a_false_law_is_left_out_and_stops_no_other_part() {
    let desk = Desk::with(&format!("{FALSE_LAW} {TRUE_LAW}"));
    let all = desk.run(&["formulas", "heat.scheme"]).expect_status(1);
    assert!(
        all.out.contains("law `mass`") && !all.out.contains("sign"),
        "{}",
        all.out
    );
    assert!(all.err.contains("`sign` is refuted"), "{}", all.err);
    desk.run(&["formulas", "heat.scheme", "--part", "jacobian"])
        .expect_status(0);
}

#[test]
fn without_a_certificate_a_formula_stays_as_derived() {
    let desk = Desk::new();
    desk.write("porous.scheme", IMPLICIT);
    let run = |limit| {
        desk.run(&[
            "formulas",
            "porous.scheme",
            "--part",
            "jacobian",
            "--limit",
            limit,
        ])
    };
    assert!(
        !run("terms=200000")
            .expect_status(0)
            .out
            .contains("not simplified")
    );
    let limited = run("terms=1").expect_status(3);
    assert!(limited.out.contains("// not simplified"), "{}", limited.out);
    run("nodes=45").expect_refusal("the formulas of `Porous` are not derived");
}

#[test]
fn bad_input_is_refused() {
    let desk = Desk::with("let nothing = 1 / (u - u);");
    let run = |options: &[&str]| desk.run(&[&["formulas", "heat.scheme"], options].concat());
    run(&["--part", "hessian"]).expect_refusal("residuals, jacobian, reduced, laws");
    run(&["--scheme", "Heet"]).expect_refusal("did you mean `Heat`?");
    run(&["--part", "jacobian"]).expect_refusal("heat.scheme:6");
}
