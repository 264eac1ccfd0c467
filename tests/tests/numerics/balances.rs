//! Totals count every point, inflow is what crosses the ends, and anything else is drift.

use std::f64::consts::PI;

use conserva::{Balance, Boundary, Builder, Grid, Initial, Interpreted, Stepper};

use crate::support::{case, interpret, model, scheme, values};

const CELLS: usize = 50;

fn pulse(s: f64) -> f64 {
    (-100.0 * (s - 0.5).powi(2)).exp()
}

fn on_line(model: Interpreted, step: f64) -> Builder<'static> {
    Stepper::builder(model, Grid::new(0.0, 1.0, CELLS), step)
}

fn balance_at(builder: Builder, end: f64) -> Balance {
    let mut stepper = builder.build().unwrap();
    stepper.advance_to(end).unwrap();
    stepper.balances().remove(0)
}

fn wave(law: &str) -> Interpreted {
    model(&format!(
        "field u, v; equation eu: Dp(u, t) = Ap(v, t); equation ev: Dp(v, t) = Dm(Dp(Ap(u, t), s), s); law energy: {law} = 0;"
    ))
}

fn closed_walls() -> Builder<'static> {
    let model = interpret(&scheme(&case("faults/closed_walls.scheme"), "Wave"), &[]);
    let builder = on_line(model, 0.01).boundary("u", Boundary::even(), Boundary::even());
    builder.boundary("v", Boundary::even(), Boundary::even())
}

fn at_rest(builder: Builder<'static>) -> Builder<'static> {
    builder
        .initial("u", Initial::profile(|_| 0.0))
        .initial("v", Initial::profile(pulse))
}

#[track_caller]
fn assert_closed(balance: &Balance, total: f64) {
    assert!((balance.total - total).abs() < 1e-7, "{balance:?}");
    assert!(
        balance.inflow.abs() < 1e-15 && balance.drift().abs() < 1e-15,
        "{balance:?}"
    );
}

#[test]
fn nothing_enters_a_closed_box_however_its_energy_is_written() {
    // The pulse is at the walls when the run ends.
    let energy = (PI / 200.0).sqrt() / 2.0;
    assert_closed(&balance_at(at_rest(closed_walls()), 0.5), energy);
    let laws = [
        "Dp(v^2 / 2 + Am(Dp(u, s)^2, s) / 2, t) - Dm(Dp(Ap(u, t), s) * Ap(Ap(v, t), s), s)",
        "Dp((v^2 + Dp(u, s)^2) / 2, t) - Dm(Dp(Ap(u, t), s) * Ap(v, t)[0, 1], s)",
        "Dp(v^2 / 2 + Dm(u, s)^2 / 2, t) - Dm(Dp(Ap(u, t), s) * Ap(v, t), s)",
    ];
    for (law, wall) in laws
        .iter()
        .flat_map(|law| [(law, Boundary::even()), (law, Boundary::odd())])
    {
        let builder = on_line(wave(law), 0.01).boundary("u", wall.clone(), wall);
        let balance = balance_at(at_rest(builder), 0.5);
        assert!((balance.total - energy).abs() < 1e-7, "{law}: {balance:?}");
        assert!(
            balance.inflow.abs() < 1e-11 && balance.drift().abs() < 1e-15,
            "{law}: {balance:?}"
        );
    }
    let acoustics = model(
        "field p; field u at [0, 1/2];
         equation ep: Dp(p, t) = -Dm(Ap(u, t), s); equation eu: Dp(u, t) = -Dp(Ap(p, t), s);
         law energy: Dp(p^2 / 2 + u^2 / 2, t) + Dm(Ap(u, t) * Ap(p, t)[0, 1], s) = 0;",
    );
    let builder = on_line(acoustics, 0.01)
        .boundary("p", Boundary::even(), Boundary::even())
        .boundary("u", Boundary::odd(), Boundary::odd())
        .initial("p", Initial::profile(pulse))
        .initial("u", Initial::profile(|_| 0.0));
    assert_closed(&balance_at(builder, 0.5), energy);
}

#[test]
fn what_friction_takes_between_closed_walls_is_no_inflow() {
    // Where the density has terms on nodes and on cells, the two walls make up for each other only if they lose alike.
    let laws = [
        (
            "Dp(v^2 / 2 + Am(Dp(u, s)^2, s) / 2, t) - Dm(Dp(Ap(u, t), s) * Ap(Ap(v, t), s), s)
                <= Ap(v, t) * ev + Am(Ap(Dp(u, s), t) * Dp(eu, s), s)",
            1.0,
        ),
        (
            "Dp((v^2 + Dp(u, s)^2) / 2, t) - Dm(Dp(Ap(u, t), s) * Ap(v, t)[0, 1], s)
                <= Ap(v, t) * ev + Ap(Dp(u, s), t) * Dp(eu, s)",
            0.0,
        ),
    ];
    for (law, tilt) in laws {
        let damped = model(&format!(
            "field u, v; equation eu: Dp(u, t) = Ap(v, t);
             equation ev: Dp(v, t) = Dm(Dp(Ap(u, t), s), s) - 3 * Ap(v, t); law energy: {law};"
        ));
        let builder = on_line(damped, 0.01)
            .boundary("u", Boundary::even(), Boundary::even())
            .boundary("v", Boundary::even(), Boundary::even())
            .initial("u", Initial::profile(pulse))
            .initial("v", Initial::profile(move |s| 1.0 + tilt * s));
        let mut stepper = builder.build().unwrap();
        stepper.advance_to(0.3).unwrap();
        let (balance, source) = (
            stepper.balances().remove(0),
            stepper.source("energy").unwrap(),
        );
        assert!(
            source < -0.4 && (balance.total - balance.initial - source).abs() < 1e-13,
            "{law}: {source}, {balance:?}"
        );
        assert!(balance.drift().abs() < 1e-14, "{law}: {balance:?}");
    }
}

#[test]
fn what_a_seam_loses_is_drift() {
    let model = interpret(&scheme(&case("faults/periodic_leak.scheme"), "Leak"), &[]);
    let builder = Stepper::builder(model, Grid::periodic(0.0, 1.0, CELLS), 0.005);
    let balance = balance_at(builder.initial("u", Initial::profile(|_| 1.0)), 2.0);
    assert_eq!(balance.inflow, 0.0);
    assert!((balance.drift() + 0.865).abs() < 1e-3, "{balance:?}");
}

#[test]
fn a_wrong_value_at_any_point_is_drift() {
    let heat = interpret(&scheme(&case("faults/heat.scheme"), "Heat"), &[]);
    let heated = || {
        on_line(heat.clone(), 0.01).boundary("u", Boundary::neumann(-2.0), Boundary::dirichlet(1.0))
    };
    let runs: [(&dyn Fn() -> Builder<'static>, Builder, _); 2] = [
        (&closed_walls, at_rest(closed_walls()), 0..=CELLS),
        (
            &heated,
            heated().initial("u", Initial::profile(pulse)),
            0..=CELLS - 1,
        ),
    ];
    for (builder, start, points) in runs {
        let mut stepper = start.build().unwrap();
        stepper.advance_to(0.1).unwrap();
        assert!(stepper.balances()[0].drift().abs() < 1e-14);
        for point in points {
            let mut state = stepper.state();
            state.fields.last_mut().unwrap().1[0][point] += 3.0;
            let balance = balance_at(builder().resume(state), 0.2);
            assert!(balance.drift() > 0.01, "{point}: {balance:?}");
        }
    }
}

#[test]
fn a_driven_end_does_work() {
    let law = "Dp(v^2 / 2 + Am(Dp(u, s)^2, s) / 2, t) - Dm(Dp(Ap(u, t), s) * Ap(Ap(v, t), s), s)";
    let drives = [
        Boundary::neumann_with(|t| (9.0 * t).sin()),
        Boundary::dirichlet_with(|t| t * t),
    ];
    for drive in drives {
        let builder = on_line(wave(law), 0.01)
            .boundary("u", drive, Boundary::even())
            .boundary("v", Boundary::even(), Boundary::even());
        let balance = balance_at(at_rest(builder), 0.3);
        assert!(
            balance.inflow > 0.01 && balance.drift().abs() < 1e-14,
            "{balance:?}"
        );
    }
}

#[test]
fn a_record_of_six_numbers_keeps_its_drift() {
    let mut stepper = at_rest(closed_walls()).build().unwrap();
    stepper.advance_to(0.45).unwrap();
    let (u, v, h) = (
        values(&stepper, "u"),
        values(&stepper, "v"),
        1.0 / CELLS as f64,
    );
    let density = |i: usize| {
        v[i].powi(2) / 2.0 + ((u[i + 1] - u[i]).powi(2) + (u[i] - u[i - 1]).powi(2)) / (4.0 * h * h)
    };
    // Such a record sums this law over all nodes but two at each end.
    let (initial, interior) = (
        stepper.balances()[0].initial,
        h * (2..CELLS - 1).map(density).sum::<f64>(),
    );
    for drift in [0.0, 1e-3] {
        let mut state = stepper.state();
        state.laws[0].1 = vec![initial, 0.0, initial, interior - initial - drift, 0.0, 0.1];
        let balance = balance_at(closed_walls().resume(state), 0.6);
        assert!((balance.drift() - drift).abs() < 1e-15, "{balance:?}");
        assert!((balance.inflow + drift).abs() < 1e-15, "{balance:?}");
    }
}

#[test]
fn other_parameters_need_new_balances() {
    let text = "scheme S { grid t: tau; field x; param k; equation e: Dm(Dp(x, t), t) + k * x = 0;
        law energy: Dm(Dp(x, t)^2 + k * x * x[1], t) = 0; }";
    let spring = |k: f64| {
        Stepper::builder(
            interpret(&scheme(text, "S"), &[("k", k)]),
            Grid::point(),
            0.1,
        )
    };
    let mut stepper = spring(1.0)
        .initial("x", Initial::layers(vec![vec![1.0]; 2]))
        .build()
        .unwrap();
    stepper.advance_to(2.5).unwrap();
    let refusal = spring(4.0).resume(stepper.state()).build().unwrap_err();
    assert!(refusal.to_string().contains("`k` = 1, not 4"), "{refusal}");
    assert!(
        spring(4.0)
            .monitor(false)
            .resume(stepper.state())
            .build()
            .is_ok()
    );
    let mut restarted = spring(4.0).restart(stepper.state()).build().unwrap();
    restarted.advance_to(3.0).unwrap();
    let balance = balance_at(spring(4.0).resume(restarted.state()), 9.0);
    assert!(
        balance.initial > 2.0 && balance.relative_drift().abs() < 1e-14,
        "{balance:?}"
    );
}
