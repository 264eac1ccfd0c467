//! Equations without a time derivative, and their null spaces.

use std::f64::consts::{PI, TAU};

use conserva::{Boundary, Cause, Initial, Stepper};

use super::{error, plane, run, square};
use crate::support::{assert_laws, values};

const POISSON: &str =
    "field f, p; equation source: Dp(f, t) = -f; equation poisson: lap(p[1, 0, 0]) = f[1, 0, 0];";

/// What the second difference multiplies a wave by.
fn symbol(wavenumber: f64, cells: usize) -> f64 {
    -(2.0 * cells as f64 * (wavenumber / cells as f64 / 2.0).sin()).powi(2)
}

#[test]
fn a_poisson_equation_gives_the_solution_of_mean_zero() {
    for periodic in [[false, false], [true, false], [false, true], [true, true]] {
        let wave = |[x, y]: [f64; 2]| (TAU * x).cos() * (2.0 * TAU * y).cos();
        let mut builder = Stepper::builder(plane(POISSON), square([33, 20], periodic), 0.5);
        if periodic != [true, true] {
            builder = builder.boundary("p", Boundary::even(), Boundary::even());
        }
        let stepper = run(builder.initial("f", Initial::profile_at(wave)), 2);
        let factor = 0.25 / (symbol(TAU, 33) + symbol(2.0 * TAU, 20));
        assert!(error(&stepper, "p", |place| factor * wave(place)) < 1e-16);
    }
}

#[test]
fn boundary_fluxes_balance_a_source_through_a_coefficient_that_jumps() {
    // The flux is `x`, so the slope is `x` over the coefficient. Factors take over from the transforms.
    let model = plane(
        "field p; let c = if x < 0.5 { 1 } else { 1e-7 };
         equation e: Dm(c * (1 + 1e5 * sin(9 * y)^2) * Dp(p, y), y) + Dm(c * Dp(p, x), x) = 1;",
    );
    let builder = Stepper::builder(model, square([16, 12], [false, true]), 1.0).boundary(
        "p",
        Boundary::even(),
        Boundary::neumann(1e7),
    );
    let p = values(&run(builder, 1), "p");
    let line = Vec::from_iter(p.iter().step_by(12));
    for (cell, pair) in line.windows(2).enumerate() {
        let flux = (pair[1] - pair[0]) * 16.0 * if cell < 8 { 1.0 } else { 1e-7 };
        assert!(
            (flux - (cell as f64 + 0.5) / 16.0).abs() < 1e-6,
            "{cell}: {flux}"
        );
    }
    let mean = line.iter().copied().sum::<f64>() - (line[0] + line[16]) / 2.0;
    assert!(mean.abs() < 1e-6, "{mean}");
}

#[test]
fn a_source_that_does_not_add_up_to_zero_is_refused() {
    let builder = |model, mean: f64| {
        let f = Initial::profile_at(move |[x, _]| mean + (TAU * x).sin());
        Stepper::builder(model, square([64, 64], [true, true]), 0.5).initial("f", f)
    };
    let error = builder(plane(POISSON), 1e-8)
        .build()
        .unwrap()
        .step()
        .unwrap_err();
    assert_eq!(error.cause, Cause::Incompatible);
    assert!(
        error
            .to_string()
            .contains("`poisson` fixes its field only up to a constant")
    );
    // Here the first step reads `p` at the start.
    let coupled =
        plane("field f, p; equation a: Dp(f, t) = Ap(p, t); equation poisson: lap(p) = f;");
    let error = builder(coupled, 1.0).build().unwrap_err().to_string();
    assert!(
        error.contains("the initial data do not give") && error.contains("add up to zero"),
        "{error}"
    );
}

#[test]
fn a_null_space_of_other_modes_than_the_constant_is_singular() {
    let model = plane("field p; equation e: D0(D0(p, x), x) + D0(D0(p, y), y) = sin(2 * pi * x);");
    let mut stepper = Stepper::builder(model, square([8, 8], [true, true]), 1.0)
        .build()
        .unwrap();
    assert_eq!(stepper.step().unwrap_err().cause, Cause::Singular);
}

#[test]
fn a_wall_that_cuts_the_box_in_two_is_singular() {
    let model = plane(
        "field p; let c = if abs(x - 0.5) < 0.01 { 0 } else { 1 };
         equation e: Dm(c * Dp(p, x), x) + Dm(Dp(p, y), y) = sin(2 * pi * y);",
    );
    let builder = Stepper::builder(model, square([16, 12], [false, true]), 1.0).boundary(
        "p",
        Boundary::even(),
        Boundary::even(),
    );
    assert_eq!(
        builder.build().unwrap().step().unwrap_err().cause,
        Cause::Singular
    );
}

#[test]
fn a_source_may_decay_below_the_rounding_errors_of_its_mean() {
    let model = plane(
        "field f, p; equation a: Dp(f, t) = lap(f[1, 0, 0]); equation b: lap(p[1, 0, 0]) = f[1, 0, 0];",
    );
    let f = Initial::profile_at(|[x, y]| (TAU * x + 1.0).sin() * (TAU * y).cos());
    let stepper = run(
        Stepper::builder(model, square([15, 18], [true; 2]), 0.1).initial("f", f),
        40,
    );
    assert!(error(&stepper, "p", |_| 0.0) < 1e-30);
}

#[test]
fn steady_flow_through_a_porous_channel_runs_however_its_equations_are_named() {
    for (viscosity, names) in [
        ("0", ["", "", ""]),
        ("1", ["", "", ""]),
        ("1", ["for u", "for v", ""]),
        ("1", ["for u", "for v", "for p"]),
    ] {
        let [along, across, mass] = names;
        let model = plane(&format!(
            "field u at [0, 0, 1/2], v at [0, 1/2, 0], p at [0, 1/2, 1/2];
             equation mass {mass}: Dp(u, x) + Dp(v, y) = 0;
             equation along {along}: u + Dm(p, x) = {viscosity} * lap(u) + 2 + sin(2 * pi * x);
             equation across {across}: v + Dm(p, y) = {viscosity} * lap(v) + 3;"
        ));
        let builder = Stepper::builder(model, square([10, 9], [true, false]), 1.0)
            .boundary("u", Boundary::even(), Boundary::even())
            .boundary("v", Boundary::odd(), Boundary::odd());
        // The pressure takes up the forces that are gradients.
        let stepper = run(builder, 1);
        assert!(
            error(&stepper, "u", |_| 2.0) < 1e-13 && error(&stepper, "v", |_| 0.0) < 1e-13,
            "{names:?}"
        );
    }
}

#[test]
fn a_potential_that_only_turns_a_phase_has_mean_zero() {
    let model = plane(
        "field a, b, f; let A = Ap(a, t); let B = Ap(b, t); let F = Ap(f, t);
         equation real: Dp(a, t) = -lap(B) / 50 + F * B;
         equation imaginary: Dp(b, t) = lap(A) / 50 - F * A;
         equation poisson: lap(f) = a^2 + b^2 - 9/8;",
    );
    let builder = Stepper::builder(model, square([12, 10], [true; 2]), 0.05)
        .initial(
            "a",
            Initial::profile_at(|[x, y]| 1.0 + (TAU * (x + y)).cos() / 2.0),
        )
        .initial("b", Initial::profile_at(|[_, _]| 0.0));
    let f = values(&run(builder, 30), "f");
    assert!(f.iter().sum::<f64>().abs() < 1e-14 && f.iter().any(|it| it.abs() > 1e-4));
}

#[test]
fn a_constant_that_another_equation_fixes_is_found() {
    // `f` must keep mean zero, so the mean of `p` takes up the source.
    let model = plane(
        "field f, p; equation a: Dp(f, t) = p[1, 0, 0] - 3; equation b: lap(p[1, 0, 0]) = f[1, 0, 0];",
    );
    let wave = |[x, _]: [f64; 2]| (TAU * x).sin();
    let builder = Stepper::builder(model, square([12, 5], [true; 2]), 1.0)
        .initial("f", Initial::profile_at(wave));
    let expected = |place| 3.0 + wave(place) / (symbol(TAU, 12) - 1.0);
    assert!(error(&run(builder, 1), "p", expected) < 1e-14);
}

#[test]
fn a_multistep_scheme_starts_with_a_floating_field() {
    let model = plane(
        "field f, p; equation a: (3 * f[1, 0, 0] - 4 * f + f[-1, 0, 0]) / (2 * tau) = Dm(p[1, 0, 0], y) - f[1, 0, 0];
         equation b: lap(p) = f;",
    );
    let wave = |[x, _]: [f64; 2]| (TAU * x).sin();
    let builder = Stepper::builder(model, square([12, 5], [true; 2]), 0.01)
        .initial("f", Initial::profile_at(wave));
    assert!(
        error(&run(builder, 10), "f", |place| (-0.1f64).exp()
            * wave(place))
            < 1e-4
    );
}

#[test]
fn earlier_layers_of_a_constrained_field_follow_from_the_start_up() {
    // The Adams-Bashforth method for `f_t = p`, in which a wave decays as `exp(t / symbol)`.
    let model = plane(
        "field f, p; equation a: Dp(f, t) = 40 * (3 * p - p[-1, 0, 0]) / 2; equation b: lap(p) = f;",
    );
    let wave = |[x, y]: [f64; 2]| (PI * x).sin() * (PI * y).sin();
    let [coarse, fine] = [40, 80].map(|steps| {
        let builder = Stepper::builder(
            model.clone(),
            square([8, 8], [false; 2]),
            0.2 / steps as f64,
        )
        .boundary("p", Boundary::odd(), Boundary::odd())
        .initial("f", Initial::profile_at(wave));
        error(&run(builder, steps), "f", |place| {
            (8.0 / (2.0 * symbol(PI, 8))).exp() * wave(place)
        })
    });
    assert!(
        ((coarse / fine).log2() - 2.0).abs() < 0.1,
        "{coarse:e} {fine:e}"
    );
}

#[test]
fn a_driven_cavity_stays_free_of_divergence() {
    let model = plane(
        "field u at [0, 0, 1/2], v at [0, 1/2, 0], p at [1/2, 1/2, 1/2];
         let U = Ap(u, t); let V = Ap(v, t); let shear = Am(U, y) * Am(V, x);
         equation along: Dp(u, t) + Dm(Ap(U, x)^2 + p, x) + Dp(shear, y) = lap(U) / 50;
         equation across: Dp(v, t) + Dp(shear, x) + Dm(Ap(V, y)^2 + p, y) = lap(V) / 50;
         equation mass: Dp(u[1, 0, 0], x) + Dp(v[1, 0, 0], y) = 0;
         law momentum: Dp(u, t) + Dm(Ap(U, x)^2 + p - Dp(U, x) / 50, x) + Dp(shear - Dm(U, y) / 50, y) = along;",
    );
    let builder = Stepper::builder(model, square([20, 20], [false; 2]), 0.1)
        .boundary("u", Boundary::odd(), Boundary::odd())
        .boundary_along(
            "u",
            "y",
            Boundary::odd(),
            Boundary::dirichlet_with(|t| t.min(1.0)),
        )
        .boundary("v", Boundary::odd(), Boundary::odd())
        .initial("u", Initial::profile_at(|[_, _]| 0.0))
        .initial("v", Initial::profile_at(|[_, _]| 0.0));
    let mut stepper = run(builder, 15);
    let [u, v, p] = ["u", "v", "p"].map(|name| values(&stepper, name));
    for (i, j) in (0..400).map(|cell| (cell / 20, cell % 20)) {
        let divergence = u[(i + 1) * 20 + j] - u[i * 20 + j] + v[i * 21 + j + 1] - v[i * 21 + j];
        assert!(divergence.abs() < 1e-14, "{i} {j}: {divergence:e}");
    }
    assert!(
        u[10 * 20 + 19] > 0.7 && u[10 * 20 + 10] < -0.1,
        "the lid drives a vortex"
    );
    assert!(p.iter().sum::<f64>().abs() < 1e-12);
    assert_laws(&mut stepper, 1, 1e-14);
}
