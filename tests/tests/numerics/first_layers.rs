//! A start keeps the scheme's order, invents no data, and shows defined fields at their time.

use conserva::{Boundary, Grid, Initial, Interpreted, Stepper};

use crate::support::{distance, error, interpret, model, order, scheme, values};

fn ordinary(statements: &str) -> Interpreted {
    let text = format!("scheme S {{ grid t: tau; {statements} }}");
    interpret(&scheme(&text, "S"), &[])
}

fn value(value: f64) -> Initial<'static> {
    Initial::values(vec![value])
}

#[test]
fn a_start_from_a_profile_keeps_a_high_order() {
    let oscillation: fn(f64) -> f64 = |t| (t + 0.5).sin();
    let decay: fn(f64) -> f64 = |t| (-t).exp();
    let second = "Dm(Dp(u, t), t)";
    for (equation, exact, expected) in [
        (
            format!("{second} = -(u[1] + 10 * u + u[-1]) / 12"),
            oscillation,
            4.0,
        ),
        (format!("{second} = -u + tau^2 / 12 * u"), oscillation, 4.0),
        (
            format!("{second} = -u + tau^2 / 12 * u - tau^4 / 360 * u"),
            oscillation,
            6.0,
        ),
        (
            format!("{second} = -(f(t)[1] + 10 * f(t) + f(t)[-1]) / 12"),
            oscillation,
            4.0,
        ),
        ("D0(u, t) = -(u[1] + 4 * u + u[-1]) / 6".into(), decay, 4.0),
        (
            "Dp(u, t) = -(5 * u[1] + 8 * u - u[-1]) / 12".into(),
            decay,
            3.0,
        ),
    ] {
        let statements = format!("field u; function f(z) = sin(z + 1/2); equation e: {equation};");
        let order = order(16, |steps| {
            let mut start = value(exact(0.0));
            if equation.starts_with(second) {
                start = start.with_rate_values(vec![0.5f64.cos()]);
            }
            let builder =
                Stepper::builder(ordinary(&statements), Grid::point(), 1.0 / steps as f64);
            let mut stepper = builder.initial("u", start).build().unwrap();
            stepper.advance_to(1.0).unwrap();
            error(&stepper, "u", |t, _| exact(t))
        });
        assert!(order > expected - 0.3, "{equation}: {order}");
    }
}

#[test]
fn a_compact_wave_scheme_starts_at_fourth_order() {
    let wave = model(
        "field u; let a = Dm(Dp(u, t), t); let b = Dm(Dp(u, s), s);
         equation e: (a[0, 1] + 10 * a + a[0, -1]) / 12 = (b[1, 0] + 10 * b + b[-1, 0]) / 12;",
    );
    let order = order(16, |cells| {
        let grid = Grid::periodic(0.0, std::f64::consts::TAU, cells);
        let mut stepper = Stepper::builder(wave.clone(), grid, 2.0 / cells as f64)
            .initial("u", Initial::profile(f64::sin).with_rate(|s| -s.cos()))
            .build()
            .unwrap();
        stepper.advance_to(1.0).unwrap();
        error(&stepper, "u", |t, s| (s - t).sin())
    });
    assert!(order > 3.8, "{order}");
}

#[test]
fn a_second_order_scheme_keeps_the_central_start() {
    let pendulum = ordinary("field u; equation e: Dm(Dp(u, t), t) = -sin(u);");
    let mut stepper = Stepper::builder(pendulum, Grid::point(), 0.1)
        .initial("u", value(1.0).with_rate_values(vec![2.0]))
        .build()
        .unwrap();
    stepper.step().unwrap();
    assert!(distance(&values(&stepper, "u"), &[1.2 - 0.005 * 1f64.sin()]) < 1e-14);
}

#[test]
fn missing_data_are_refused_at_every_step_size() {
    for (equation, words) in [
        ("Dm(Dp(u, t), t) = -36 * u[1]", "needs an initial rate"),
        (
            "Dm(Dp(u, t), t) + 1e6 * D0(u, t) = -u",
            "needs an initial rate",
        ),
        (
            "u[1] - 2 * u + u[-1] = -tau^2 * sqrt(u[1] - 5)",
            "needs an initial rate",
        ),
        ("u[1] = u + u[-1]", "needs an initial rate"),
        ("Dp(Dm(Dp(u, t), t), t) = -u", "of order 3 in time"),
    ] {
        for step in [1e-3, 0.1, 10.0] {
            let model = ordinary(&format!("field u; equation e: {equation};"));
            let builder = Stepper::builder(model, Grid::point(), step);
            let error = builder.initial("u", value(9.0)).build().unwrap_err();
            assert!(error.to_string().contains(words), "{equation}: {error}");
        }
    }
}

#[test]
fn a_defined_field_is_seen_at_the_time_of_the_others() {
    for evolution in [
        "Dp(u, t) = -F",
        "Dp(u, t) = -F[1]",
        "Dm(u, t) = -u",
        "Dp(u[1], t) = -F",
        "D0(u, t) = -F",
    ] {
        for definition in ["F = 2 * u + t", "F + F^3 = 2 * u + t + (2 * u + t)^3"] {
            let statements =
                format!("field u, F; equation e: {evolution}; equation f: {definition};");
            let [mut seen, mut unseen] = [0; 2].map(|_| {
                let builder = Stepper::builder(ordinary(&statements), Grid::point(), 0.1);
                builder.initial("u", value(1.0)).build().unwrap()
            });
            for _ in 0..3 {
                let now = seen.synchronized(|field| (field.time(), field.get(0)));
                let gaps = [
                    now[1].0 - seen.time(),
                    now[1].1 - 2.0 * now[0].1 - seen.time(),
                ];
                assert!(distance(&gaps, &[0.0; 2]) < 1e-14, "{statements}: {now:?}");
                assert_eq!(seen.state(), unseen.state());
                seen.step().and(unseen.step()).unwrap();
            }
        }
    }
}

#[test]
fn a_potential_is_solved_for_at_the_start() {
    let statements = "field u, phi; equation heat: Dm(u, t) = Dm(Dp(u, s), s) + phi;
        equation poisson: Dm(Dp(phi, s), s) = u;";
    let stepper = Stepper::builder(model(statements), Grid::new(0.0, 1.0, 40), 0.1)
        .boundary("u", Boundary::even(), Boundary::even())
        .boundary("phi", Boundary::even(), Boundary::dirichlet(1.0))
        .initial("u", Initial::profile(|_| 2.0))
        .build()
        .unwrap();
    assert!(error(&stepper, "phi", |_, s| s * s) < 1e-12);
    assert_eq!(values(&stepper, "u"), [2.0; 41]);
}

#[test]
fn a_lagging_field_passes_through_its_initial_value() {
    let euler = ordinary("field u, v; equation a: Dp(u, t) = v; equation b: Dm(v, t) = -u;");
    let mut stepper = Stepper::builder(euler, Grid::point(), 0.1)
        .initial("u", value(1.0))
        .initial("v", value(2.0))
        .build()
        .unwrap();
    assert!(distance(&stepper.synchronized(|field| field.get(0)), &[1.0, 2.0]) < 1e-14);
}

#[test]
fn a_backward_difference_starts_from_the_first_step() {
    let speed = ordinary("field u, v; equation a: Dm(u, t) = 3; equation b: v = Dm(u, t);");
    let builder = Stepper::builder(speed, Grid::point(), 0.5);
    let stepper = builder.initial("u", value(1.0)).build().unwrap();
    assert_eq!(values(&stepper, "v"), [3.0]);
}
