//! The two schemes of Kaptsov and Dorodnitsyn.

use std::f64::consts::PI;

use conserva::{Boundary, Builder, Grid, Initial, Model, Stepper};
use conserva_syntax::Scheme;

use crate::support::{assert_laws, case, distance, interpret, noise, paper, scheme, values};

const ALPHA2: f64 = 1.6;

/// A scheme of the case files with the assumptions that keep every depth positive.
fn guarded(file: &str, name: &str, assumptions: &str) -> Scheme {
    scheme(
        &paper(file).replacen("param alpha2;", &format!("param alpha2; {assumptions}"), 1),
        name,
    )
}

pub fn two_layer(name: &str) -> Scheme {
    guarded(
        "two_layer.scheme",
        name,
        "assume rho > 0; assume 2 * P > rho;",
    )
}

pub fn three_layer(name: &str) -> Scheme {
    guarded("three_layer.scheme", name, "assume Dp(x, s) > 0;")
}

/// The dam break between walls: the positions at the start, and one step before it.
pub struct Dam {
    pub grid: Grid,
    pub tau: f64,
    now: Vec<f64>,
    before: Vec<f64>,
}

impl Dam {
    pub fn new(cells: usize, tau: f64, alpha2: f64) -> Self {
        let (grid, h) = (Grid::new(0.0, 4.0, cells), 4.0 / cells as f64);
        let position = |node: usize| (node + node.saturating_sub(cells / 2)) as f64 * h;
        let pressure = |volume: f64| 1.0 / (volume * volume) - alpha2 * volume;
        let now: Vec<f64> = (0..=cells).map(position).collect();
        let mut before = now.clone();
        before[cells / 2] += tau * tau / 2.0 * (pressure(1.0) - pressure(2.0)) / h;
        Dam {
            grid,
            tau,
            now,
            before,
        }
    }

    pub fn three_layer(&self, model: impl Model) -> Builder<'static> {
        Stepper::builder(model, self.grid, self.tau)
            .boundary("x", Boundary::fixed(), Boundary::fixed())
            .initial(
                "x",
                Initial::layers(vec![self.now.clone(), self.before.clone()]),
            )
    }

    pub fn two_layer(&self, model: impl Model) -> Builder<'static> {
        let volumes = |x: &[f64]| {
            x.windows(2)
                .map(|x| (x[1] - x[0]) / self.grid.step())
                .collect::<Vec<_>>()
        };
        let (now, before) = (volumes(&self.now), volumes(&self.before));
        let layer = |values: Vec<f64>| Initial::layers(vec![values]);
        Stepper::builder(model, self.grid, self.tau)
            .boundary("u", Boundary::odd(), Boundary::odd())
            .initial(
                "x",
                Initial::layers(vec![self.now.clone(), self.before.clone()]),
            )
            .initial(
                "u",
                layer(
                    self.now
                        .iter()
                        .zip(&self.before)
                        .map(|(x, y)| (x - y) / self.tau)
                        .collect(),
                ),
            )
            .initial(
                "rho",
                layer(
                    now.iter()
                        .zip(&before)
                        .map(|(v, w)| 2.0 / (v + w))
                        .collect(),
                ),
            )
            .initial(
                "P",
                layer(before.iter().map(|volume| 1.0 / volume).collect()),
            )
    }
}

fn reference_positions() -> Vec<f64> {
    let text = case("runs/dam_break_inviscid.csv");
    let mut lines = text.lines().filter(|line| !line.starts_with('#'));
    let column = lines
        .next()
        .unwrap()
        .split(',')
        .position(|name| name == "x")
        .unwrap();
    lines
        .map(|line| line.split(',').nth(column).unwrap().parse().unwrap())
        .collect()
}

#[test]
fn both_schemes_match_the_reference_and_keep_their_laws() {
    let (dam, params) = (Dam::new(100, 0.002, ALPHA2), [("alpha2", ALPHA2)]);
    let three = dam.three_layer(interpret(&three_layer("Flat"), &params));
    let two = dam.two_layer(interpret(&two_layer("Flat"), &params));
    for (builder, tolerance) in [(three, 1e-12), (two, 1e-14)] {
        let mut stepper = builder.build().unwrap();
        let report = stepper.advance_to(0.92).unwrap();
        assert!(distance(&values(&stepper, "x"), &reference_positions()) < 1e-12);
        assert!(!report.damped && report.iterations <= 3 * 460, "{report:?}");
        stepper.advance_to(10.0).unwrap();
        assert_laws(&mut stepper, 4, tolerance);
        let energy = stepper.balances().pop().unwrap();
        assert!(
            (energy.total / energy.initial - 1.0).abs() < tolerance,
            "walls do no work: {energy:?}"
        );
    }
}

#[test]
fn damping_keeps_every_depth_positive_at_large_steps() {
    for (ratio, alpha2) in [(0.5, ALPHA2), (2.0, 0.0)] {
        let (dam, params) = (Dam::new(100, ratio * 0.04, alpha2), [("alpha2", alpha2)]);
        let dam = if ratio > 1.0 {
            Dam {
                before: dam.now.clone(),
                ..dam
            }
        } else {
            dam
        };
        let three = dam.three_layer(interpret(&three_layer("Flat"), &params));
        let two = dam.two_layer(interpret(&two_layer("Flat"), &params));
        for builder in [three, two] {
            let mut stepper = builder.build().unwrap();
            while stepper.time() < 10.0 {
                stepper.step().unwrap();
                assert!(values(&stepper, "x").is_sorted_by(|a, b| a < b));
            }
            assert_laws(&mut stepper, 4, 1e-12);
        }
    }
}

#[test]
fn the_schemes_agree_over_a_bottom_given_as_a_function() {
    let dam = Dam::new(60, 0.004, ALPHA2);
    let model = |scheme: Scheme| {
        let mut model = interpret(&scheme, &[("alpha2", ALPHA2)]);
        model
            .set_function("b", |orders, z| {
                0.3 * (z[0] + f64::from(orders[0]) * PI / 2.0).sin()
            })
            .unwrap();
        model
    };
    let mut three = dam
        .three_layer(model(three_layer("Arbitrary")))
        .build()
        .unwrap();
    let mut two = dam
        .two_layer(model(two_layer("Arbitrary")))
        .build()
        .unwrap();
    for stepper in [&mut three, &mut two] {
        stepper.advance_to(1.0).unwrap();
        assert_laws(stepper, 1, 1e-13);
    }
    assert!(distance(&values(&three, "x"), &values(&two, "x")) < 1e-12);
}

#[test]
fn a_piston_does_the_work_that_the_energy_gains() {
    let dam = Dam::new(100, 0.002, ALPHA2);
    let builder = dam.two_layer(interpret(&two_layer("Flat"), &[("alpha2", ALPHA2)]));
    let mut stepper = builder
        .boundary("u", Boundary::dirichlet_with(|t| 0.3 * t), Boundary::odd())
        .build()
        .unwrap();
    stepper.advance_to(1.0).unwrap();
    assert_laws(&mut stepper, 4, 1e-14);
    assert!(stepper.balances()[3].inflow.abs() > 0.01);
    assert!((values(&stepper, "x")[0] - 0.15).abs() < 1e-14);
}

/// The paper's linearised equations for one cell, with the signs and the `mu / h^2` corrected.
struct Cell {
    rho: f64,
    theta: f64,
    /// `δΘ = theta_slope * (δu[i+1] - δu[i])`.
    theta_slope: f64,
}

impl Cell {
    /// `jump` and `old_jump` are `u[i+1] - u[i]`; `r` and `old_p` are the depth and its root of pressure before.
    fn new([tau, h, nu, mu]: [f64; 4], r: f64, old_p: f64, jump: f64, old_jump: f64) -> Self {
        // f1 = f4 = 0, and δρ as the paper gives it.
        let factor = 2.0 * h + tau * r * (jump + old_jump);
        let (rho, p) = (2.0 * h * r / factor, r * old_p / (2.0 * old_p - r));
        let rho_slope = -tau * rho * r / factor;
        // f5 = 0 and its linearisation.
        let on = f64::from(jump < 0.0);
        let omega_by_rho = on * (-nu / h * jump + mu / (h * h) * jump * jump);
        let omega_by_jump = on * rho * (-nu / h + 2.0 * mu / (h * h) * jump);
        // f6 = 0 and its linearisation.
        let q =
            1.0 / (4.0 / (r * rho) - 2.0 / p * (1.0 / rho + 1.0 / r) + 1.0 / (p * p)) - ALPHA2 / p;
        let q_by_rho = -2.0 * p.powi(3) * r / ((r - 2.0 * p) * (rho - 2.0 * p).powi(2));
        Cell {
            rho,
            theta: q + rho * omega_by_rho,
            theta_slope: (q_by_rho + omega_by_rho) * rho_slope + omega_by_jump,
        }
    }
}

#[test]
fn the_reduced_system_is_the_papers_three_point_system() {
    let (cells, constants @ [tau, h, nu, mu]) = (40, [0.01, 0.1, 0.07, 0.02]);
    let random = |name: &str, len: usize, low: f64| {
        (0..len)
            .map(|i| low + 0.3 * noise((name, i)))
            .collect::<Vec<_>>()
    };
    let (mut u, r, p) = (
        random("u", cells + 1, -0.15),
        random("rho", cells, 0.8),
        random("P", cells, 0.8),
    );
    (u[0], u[cells]) = (0.0, 0.0);
    let model = interpret(
        &two_layer("Viscous"),
        &[("alpha2", ALPHA2), ("nu", nu), ("mu", mu)],
    );
    let layers = [
        ("x", vec![0.0; cells + 1]),
        ("u", u.clone()),
        ("rho", r.clone()),
        ("P", p.clone()),
    ];
    let builder = Stepper::builder(model, Grid::new(0.0, 4.0, cells), tau).boundary(
        "u",
        Boundary::odd(),
        Boundary::odd(),
    );
    let builder = layers.into_iter().fold(builder, |builder, (name, layer)| {
        builder.initial(name, Initial::layers(vec![layer]))
    });
    let mut stepper = builder.build().unwrap();

    let system = stepper.linearize().unwrap();
    assert_eq!(system.unknowns(), ["u"]);
    let cell = |i: usize, new: &[f64]| {
        Cell::new(constants, r[i], p[i], new[i + 1] - new[i], u[i + 1] - u[i])
    };
    for i in 2..cells - 1 {
        let (left, right) = (cell(i - 1, &u), cell(i, &u));
        let (a, d) = (tau / h * left.theta_slope, tau / h * right.theta_slope);
        let expected = [tau / h * (right.theta - left.theta), a, 1.0 - a - d, d];
        let found = [
            system.residuals()[i],
            system.entry(i, i - 1),
            system.entry(i, i),
            system.entry(i, i + 1),
        ];
        assert!(
            distance(&found.map(|value| tau * value), &expected) < 1e-13,
            "{found:?} {expected:?}"
        );
    }
    drop(system);

    // The step solves f1 to f6.
    let x = values(&stepper, "x");
    stepper.step().unwrap();
    let new = values(&stepper, "u");
    let f2 = (1..cells)
        .map(|i| new[i] - u[i] + tau / h * (cell(i, &new).theta - cell(i - 1, &new).theta));
    assert!(distance(&f2.collect::<Vec<_>>(), &vec![0.0; cells - 1]) < 1e-14);
    assert!(
        distance(
            &values(&stepper, "rho"),
            &(0..cells).map(|i| cell(i, &new).rho).collect::<Vec<_>>()
        ) < 1e-15
    );
    assert_eq!(
        values(&stepper, "x"),
        x.iter()
            .zip(&new)
            .map(|(x, u)| x + tau * u)
            .collect::<Vec<_>>()
    );
}
