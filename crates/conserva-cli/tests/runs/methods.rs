//! Semi-discrete schemes under each time integrator, against solutions that are exact in space.

use serde_json::Value;

use crate::{Desk, repository};

const METHODS: [(&str, f64); 4] = [
    ("rk4", 4.0),
    ("ssprk3", 3.0),
    ("midpoint", 2.0),
    ("gauss4", 4.0),
];
const RING: &str = "grid = { length = '2 * pi', cells = 8, periodic = true }";

fn desk(scheme: &str, case: &str) -> Desk {
    let desk = Desk::new();
    desk.write("s.scheme", format!("scheme S {{ {scheme} }}"));
    let time = "time = { step = 0.05, end = 1, method = 'rk4' }";
    desk.write("case.toml", format!("scheme = 's.scheme'\n{time}\n{case}"));
    desk
}

/// Asserts each method's order in the first field, and gives its summary for the longer step.
#[track_caller]
fn has_orders(scheme: &str, case: &str) -> [Value; 4] {
    let desk = desk(scheme, case);
    METHODS.map(|(method, order)| {
        let [coarse, fine] = [0.05, 0.025]
            .map(|it| desk.run(&format!("case.toml --set method={method} --set step={it}")));
        let error = |it: &Value| it["fields"][0]["error"]["max"].as_f64().unwrap();
        let found = (error(&coarse) / error(&fine)).log2();
        assert!(
            (order - 0.3..order + 0.5).contains(&found),
            "{method}: {found}\n{scheme}"
        );
        assert_eq!(coarse["warnings"], serde_json::json!([]), "{method}");
        coarse
    })
}

/// Whether each method says that it keeps a law exactly, which its drift must bear out.
#[track_caller]
fn keeps(summaries: &[Value; 4], law: usize) -> [bool; 4] {
    summaries.each_ref().map(|summary| {
        let law = &summary["laws"][law];
        assert_eq!(
            law["order"].is_null(),
            law["relative_drift"].as_f64().unwrap() < 1e-13,
            "{law}"
        );
        law["order"].is_null()
    })
}

const BY_GAUSS: [bool; 4] = [false, false, true, true];

#[test]
fn the_error_of_the_everyday_case_is_the_integrators() {
    let desk = Desk::new();
    desk.copy_from(&repository().join("tests/cases/everyday"));
    let summary = desk.run("advection.toml");
    assert!(summary["fields"][0]["error"]["max"].as_f64().unwrap() < 1e-6);
    assert_eq!(
        (&summary["method"], &summary["laws"][1]["order"]),
        (&"rk4".into(), &4.into())
    );
    desk.ok("run advection.toml --out full");
    let report = desk.read("full/report.html");
    assert!(report.contains("<td>exactly</td>") && report.contains("<td>to order 4</td>"));
}

#[test]
fn linear_and_quadratic_laws_with_a_mass_matrix() {
    let summaries = has_orders(
        "grid t: tau, s: h; field u; equation e: D(u - Dm(Dp(u, s), s), t) + 4 * D0(u, s) = 0;
        law mass: ? = e; law square: ? = u * e;",
        &format!(
            "{RING}\nexact.u = '2 + sin(s - 4 * t * sin(h) / h / (1 + 4 * sin(h / 2)^2 / h^2))'"
        ),
    );
    assert_eq!(
        [keeps(&summaries, 0), keeps(&summaries, 1)],
        [[true; 4], BY_GAUSS]
    );
}

#[test]
fn an_equation_of_second_order_with_moving_ends() {
    let mode = "cos(s + 1) * cos(4 * t * sin(h / 2) / h + 1)";
    let case = format!(
        "grid = {{ length = 3, cells = 4 }}\nexact.u = '{mode}'\nboundary.u.dirichlet = '{mode}'"
    );
    has_orders(
        "grid t: tau, s: h; field u; equation e: D(D(u, t), t) = 4 * Dm(Dp(u, s), s);",
        &case,
    );
}

#[test]
fn a_product_under_the_derivative_is_conserved() {
    let summaries = has_orders(
        "grid t: tau; field v, rho; equation a: D(rho, t) = rho * cos(t); equation b: D(rho * v, t) = 0;
        law momentum: D(rho * v, t) = b;",
        "exact = { rho = 'exp(sin(t))', v = 'exp(-sin(t))' }",
    );
    assert_eq!(keeps(&summaries, 0), [true; 4]);
}

#[test]
fn factors_that_change_and_fields_without_a_derivative() {
    has_orders(
        "grid t: tau; field y; equation e: y * D(y, t) = cos(3 * t);",
        "exact.y = 'sqrt(1 + 2 * sin(3 * t) / 3)'",
    );
    has_orders(
        "grid t: tau; field z, y; equation e: D(y, t) = z * cos(t); equation c: z^3 + z = 8 * y^3 + 2 * y;",
        "initial.y = 1\nexact.z = '2 * exp(2 * sin(t))'",
    );
}

#[test]
fn a_box_with_a_poisson_equation() {
    let summaries = has_orders(
        "grid t: tau, x: h, y: k; field w, psi; equation e: D(w, t) + 6 * D0(psi, x) = 0;
        equation poisson: Dm(Dp(psi, x), x) + Dm(Dp(psi, y), y) = w; law energy: ? = psi * e + D(poisson, t) * psi;",
        "grid.x = { length = '2 * pi', cells = 8, periodic = true }\ngrid.y = { length = 'pi', cells = 4 }
        boundary = { w = 'odd', psi = 'odd' }
        exact.w = 'sin(y) * sin(x + 6 * t * sin(h) / h / (8 * sin(h / 2)^2 / h^2))'",
    );
    assert_eq!(keeps(&summaries, 0), BY_GAUSS);
}

#[test]
fn a_pressure_keeps_the_flow_free_of_divergence() {
    let side = "{ length = '2 * pi', cells = 8, periodic = true }";
    has_orders(
        "grid t: tau, x: h, y: k; field u at [0, 0, 1/2], v at [0, 1/2, 0], p at [0, 1/2, 1/2];
        equation a: D(u, t) + Dm(p, x) = sin(x) - 3 * u; equation b: D(v, t) + Dm(p, y) = -3 * v;
        equation c: Dp(u, x) + Dp(v, y) = 0;",
        &format!(
            "grid.x = {side}\ngrid.y = {side}\nexact = {{ u = 'sin(y) * exp(-3 * t)', v = 0 }}"
        ),
    );
}

#[test]
fn ends_that_read_the_solution_read_each_stage() {
    // The parabola is exact in space.
    has_orders(
        "grid t: tau, s: h; field u; equation e: D(u, t) = Dm(Dp(u, s), s) / 8 + (3 * cos(3 * t) * (1 + s^2) - sin(3 * t) / 4);",
        "grid = { length = 1, cells = 2 }\nexact.u = '(1 + s^2) * sin(3 * t)'\nboundary.u = { left = 'even', right.neumann = 'u' }",
    );
    let desk = desk(
        "grid t: tau, s: h; field u; equation e: D(D(u, t), t) = Dm(Dp(u, s), s);",
        "grid = { length = 8, cells = 100 }\ninitial = { u = 'exp(-(s - 4)^2)', u_t = 0 }\nboundary.u.radiation = 1",
    );
    let left = &desk.run("case.toml --set end=10")["fields"][0];
    assert!(
        left["max"]
            .as_f64()
            .unwrap()
            .max(-left["min"].as_f64().unwrap())
            < 1e-3,
        "{left}"
    );
}

#[test]
fn a_rate_follows_an_end_that_reads_the_solution() {
    let desk = desk(
        "grid t: tau, s: h; field u, v; equation e: D(D(u, t), t) = Dm(Dp(u + D(u, t) / 50, s), s);
        equation f: D(D(v, t), t) = -v;",
        "grid = { length = 1, cells = 8 }\ninitial = { u = 0, u_t = '1 - s', v = 0, v_t = 1 }
        boundary.u = { left.dirichlet = 'v^3 + t * v', right.neumann = '-u' }",
    );
    for method in ["rk4", "gauss4"] {
        desk.run(&format!("case.toml --set method={method}"));
        let (sine, cosine) = 1.0_f64.sin_cos();
        let rate = desk.column("result/final.csv", "u_t")[0];
        assert!(
            (rate - (3.0 * sine * sine + 1.0) * cosine - sine).abs() < 1e-6,
            "{rate}"
        );
    }
    desk.edit("s.scheme", "D(D(v, t), t)", "D(v, t)");
    desk.edit("case.toml", ", v_t = 1", "");
    desk.refuses("run case.toml", "give `u_t` its own");
}

#[test]
fn prescribed_values_hold_from_the_start_and_pairs_suit_every_method() {
    // One free point between two that are held at 1.
    has_orders(
        "grid t: tau, s: h; field u; equation e: D(u, t) = Dm(Dp(u, s), s);",
        "grid = { length = 2, cells = 2 }\ninitial.u = 0\nboundary.u.dirichlet = 1
        exact.u = '1 - s * (2 - s) * exp(-2 * t)'",
    );
    // A clamped beam with one free point.
    has_orders(
        "grid t: tau, s: h; field u; equation e: D(D(u, t), t) + Dm(Dp(Dm(Dp(u, s), s), s), s) = 0;",
        "grid = { length = 2, cells = 2 }\nboundary.u = { dirichlet = 0, neumann = 0 }
        exact.u = 's * (2 - s) * cos(sqrt(8) * t + 1)'",
    );
}

#[test]
fn a_run_resumes_bit_for_bit() {
    let scheme = "grid t: tau, s: h; field u; equation e: D(D(u, t), t) = Dm(Dp(u, s), s) - u^3; law energy: ? = D(u, t) * e;";
    let desk = desk(
        scheme,
        &format!(
            "{RING}\ninitial = {{ u = 'sin(s)', u_t = 0 }}\ntotals.speed = 'D(u, t)^2'\noutput.every = 0.1"
        ),
    );
    for method in ["ssprk3", "gauss4"] {
        let run = format!("run case.toml --set method={method} --set output.formats=['csv']");
        desk.ok(&format!("{run} --out whole --force"));
        desk.ok(&format!("{run} --out parts --force --set end=0.45"));
        desk.ok(&format!("{run} --out parts --resume"));
        for file in ["frames.csv", "laws.csv", "totals.csv"] {
            assert_eq!(
                desk.read(&format!("whole/{file}")),
                desk.read(&format!("parts/{file}"))
            );
        }
    }
}

#[test]
fn misuse_names_the_key_and_the_cause() {
    for (equation, words) in [
        ("Dp(u, t) = u", "`time.method`: no equation"),
        ("D(u, t) = u[-1, 0]", "shifts in time"),
        ("D(u, t) = D(u, s)", "along a space axis"),
        ("D(D(D(u, t), t), t) = u", "third or higher order"),
        ("D(D(u, t), t) = u", "FIELD_t"),
    ] {
        let scheme = format!("grid t: tau, s: h; field u; equation e: {equation};");
        desk(&scheme, &format!("{RING}\ninitial.u = 1")).refuses("run case.toml", words);
    }
    desk(
        "grid t: tau, s: h; field u; equation e: D(u, t) = D0(u, s);",
        "grid = { length = 1, cells = 8 }\ninitial.u = 1\nboundary.u.radiation = 1",
    )
    .refuses(
        "run case.toml",
        "`boundary.u`: the condition of `u` at the left end is `radiation`",
    );
    let desk = desk(
        "grid t: tau; field u; equation e: D(u, t) = u;",
        "initial.u = 1",
    );
    desk.refuses("run case.toml --set method=rk5", "did you mean `rk4`");
    desk.edit("case.toml", ", method = 'rk4'", "");
    desk.refuses("run case.toml", "`time.method`: it is missing");
    desk.edit("s.scheme", "field u;", "field u; method ssprk3;");
    assert_eq!(desk.run("case.toml")["method"], "ssprk3");
}
