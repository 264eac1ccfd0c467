//! Boundary conditions, and the linear solvers on grids of every size.

use std::f64::consts::PI;

use conserva::{Boundary, Grid, Initial, Stepper};

use crate::support::{distance, error, model, noise, order, values};

#[test]
fn a_periodic_second_difference_wraps_onto_itself() {
    for expected in [&[-2.0, 2.0][..], &[-2.0, 1.0, 0.0, 1.0]] {
        let (model, cells) = (
            model("field u; equation e: Dm(Dp(u[1, 0], s), s) = u;"),
            expected.len(),
        );
        let builder = Stepper::builder(model, Grid::periodic(0.0, cells as f64, cells), 1.0);
        let mut stepper = builder
            .initial("u", Initial::profile(|s| s))
            .build()
            .unwrap();
        let system = stepper.linearize().unwrap();
        assert_eq!(
            (0..cells)
                .map(|column| system.entry(0, column))
                .collect::<Vec<_>>(),
            expected
        );
    }
}

/// After one iteration the residual of a linear scheme vanishes only if the Jacobian and the solve are exact.
#[test]
fn one_iteration_solves_a_linear_scheme_on_any_grid() {
    let sizes = (3..70).chain([255, 509, 510, 511, 512, 1000, 16_381, 16_383, 40_000]);
    // Weak and strong diffusion are diagonally dominant; strong advection needs pivoting.
    for (diffusion, advection) in [(0.05, 0.02), (1000.0, 1.0), (0.0, 5.0)] {
        let model = model(&format!(
            "field u; equation e: u[1, 0] - u = ({diffusion} * Dm(Dp(u, s), s) + {advection} * D0(u, s))[1, 0];"
        ));
        for (cells, periodic) in sizes
            .clone()
            .flat_map(|cells| [(cells, true), (cells, false)])
        {
            let old: Vec<f64> = (0..cells + usize::from(!periodic)).map(noise).collect();
            let builder = match periodic {
                true => {
                    Stepper::builder(model.clone(), Grid::periodic(0.0, cells as f64, cells), 1.0)
                        .jump("u", 3.0)
                }
                false => Stepper::builder(model.clone(), Grid::new(0.0, cells as f64, cells), 1.0)
                    .boundary("u", Boundary::neumann(0.25), Boundary::dirichlet(2.0)),
            };
            let mut stepper = builder
                .initial("u", Initial::values(old.clone()))
                .newton(conserva::Newton {
                    max_iterations: 1,
                    tolerance: 0.0,
                })
                .build()
                .unwrap();
            assert_eq!(stepper.step().unwrap().iterations, 1);
            let u = values(&stepper, "u");
            let [before, after] = if periodic {
                [u[cells - 1] - 3.0, u[0] + 3.0]
            } else {
                [u[1] - 0.5, 2.0]
            };
            let extended = [&[before], &u[..cells], &[after]].concat();
            let undone = extended.windows(3).map(|u| {
                u[1] - diffusion * (u[0] - 2.0 * u[1] + u[2]) - advection * (u[2] - u[0]) / 2.0
            });
            let residual = distance(&undone.collect::<Vec<_>>(), &old[..cells]);
            assert!(
                residual < 2e-13 * (1.0 + diffusion),
                "{cells} {periodic} {diffusion}: {residual}"
            );
        }
    }
}

#[test]
fn moving_conditions_keep_second_order_on_nodes_and_cells() {
    let exact = |t: f64, s: f64| (-t).exp() * (s + 0.3).sin();
    let slope = |t: f64, s: f64| (-t).exp() * (s + 0.3).cos();
    for (at, mirrored) in [
        ("0", false),
        ("0", true),
        ("1/2", false),
        ("1/2", true),
        ("-1/2", true),
    ] {
        let run = |cells: usize| {
            let model = model(&format!(
                "field u at [0, {at}]; equation e: Dp(u, t) = Dm(Dp(Ap(u, t), s), s);"
            ));
            let end = |s: f64, dirichlet: bool| match dirichlet {
                true => Boundary::dirichlet_with(move |t| exact(t, s)),
                false => Boundary::neumann_with(move |t| slope(t, s)),
            };
            let mut stepper =
                Stepper::builder(model, Grid::new(0.0, 1.0, cells), 1.0 / cells as f64)
                    .boundary("u", end(0.0, mirrored), end(1.0, !mirrored))
                    .initial("u", Initial::solution(exact))
                    .build()
                    .unwrap();
            stepper.advance_to(1.0).unwrap();
            error(&stepper, "u", exact)
        };
        assert!(
            (order(20, run) - 2.0).abs() < 0.1,
            "{at} {mirrored}: {}",
            order(20, run)
        );
    }
}

#[test]
fn a_reflection_is_half_of_a_periodic_grid() {
    let model = model(
        "field u; let w = Dm(Dp(u, s), s); equation e: Dm(u, t) + Dm(Dp(w, s), s) / 100 + u^3 = w;",
    );
    for (end, wave) in [
        (Boundary::even(), f64::cos as fn(f64) -> f64),
        (Boundary::odd(), f64::sin),
    ] {
        let start = || Initial::profile(move |s| wave(s) + wave(2.0 * s));
        let half = Stepper::builder(model.clone(), Grid::new(0.0, PI, 30), 0.05).boundary(
            "u",
            end.clone(),
            end,
        );
        let whole = Stepper::builder(model.clone(), Grid::periodic(0.0, 2.0 * PI, 60), 0.05);
        let [half, whole] = [half, whole].map(|builder| {
            let mut stepper = builder.initial("u", start()).build().unwrap();
            (
                stepper.advance_to(0.5).unwrap().iterations,
                values(&stepper, "u"),
            )
        });
        assert!(distance(&half.1, &whole.1[..=30]) < 1e-13);
        assert_eq!(
            half.0, whole.0,
            "an inexact Jacobian at the ends would cost iterations"
        );
    }
}

#[test]
fn insulated_ends_let_nothing_in() {
    let model = model(
        "field u; equation e: Dm(u, t) = Dm(Dp(u, s), s); law heat: Dm(u, t) - Dm(Dp(u, s), s) = e;",
    );
    let builder = Stepper::builder(model, Grid::new(0.0, 1.0, 40), 0.01).boundary(
        "u",
        Boundary::even(),
        Boundary::even(),
    );
    let mut stepper = builder
        .initial("u", Initial::profile(|s| s))
        .build()
        .unwrap();
    stepper.advance_to(0.5).unwrap();
    let balance = &stepper.balances()[0];
    assert!(
        (balance.total - 0.5).abs() < 1e-14 && balance.inflow.abs() < 1e-14,
        "{balance:?}"
    );
}

#[test]
fn a_monitor_shows_a_law_that_does_not_hold() {
    let model = model(
        "field u; equation e: Dm(u, t) = Dm(Dp(u, s), s) - u; law heat: Dm(u, t) - Dm(Dp(u, s), s) = e;",
    );
    let builder = Stepper::builder(model, Grid::new(0.0, 1.0, 40), 0.01).boundary(
        "u",
        Boundary::even(),
        Boundary::even(),
    );
    let mut stepper = builder
        .initial("u", Initial::profile(|_| 1.0))
        .build()
        .unwrap();
    stepper.advance_to(0.5).unwrap();
    assert!(stepper.balances()[0].relative_drift() < -0.3);
}

#[test]
fn the_extremes_of_a_field_leave_out_its_ghosts() {
    for cells in [5, 37, 700] {
        let builder = Stepper::builder(
            model("field u; equation e: Dp(u, t) = D0(u, s);"),
            Grid::new(0.0, 1.0, cells),
            0.01,
        );
        let builder = builder.boundary("u", Boundary::neumann(1.0), Boundary::neumann(1.0));
        let stepper = builder
            .initial("u", Initial::profile(|s| s))
            .build()
            .unwrap();
        let u = stepper.field("u").unwrap();
        assert_eq!((u.min(), u.max(), u.get(cells)), (0.0, 1.0, 1.0));
    }
}

#[test]
fn the_smallest_grids_run_or_are_refused() {
    let ends = [
        Boundary::free(),
        Boundary::odd(),
        Boundary::even(),
        Boundary::fixed(),
    ];
    for (at, stencil) in [
        ("0", "w"),
        ("1/2", "w"),
        ("0", "Dm(Dp(-w, s), s)"),
        ("1/2", "Dm(Dp(-w, s), s)"),
        ("0", "0"),
    ] {
        let model = model(&format!(
            "field u at [0, {at}]; assume u < 9; let w = Dm(Dp(u, s), s); equation e: Dm(u + u^3, t) = {stencil};
             law heat: Dm(u + u^3, t) - Dm(Dp(u, s), s) = e;"
        ));
        for (cells, end) in (1..6).flat_map(|cells| ends.iter().map(move |end| (cells, end))) {
            let open = Stepper::builder(model.clone(), Grid::new(0.0, 1.0, cells), 0.1).boundary(
                "u",
                end.clone(),
                end.clone(),
            );
            for builder in [
                open,
                Stepper::builder(model.clone(), Grid::periodic(0.0, 1.0, cells), 0.1),
            ] {
                match builder
                    .initial("u", Initial::profile(|s| s * (1.0 - s)))
                    .build()
                {
                    Ok(mut stepper) => {
                        stepper.advance_to(0.3).unwrap();
                        assert!(
                            stepper
                                .balances()
                                .iter()
                                .all(|balance| balance.total.is_finite())
                        );
                    }
                    Err(error) => assert!(
                        ["at least", "beyond the left end"]
                            .iter()
                            .any(|cause| error.to_string().contains(cause)),
                        "{error}"
                    ),
                }
            }
        }
    }
}
