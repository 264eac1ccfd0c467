//! A file that `conserva gen` 0.1.0 wrote still compiles, and runs as its schemes do today.

use std::f64::consts::TAU;

use conserva::{Boundary, Builder, Grid, Initial, Model, Point, Stepper};

use crate::support::{assert_laws, distance, interpret, scheme};

mod released {
    include!("../../released/generated/rich.rs");
}

struct Exponential;

impl released::ChannelFunctions for Exponential {
    fn b(&self, z: f64) -> f64 {
        z.exp()
    }
    fn b_z(&self, z: f64) -> f64 {
        z.exp()
    }
    fn b_z_z(&self, z: f64) -> f64 {
        z.exp()
    }
}

/// Steps the released code and today's kernel of a scheme, and compares every field.
fn compare(
    name: &str,
    released: impl Model,
    grid: Grid,
    laws: usize,
    set_up: fn(Builder<'static>) -> Builder<'static>,
) {
    let text = include_str!("../../released/generated/rich.scheme");
    let mut current = interpret(&scheme(text, name), &[]);
    if name == "Channel" {
        current.set_function("b", |_, args| args[0].exp()).unwrap();
    }
    let builders = [
        Stepper::builder(released, grid, 0.01),
        Stepper::builder(current, grid, 0.01),
    ];
    let [released, current] = builders.map(|builder| {
        let mut stepper = set_up(builder).build().unwrap();
        stepper.advance_to(0.2).unwrap();
        assert_laws(&mut stepper, laws, 1e-13);
        stepper
            .fields()
            .flat_map(|field| field.to_vec())
            .collect::<Vec<f64>>()
    });
    assert!(distance(&released, &current) < 1e-11, "{name}");
}

#[test]
fn released_code_steps_as_the_interpreter_does() {
    let channel = released::Channel {
        nu: 0.5,
        functions: Exponential,
    };
    compare("Channel", channel, Grid::new(0.0, 2.0, 40), 0, |builder| {
        let layers = Initial::solution(|t, s| s + 0.1 * t * s * (2.0 - s));
        builder
            .boundary("x", Boundary::dirichlet(0.0), Boundary::dirichlet(2.0))
            .initial("x", layers)
    });
    compare(
        "Gas",
        released::Gas::default(),
        Grid::periodic(0.0, TAU, 50),
        2,
        |builder| {
            let volume = Initial::solution(|_, s| 1.0 + 0.1 * s.cos());
            builder
                .initial("u", Initial::profile(|s| 0.1 * s.sin()))
                .initial("v", volume)
        },
    );
    compare("Decay", released::Decay {}, Grid::point(), 0, |builder| {
        builder.initial("y", Initial::profile(|_| 1.0))
    });
}

#[test]
fn released_code_without_a_step_has_its_formulas() {
    let point = Point {
        at: [0.0; 3],
        steps: [1.0; 3],
        value: &|_, [t, x, y]| f64::from(t + 2 * x + 4 * y),
    };
    assert_eq!(released::Plane {}.residual(&point), [7.0]);
    let today = scheme(
        include_str!("../../released/generated/rich.scheme"),
        "Plane",
    );
    // Today it has a step too.
    let (formulas, _) = released::Plane::FORMULAS
        .split_once("it cannot be stepped")
        .unwrap();
    assert!(conserva_lower::formulas(&today, &[]).starts_with(formulas));
}
