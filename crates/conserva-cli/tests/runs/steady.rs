//! Cases without a time.

use crate::{Desk, distance};

const ROD: &str = "scheme Rod { grid x: h; field T, q at [1/2]; param t = 2;
    equation fourier: q = -(1 + Ap(T, x)) * Dp(T, x);
    equation balance: Dm(q, x) = t * x;
    law heat: Dm(q - t * x * (x + h) / 2, x) = balance; }";

fn rod(rest: &str) -> Desk {
    let desk = Desk::new();
    desk.write("rod.scheme", ROD);
    desk.write(
        "rod.toml",
        format!("scheme = 'rod.scheme'\ngrid = {{ length = 1, cells = 10 }}\n{rest}"),
    );
    desk
}

#[test]
fn a_steady_line_has_its_solution_and_no_frames() {
    let desk = rod("boundary.T = 'dirichlet'");
    let printed = desk.ok("run rod.toml --out result");
    assert!(
        printed.starts_with("Rod on 10 cells: steady, "),
        "{printed}"
    );
    // `T + T^2 / 2` has the second difference `-2 x`, so it is a cubic.
    let exact = |x: &f64| (1.0 + 2.0 * (x - x.powi(3)) / 3.0).sqrt() - 1.0;
    let expected = Vec::from_iter(desk.column("result/final.csv", "x").iter().map(exact));
    assert!(distance(&desk.column("result/final.csv", "T"), &expected) < 1e-14);
    assert_eq!(desk.summary("result")["steady"], true);
    assert!(!desk.path("result/frames.csv").exists());
    assert!(!desk.read("result/report.html").contains("(time"));
}

#[test]
fn the_guess_chooses_the_branch_and_may_be_an_earlier_result() {
    let desk = Desk::with_cases();
    let coarse = "bratu.toml --set grid.x.cells=24 --set grid.y.cells=24";
    let peak = |more: &str| {
        desk.run(&format!("{coarse} {more}"))["fields"][0]["max"]
            .as_f64()
            .unwrap()
    };
    assert!((peak("") - 0.7971).abs() < 2e-3);
    desk.ok(&format!(
        "run {coarse} --out upper --set initial.u=2.3*sin(pi*x)*sin(pi*y)"
    ));
    let upper = peak("--set initial.u={netcdf='upper/results.nc'}");
    assert!((upper - 2.24).abs() < 0.01, "{upper}");
    let printed = desk.ends_with(1, &format!("run {coarse} --out none --set lambda=7"));
    assert!(
        printed.contains("no solution was found") && !printed.contains("time"),
        "{printed}"
    );
    assert!(!desk.path("none/final.csv").exists());
}

#[test]
fn keys_of_a_run_in_time_are_refused() {
    rod("output.every = 1").refuses("run rod.toml", "output.every");
    rod("boundary.T = { dirichlet = 'tau' }").refuses("run rod.toml", "`tau`");
    let desk = rod("");
    desk.write(
        "rod.scheme",
        "scheme Heat { grid t: tau, x: h; field u; equation e: Dp(u, t) = u; }",
    );
    desk.refuses("run rod.toml", "time.step");
}

/// The desk of `u'' = source` between walls of one kind.
fn line(source: &str, side: &str, grid: &str, guess: f64) -> Desk {
    let desk = Desk::new();
    desk.write(
        "e.scheme",
        format!("scheme E {{ grid x: h; field u; equation e: Dm(Dp(u, x), x) = {source}; }}"),
    );
    desk.write(
        "e.toml",
        format!(
            "scheme = 'e.scheme'\ngrid = {{ {grid} }}\nboundary.u = '{side}'\ninitial.u = {guess}"
        ),
    );
    desk
}

#[test]
fn a_residual_below_the_rounding_of_its_terms_is_no_solution_while_the_iterate_moves() {
    for (source, guess) in [("exp(u)", 0.0), ("1 / (1 + u^2)", 1.0)] {
        line(source, "even", "length = 1, cells = 20", guess).ends_with(1, "run e.toml");
    }
    let solvable = [
        (
            "exp(u) - 1e-6",
            "length = 1, cells = 4000",
            0.0,
            1e-6_f64.ln(),
        ),
        ("u^3 - 1", "length = 1e-4, cells = 1000", 5.0, 1.0),
        (
            "exp(u - 1e6) - 1",
            "length = 1, cells = 20000",
            1e6 + 3.0,
            1e6,
        ),
    ];
    for (source, grid, guess, root) in solvable {
        let summary = line(source, "even", grid, guess).run("e.toml");
        let found = summary["fields"][0]["max"].as_f64().unwrap();
        assert!((found - root).abs() < 1e-5, "{source}: {found}");
    }
}

#[test]
fn nor_is_it_in_a_box() {
    let desk = Desk::with_cases();
    let case = "bratu.toml --set grid.x.cells=8 --set grid.y.cells=8 --set boundary.u=even";
    desk.ends_with(1, &format!("run {case} --set lambda=-1"));
    desk.edit("bratu.scheme", "lambda * exp(u)", "1e-8 * (8 - u^3)");
    let summary = desk.run(&format!("{case} --set initial.u=1"));
    assert!((summary["fields"][0]["max"].as_f64().unwrap() - 2.0).abs() < 1e-10);
}

#[test]
fn a_solution_may_be_zero_or_tiny() {
    for (source, peak) in [
        ("u^3 - u", 0.0),
        ("u^3 - 8e-60", 1e-60),
        ("exp(u) - 1", 0.0),
    ] {
        let summary = line(source, "odd", "length = 1, cells = 200", 0.1).run("e.toml");
        let found = summary["fields"][0]["max"].as_f64().unwrap();
        let error = if source.starts_with("exp") {
            1e-15
        } else {
            1e-70
        };
        assert!((found - peak).abs() < error, "{source}: {found}");
    }
}
