//! The Runge–Kutta methods, with each stage's slope written in the values that a step computes.

use conserva_syntax::Method;
use num_rational::BigRational;
use num_traits::Zero;

type Row = Vec<BigRational>;

/// A step computes one *increment* over the old value for each stage. In an implicit method that is the stage's own.
/// In an explicit one it is that of the next stage, or of the new layer after the last.
pub(super) struct Tableau {
    /// The time of each stage, in steps.
    pub times: Row,
    /// The weight of each stage's slope in the step.
    pub weights: Row,
    /// For each stage, the weights of the increments in its slope times the step.
    pub slopes: Vec<Row>,
}

impl Tableau {
    pub fn of(method: Method) -> Self {
        let row = |above: &[i64], below: i64| -> Row {
            let fraction = |it: &i64| BigRational::new((*it).into(), below.into());
            above.iter().map(fraction).collect()
        };
        let (mut matrix, weights) = match method {
            Method::Rk4 => {
                let rows = [[0; 4], [1, 0, 0, 0], [0, 1, 0, 0], [0, 0, 2, 0]];
                (rows.map(|it| row(&it, 2)).to_vec(), row(&[1, 2, 2, 1], 6))
            }
            Method::Ssprk3 => {
                let rows = [[0; 3], [4, 0, 0], [1, 1, 0]];
                (rows.map(|it| row(&it, 4)).to_vec(), row(&[1, 1, 4], 6))
            }
            Method::Midpoint => (vec![row(&[1], 2)], row(&[1], 1)),
            // 1/4 ∓ √3/6 lies off the diagonal. The method keeps quadratic laws however that root is rounded.
            Method::Gauss4 => {
                let (quarter, root) = (250_000_000_000_000_000, 288_675_134_594_812_882);
                let rows = [[quarter, quarter - root], [quarter + root, quarter]];
                (
                    rows.map(|it| row(&it, 4 * quarter)).to_vec(),
                    row(&[1, 1], 2),
                )
            }
        };
        let times = matrix.iter().map(|row| row.iter().sum()).collect();
        if !method.is_implicit() {
            matrix.remove(0);
            matrix.push(weights.clone());
        }
        let slopes = inverse(matrix);
        Self {
            times,
            weights,
            slopes,
        }
    }

    /// The weights of the increments in that of the whole step.
    pub fn step(&self) -> Row {
        let column = |at: usize| {
            let rows = self.weights.iter().zip(&self.slopes);
            rows.map(|(weight, slope)| weight * &slope[at]).sum()
        };
        (0..self.weights.len()).map(column).collect()
    }
}

/// Gauss–Jordan elimination. No tableau here has a zero pivot.
fn inverse(mut rows: Vec<Row>) -> Vec<Row> {
    let size = rows.len();
    for (at, row) in rows.iter_mut().enumerate() {
        row.resize(2 * size, BigRational::zero());
        row[size + at] = BigRational::from_integer(1.into());
    }
    for at in 0..size {
        let pivot: Row = rows[at].iter().map(|it| it / &rows[at][at]).collect();
        for row in &mut rows {
            let factor = row[at].clone();
            (row.iter_mut().zip(&pivot)).for_each(|(entry, it)| *entry -= &factor * it);
        }
        rows[at] = pivot;
    }
    rows.iter().map(|row| row[size..].to_vec()).collect()
}
