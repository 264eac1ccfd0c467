//! Large grids, which are stepped on several threads.

use std::f64::consts::PI;

use conserva::__private::InstructionSet;
use conserva::{Boundary, Builder, Grid, Initial, Model, State, Stepper};

use crate::compiled::schemes::{Kdv, Nls};
use crate::memory::steps_allocate;
use crate::paper::two_layer;
use crate::support::{assert_laws, distance, interpret, model, scheme, values};

/// The cells from one wall to the next in a pattern that repeats by reflection.
const PATTERN: usize = 100;
const LARGE: usize = 2503 * PATTERN;

fn pattern(cell: f64) -> f64 {
    0.75 + 0.25 * (4.0 * (PI * (cell % (2 * PATTERN) as f64) / PATTERN as f64).cos()).tanh()
}

fn dams(cells: usize) -> Builder<'static> {
    let model = interpret(
        &two_layer("Viscous"),
        &[("alpha2", 1.6), ("nu", 0.5), ("mu", 0.5)],
    );
    let layer = |len: usize, value: fn(f64) -> f64| {
        Initial::layers(vec![
            (0..len).map(|cell| value(cell as f64 + 0.5)).collect(),
        ])
    };
    Stepper::builder(model, Grid::new(0.0, cells as f64, cells), 0.05)
        .boundary("u", Boundary::odd(), Boundary::odd())
        .initial("x", layer(cells + 1, |_| 0.0))
        .initial("u", layer(cells + 1, |_| 0.0))
        .initial("rho", layer(cells, pattern))
        .initial("P", layer(cells, pattern))
}

fn after(steps: usize, builder: Builder) -> Stepper {
    let mut stepper = builder.build().unwrap();
    for _ in 0..steps {
        stepper.step().unwrap();
    }
    stepper
}

/// A small run's cells, mirrored again and again.
fn repeated(small: &[f64]) -> Vec<f64> {
    small
        .iter()
        .chain(small.iter().rev())
        .copied()
        .cycle()
        .take(LARGE)
        .collect()
}

#[test]
fn a_large_grid_repeats_a_small_one_whatever_the_threads() {
    let expected = repeated(&values(&after(8, dams(PATTERN)), "rho"));
    let [one, two, five] = [1, 2, 5].map(|threads| {
        let mut stepper = after(8, dams(LARGE).threads(threads));
        assert!(distance(&values(&stepper, "rho"), &expected) < 2e-15);
        assert_laws(&mut stepper, 1, 1e-14);
        stepper.state()
    });
    assert!(one == two && one == five);
    assert!(after(3, dams(LARGE).resume(after(5, dams(LARGE)).state())).state() == one);
}

#[test]
fn influence_reaches_across_the_segments() {
    for diffusion in [0.02, 30.0] {
        // The source repeats like the pattern.
        let equation = format!(
            "Dm(u, t) = {diffusion} * Dm(Dp(u, s), s) - u^2 / 100 + cos(pi * (s + 1/2) / {PATTERN}) / 1000"
        );
        let model = model(&format!("field u at [0, 1/2]; equation e: {equation};"));
        let run = |cells: usize| {
            let builder = Stepper::builder(model.clone(), Grid::new(0.0, cells as f64, cells), 1.0);
            after(
                5,
                builder
                    .boundary("u", Boundary::even(), Boundary::even())
                    .initial("u", Initial::profile(pattern)),
            )
        };
        let large = run(LARGE);
        assert!(distance(&values(&large, "u"), &repeated(&values(&run(PATTERN), "u"))) < 2e-14);
    }
}

#[test]
fn a_failure_on_a_large_grid_is_reported_with_its_cell() {
    let model = model(
        "field u; equation e: Dm(u, t) + u^3 = Dm(Dp(u, s), s) + min(0, sqrt(abs(s - 123456) + 0.035 - t));",
    );
    let builder = Stepper::builder(model, Grid::new(0.0, LARGE as f64, LARGE), 0.01);
    let builder = builder
        .boundary("u", Boundary::fixed(), Boundary::even())
        .initial("u", Initial::profile(|_| 1.0));
    let mut stepper = after(3, builder);
    let before = stepper.state();
    assert_eq!(stepper.field("u").unwrap().get(0), 1.0);
    assert_eq!(stepper.step().unwrap_err().cell, 123_456);
    assert!(stepper.state() == before);
}

#[test]
fn a_wide_system_repeats_a_small_one_whatever_the_threads_and_after_a_resume() {
    let model = model(
        "field p, q; let rho = Ap(p^2 + q^2, t);
        equation a: Dp(p, t) + Dm(Dp(Ap(q, t), s), s) + rho * Ap(q, t) + D0(Dm(Dp(Ap(p, t), s), s), s) = 0;
        equation b: Dp(q, t) - Dm(Dp(Ap(p, t), s), s) - rho * Ap(p, t) = 0;",
    );
    let waves = |cells: usize| {
        Stepper::builder(model.clone(), Grid::periodic(0.0, cells as f64, cells), 0.2)
            .initial("p", Initial::profile(pattern))
            .initial("q", Initial::profile(|_| 0.1))
    };
    // One period is too short for vector lanes at this reach, so it is solved with pivoting.
    let (period, cells) = (2 * PATTERN, 802 * PATTERN);
    let expected = values(&after(3, waves(period)), "p").repeat(cells / period);
    let mut stepper = waves(cells).threads(1).build().unwrap();
    assert!(!steps_allocate(&mut stepper, 3));
    assert!(distance(&values(&stepper, "p"), &expected) < 5e-15);
    let resumed = waves(cells)
        .threads(2)
        .resume(after(1, waves(cells).threads(2)).state());
    assert!(after(2, resumed).state() == stepper.state());
}

#[test]
fn wide_systems_give_the_same_bits_compiled_or_interpreted_with_any_instructions() {
    let text = include_str!("compiled.scheme");
    let interpreted = |name| interpret(&scheme(text, name), &[]);
    fn state(model: impl Model, fields: &[&str], level: InstructionSet) -> State {
        let builder = Stepper::builder(model, Grid::periodic(0.0, 200.0, 2000), 0.01).level(level);
        let builder = fields.iter().fold(builder, |it, name| {
            it.initial(name, Initial::profile(pattern))
        });
        let mut stepper = builder.build().unwrap();
        assert!(!steps_allocate(&mut stepper, 3));
        stepper.state()
    }
    let kdv = state(interpreted("Kdv"), &["u"], InstructionSet::SCALAR);
    let nls = state(interpreted("Nls"), &["p", "q"], InstructionSet::best());
    for level in InstructionSet::available() {
        assert!(state(Kdv::default(), &["u"], level) == kdv, "{level:?}");
        assert!(
            state(Nls::default(), &["p", "q"], level) == nls,
            "{level:?}"
        );
    }
}
