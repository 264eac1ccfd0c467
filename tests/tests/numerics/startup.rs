//! Layers that the initial data do not give keep the scheme's order.

use std::f64::consts::TAU;

use conserva::{Boundary, Grid, Initial, SetupError, Stepper};

use crate::paper::two_layer;
use crate::support::{assert_laws, distance, error, interpret, model, order, scheme, values};

/// The order of `u` against `exact`, with the time step at half of the cell width over 2π.
fn observed(
    statements: &str,
    exact: fn(f64, f64) -> f64,
    initial: impl Fn() -> Vec<(&'static str, Initial<'static>)>,
) -> f64 {
    order(32, |cells| {
        let builder = Stepper::builder(
            model(statements),
            Grid::periodic(0.0, TAU, cells),
            1.0 / cells as f64,
        );
        let mut stepper = initial()
            .into_iter()
            .fold(builder, |builder, (name, it)| builder.initial(name, it))
            .build()
            .unwrap();
        stepper.advance_to(1.0).unwrap();
        error(&stepper, "u", exact)
    })
}

fn travelling(t: f64, s: f64) -> f64 {
    (s - t).sin()
}

fn sine() -> Initial<'static> {
    Initial::profile(f64::sin)
}

#[test]
fn a_second_order_equation_starts_from_a_rate() {
    for right in ["u", "(u[1, 0] + u[-1, 0]) / 2"] {
        let wave = format!("field u; equation e: Dm(Dp(u, t), t) = Dm(Dp({right}, s), s);");
        assert!(
            observed(&wave, travelling, || vec![(
                "u",
                sine().with_rate(|s| -s.cos())
            )]) > 1.95
        );
    }
}

#[test]
fn a_second_order_equation_without_a_rate_is_refused() {
    let wave = model("field u; equation e: Dm(Dp(u, t), t) = Dm(Dp(u, s), s);");
    let error = Stepper::builder(wave, Grid::periodic(0.0, TAU, 32), 0.05)
        .initial("u", sine())
        .build()
        .unwrap_err();
    assert_eq!(error, SetupError::MissingRate("u".into()));
    assert!(
        error.to_string().contains("`u` needs an initial rate"),
        "{error}"
    );
}

#[test]
fn first_order_equations_on_three_layers_start_from_a_value() {
    let leapfrog = "field u; equation e: D0(u, t) + D0(u, s) = 0;";
    assert!(observed(leapfrog, travelling, || vec![("u", sine())]) > 1.95);
    assert!(
        observed(leapfrog, travelling, || vec![(
            "u",
            sine().with_rate(|s| -s.cos())
        )]) > 1.95
    );
    let bdf2 = "field u; equation e: (3 * u - 4 * u[-1, 0] + u[-2, 0]) / (2 * tau) + D0(u, s) = 0;";
    assert!(observed(bdf2, travelling, || vec![("u", sine())]) > 1.95);
}

#[test]
fn leapfrog_needs_no_rate_where_most_points_lie_on_radiating_sides() {
    let text = "scheme S { grid t: tau, x: hx, y: hy; field u; equation e: D0(u, t) = D0(u, x) + D0(u, y); }";
    let grid = Grid::new(0.0, 1.0, 3).by(Grid::new(0.0, 1.0, 3));
    let builder = Stepper::builder(interpret(&scheme(text, "S"), &[]), grid, 0.005).boundary(
        "u",
        Boundary::radiation(1.0),
        Boundary::radiation(1.0),
    );
    let mut stepper = builder
        .initial("u", Initial::profile_at(|[_, _]| 1.0))
        .build()
        .unwrap();
    stepper.advance_to(0.05).unwrap();
    assert!(distance(&values(&stepper, "u"), &[1.0; 16]) < 1e-14);
}

#[test]
fn a_third_order_scheme_on_four_layers_keeps_its_order() {
    let exact = |t: f64, s: f64| (-t).exp() * s.sin();
    let adams = "field u; equation e: Dp(u, t) = -(23 * u - 16 * u[-1, 0] + 5 * u[-2, 0]) / 12;";
    let bdf3 = "field u; equation e: (11 * u - 18 * u[-1, 0] + 9 * u[-2, 0] - 2 * u[-3, 0]) / (6 * tau) = -u;";
    for statements in [adams, bdf3] {
        let order = observed(statements, exact, || vec![("u", sine())]);
        assert!(order > 2.9, "{statements}: {order}");
    }
}

#[test]
fn a_field_between_whole_steps_starts_from_its_value_at_the_start_time() {
    for update in [
        "Dm(v, t) = -Dp(u, s); equation b: Dp(u, t) = -Dm(v, s)",
        "Dp(v, t) = -Dp(u[1, 0], s); equation b: Dp(u, t) = -Dm(v, s)",
    ] {
        let yee = format!("field u, v at [1/2, 1/2]; equation a: {update};");
        assert!(observed(&yee, travelling, || vec![("u", sine()), ("v", sine())]) > 1.95);
    }
}

#[test]
fn the_two_layer_scheme_starts_from_profiles_at_second_order() {
    let volume = |s: f64| 1.0 + 0.2 * s.cos();
    let positions = |cells: usize| {
        let model = interpret(&two_layer("Flat"), &[("alpha2", 1.6)]);
        let mut stepper =
            Stepper::builder(model, Grid::periodic(0.0, TAU, cells), 1.0 / cells as f64)
                .jump("x", TAU)
                .initial("x", Initial::profile(|s| s + 0.2 * s.sin()))
                .initial("u", Initial::profile(|s| 0.3 * s.sin()))
                .initial("rho", Initial::profile(|s| 1.0 / volume(s)))
                .initial("P", Initial::profile(|s| 1.0 / volume(s)))
                .build()
                .unwrap();
        stepper.advance_to(1.0).unwrap();
        assert_laws(&mut stepper, 4, 1e-14);
        values(&stepper, "x")
            .into_iter()
            .step_by(cells / 32)
            .collect::<Vec<_>>()
    };
    let order = order(64, |cells| {
        distance(&positions(cells), &positions(2 * cells))
    });
    assert!((order - 2.0).abs() < 0.05, "{order}");
}
