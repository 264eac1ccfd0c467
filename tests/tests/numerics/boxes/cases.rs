//! The compiled schemes of `tests/cases/plane`, against references that were computed with NumPy.

use std::f64::consts::{PI, TAU};

use conserva::{Boundary, Builder, Grid, Initial, Stepper};

use super::run;
use crate::support::{assert_laws, case};

conserva::include_scheme!("../../../cases/plane/cahn_hilliard.scheme");
conserva::include_scheme!("../../../cases/plane/maxwell.scheme");
conserva::include_scheme!("../../../cases/plane/vorticity.scheme");
conserva::include_scheme!("../../../cases/plane/wave.scheme");
// The case has a claim that is meant to be refuted, so this is the example's copy.
conserva::include_scheme!("../../../../examples/smhd_column.scheme");

#[track_caller]
fn check(name: &str, builder: Builder, steps: usize, laws: usize) {
    let mut stepper = run(builder, steps);
    let reference = case(&format!("plane/{name}.csv"));
    assert!(reference.lines().count() > 100);
    for line in reference.lines().skip(1) {
        let [field, i, j, value] = line.split(',').collect::<Vec<_>>()[..] else {
            panic!("{line}");
        };
        let (field, [i, j]) = (
            stepper.field(field).unwrap(),
            [i, j].map(|it| it.parse::<usize>().unwrap()),
        );
        let found = field.get(i * field.shape()[1] + j);
        assert!(
            (found - value.parse::<f64>().unwrap()).abs() < 1e-12,
            "{line}: {found}"
        );
    }
    assert_laws(&mut stepper, laws, 1e-14);
}

#[test]
fn cahn_hilliard() {
    let grid = Grid::new(0.0, 1.5, 18).by(Grid::new(0.0, 1.0, 14));
    let u = |[x, y]: [f64; 2]| {
        0.1 + 0.4 * (4.0 * PI * x / 3.0).cos() * (PI * y).cos() + 0.2 * (TAU * y).cos()
    };
    let builder = Stepper::builder(CahnHilliard::default(), grid, 0.002)
        .boundary("u", Boundary::even(), Boundary::even())
        .initial("u", Initial::profile_at(u));
    check("cahn_hilliard", builder, 30, 1);
}

#[test]
fn maxwell() {
    let grid = Grid::new(0.0, 1.5, 15).by(Grid::new(0.0, 1.0, 12));
    let bump = |[x, y]: [f64; 2]| (-8.0 * ((x - 0.6).powi(2) + (y - 0.4).powi(2))).exp();
    let builder = Stepper::builder(Maxwell {}, grid, 0.04)
        .boundary_along("Ex", "y", Boundary::odd(), Boundary::odd())
        .boundary_along("Ey", "x", Boundary::odd(), Boundary::odd())
        .initial("Ex", Initial::profile_at(|[x, y]| x * (PI * y).sin()))
        .initial("Ey", Initial::profile_at(|[_, _]| 0.0))
        .initial("Hz", Initial::profile_at(bump));
    check("maxwell", builder, 50, 2);
}

#[test]
fn vorticity() {
    let grid = Grid::periodic(0.0, TAU, 16).by(Grid::periodic(0.0, TAU, 12));
    let zeta =
        |[x, y]: [f64; 2]| x.sin() * y.cos() + 0.6 * (2.0 * x + y).cos() + 0.3 * (3.0 * y).sin();
    let builder =
        Stepper::builder(Vorticity {}, grid, 0.1).initial("zeta", Initial::profile_at(zeta));
    check("vorticity", builder, 20, 3);
}

struct Medium;

impl WaveFunctions for Medium {
    fn c(&self, p: f64, q: f64) -> f64 {
        1.0 + p / 4.0 + (TAU * q).sin() / 3.0
    }
}

#[test]
fn wave() {
    let grid = Grid::new(0.0, 2.0, 20).by(Grid::periodic(0.0, 1.0, 12));
    let right = Boundary::dirichlet_at(|t, [_, y]| 2.0 * t * (t * (TAU * y).sin()).cos());
    let u = Initial::solution_at(|t, [x, y]| (PI * x).sin() * (TAU * y).cos() * t.cos() + x * t);
    let builder = Stepper::builder(Wave { functions: Medium }, grid, 0.025)
        .boundary("u", Boundary::odd(), right)
        .initial("u", u);
    check("wave", builder, 60, 2);
}

#[test]
fn smhd() {
    let grid = Grid::periodic(0.0, 2.0, 12).by(Grid::periodic(0.0, 1.0, 8));
    let x = |t: f64, [a, b]: [f64; 2]| {
        a + 0.05 * (PI * a).sin() * (TAU * b).cos() + 0.2 * t * (TAU * b).sin()
    };
    let y =
        |t: f64, [a, b]: [f64; 2]| b + 0.03 * (PI * a).cos() + 0.1 * t * (PI * a + TAU * b).sin();
    let builder = Stepper::builder(PlaneSmhd::default(), grid, 0.02)
        .jump_along("x", "a", 2.0)
        .jump_along("y", "b", 1.0)
        .initial("x", Initial::solution_at(x))
        .initial("y", Initial::solution_at(y));
    check("smhd", builder, 25, 5);
}
