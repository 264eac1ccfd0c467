//! Tells whether a matrix is singular but for rounding.
//!
//! A solve with such a matrix leaves a small residual and an arbitrary answer, so no check of the residual finds it.
//! Power iteration estimates by what fraction of itself a solution can move when every entry is rounded. That fraction
//! does not depend on the units of the fields or of the equations.

/// A solution that rounding can move by this fraction has no correct digit.
const SINGULAR: f64 = 0.1;
/// The first pass underestimates the fraction by far less than this.
const CLEARLY_REGULAR: f64 = 1e-9;
const PASSES: usize = 4;

/// A matrix with its factors.
pub(super) trait Factored {
    /// The sum of the absolute terms of a row's product with `x`, with the sign of the term on the diagonal.
    fn terms(&self, row: usize, x: &[f64]) -> f64;

    /// Replaces a right side by the solution, or gives a row at which that fails.
    fn solve(&mut self, rhs: &mut [f64]) -> Result<(), usize>;
}

/// The row that a singular matrix determines least; `None` if it is regular. `vectors` is scratch memory.
pub(super) fn undetermined_row(
    matrix: &mut impl Factored,
    [mode, image]: &mut [Vec<f64>; 2],
) -> Option<usize> {
    // The fractional parts of the multiples of the golden ratio are orthogonal to no mode.
    for (row, value) in mode.iter_mut().enumerate() {
        *value = 0.25 + 0.75 * (row as f64 * 0.618_033_988_749_895).fract();
    }
    let mut worst = None;
    for _ in 0..PASSES {
        for (row, value) in image.iter_mut().enumerate() {
            *value = f64::EPSILON * matrix.terms(row, mode);
        }
        if let Err(row) = matrix.solve(image) {
            return Some(row);
        }
        let sizes = image.iter().map(|value| value.abs()).enumerate();
        let (row, fraction) = sizes.max_by(|a, b| a.1.total_cmp(&b.1))?;
        if fraction < CLEARLY_REGULAR {
            return None;
        }
        worst = (fraction >= SINGULAR).then_some(row);
        for (value, moved) in mode.iter_mut().zip(&*image) {
            *value = moved / fraction;
        }
    }
    worst
}
