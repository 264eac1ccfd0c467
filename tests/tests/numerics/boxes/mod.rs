//! Schemes with two and three space axes.

mod cases;
mod constraints;
pub mod dense;
mod failures;
mod kernels;
mod lines;
mod random;
mod ranks;
mod reproducible;

use conserva::{Builder, Grid, Interpreted, Stepper};

use crate::support::{interpret, scheme};

/// The model of these statements on the axes `t`, `x` and `y`, with `lap(e)` written out.
fn plane(statements: &str) -> Interpreted {
    let mut text = format!("scheme S {{ grid t: tau, x: hx, y: hy; {statements} }}");
    while let Some(start) = text.find("lap(") {
        let end = start + text[start..].find(')').unwrap();
        let e = &text[start + 4..end];
        let written = format!("(Dm(Dp({e}, x), x) + Dm(Dp({e}, y), y))");
        text.replace_range(start..=end, &written);
    }
    interpret(&scheme(&text, "S"), &[])
}

/// The unit square with so many cells, walled or periodic along each axis.
fn square(cells: [usize; 2], periodic: [bool; 2]) -> Grid {
    let line = |axis: usize| match periodic[axis] {
        true => Grid::periodic(0.0, 1.0, cells[axis]),
        false => Grid::new(0.0, 1.0, cells[axis]),
    };
    line(0).by(line(1))
}

/// The stepper after so many steps.
#[track_caller]
fn run(builder: Builder, steps: usize) -> Stepper {
    let mut stepper = builder.build().unwrap_or_else(|error| panic!("{error}"));
    for _ in 0..steps {
        stepper.step().unwrap_or_else(|error| panic!("{error}"));
    }
    stepper
}

/// The largest error of a field against a function of its place.
fn error(stepper: &Stepper, field: &str, exact: impl Fn([f64; 2]) -> f64) -> f64 {
    let field = stepper.field(field).unwrap();
    let expected = Vec::from_iter((0..field.len()).map(|point| exact(field.place(point))));
    crate::support::distance(&field.to_vec(), &expected)
}
