//! Bratu's problem in the unit square, by Newton's method with faer's sparse LU.

use std::error::Error;

use conserva::{Boundary, By, Grid, Operator, Order};
use faer::prelude::*;
use faer::sparse::SymbolicSparseColMatRef;
use faer::sparse::linalg::solvers::{Lu, SymbolicLu};

conserva::scheme! {
    scheme Bratu {
        grid x: hx, y: hy;
        field u;
        param lambda;
        equation balance: Dm(Dp(u, x), x) + Dm(Dp(u, y), y) + lambda * exp(u) = 0;
    }
}

/// The value in the middle of the square.
fn solve(lambda: f64, cells: usize) -> Result<f64, Box<dyn Error>> {
    let line = Grid::new(0.0, 1.0, cells);
    let mut operator = Operator::builder(Bratu { lambda }, line.by(line))
        .boundary(
            BratuField::u,
            Boundary::dirichlet(0.0),
            Boundary::dirichlet(0.0),
        )
        .build()?;

    // The pattern and its ordering are made once. faer borrows both lists.
    let (n, pattern) = (
        operator.len(),
        operator.pattern(By::Values, Order::Columns)?,
    );
    let places =
        SymbolicSparseColMatRef::new_checked(n, n, pattern.offsets(), None, pattern.indices());
    let ordering = SymbolicLu::try_new(places)?;

    let (mut u, mut change, mut entries) = (
        vec![0.0; n],
        vec![0.0; n],
        vec![0.0; pattern.indices().len()],
    );
    for _ in 0..20 {
        operator.linearize(&pattern, 0.0, &[&u], &mut change, &mut entries)?;
        let factors =
            Lu::try_new_with_symbolic(ordering.clone(), SparseColMatRef::new(places, &entries))?;
        factors.solve_in_place(ColMut::from_slice_mut(&mut change));
        u.iter_mut()
            .zip(&change)
            .for_each(|(u, change)| *u -= change);
        if change.iter().all(|change| change.abs() < 1e-11) {
            return Ok(u[n / 2]);
        }
    }
    Err("Newton's method did not converge".into())
}

fn main() -> Result<(), Box<dyn Error>> {
    println!("u(1/2, 1/2) = {:.6}", solve(6.0, 64)?);
    Ok(())
}

#[test]
fn the_solution_converges_to_the_known_one() {
    let [coarse, fine] = [16, 32].map(|cells| solve(6.0, cells).unwrap());
    let extrapolated = fine + (fine - coarse) / 3.0;
    assert!((extrapolated - 0.797_109).abs() < 2e-5, "{extrapolated}");
    // Beyond the turning point at 6.81 there is no solution.
    assert!(solve(7.0, 16).is_err());
}
