//! Schemes of every kind run, and keep their laws.

use std::f64::consts::{PI, TAU};

use conserva::{Boundary, Grid, Initial, Stepper};

use crate::support::{assert_laws, distance, error, literature, order, values};

fn sech(z: f64) -> f64 {
    1.0 / z.cosh()
}

#[test]
fn an_implicit_five_point_scheme_carries_a_soliton() {
    let soliton = |t: f64, s: f64| 3.0 * sech((s - t) / 2.0).powi(2);
    let run = |cells: usize| {
        let builder = Stepper::builder(
            literature("kdv_frasca_caccia_hydon"),
            Grid::periodic(-20.0, 20.0, cells),
            10.0 / cells as f64,
        );
        let mut stepper = builder
            .initial("u", Initial::solution(soliton))
            .build()
            .unwrap();
        stepper.advance_to(1.0).unwrap();
        assert_laws(&mut stepper, 2, 1e-13);
        error(&stepper, "u", soliton)
    };
    assert!((order(200, run) - 2.0).abs() < 0.1);
}

#[test]
fn a_two_field_scheme_carries_a_soliton() {
    let (p, q) = (|t: f64, s| sech(s) * t.cos(), |t: f64, s| sech(s) * t.sin());
    for grid in [Grid::periodic, Grid::new] {
        let run = |cells: usize| {
            let grid = grid(-20.0, 20.0, cells);
            let end = || {
                if grid.is_periodic() {
                    Boundary::free()
                } else {
                    Boundary::odd()
                }
            };
            let builder = Stepper::builder(
                literature("nls_delfour_fortin_payre"),
                grid,
                10.0 / cells as f64,
            );
            let builder = builder
                .boundary("p", end(), end())
                .boundary("q", end(), end());
            let mut stepper = builder
                .initial("p", Initial::solution(p))
                .initial("q", Initial::solution(q))
                .build()
                .unwrap();
            stepper.advance_to(1.0).unwrap();
            assert_laws(&mut stepper, 2, 1e-13);
            error(&stepper, "q", q)
        };
        assert!((order(200, run) - 2.0).abs() < 0.1);
    }
}

/// A smoothed shock tube.
fn sod(wall: fn() -> Boundary, pressure: fn() -> Boundary) -> Stepper {
    let jump = |left: f64, right: f64| {
        Initial::profile(move |s| right + (left - right) * (1.0 - (s / 0.03).tanh()) / 2.0)
    };
    Stepper::builder(
        literature("gas_samarskii_popov"),
        Grid::new(-0.5, 0.5, 100),
        0.002,
    )
    .boundary("u", wall(), wall())
    .boundary("p", pressure(), pressure())
    .initial("x", Initial::profile(|s| s))
    .initial("u", Initial::profile(|_| 0.0))
    .initial("rho", Initial::profile(|_| 1.0))
    .initial("e", jump(2.5, 1.0))
    .initial("p", jump(1.0, 0.4))
    .build()
    .unwrap()
}

#[test]
fn gas_dynamics_reduces_to_the_velocity() {
    let mut stepper = sod(Boundary::odd, Boundary::free);
    assert_eq!(stepper.linearize().unwrap().unknowns(), ["u"]);
    stepper.advance_to(0.6).unwrap();
    assert_laws(&mut stepper, 4, 1e-14);
    let [rho, e, p] = ["rho", "e", "p"].map(|name| values(&stepper, name));
    assert!(
        distance(
            &p,
            &rho.iter()
                .zip(e)
                .map(|(rho, e)| 0.4 * rho * e)
                .collect::<Vec<_>>()
        ) < 1e-15
    );
}

#[test]
fn a_condition_on_an_eliminated_field_brings_back_the_full_system() {
    // With the pressure mirrored, the equation of motion keeps the end nodes at rest by itself.
    let (mut reduced, mut full) = (
        sod(Boundary::odd, Boundary::free),
        sod(Boundary::free, Boundary::even),
    );
    assert_eq!(full.linearize().unwrap().unknowns(), ["u", "rho", "p", "e"]);
    for stepper in [&mut reduced, &mut full] {
        stepper.advance_to(0.6).unwrap();
    }
    assert!(distance(&values(&reduced, "rho"), &values(&full, "rho")) < 1e-13);
}

#[test]
fn laws_with_coordinates_balance_their_boundary_fluxes() {
    let mut heat = Stepper::builder(
        literature("heat_crank_nicolson"),
        Grid::new(0.0, 1.0, 50),
        0.01,
    )
    .boundary(
        "u",
        Boundary::dirichlet_with(f64::cos),
        Boundary::neumann(0.5),
    )
    .initial("u", Initial::profile(|s| 1.0 + s * s))
    .build()
    .unwrap();
    assert_eq!(heat.advance_to(1.0).unwrap().iterations, 100);
    assert_laws(&mut heat, 4, 1e-13);

    for (file, laws) in [("wave_cross", 4), ("wave_nonlinear_cdk", 3)] {
        let mut wave = Stepper::builder(literature(file), Grid::new(0.0, 1.0, 50), 0.005)
            .boundary(
                "u",
                Boundary::dirichlet_with(|t| 0.05 * t.sin()),
                Boundary::even(),
            )
            .initial(
                "u",
                Initial::profile(|s| 0.1 * (PI * s / 2.0).sin()).with_rate(|_| 0.05),
            )
            .build()
            .unwrap();
        wave.advance_to(1.0).unwrap();
        assert_laws(&mut wave, laws, 1e-13);
    }
}

#[test]
fn explicit_schemes_take_no_iterations() {
    for (file, laws, tau) in [
        ("burgers_upwind", 2, 1e-3),
        ("kdv_zabusky_kruskal", 3, 1e-4),
    ] {
        let builder = Stepper::builder(literature(file), Grid::periodic(0.0, 2.0, 128), tau);
        let mut stepper = builder
            .initial("u", Initial::profile(|s| (PI * s).cos()))
            .build()
            .unwrap();
        assert_eq!(stepper.advance_to(0.5).unwrap().iterations, 0);
        assert_laws(&mut stepper, laws, 1e-13);
    }
}

#[test]
fn a_potential_may_be_any_function() {
    let mut model = literature("klein_gordon_strauss_vazquez");
    model
        .set_function("G", |orders, z| {
            -(z[0] + f64::from(orders[0]) * PI / 2.0).cos()
        })
        .unwrap();
    let builder = Stepper::builder(model, Grid::periodic(0.0, TAU, 64), 0.05);
    let mut stepper = builder
        .initial("u", Initial::profile(|s| 2.0 * s.sin()).with_rate(|_| 0.0))
        .build()
        .unwrap();
    stepper.advance_to(10.0).unwrap();
    assert_laws(&mut stepper, 2, 1e-13);
}

#[test]
fn box_schemes_run() {
    let phase = |t: f64, s: f64| s - 2f64.sqrt() * t;
    let mut preissmann = Stepper::builder(
        literature("klein_gordon_preissmann"),
        Grid::periodic(0.0, TAU, 65),
        0.05,
    )
    .initial("u", Initial::solution(|t, s| phase(t, s).sin()))
    .initial(
        "v",
        Initial::solution(|t, s| -2f64.sqrt() * phase(t, s).cos()),
    )
    .initial("w", Initial::solution(|t, s| phase(t, s).cos()))
    .build()
    .unwrap();
    preissmann.advance_to(2.0).unwrap();
    assert_laws(&mut preissmann, 2, 1e-13);
    assert!(error(&preissmann, "u", |t, s| phase(t, s).sin()) < 0.01);

    // A characteristic problem has its condition at one end only.
    let kink = |t: f64, s: f64| 4.0 * (t + s).exp().atan();
    let run = |cells: usize| {
        let mut hirota = Stepper::builder(
            literature("sine_gordon_hirota"),
            Grid::new(-2.0, 2.0, cells),
            2.0 / cells as f64,
        )
        .boundary(
            "u",
            Boundary::dirichlet_with(move |t| kink(t, -2.0)),
            Boundary::free(),
        )
        .initial("u", Initial::solution(kink))
        .build()
        .unwrap();
        hirota.advance_to(1.0).unwrap();
        assert_laws(&mut hirota, 2, 1e-13);
        error(&hirota, "u", kink)
    };
    assert!((order(40, run) - 2.0).abs() < 0.1);
}

#[test]
fn a_scheme_without_space_runs_on_one_point() {
    let run = |steps: usize| {
        let start =
            |value: f64, rate: f64| Initial::values(vec![value]).with_rate_values(vec![rate]);
        let builder = Stepper::builder(
            literature("kepler_stormer_verlet"),
            Grid::point(),
            4.0 / steps as f64,
        );
        let builder = builder
            .initial("x", start(0.6, 0.0))
            .initial("y", start(0.0, 1.0))
            .initial("z", start(0.8, 0.0));
        let mut stepper = builder.build().unwrap();
        stepper.advance_to(4.0).unwrap();
        assert_laws(&mut stepper, 3, 1e-12);
        error(&stepper, "y", |t, _| t.sin())
    };
    assert!((order(100, run) - 2.0).abs() < 0.05);
}
