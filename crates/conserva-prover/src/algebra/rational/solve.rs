//! Symbolica's solutions of linear systems, each put back into its equations.

use conserva_verify::arithmetic::multiply_back::{Ring, is_solution};
use symbolica::domains::integer::IntegerRing;
use symbolica::domains::rational_polynomial::RationalPolynomialField;
use symbolica::tensors::matrix::Matrix;

use super::fraction::Fraction;
use super::operations::Raw;

impl Ring for Fraction {
    fn plus(&self, other: &Fraction) -> Fraction {
        self + other
    }

    fn times(&self, other: &Fraction) -> Fraction {
        self * other
    }

    fn equals(&self, other: &Fraction) -> bool {
        (self - other).is_zero()
    }
}

/// Some `x` with `Σ x[j] * columns[j] = target`, if there is one. Unknowns that are left free are zero.
pub fn solution(columns: &[Vec<Fraction>], target: &[Fraction]) -> Option<Vec<Fraction>> {
    let entries = columns.iter().flatten().chain(target);
    let count = entries.map(Fraction::room).max()?;
    let rows = (0..target.len()).map(|row| {
        let entries = columns.iter().map(|column| &column[row]);
        entries
            .chain([&target[row]])
            .map(|entry| entry.with_room(count).into_owned())
            .collect()
    });
    // Elimination takes the first row that will do, and sparse rows keep the entries small.
    let mut rows: Vec<Vec<Raw>> = rows.collect();
    rows.sort_by_cached_key(|row| {
        row.iter()
            .map(|entry| entry.numerator.nterms())
            .sum::<usize>()
    });
    let field = RationalPolynomialField::new(IntegerRing);
    let mut matrix = Matrix::from_nested_vec(rows, field).ok()?;
    matrix.row_reduce(u32::try_from(columns.len()).ok()?);
    let mut solution = vec![Fraction::from(0); columns.len()];
    for row in matrix.row_iter() {
        if let Some(pivot) = row.iter().position(|entry| !entry.is_zero()) {
            *solution.get_mut(pivot)? =
                Fraction::adopt(&row[columns.len()]) / Fraction::adopt(&row[pivot]);
        }
    }
    is_solution(columns, target, &solution, &0.into()).then_some(solution)
}
