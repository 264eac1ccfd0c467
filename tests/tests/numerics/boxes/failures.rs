//! Hard steps, failed steps and refused settings in a box.

use std::f64::consts::PI;

use conserva::{Boundary, Builder, Cause, Grid, Initial, SetupError, Stepper};

use super::{plane, run, square};
use crate::support::{assert_laws, values};

const HEAT: &str = "field u; equation heat: Dp(u, t) = lap(u[1, 0, 0]);";

fn insulated(statements: &str, cells: usize, step: f64) -> Builder<'static> {
    Stepper::builder(plane(statements), square([cells; 2], [false; 2]), step).boundary(
        "u",
        Boundary::even(),
        Boundary::even(),
    )
}

fn one() -> Initial<'static> {
    Initial::profile_at(|[_, _]| 1.0)
}

#[test]
fn tiny_values_keep_their_digits_beside_large_ones() {
    // Nothing couples the points, and the exact step is a division.
    let profile = |[x, y]: [f64; 2]| (-60.0 * x).exp() * (2.0 + y);
    let builder = insulated(
        "field u; equation e: Dp(u + u^3, t) = -(1 + x) * u[1, 0, 0];",
        24,
        0.5,
    );
    let stepper = run(builder.initial("u", Initial::profile_at(profile)), 1);
    let u = stepper.field("u").unwrap();
    for point in (0..u.len()).filter(|it| (0.35..0.8).contains(&u.position(*it))) {
        let exact = profile(u.place(point)) / (1.5 + u.position(point) / 2.0);
        assert!((u.get(point) / exact - 1.0).abs() < 1e-9, "{point}");
    }
}

#[test]
fn a_front_into_an_unstable_state_is_that_of_a_line() {
    let initial = || Initial::profile_at(|[x, _]| f64::from(x < 5.0));
    let along = Grid::new(0.0, 200.0, 200);
    let [line, plane] = [
        (
            crate::support::model(
                "field u; equation e: Dp(u, t) = Dm(Dp(u[1, 0], s), s) + u - u^3;",
            ),
            along,
        ),
        (
            plane("field u; equation e: Dp(u, t) = lap(u[1, 0, 0]) + u - u^3;"),
            along.by(Grid::periodic(0.0, 3.0, 3)),
        ),
    ]
    .map(|(model, grid)| {
        let builder =
            Stepper::builder(model, grid, 0.25).boundary("u", Boundary::even(), Boundary::even());
        values(&run(builder.initial("u", initial()), 20), "u")
    });
    assert!(line[200] < 1e-100);
    for (point, value) in plane.iter().enumerate() {
        assert!(
            (value / line[point / 3] - 1.0).abs() < 1e-9,
            "{point}: {value:e}"
        );
    }
}

#[test]
fn a_tolerance_bounds_the_error_however_the_coefficients_vary() {
    for coefficient in [
        "(if x < 0.5 { 1 } else { 1e6 })",
        "exp(6 * sin(9 * x) * cos(7 * y))",
        "(if (x - 0.5)^2 + (y - 0.5)^2 < 0.02 { 1e-6 } else { 1 })",
        "(1 + x / 9)",
    ] {
        let equation = format!(
            "field u; let k = {coefficient}; let v = u[1, 0, 0];
             equation e: Dp(u, t) = Dm(k * Dp(v, x), x) + Dm(k * Dp(v, y), y);"
        );
        let [loose, exact] = [1e-5, 0.0].map(|tolerance| {
            let newton = conserva::Newton {
                tolerance,
                ..Default::default()
            };
            let builder = insulated(&equation, 32, 1.0).newton(newton);
            values(
                &run(builder.initial("u", Initial::profile_at(|[x, _]| x)), 1),
                "u",
            )
        });
        let error = crate::support::distance(&loose, &exact);
        assert!(error < 1e-5, "{coefficient}: {error:e}");
    }
}

#[test]
fn a_stiff_linear_step_keeps_the_mass() {
    let heat = format!(
        "{HEAT} law mass: Dp(u, t) - Dm(Dp(u[1, 0, 0], x), x) - Dm(Dp(u[1, 0, 0], y), y) = heat;"
    );
    for step in [1e2, 1e6, 1e10] {
        let builder =
            insulated(&heat, 27, step).initial("u", Initial::profile_at(|[x, _]| x.exp()));
        let [balance] = &run(builder, 3).balances()[..] else {
            panic!("there is one law");
        };
        assert!(
            (balance.total - balance.initial).abs() < 1e-14,
            "{step}: {balance:?}"
        );
    }
}

#[test]
fn a_porous_medium_stays_positive_and_keeps_its_mass() {
    let builder = insulated(
        "field u; assume u > 0; let m = u[1, 0, 0]^3;
         equation e: Dp(u, t) = lap(m); law mass: Dp(u, t) - Dm(Dp(m, x), x) - Dm(Dp(m, y), y) = e;",
        24,
        0.01,
    );
    let drop = |[x, y]: [f64; 2]| 1e-60 + (1.0 - 9.0 * (x * x + y * y)).max(0.0);
    let mut stepper = run(builder.initial("u", Initial::profile_at(drop)), 5);
    assert!(stepper.field("u").unwrap().min() > 0.0);
    assert_laws(&mut stepper, 1, 1e-14);
}

#[test]
fn a_step_that_needs_damping_gets_it() {
    let builder = insulated(
        "field u; assume u > 0; equation e: Dp(ln(u), t) = lap(u[1, 0, 0]) - 5;",
        9,
        1.0,
    );
    let mut stepper = builder.initial("u", one()).build().unwrap();
    assert!(stepper.step().unwrap().damped);
    assert!((stepper.field("u").unwrap().max() - (-5.0f64).exp()).abs() < 1e-15);
}

#[test]
fn a_failed_step_names_its_place_and_keeps_the_state() {
    for (equation, cause, words) in [
        (
            "Dp(u, t) = lap(u) + ln(1.3 - t - x * y^2)",
            Cause::NotFinite,
            "at node [8, 8] (position 1, 1): `e` has no",
        ),
        (
            "Dp(u, t) = lap(u[1, 0, 0]) + ln(1.3 - t - x * y^2)",
            Cause::NotFinite,
            "at node [8, 8]",
        ),
        (
            "Dp(u, t) = lap(u[1, 0, 0]) + 9 * t * u[1, 0, 0]^2",
            Cause::NoConvergence,
            "did not converge on `e`",
        ),
    ] {
        let builder = insulated(&format!("field u; equation e: {equation};"), 8, 0.305);
        let mut stepper = run(builder.initial("u", one()), 1);
        let before = stepper.state();
        let error = stepper.step().unwrap_err();
        assert!(
            error.cause == cause && error.to_string().contains(words),
            "{error}"
        );
        assert_eq!(stepper.state(), before);
    }
}

#[test]
fn a_huge_step_keeps_the_mean() {
    let u = Initial::profile_at(|[x, _]| 2.0 + (PI * x).cos());
    let mut stepper = insulated(HEAT, 16, 1e20).initial("u", u).build().unwrap();
    match stepper.step() {
        Ok(_) => assert!(
            values(&stepper, "u")
                .iter()
                .all(|it| (it - 2.0).abs() < 1e-12)
        ),
        Err(error) => assert_eq!(error.cause, Cause::Singular),
    }
}

#[test]
fn settings_that_do_not_suit_a_box_are_refused() {
    let on = |grid: Grid| Stepper::builder(plane(HEAT), grid, 0.1).initial("u", one());
    let (walls, line) = (square([8, 8], [false; 2]), Grid::new(0.0, 1.0, 8));
    let along = |builder: Builder<'static>, axis| {
        builder.boundary_along("u", axis, Boundary::odd(), Boundary::odd())
    };
    let infinite = Boundary::neumann_at(|_, [_, y]| 1.0 / (y - 0.25));
    for (builder, words) in [
        (on(line), "has 2 space axes, and the grid 1"),
        (on(walls.by(walls)), "has 2 space axes, and the grid 4"),
        (along(on(walls), "x"), "beyond the left end along `y`"),
        (along(on(walls), "z"), "no axis `z`; it has `x`, `y`"),
        (
            along(on(square([8, 8], [true; 2])), "y"),
            "no ends along `y`",
        ),
        (
            on(square([8, 8], [true; 2])).jump("u", 1.0),
            "needs `jump_along`",
        ),
        (on(square([8, 0], [true; 2])), "no cells"),
        (
            insulated(HEAT, 8, 0.1).initial("u", Initial::profile(|s| s)),
            "is a function of 1",
        ),
        (
            insulated(HEAT, 8, 0.1)
                .initial("u", Initial::profile_at(|[x, y]| (0.5 - x * y).sqrt())),
            "at node [5, 7]",
        ),
        (
            along(on(walls), "y").boundary_along("u", "x", infinite, Boundary::odd()),
            "at node [0, 2]",
        ),
    ] {
        let error = builder.build().unwrap_err().to_string();
        assert!(error.contains(words), "{error}");
    }
}

#[test]
fn a_box_that_would_not_fit_in_memory_is_refused_before_any_is_claimed() {
    let builder = insulated(HEAT, 2_000_000, 0.1).max_cells(usize::MAX);
    let error = builder.initial("u", one()).build().unwrap_err();
    assert!(matches!(error, SetupError::TooLarge { .. }), "{error}");
}
