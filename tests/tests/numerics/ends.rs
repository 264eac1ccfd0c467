//! Conditions that read the solution, pairs of conditions and open ends, from Rust.

use conserva::{
    Boundary, Builder, Cause, Grid, Initial, Interpreted, Operator, SetupError, Stepper,
};

use crate::support::{assert_laws, distance, interpret, model, noise, scheme, values};

const HEAT: &str = "field u; equation heat: Dp(u, t) = Dm(Dp(Ap(u, t), s), s);
    law heat: Dp(u, t) - Dm(Dp(Ap(u, t), s), s) = heat;";

/// The slope `sign * u^4`, whatever the axes.
fn glowing(sign: f64) -> Boundary {
    Boundary::neumann_of(["u"], move |_, _: [f64; 3], [u]| {
        (sign * u.powi(4), [4.0 * sign * u.powi(3)])
    })
}

/// The slope `factor * (a * b - t)`.
fn product(fields: [&str; 2], factor: f64) -> Boundary {
    Boundary::neumann_of(fields, move |t, _: [f64; 3], [a, b]| {
        (factor * (a * b - t), [factor * b, factor * a])
    })
}

fn plane(statements: &str) -> Interpreted {
    let text = format!("scheme S {{ grid t: tau, x: hx, y: hy; {statements} }}");
    interpret(&scheme(&text, "S"), &[])
}

fn square(cells: usize) -> Grid {
    Grid::new(0.0, 1.0, cells).by(Grid::new(0.0, 1.0, cells + 2))
}

#[test]
fn the_inflow_is_the_flux_that_the_condition_gives() {
    let mut stepper = Stepper::builder(model(HEAT), Grid::new(0.0, 1.0, 100), 0.01)
        .boundary("u", glowing(1.0), glowing(-2.0))
        .initial("u", Initial::profile(|s| 1.0 + s))
        .build()
        .unwrap();
    let loss = |u: Vec<f64>| u[0].powi(4) + 2.0 * u[100].powi(4);
    let mut lost = 0.0;
    for _ in 0..30 {
        let before = loss(values(&stepper, "u"));
        assert!(!stepper.step().unwrap().damped);
        lost += 0.01 * (before + loss(values(&stepper, "u"))) / 2.0;
    }
    assert_laws(&mut stepper, 1, 1e-14);
    assert!((stepper.balances()[0].inflow + lost).abs() < 1e-12);
}

#[test]
fn the_jacobian_is_the_derivative_of_the_residuals() {
    let statements = "field u, v at [0, 1/2];
        equation first: Dm(u, t) + Dm(Dp(Dm(Dp(u, s), s), s), s) / 1000 = Dm(v, s);
        equation second: Dm(v, t) = Dm(Dp(v, s), s) + Dp(u, s);";
    let of_v = || Boundary::dirichlet_of(["v"], |_, [_], [v]| (v * v, [2.0 * v]));
    let slope = || product(["u", "v"], 2.0);
    let free_beam = glowing(1.0)
        .on_second_derivative()
        .and(of_v().on_second_derivative());
    for [left, right] in [
        [of_v().and(slope()), free_beam],
        [
            slope().and(glowing(3.0).on_second_derivative()),
            of_v().and(Boundary::extrapolate(3)),
        ],
    ] {
        let linearized = |moved: usize, by: f64| {
            let start = |field: usize| {
                let value =
                    |at: usize| noise((field, at)) + by * f64::from(2 * at + field == moved);
                Initial::values((0..9 - field).map(value).collect())
            };
            let mut stepper = Stepper::builder(model(statements), Grid::new(0.0, 1.0, 8), 1e12)
                .start_time(-1e12)
                .boundary("u", left.clone(), right.clone())
                .boundary("v", slope(), Boundary::extrapolate(2))
                .initial("u", start(0))
                .initial("v", start(1))
                .build()
                .unwrap();
            let system = stepper.linearize().unwrap();
            let column = Vec::from_iter((0..18).map(|row| system.entry(row, moved)));
            (system.residuals().to_vec(), column)
        };
        for moved in 0..17 {
            let [(below, _), (_, column), (above, _)] =
                [-1e-6, 0.0, 1e-6].map(|by| linearized(moved, by));
            let quotients = Vec::from_iter(above.iter().zip(below).map(|(a, b)| (a - b) / 2e-6));
            let is_held = column[moved] == 1.0 && quotients.iter().all(|it| it.abs() < 1e-6);
            assert!(
                is_held || distance(&column, &quotients) < 1e-6,
                "{column:?}\n{quotients:?}"
            );
        }
    }
}

/// Two fields that diffuse in a box, and are solved together if `exchange` is not zero.
fn exchanging(cells: usize, exchange: &str) -> Builder<'static> {
    let model = plane(&format!(
        "field u, v at [0, 1/2, 1/2];
         equation first: Dm(u, t) = Dm(Dp(u, x), x) + Dm(Dp(u, y), y) + D0(D0(u, x), y) / 4 {};
         equation second: Dm(v, t) = Dm(Dp(v, x), x) + Dm(Dp(v, y), y) {};",
        exchange.replace('?', "Am(Am(v, x), y)"),
        exchange.replace('?', "u"),
    ));
    let of_v = Boundary::dirichlet_of(["v"], |_, [x, _], [v]| (x * v * v, [2.0 * x * v]));
    Stepper::builder(model, square(cells), 0.05)
        .boundary_along("u", "x", glowing(1.0), product(["u", "v"], -1.0))
        .boundary_along("u", "y", of_v, Boundary::even())
        .boundary("v", product(["u", "v"], 1.0), product(["v", "v"], -1.0))
        .initial("u", Initial::profile_at(|[x, y]| 1.0 + x * y))
        .initial("v", Initial::profile_at(|[x, y]| 1.0 + x - y / 2.0))
}

#[test]
fn newton_converges_quadratically_in_a_box_and_sweeps_reach_the_same_root() {
    let [mut together, mut apart] =
        ["+ ? / 10^30", ""].map(|it| exchanging(12, it).build().unwrap());
    for _ in 0..4 {
        let report = together.step().unwrap();
        assert!(report.iterations <= 7 && !report.damped, "{report:?}");
        apart.step().unwrap();
    }
    for field in ["u", "v"] {
        assert!(distance(&values(&together, field), &values(&apart, field)) < 1e-12);
    }
}

#[test]
fn runs_resume_bit_for_bit() {
    let yee = || {
        let model = model(
            "field e, b at [1/2, 1/2]; equation faraday: Dm(b, t) = -Dp(e, s) + Dm(Dp(b[-1, 0], s), s) / 100;
             equation ampere: Dp(e, t) = -Dm(b, s);",
        );
        let impedance = Boundary::dirichlet_of(["e"], |_, [_], [e]| (e, [1.0]));
        Stepper::builder(model, Grid::new(0.0, 1.0, 50), 0.005)
            .boundary("e", Boundary::radiation(1.0), Boundary::free())
            .boundary("b", Boundary::even(), impedance)
            .initial("e", Initial::profile(f64::cos))
            .initial("b", Initial::profile(f64::sin))
    };
    let deep = || {
        let model = model(
            "field u, v; equation wave: Dm(Dp(u, t), t) = Dm(Dp(Am(Ap(u, t), t), s), s); equation decay: Dp(v, t) = -v;",
        );
        Stepper::builder(model, Grid::new(0.0, 1.0, 50), 0.01)
            .boundary("u", Boundary::fixed(), product(["u", "v"], -1.0))
            .initial("u", Initial::profile(f64::cos).with_rate(|_| 0.0))
            .initial("v", Initial::profile(f64::sin))
    };
    let builders: [&dyn Fn() -> Builder<'static>; 4] =
        [&yee, &deep, &|| exchanging(6, "+ ?"), &|| exchanging(6, "")];
    for builder in builders {
        let (mut unbroken, mut broken) = (builder().build().unwrap(), builder().build().unwrap());
        for _ in 0..6 {
            broken = builder().resume(broken.state()).build().unwrap();
            assert_eq!(unbroken.step().unwrap(), broken.step().unwrap());
            assert_eq!(unbroken.state(), broken.state());
        }
    }
}

#[test]
fn threads_change_nothing() {
    let run = |threads| {
        let model = plane(
            "field u; equation heat: Dp(u, t) = Dm(Dp(u, x), x) + Dm(Dp(u, y), y);
             equation heat at left(y): heat = u;",
        );
        let mut stepper = Stepper::builder(model, square(290), 1e-6)
            .boundary("u", glowing(1.0), Boundary::extrapolate(2))
            .initial("u", Initial::profile_at(|[x, y]| (x + 2.0 * y).sin()))
            .threads(threads)
            .build()
            .unwrap();
        stepper.advance_to(3e-6).unwrap();
        stepper.state()
    };
    assert!(run(1) == run(2));
}

#[test]
fn plain_conditions_give_the_same_beside_one_that_reads_the_solution() {
    let run = |last: Boundary| {
        let model = plane(
            "field u, v at [0, 1/2, 1/2]; let m = Ap(u, t);
             equation first: Dp(u, t) = Dm(Dp(m, x), x) + Dm(Dp(m, y), y) + D0(D0(m, x), y) + Am(Dm(v, x), y);
             equation second: Dp(v, t) = D0(D0(v, x), y) + D0(D0(u, x), y);",
        );
        let (value, slope) = (
            Boundary::dirichlet_at(|t, [x, y]| t + x * y),
            Boundary::neumann_at(|t, [x, y]| t * x - y),
        );
        let mut stepper = Stepper::builder(model, square(9), 0.001)
            .boundary_along("u", "x", Boundary::fixed(), slope.clone())
            .boundary_along("u", "y", value.clone(), Boundary::neumann(2.0))
            .boundary_along("v", "x", value, Boundary::fixed())
            .boundary_along("v", "y", slope, last)
            .initial("u", Initial::profile_at(|[x, y]| x - y * y))
            .initial("v", Initial::profile_at(|[x, y]| x * y))
            .build()
            .unwrap();
        stepper.advance_to(0.01).unwrap();
        [values(&stepper, "u"), values(&stepper, "v")].concat()
    };
    let reading = Boundary::neumann_of(["u"], |_, [_, _], _| (1.0, [0.0]));
    assert!(distance(&run(Boundary::neumann(1.0)), &run(reading)) < 1e-13);
}

#[test]
fn a_line_search_steps_back_from_where_a_condition_has_no_value() {
    let root = Boundary::neumann_of(["u"], |_, [_], [u]| (-9.0 * u.sqrt(), [-4.5 / u.sqrt()]));
    let run = |statements: &str, step: f64| {
        let builder = Stepper::builder(model(statements), Grid::new(0.0, 1.0, 10), step)
            .boundary("u", Boundary::even(), root.clone())
            .initial("u", Initial::profile(|_| 1.0));
        builder.build().unwrap().step()
    };
    assert!(
        run("field u; equation heat: Dm(u, t) = Dm(Dp(u, s), s);", 1.0)
            .unwrap()
            .damped
    );
    let failure = run("field u; equation heat: Dp(u, t) = Dm(Dp(u, s), s);", 0.1).unwrap_err();
    assert_eq!((failure.cause, failure.cell), (Cause::Boundary, 10));
}

#[test]
fn conditions_that_make_no_sense_are_refused() {
    for (right, words) in [
        (Boundary::odd().on_second_derivative(), "none of the pairs"),
        (Boundary::odd().and(Boundary::odd()), "none of the pairs"),
        (
            Boundary::fixed().on_second_derivative(),
            "none of the pairs",
        ),
        (Boundary::radiation(-1.0), "positive speed"),
        (Boundary::extrapolate(9), "8 at most"),
        (Boundary::extrapolate(7), "needs 8 points"),
        (
            Boundary::even().and(Boundary::even().on_second_derivative()),
            "is a pair",
        ),
        (product(["u", "w"], 1.0), "no field `w`"),
    ] {
        let builder = Stepper::builder(model(HEAT), Grid::new(0.0, 1.0, 5), 0.01)
            .boundary("u", Boundary::even(), right)
            .initial("u", Initial::profile(|s| s));
        let error = builder.build().unwrap_err().to_string();
        assert!(error.contains(words), "{error}");
    }
    let text = format!("scheme S {{ grid t: tau, s: h; {HEAT} }}");
    let kernel = conserva_lower::lower_residuals(&scheme(&text, "S")).unwrap();
    let operator = Operator::builder(Interpreted::new(kernel), Grid::new(0.0, 1.0, 5))
        .time_step(0.1)
        .boundary("u", Boundary::even(), glowing(1.0));
    assert!(
        matches!(operator.build(), Err(SetupError::Invalid(it)) if it.contains("needs a stepper"))
    );
}
