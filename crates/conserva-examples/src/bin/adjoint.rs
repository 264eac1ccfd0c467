//! Fits the viscosity of Burgers' equation to a final profile, with the gradient from the discrete adjoint.

use std::error::Error;
use std::f64::consts::TAU;

use conserva::{By, Grid, Initial, Operator, Order, Stepper};
use faer::prelude::*;
use faer::sparse::SymbolicSparseColMatRef;

conserva::scheme! {
    scheme Burgers {
        grid t: tau, s: h;
        field u;
        param nu;
        let m = Ap(u, t);
        equation motion: Dp(u, t) + D0(m^2 / 2, s) = nu * Dm(Dp(m, s), s);
    }
}

const STEP: f64 = 0.02;
const STEPS: usize = 50;

type Outcome<T> = Result<T, Box<dyn Error>>;

fn grid() -> Grid {
    Grid::periodic(0.0, TAU, 64)
}

/// Every layer of a run.
fn run(nu: f64) -> Outcome<Vec<Vec<f64>>> {
    let mut stepper = Stepper::builder(Burgers { nu }, grid(), STEP)
        .initial(BurgersField::u, Initial::profile(|s| 0.5 + s.sin()))
        .build()?;
    let layer = |stepper: &Stepper| Vec::from_iter(stepper.fields().flatten());
    let mut layers = vec![layer(&stepper)];
    stepper.advance_with(STEPS as f64 * STEP, |stepper, _| {
        layers.push(layer(stepper));
        std::ops::ControlFlow::Continue(())
    })?;
    Ok(layers)
}

/// Half the squared distance of the last layer from the data, and its derivative by the viscosity.
fn misfit(nu: f64, data: &[f64]) -> Outcome<(f64, f64)> {
    let layers = run(nu)?;
    let mut operator = Operator::builder(Burgers { nu }, grid())
        .time_step(STEP)
        .build()?;
    let [by_new, by_old, by_nu] =
        [By::Values, By::Earlier(1), By::Params].map(|by| operator.pattern(by, Order::Rows));
    let (n, by_new, by_old, by_nu) = (operator.len(), by_new?, by_old?, by_nu?);
    // The rows of a matrix are the columns of its transpose.
    let transposed =
        SymbolicSparseColMatRef::new_checked(n, n, by_new.offsets(), None, by_new.indices());
    let mut entries = vec![0.0; by_new.indices().len()];

    // `weight` is the derivative of the misfit by the layer that a step has made.
    let mut weight = Vec::from_iter(layers[STEPS].iter().zip(data).map(|(u, data)| u - data));
    let (misfit, mut gradient) = (weight.iter().map(|it| it * it / 2.0).sum(), 0.0);
    for step in (1..=STEPS).rev() {
        let (time, arrays) = (step as f64 * STEP, [&layers[step][..], &layers[step - 1]]);
        operator.jacobian(&by_new, time, &arrays, &mut entries)?;
        let mut adjoint = Vec::from_iter(weight.iter().map(|it| -it));
        let factors = SparseColMatRef::new(transposed, &entries).sp_lu()?;
        factors.solve_in_place(ColMut::from_slice_mut(&mut adjoint));
        let mut gain = [0.0];
        operator.transposed_product(&by_nu, time, &arrays, &adjoint, &mut gain)?;
        operator.transposed_product(&by_old, time, &arrays, &adjoint, &mut weight)?;
        gradient += gain[0];
    }
    Ok((misfit, gradient))
}

/// The root of the gradient, by the secant method.
fn fit(data: &[f64]) -> Outcome<f64> {
    let (mut before, mut nu) = ((0.05, misfit(0.05, data)?.1), 0.1);
    for _ in 0..20 {
        let (misfit, gradient) = misfit(nu, data)?;
        println!("nu = {nu:.12}, misfit {misfit:.3e}");
        if gradient.abs() < 1e-11 {
            return Ok(nu);
        }
        (before, nu) = (
            (nu, gradient),
            nu - gradient * (nu - before.0) / (gradient - before.1),
        );
    }
    Err("the fit did not converge".into())
}

fn main() -> Outcome<()> {
    fit(&run(0.3)?[STEPS]).map(drop)
}

#[test]
fn the_gradient_is_that_of_the_misfit_and_finds_the_viscosity() {
    let data = &run(0.3).unwrap()[STEPS];
    let [below, (_, gradient), above] =
        [-1e-5, 0.0, 1e-5].map(|by| misfit(0.2 + by, data).unwrap());
    assert!(
        ((above.0 - below.0) / 2e-5 / gradient - 1.0).abs() < 1e-7,
        "{gradient}"
    );
    assert!((fit(data).unwrap() - 0.3).abs() < 1e-10);
}
