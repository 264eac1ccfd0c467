//! What is refused, and how a step fails.

use conserva::{Boundary, Builder, Cause, Grid, Initial, Newton, State, Stepper, steps_between};
use conserva_lower::lower;

use crate::support::{case, model, scheme, values};

const HEAT: &str = "field u; equation heat: Dm(u, t) = Dm(Dp(u, s), s);";

fn heat(cells: usize) -> Builder<'static> {
    let builder = Stepper::builder(model(HEAT), Grid::new(0.0, 1.0, cells), 0.1);
    builder
        .boundary("u", Boundary::odd(), Boundary::odd())
        .initial("u", Initial::profile(|s| s * (1.0 - s)))
}

#[track_caller]
fn assert_refused(builder: Builder, expected: &str) {
    let message = builder.build().unwrap_err().to_string();
    assert!(message.contains(expected), "{message}");
}

#[test]
fn a_scheme_that_cannot_be_stepped_is_told_why() {
    let own = |statements: &str| {
        scheme(
            &format!("scheme S {{ grid t: tau, s: h; {statements} }}"),
            "S",
        )
    };
    for (scheme, reason) in [
        (own("field u;"), "no equation"),
        (own("field u, v; equation e: Dp(u, t) = v;"), "has 1 for 2"),
        (
            own("field u, v; equation a: Dp(u, t) = 0; equation b: u = 1;"),
            "`v` is in no equation",
        ),
        (
            scheme(&case("literature/toda_lattice.scheme"), "TodaLattice"),
            "`toda` holds `D` in time, so it needs a method",
        ),
    ] {
        let refusal = lower(&scheme, &[]).unwrap_err().to_string();
        assert!(refusal.contains(reason), "{refusal}");
    }
}

#[test]
fn bad_settings_are_refused_with_their_cause() {
    assert_refused(heat(1_000_000_000_000), "more than the limit of 100000000");
    assert_refused(heat(usize::MAX).max_cells(usize::MAX), "limit");
    assert_refused(heat(1 << 46).max_cells(usize::MAX), "no memory");
    assert_refused(heat(0), "no cells");
    assert_refused(
        heat(9).boundary("v", Boundary::odd(), Boundary::odd()),
        "no field `v`; it has `u`",
    );
    assert_refused(
        heat(9).boundary("u", Boundary::odd(), Boundary::free()),
        "reads `u` beyond the right end",
    );
    assert_refused(
        heat(9).boundary("u", Boundary::neumann(f64::NAN), Boundary::odd()),
        "left boundary condition of `u`",
    );
    assert_refused(heat(9).jump("u", 1.0), "needs a periodic grid");
    assert_refused(
        heat(9).initial("u", Initial::values(vec![0.0; 9])),
        "10 points, but 9",
    );
    assert_refused(
        heat(10).initial("u", Initial::profile(|s| 1.0 / (s - 0.5))),
        "is inf at cell 5 (position 0.5)",
    );
    assert_refused(
        heat(9).newton(Newton {
            tolerance: -1.0,
            max_iterations: 5,
        }),
        "tolerance",
    );
    let bare = |statements, grid, step| Stepper::builder(model(statements), grid, step);
    let circle = Grid::periodic(0.0, 1.0, 8);
    assert_refused(bare(HEAT, circle, 0.1), "`u` has no initial data");
    assert_refused(bare(HEAT, circle, 0.0), "time step");
    assert_refused(bare(HEAT, Grid::point(), 0.1), "has a space axis");
    assert_refused(
        bare(HEAT, Grid::new(1.0, 0.0, 8), 0.1),
        "must end after it starts",
    );
    assert_refused(
        bare("field u; param k; equation e: Dm(u, t) = k;", circle, 0.1),
        "`k` has no value",
    );
    assert_refused(
        bare(
            "field u; function f(z); equation e: Dp(u, t) = f(u);",
            circle,
            0.1,
        ),
        "`f` is not given",
    );
    let positive = bare(
        "field u; assume u > 0; equation e: Dp(u, t) = u;",
        circle,
        0.1,
    );
    assert_refused(
        positive.initial("u", Initial::profile(|s| 0.3 - s)),
        "break `assume u > 0` at cell 3",
    );
}

#[test]
fn an_end_must_be_a_whole_number_of_steps_away() {
    assert_eq!(steps_between(0.0, 1.0, 0.1), Ok(10));
    assert_eq!(steps_between(0.0, 1000.0, 1e-6), Ok(1_000_000_000));
    assert!(
        steps_between(0.0, 1.0, 0.3)
            .unwrap_err()
            .to_string()
            .contains("take 4 steps of 0.25 or end at 1.2")
    );
    let mut stepper = heat(9).build().unwrap();
    assert_eq!(
        stepper.advance_to(0.25).unwrap_err().cause,
        Cause::UnevenEnd
    );
    assert_eq!(stepper.steps(), 0);
}

#[test]
fn a_nan_in_one_cell_fails_the_step_and_keeps_the_state() {
    // The root has no value at s = 0.5 once t passes 0.25. `max`, `min` and `if` must not hide that.
    let root = "sqrt(100000 * abs(s - 0.5) + 0.25 - t)";
    for source in [
        format!("max({root}, 0)"),
        format!("min(0, {root})"),
        format!("if {root} > 1 {{ 1 }} else {{ 0 }}"),
    ] {
        for (equation, cells) in [
            ("Dm(u, t) + u^3 - Dm(Dp(u, s), s)", 10),
            ("Dm(u, t) + u^3 - Dm(Dp(u, s), s)", 2000),
            ("Dm(u, t)", 100),
        ] {
            let model = model(&format!(
                "field u; equation own: {equation} = ({source}) / 1000;"
            ));
            let builder = Stepper::builder(model, Grid::periodic(0.0, 1.0, cells), 0.1);
            let mut stepper = builder
                .initial("u", Initial::profile(|_| 1.0))
                .build()
                .unwrap();
            stepper.advance_to(0.2).unwrap();
            let before = stepper.state();
            let error = stepper.step().unwrap_err();
            assert_eq!(
                (error.cause, error.cell, &*error.equation),
                (Cause::NotFinite, cells / 2, "own"),
                "{error}"
            );
            assert!(
                error
                    .to_string()
                    .starts_with("the step to time 0.3 failed at cell"),
                "{error}"
            );
            assert_eq!(stepper.state(), before);
        }
    }
}

fn first_step(statements: &str, start: f64) -> Result<f64, conserva::StepError> {
    let builder = Stepper::builder(model(statements), Grid::periodic(0.0, 1.0, 40), 1.0);
    let mut stepper = builder
        .initial("u", Initial::profile(|_| start))
        .build()
        .unwrap();
    stepper.step().map(|_| values(&stepper, "u")[7])
}

#[test]
fn each_kind_of_failure_is_named() {
    let cause = |statements, start| first_step(statements, start).unwrap_err().cause;
    assert_eq!(
        cause("field u; equation e: u^2 + u + 1 = u[-1, 0] / 100;", 0.7),
        Cause::NoConvergence
    );
    assert_eq!(
        cause("field u; equation e: Dm(Dp(u, s), s) = u[-1, 0];", 1.0),
        Cause::Singular
    );
    assert_eq!(
        cause(
            "field u; assume u > 0; equation e: Dm(u, t) + u^3 = -3;",
            1.0
        ),
        Cause::Assumption
    );
    assert_eq!(
        cause("field u; assume u > 0; equation e: Dm(u, t) = -3;", 1.0),
        Cause::Assumption
    );
    assert_eq!(
        cause("field u; equation e: Dm(u, t) + sqrt(u) = 1;", 0.0),
        Cause::NotFinite
    );
}

#[test]
fn a_boundary_condition_without_a_value_is_named() {
    let builder = heat(9).boundary(
        "u",
        Boundary::odd(),
        Boundary::dirichlet_with(|t| (0.15 - t).sqrt()),
    );
    let error = builder.build().unwrap().advance_to(1.0).unwrap_err();
    assert_eq!(
        error.to_string(),
        "the step to time 0.2 failed at cell 9 (position 1): the boundary condition of `u` has no finite value"
    );
}

#[test]
fn damping_reaches_roots_that_full_corrections_miss() {
    let root = |statements, start| first_step(statements, start).unwrap();
    // Full corrections overshoot more and more, leave the domain, and cross the pole to a false root.
    assert!((root("field u; equation e: tanh(u - 1) = 0 * u[-1, 0];", 3.0) - 1.0).abs() < 1e-15);
    assert!((root("field u; equation e: ln(u) = u[-1, 0] - 20;", 20.0) - 1.0).abs() < 1e-15);
    assert!(
        (root(
            "field u; assume u > 0; equation e: 1 / u^2 = 4 * u[-1, 0] + u / 2 - 1 / 4;",
            1.0
        ) - 0.5)
            .abs()
            < 1e-15
    );
}

#[test]
fn newton_stops_at_the_floor_where_an_unknown_is_nothing_but_round_off() {
    // The force balances the stress, so `v` stays at noise; and `x` is exactly zero at the left end.
    let model = model(
        "field x, v; equation path: Dp(x, t) = v;
         equation motion: Dm(v, t) - Dm(Dp(x[1, 0], s)^2, s) = -Dm(Dp(sin(s), s)^2, s);",
    );
    for ends in [Boundary::free(), Boundary::fixed()] {
        let mut stepper = Stepper::builder(model.clone(), Grid::new(0.0, 1.0, 100), 0.01)
            .boundary("v", Boundary::odd(), Boundary::odd())
            .boundary("x", Boundary::free(), ends)
            .initial("x", Initial::solution(|_, s| (s + 1.0 - 1.0).sin()))
            .initial("v", Initial::solution(|_, _| 0.0))
            .build()
            .unwrap();
        assert!(!stepper.advance_to(1.0).unwrap().damped);
        assert!(values(&stepper, "v").iter().all(|v| v.abs() < 1e-12));
    }
}

#[test]
fn a_state_must_fit_the_run_that_resumes_it() {
    let state = heat(9).build().unwrap().state();
    assert_refused(heat(10).resume(state.clone()), "another grid");
    assert_refused(
        heat(9).resume(State {
            time_step: 0.2,
            ..state.clone()
        }),
        "time step 0.2",
    );
    assert_refused(
        heat(9).resume(State {
            fields: vec![("u".into(), Vec::new())],
            ..state.clone()
        }),
        "0 layers of `u`",
    );
    let bytes = state.to_bytes();
    assert_eq!(State::from_bytes(&bytes), Ok(state));
    assert!((0..bytes.len()).all(|len| State::from_bytes(&bytes[..len]).is_err()));
}
