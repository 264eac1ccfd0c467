//! sprs and nalgebra take a pattern and its entries as they are.

use conserva::{Boundary, By, Grid, Operator, Order};
use nalgebra_sparse::CsrMatrix;
use nalgebra_sparse::na::DVector;

conserva::scheme! {
    scheme Drift {
        grid x: hx, y: hy;
        field u;
        equation balance: D0(u^2, x) = Dm(Dp(u, x), x) + Dm(Dp(u, y), y);
    }
}

#[test]
fn their_products_are_the_operators() {
    let grid = Grid::new(0.0, 1.0, 5).by(Grid::periodic(0.0, 1.0, 4));
    let builder = Operator::builder(Drift {}, grid).boundary(
        DriftField::u,
        Boundary::odd(),
        Boundary::even(),
    );
    let mut operator = builder.build().unwrap();
    let (n, pattern) = (
        operator.len(),
        operator.pattern(By::Values, Order::Rows).unwrap(),
    );
    let (u, mut expected) = (
        Vec::from_iter((0..n).map(|it| (it as f64).sin())),
        vec![0.0; n],
    );
    operator
        .product(&pattern, 0.0, &[&u], &u, &mut expected)
        .unwrap();

    // nalgebra owns its lists, so the pattern is copied once and the entries are written in place.
    let (offsets, indices) = (pattern.offsets(), pattern.indices());
    let zeros = vec![0.0; indices.len()];
    let mut owned =
        CsrMatrix::try_from_csr_data(n, n, offsets.to_vec(), indices.to_vec(), zeros).unwrap();
    operator
        .jacobian(&pattern, 0.0, &[&u], owned.values_mut())
        .unwrap();
    let by_nalgebra = &owned * DVector::from_column_slice(&u);

    let (view, mut by_sprs) = (
        sprs::CsMatView::new((n, n), offsets, indices, owned.values()),
        vec![0.0; n],
    );
    sprs::prod::mul_acc_mat_vec_csr(view, &u[..], &mut by_sprs[..]);
    for product in [by_nalgebra.as_slice(), &by_sprs] {
        assert!(
            product
                .iter()
                .zip(&expected)
                .all(|(a, b)| (a - b).abs() < 1e-12)
        );
    }
}
