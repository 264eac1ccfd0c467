//! A travelling front of Fisher's equation, compact in space, integrated by diffsol's BDF method.

use std::cell::RefCell;
use std::error::Error;

use conserva::{Boundary, By, Grid, Operator, Order};
use diffsol::{FaerSparseLU, FaerSparseMat, OdeBuilder, OdeSolverMethod, Vector};

conserva::scheme! {
    /// Numerov's weights give it order 4, and a mass matrix.
    scheme Fisher {
        grid t: tau, s: h;
        field u;
        let gain = D(u, t) - 6 * u * (1 - u);
        equation front: (gain[0, -1] + 10 * gain + gain[0, 1]) / 12 = Dm(Dp(u, s), s);
    }
}

fn exact(t: f64, s: f64) -> f64 {
    (1.0 + (s - 5.0 * t).exp()).powi(-2)
}

/// The largest error at the time 1.
fn error(cells: usize) -> Result<f64, Box<dyn Error>> {
    let [left, right] = [-4.0, 8.0].map(|s| Boundary::dirichlet_with(move |t| exact(t, s)));
    let operator = Operator::builder(Fisher {}, Grid::new(-4.0, 8.0, cells))
        .boundary(FisherField::u, left, right)
        .build()?;
    let (n, places) = (operator.len(), operator.places(FisherField::u)?);
    let jacobian = operator.pattern(By::Values, Order::Columns)?;
    let mass = operator.pattern(By::Rates(1), Order::Columns)?;

    // The residual is `M u' - f(u)`, so at rest it is `-f(u)`. The rows of the two ends have no mass.
    let (operator, rest, scratch) = (
        RefCell::new(operator),
        vec![0.0; n],
        RefCell::new(vec![0.0; n]),
    );
    let negate = |values: &mut [f64]| values.iter_mut().for_each(|value| *value = -*value);
    let problem = OdeBuilder::<FaerSparseMat<f64>>::new()
        .rtol(1e-10)
        .atol([1e-10])
        .rhs_implicit(
            |u, _, t, f| {
                operator.borrow_mut().residual(t, &[u, &rest], f).unwrap();
                negate(f);
            },
            |u, _, t, v, product| {
                operator
                    .borrow_mut()
                    .product(&jacobian, t, &[u, &rest], v, product)
                    .unwrap();
                negate(product);
            },
        )
        .mass(|v, _, t, beta, sum| {
            let product = &mut *scratch.borrow_mut();
            operator
                .borrow_mut()
                .product(&mass, t, &[&rest, &rest], v, product)
                .unwrap();
            sum.iter_mut()
                .zip(product)
                .for_each(|(sum, product)| *sum = *product + beta * *sum);
        })
        .init(
            |_, t, u| {
                u.iter_mut()
                    .zip(&places)
                    .for_each(|(u, [s])| *u = exact(t, *s))
            },
            n,
        )
        .build()?;

    let mut solver = problem.bdf::<FaerSparseLU<f64>>()?;
    while solver.state().t < 1.0 {
        solver.step()?;
    }
    let u = solver.interpolate(1.0)?;
    let errors = places
        .iter()
        .enumerate()
        .map(|(point, [s])| (u.get_index(point) - exact(1.0, *s)).abs());
    Ok(errors.max_by(f64::total_cmp).unwrap_or(f64::NAN))
}

fn main() -> Result<(), Box<dyn Error>> {
    for cells in [20, 40, 80] {
        println!("{cells} cells: error {:.2e}", error(cells)?);
    }
    Ok(())
}

#[test]
fn the_error_is_of_order_four() {
    let [coarse, fine] = [30, 60].map(|cells| error(cells).unwrap());
    assert!(
        fine < 1e-4 && ((coarse / fine).log2() - 4.0).abs() < 0.2,
        "{coarse:e}, {fine:e}"
    );
}
