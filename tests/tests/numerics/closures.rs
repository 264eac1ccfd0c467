//! A scheme's own equations for the points near an end.

use conserva::{Boundary, Grid, Initial, Model, Stepper};
use conserva_lower::{lower, lower_residuals};

use crate::support::{assert_laws, distance, error, interpret, model, order, scheme, values};

/// The summation-by-parts operator of fourth order inside and second order at the ends, with a penalty at the inflow.
const SBP: &str = "field u; let m = Ap(u, t); let rate = Dp(u, t);
    let flux = (7 * (m + m[0, 1]) - m[0, -1] - m[0, 2]) / 12;
    equation flow: rate + Dm(flux, s) = 0;
    equation flow at left: rate + (-24/17 * m + 59/34 * m[0, 1] - 4/17 * m[0, 2] - 3/34 * m[0, 3]) / h
        = -48 / (17 * h) * (m - sin(-4 * (t + tau / 2)));
    equation flow at left + 1: rate + D0(m, s) = 0;
    equation flow at left + 2: rate + (4/43 * (m[0, -2] - m[0, 2]) + 59/86 * (m[0, 1] - m[0, -1])) / h = 0;
    equation flow at left + 3: rate + (3/98 * m[0, -3] - 59/98 * m[0, -1] + 32/49 * m[0, 1] - 4/49 * m[0, 2]) / h = 0;
    equation flow at right: rate - (-24/17 * m + 59/34 * m[0, -1] - 4/17 * m[0, -2] - 3/34 * m[0, -3]) / h = 0;
    equation flow at right - 1: rate + D0(m, s) = 0;
    equation flow at right - 2: rate + (4/43 * (m[0, -2] - m[0, 2]) + 59/86 * (m[0, 1] - m[0, -1])) / h = 0;
    equation flow at right - 3: rate - (3/98 * m[0, 3] - 59/98 * m[0, 1] + 32/49 * m[0, -1] - 4/49 * m[0, -2]) / h = 0;
    law mass: rate + Dm(flux, s) = flow;";

fn advected(grid: Grid, step: f64) -> Stepper {
    let builder = Stepper::builder(model(SBP), grid, step);
    let start = Initial::profile(|s| (4.0 * s).sin());
    builder.initial("u", start).build().unwrap()
}

#[test]
fn a_closure_is_no_drift_where_the_law_reads_less_than_its_equation() {
    let model = model(
        "field u; let flux = u + 0 * Dp(u, s); equation flow: Dp(u, t) = Dm(flux, s);
         equation flow at right: Dp(u, t) = -u; law mass: Dp(u, t) - Dm(flux, s) = flow;",
    );
    let builder = Stepper::builder(model, Grid::new(0.0, 17.0, 17), 0.1).boundary(
        "u",
        Boundary::even(),
        Boundary::even(),
    );
    let mut stepper = builder
        .initial("u", Initial::profile(|_| 1.0))
        .build()
        .unwrap();
    stepper.step().unwrap();
    assert_laws(&mut stepper, 1, 1e-14);
    // The last node loses a tenth, and counts half.
    assert!((stepper.balances()[0].inflow + 0.05).abs() < 1e-14);
}

#[test]
fn summation_by_parts_gains_an_order_over_its_closures() {
    let observed = order(40, |cells| {
        let mut stepper = advected(Grid::new(0.0, 1.0, cells), 0.0005);
        stepper.advance_to(0.5).unwrap();
        assert_laws(&mut stepper, 1, 1e-13);
        error(&stepper, "u", |t, s| (4.0 * (s - t)).sin())
    });
    assert!((2.8..3.3).contains(&observed), "{observed}");
}

#[test]
fn the_energy_in_the_operators_norm_changes_by_the_boundary_terms_alone() {
    let (cells, step) = (100, 0.01);
    let weights = [17.0, 59.0, 43.0, 49.0].map(|it| it / 48.0);
    let energy = |u: &[f64]| -> f64 {
        let weight = |at: usize| weights.get(at.min(cells - at)).unwrap_or(&1.0) / cells as f64;
        (0..=cells).map(|at| weight(at) * u[at] * u[at]).sum()
    };
    let mut stepper = advected(Grid::new(0.0, 1.0, cells), step);
    for _ in 0..20 {
        let (old, given) = (
            values(&stepper, "u"),
            (-4.0 * (stepper.time() + step / 2.0)).sin(),
        );
        assert_eq!(stepper.step().unwrap().iterations, 1);
        let new = values(&stepper, "u");
        let [first, last] = [0, cells].map(|at| (old[at] + new[at]) / 2.0);
        let gain = step * (2.0 * first * given - first * first - last * last);
        assert!((energy(&new) - energy(&old) - gain).abs() < 1e-14);
    }
}

#[test]
fn a_periodic_grid_has_no_closures() {
    let grid = Grid::periodic(0.0, std::f64::consts::FRAC_PI_2, 40);
    let mut stepper = advected(grid, 0.001);
    stepper.advance_to(0.1).unwrap();
    assert!(error(&stepper, "u", |t, s| (4.0 * (s - t)).sin()) < 2e-5);
}

/// Defines a compiled scheme, and the constant of its text.
macro_rules! both {
    ($text:ident, $($tokens:tt)*) => {
        conserva::scheme! { $($tokens)* }
        const $text: &str = stringify!($($tokens)*);
    };
}

both! { ENDS,
    scheme Explicit {
        grid t: tau, s: h;
        field u;
        equation flow: Dp(u, t) = Dm(Dp(u^2, s), s);
        equation flow at left: Dp(u, t) = 2 * (Dp(u^2, s) + t) / h;
        equation flow at right: Dp(u, t) = -2 * (Dm(u^2, s) + s * u) / h;
    }
    scheme Implicit {
        grid t: tau, s: h;
        field u;
        equation flow: Dm(u, t) = Dm(Dp(u^2, s), s);
        equation flow at left: Dm(u, t) = 2 * (Dp(u^2, s) + t) / h;
        equation flow at right: Dm(u, t) = -2 * (Dm(u^2, s) + s * u) / h;
    }
}

/// The first and the last of ten steps on 100 cells, and the most iterations in one.
fn porous(model: impl Model, step: f64) -> (Vec<f64>, Vec<f64>, usize) {
    let builder = Stepper::builder(model, Grid::new(0.0, 1.0, 100), step);
    let start = Initial::profile(|s| 1.0 + s * s);
    let mut stepper = builder.initial("u", start).build().unwrap();
    let most = (0..9).map(|_| stepper.step().unwrap().iterations).max();
    let before = values(&stepper, "u");
    stepper.step().unwrap();
    (before, values(&stepper, "u"), most.unwrap())
}

/// The rate that both schemes give, written out.
fn rate(u: &[f64], time: f64) -> Vec<f64> {
    let mut fluxes = vec![-time];
    fluxes.extend(
        u.windows(2)
            .map(|it| 100.0 * (it[1] * it[1] - it[0] * it[0])),
    );
    fluxes.push(-u[100]);
    let width = |at: usize| if at.is_multiple_of(100) { 0.005 } else { 0.01 };
    (0..=100)
        .map(|at| (fluxes[at + 1] - fluxes[at]) / width(at))
        .collect()
}

#[test]
fn compiled_closures_solve_their_equations() {
    let (explicit, implicit) = (porous(Explicit {}, 1e-5), porous(Implicit {}, 0.01));
    assert_eq!(
        explicit,
        porous(interpret(&scheme(ENDS, "Explicit"), &[]), 1e-5)
    );
    assert_eq!(
        implicit,
        porous(interpret(&scheme(ENDS, "Implicit"), &[]), 0.01)
    );
    assert!(explicit.2 == 0 && implicit.2 <= 5, "{}", implicit.2);
    let rates = [rate(&explicit.0, 9e-5), rate(&implicit.1, 0.1)];
    for (((old, new, _), rate), step) in [explicit, implicit].iter().zip(rates).zip([1e-5, 0.01]) {
        let stepped = Vec::from_iter(old.iter().zip(rate).map(|(u, rate)| u + step * rate));
        assert!(distance(new, &stepped) < 1e-12);
    }
}

#[test]
fn a_closure_that_reads_its_new_neighbour_is_the_radiation_end() {
    let wave = "field u; equation wave: Dm(Dp(u, t), t) = Dm(Dp(u, s), s);";
    let run = |closure: &str, right| {
        let model = model(&format!("{wave} {closure}"));
        let mut stepper = Stepper::builder(model, Grid::new(0.0, 1.0, 60), 0.01)
            .boundary("u", Boundary::even(), right)
            .initial(
                "u",
                Initial::profile(|s| (-40.0 * s * s).exp()).with_rate(|_| 0.0),
            )
            .build()
            .unwrap();
        stepper.advance_to(2.0).unwrap();
        values(&stepper, "u")
    };
    let radiated = run("", Boundary::radiation(1.0));
    let closure = "equation wave at right: Am(Dp(u, t), s) + Ap(Dm(u, s), t) = 0;";
    assert!(distance(&radiated, &run(closure, Boundary::free())) < 1e-12);
    assert!(radiated.iter().all(|u| u.abs() < 2e-3));
}

#[test]
fn closures_that_do_not_fit_are_refused() {
    let heat = "field u; equation heat: Dp(u, t) = Dm(Dp(u, s), s);";
    for (closure, words) in [
        (
            "at right: Dp(u, t) = D0(u, s)",
            "reads `u` beyond the right end",
        ),
        ("at left + 1: Dp(u, t) = 0", "needs a closure too"),
        ("at left + 9: Dp(u, t) = 0", "need 10 points"),
    ] {
        let model = model(&format!("{heat} equation heat {closure};"));
        let right = if closure.contains("right") {
            Boundary::free()
        } else {
            Boundary::even()
        };
        let builder = Stepper::builder(model, Grid::new(0.0, 1.0, 8), 0.001)
            .boundary("u", Boundary::even(), right)
            .initial("u", Initial::profile(|s| s));
        let error = builder.build().unwrap_err().to_string();
        assert!(error.contains(words), "{error}");
    }
    for (closure, words) in [
        ("t = 1", "holds no field"),
        ("D(u, t) = 0", "exact derivative"),
    ] {
        let text =
            format!("scheme S {{ grid t: tau, s: h; {heat} equation heat at left: {closure}; }}");
        let error = lower(&scheme(&text, "S"), &[]).unwrap_err().to_string();
        assert!(
            error.contains("heat at left(s)") && error.contains(words),
            "{error}"
        );
    }
    assert!(lower_residuals(&scheme(ENDS, "Implicit")).is_err());
}
