//! A run says when its numbers are in doubt, and only then.

use std::fs;

use serde_json::Value;

use crate::{Desk, distance, repository};

fn desk() -> Desk {
    let desk = Desk::new();
    desk.copy_from(&repository().join("tests/cases/faults"));
    desk
}

fn kinds(summary: &Value) -> Vec<&str> {
    let warnings = summary["warnings"].as_array().unwrap();
    warnings
        .iter()
        .map(|warning| warning["kind"].as_str().unwrap())
        .collect()
}

/// Runs the equation `e` in `u`, with these claims after it, on 64 periodic cells.
fn run_own(desk: &Desk, body: &str, case: &str) -> Value {
    desk.write(
        "own.scheme",
        format!("scheme Own {{ grid t: tau, s: h; field u; equation e: {body}; }}"),
    );
    desk.write(
        "own.toml",
        format!("scheme = 'own.scheme'\ngrid = {{ length = '2*pi', cells = 64, periodic = true }}\n{case}"),
    );
    desk.run("own.toml")
}

#[test]
fn an_unstable_run_says_so_everywhere() {
    let desk = desk();
    let words = "the run looks unstable";
    assert!(desk.ok("run unstable.toml --out whole").contains(words));
    assert!(desk.read("whole/report.html").contains(words));
    let summary = desk.summary("whole");
    let warning = &summary["warnings"][0];
    assert!(warning["kind"] == "instability" && warning["field"] == "u");
    // The shortest wave is multiplied by 1 - 4 tau / h^2 = -3.
    assert!(
        (warning["growth_per_step"].as_f64().unwrap() - 3.0).abs() < 0.2,
        "{warning}"
    );

    desk.ok("run unstable.toml --out parts --set steps=25");
    for steps in [100, 300] {
        assert!(
            desk.ok(&format!(
                "run unstable.toml --out parts --resume --set steps={steps}"
            ))
            .contains(words)
        );
    }
    assert_eq!(desk.summary("parts")["warnings"], summary["warnings"]);

    let sweep = "sweep unstable.toml --over step=h^2/4,h^2 --out scan";
    for command in [
        &format!("{sweep} --share 2/2"),
        &format!("{sweep} --resume"),
        "sweep --merge scan",
    ] {
        let text = desk.ok(command);
        assert!(
            text.contains(&format!("run-0002: {words}")) && !text.contains("run-0001"),
            "{text}"
        );
    }
    assert_eq!(desk.read("scan/sweep.csv").matches(words).count(), 1);

    let study = "converge unstable.toml --set step=0.4*h^2 --set steps=100 --out study --force";
    assert!(
        desk.ok(&format!("{study} --levels 2"))
            .contains(&format!("with 100 cells and the step 8e-5: {words}"))
    );
    let listed: Value = serde_json::from_str(&desk.read("study/convergence.json")).unwrap();
    assert!(kinds(&listed) == ["instability"] && listed["warnings"][0]["cells"] == 100);
    assert!(
        desk.ends_with(1, &format!("{study} --levels 4"))
            .contains(words)
    );
}

#[test]
fn instabilities_of_other_kinds_are_found() {
    let desk = Desk::new();
    for (equation, step, steps, initial) in [
        ("Dp(u, t) + D0(u, s) = 0", "0.8*h", 200, "u = 'sin(s)'"),
        (
            "Dp(u, t) + Dm(u, s) = 0",
            "1.1*h",
            60,
            "u = 'if s < 3 { 1 } else { 0 }'",
        ),
        ("Dp(u, t) = -100 * u", "0.025", 30, "u = 'sin(s)'"),
        ("Dp(u, t) = Dm(Dp(u, s), s)", "h", 10, "u = 'abs(s - 3)'"),
        ("D0(u, t) = -u", "0.1", 200, "u = 1"),
        (
            "Dm(Dp(u, t), t) = Dm(Dp(u, s), s)",
            "1.01*h",
            160,
            "u = 'sin(s)', u_t = 0",
        ),
    ] {
        let case =
            format!("time = {{ step = '{step}', steps = {steps} }}\ninitial = {{ {initial} }}");
        assert_eq!(
            kinds(&run_own(&desk, equation, &case)),
            ["instability"],
            "{equation}"
        );
    }
}

#[test]
fn physical_growth_and_steepening_are_no_instability() {
    let desk = Desk::new();
    for (equation, step, steps, initial) in [
        (
            "Dp(u, t) = Dm(Dp(u, s), s) + 20 * u",
            "h^2/4",
            1000,
            "sin(s)",
        ),
        ("Dp(u, t) = u^2", "0.001", 1005, "exp(-(s - 3)^2)"),
        (
            "Dp(u, t) = Dm(Dp(u[1, 0], s), s) / 100 + u - u^3",
            "0.05",
            600,
            "1e-8 * sin(1000 * s^2)",
        ),
        (
            "Dp(u, t) + D0((u^2 + u[1, 0]^2) / 4, s) = 0",
            "h/4",
            80,
            "sin(s)",
        ),
    ] {
        let case =
            format!("time = {{ step = '{step}', steps = {steps} }}\ninitial.u = '{initial}'");
        assert!(
            kinds(&run_own(&desk, equation, &case)).is_empty(),
            "{equation}"
        );
    }
}

#[test]
fn a_shock_that_forms_on_a_fine_grid_is_no_instability() {
    let desk = Desk::new();
    run_own(
        &desk,
        "D0(u, t) + (u[0, -1] + u + u[0, 1]) / 3 * D0(u, s) = 0",
        "time = { step = 'h/4', steps = 1 }\ninitial.u = 'sin(s)'",
    );
    assert!(kinds(&desk.run("own.toml --set cells=2000 --set steps=1400")).is_empty());
}

#[test]
fn the_reference_cases_give_no_warning() {
    let desk = Desk::with_cases();
    for file in fs::read_dir(repository().join("tests/cases/runs"))
        .unwrap()
        .flatten()
    {
        let name = file.file_name().into_string().unwrap();
        for form in ["two-layer", "three-layer"]
            .iter()
            .filter(|_| name.ends_with(".toml"))
        {
            assert!(
                kinds(&desk.run(&format!("{name} --set form={form}"))).is_empty(),
                "{name}"
            );
        }
    }
}

#[test]
fn a_law_that_drifts_or_has_no_value_is_named() {
    let desk = Desk::with_cases();
    let loose = "run kdv.toml --set solver.tolerance=0.1 --set step=0.01 --set output.formats=[] --out result";
    for more in ["--set steps=5", "--set steps=10 --resume"] {
        let text = desk.ok(&format!("{loose} {more}"));
        assert!(
            text.contains("drifts by") && text.contains("`solver.tolerance` is 1e-1"),
            "{text}"
        );
        assert_eq!(desk.summary("result")["warnings"][0]["time"], -0.49);
    }

    let summary = run_own(
        &desk,
        "Dp(u, t) = 0; law root: Dp(u + sqrt(s - 1), t) = e",
        "time = { step = 1, steps = 2 }\ninitial.u = 1",
    );
    let warning = &summary["warnings"][0];
    assert!(
        warning["law"] == "root" && warning["relative_drift"].is_null(),
        "{summary}"
    );
}

#[test]
fn a_spline_that_overshoots_is_named_and_other_tables_stay_in_range() {
    let desk = desk();
    assert!(
        desk.ok("run layered_medium.toml --out result")
            .contains("the spline of `functions.C` reaches -0.05")
    );
    assert_eq!(
        kinds(&desk.summary("result"))[..2],
        ["overshoot", "instability"]
    );

    for (kind, formula) in [
        ("constant", "if z < 0.5 { 1 } else { 0.05 }"),
        ("linear", "max(0.05, min(1, 1 - 19 * (z - 0.45)))"),
    ] {
        let summary = desk.run(&format!(
            "layered_medium.toml --set functions.C.interpolation={kind}"
        ));
        assert!(kinds(&summary).is_empty(), "{summary}");
        let from_table = desk.column("result/final.csv", "u");
        let table = "{ csv = \"layers.csv\", at = \"z\" }";
        desk.write(
            "formula.toml",
            desk.read("layered_medium.toml")
                .replace(table, &format!("'{formula}'")),
        );
        desk.run("formula.toml");
        assert!(
            distance(&from_table, &desk.column("result/final.csv", "u")) < 1e-11,
            "{kind}"
        );
    }
    desk.refuses(
        "run layered_medium.toml --set functions.C.interpolation=liner",
        "did you mean `linear`?",
    );
}

#[test]
fn a_short_row_is_refused_or_named() {
    let desk = desk();
    desk.refuses(
        "run short_row.toml",
        "short_row.csv:3: this row has values for 2 of the header's 3 names",
    );
    desk.write("short_row.csv", "s,u,w\n0,1,7\n1,2,7\n2,3\n");
    assert_eq!(kinds(&desk.run("short_row.toml")), ["short_row"]);
}

#[test]
fn a_jump_between_the_start_and_a_held_end_is_named() {
    let desk = desk();
    desk.write("bar.scheme", "scheme Bar { grid t: tau, s: h; field u; equation e: Dm(Dp(u, t), t) = Dm(Dp(u + D0(u, t) / 10, s), s); }");
    let run = |left: &str| {
        desk.write("bar.toml", format!("scheme = 'bar.scheme'\ngrid = {{ length = 1, cells = 10 }}\ntime = {{ step = 0.01, end = 1 }}\ninitial = {{ u = 0, u_t = 0 }}\nboundary.u = {{ left.dirichlet = '{left}', right = 'odd' }}"));
        desk.run("bar.toml")
    };
    for jump in ["1", "if t > 0 { 1 } else { 0 }"] {
        assert_eq!(kinds(&run(jump)), ["jump_at_start"]);
    }
    for smooth in ["sin(9 * t)", "exp(-100 * (t - 0.5)^2)"] {
        assert!(kinds(&run(smooth)).is_empty());
    }
}
