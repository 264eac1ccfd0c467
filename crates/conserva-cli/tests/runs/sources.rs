//! Balances with sources and dissipation laws in runs.

use serde_json::Value;

use crate::{Desk, worst_drift};

/// Implicit diffusion with a decay, on a line or in a box.
fn desk(axes: &[&str], case: &str) -> Desk {
    let each = |form: &str, join: &str| {
        Vec::from_iter(axes.iter().map(|it| form.replace('#', it))).join(join)
    };
    let (grid, zeros, diffusion) = (
        each("#: d#", ", "),
        each("0", ", "),
        each("Dm(Dp(w, #), #)", " + "),
    );
    let desk = Desk::new();
    let scheme = format!(
        "scheme Decay {{ grid t: tau, {grid}; field u; param k = 2; assume k >= 0; let w = u[1, {zeros}];
            equation heat: Dp(u, t) = {diffusion} - k * w;
            balance mass: Dp(u, t) - ({diffusion}) + k * w = heat;
            law energy: ? <= w * heat;
            law opposite: ? >= -w * heat; }}"
    );
    desk.write("decay.scheme", scheme);
    desk.write(
        "decay.toml",
        format!("scheme = 'decay.scheme'\ntime = {{ step = 0.01, end = 0.2 }}\n{case}"),
    );
    desk
}

const INSULATED: &str =
    "grid = { length = 1, cells = 20 }\ninitial.u = '1 + cos(pi * x)'\nboundary.u = 'even'";

fn number(summary: &Value, law: usize, key: &str) -> f64 {
    summary["laws"][law][key].as_f64().expect(key)
}

#[track_caller]
fn assert_closed(summary: &Value) {
    assert!(worst_drift(summary, 3) < 1e-13, "{summary}");
    assert_eq!(summary["warnings"].as_array().unwrap().len(), 0);
    for law in 0..3 {
        let [total, initial, inflow, source] =
            ["total", "initial", "inflow", "source"].map(|it| number(summary, law, it));
        assert!((total - initial - inflow - source).abs() < 1e-12);
    }
    assert!(number(summary, 1, "source") < -0.1 && number(summary, 2, "source") > 0.1);
}

#[test]
fn the_source_is_what_the_mean_loses_on_a_line_and_in_a_box() {
    let in_box =
        "grid.x = { length = 1, cells = 8 }\ngrid.y = { length = 1, cells = 6, periodic = true }
        initial.u = '1 + cos(pi * x) * sin(2 * pi * y)'\nboundary.u = 'even'";
    for desk in [desk(&["x"], INSULATED), desk(&["x", "y"], in_box)] {
        let summary = desk.run("decay.toml");
        assert_closed(&summary);
        // Each step divides the mean by 1 + k tau.
        assert!((number(&summary, 0, "source") - (1.02_f64.powi(-20) - 1.0)).abs() < 1e-12);
        assert!(number(&summary, 0, "inflow").abs() < 1e-13);
    }
}

#[test]
fn what_decays_on_an_insulated_side_is_no_inflow() {
    for axes in [&["x"][..], &["x", "y"], &["x", "y", "z"]] {
        let grid = (axes.iter().zip([1, 4, 3]))
            .map(|(it, cells)| format!("grid.{it} = {{ length = 1, cells = {cells} }}\n"));
        let grid = match axes {
            [_] => "grid = { length = 1, cells = 4 }\n".to_owned(),
            _ => grid.collect(),
        };
        let summary =
            desk(axes, &format!("{grid}initial.u = 1\nboundary.u = 'even'")).run("decay.toml");
        assert_closed(&summary);
        for law in 1..3 {
            assert!(number(&summary, law, "inflow").abs() < 1e-13, "{summary}");
        }
    }
}

#[test]
fn a_law_without_a_point_to_hold_at_gets_a_warning_and_the_run_resumes() {
    let case = "grid.x = { length = 1, cells = 8 }\ngrid.y = { length = 1, cells = 1 }
        initial.u = 0\nboundary.u = { x = 'even', y = 'odd' }";
    let desk = desk(&["x", "y"], case);
    desk.ok("run decay.toml --out parts --set time.end=0.1");
    desk.ok("run decay.toml --out parts --resume");
    let summary = desk.summary("parts");
    let warnings = summary["warnings"].as_array().unwrap();
    assert!(
        warnings.iter().all(|it| it["kind"] == "not_monitored"),
        "{summary}"
    );
    assert_eq!(
        Vec::from_iter(warnings.iter().map(|it| &it["law"])),
        ["mass", "energy", "opposite"]
    );
}

#[test]
fn a_law_with_an_exact_derivative_gets_a_warning_that_names_it() {
    let desk = desk(&["x"], INSULATED);
    desk.write(
        "decay.scheme",
        "scheme Heat { grid t: tau, x: h; field u; equation heat: Dp(u, t) = Dm(Dp(u[1, 0], x), x);
            law slope: Dp(D(u, x), t) - Dm(Dp(D(u[1, 0], x), x), x) = D(heat, x); }",
    );
    let summary = desk.run("decay.toml");
    let message = summary["warnings"][0]["message"].as_str().unwrap();
    assert!(
        message.contains("`slope`") && message.contains("exact derivative"),
        "{message}"
    );
}

#[test]
fn a_total_may_grow_by_what_flows_in() {
    let case = "grid = { length = 1, cells = 20 }\ninitial.u = 0
        boundary.u = { left = { dirichlet = '20 * t' }, right = { neumann = 3 } }";
    let summary = desk(&["x"], case).run("decay.toml");
    assert_closed(&summary);
    assert!(number(&summary, 1, "total") > 1.0);
}

#[test]
fn a_resumed_run_writes_the_same_sources() {
    let desk = desk(&["x"], &format!("{INSULATED}\noutput.every = 0.05"));
    desk.ok("run decay.toml --out whole");
    desk.ok("run decay.toml --out parts --set time.end=0.1");
    desk.ok("run decay.toml --out parts --resume");
    assert_eq!(desk.read("whole/laws.csv"), desk.read("parts/laws.csv"));
    assert_eq!(desk.summary("whole")["laws"], desk.summary("parts")["laws"]);
    let sources = desk.column("whole/laws.csv", "mass_source");
    assert_eq!(
        sources.last(),
        Some(&number(&desk.summary("whole"), 0, "source"))
    );
}

/// The flux `-s` is not periodic, so the seam feeds the total. It grows until t = 1, and ends below its start.
#[test]
fn a_total_that_grows_for_a_while_gets_a_warning() {
    let desk = desk(
        &["x"],
        "grid = { length = 1, cells = 8, periodic = true }\ninitial.u = 0",
    );
    let scheme =
        "scheme Seam { grid t: tau, s: h; field u; equation e: Dp(u, t) + Dm(-s, s) + t^2 = 0;
        law mass: Dp(u, t) + Dm(-s, s) <= e; }";
    desk.write("decay.scheme", scheme);
    let printed = desk.ok("run decay.toml --out result --set time.end=2");
    assert!(
        printed.contains("the total of the law `mass` must not grow"),
        "{printed}"
    );
    let summary = desk.summary("result");
    let warnings = summary["warnings"].as_array().unwrap();
    assert!(warnings.len() == 1 && warnings[0]["kind"] == "wrong_way");
    assert!(number(&summary, 0, "total") < 0.0);
    assert!((number(&summary, 0, "drift") - 2.0 / 3.0).abs() < 0.01);
}
