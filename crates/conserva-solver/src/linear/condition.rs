//! Tells whether a matrix is singular but for rounding.
//!
//! A solve with such a matrix leaves a small residual and an arbitrary answer, so no check of the residual finds it.
//! Power iteration estimates by what fraction of itself a solution can move when every entry is rounded. That fraction
//! does not depend on the units of the fields or of the equations.

/// A solve that amplifies rounding errors by more than this is refined.
pub(super) const ILL_CONDITIONED: f64 = 1e4;
/// One that amplifies them by more than this may be singular.
pub(super) const SUSPECT: f64 = 1e10;
/// Not every singular matrix shows in its pivots, so the condition is also estimated on every so many steps.
const PERIOD: u64 = 32;
/// A solution that rounding can move by this fraction has no correct digit.
const SINGULAR: f64 = 0.1;
/// Factors that are less exact than the entries can make a singular matrix look this much better, but no more.
const DOUBTFUL: f64 = 1e-5;
/// The first pass underestimates the fraction by far less than this.
const CLEARLY_REGULAR: f64 = 1e-9;
const PASSES: usize = 4;

/// A matrix with its factors.
pub(super) trait Factored {
    /// Sums the absolute terms of each row's product with `x`, with the sign of the term on the diagonal.
    fn terms(&self, x: &[f64], sums: &mut [f64]);

    /// Replaces a right side by the solution, or gives a row at which that fails.
    fn solve(&mut self, rhs: &mut [f64]) -> Result<(), usize>;
}

/// Whether the condition is estimated on a step, however the pivots look.
pub(super) fn is_due(step: u64) -> bool {
    step % PERIOD == 1
}

/// The row that a singular matrix determines least; `None` if it is regular. `vectors` is scratch memory.
pub(super) fn undetermined_row(
    matrix: &mut impl Factored,
    vectors: &mut [Vec<f64>; 2],
) -> Option<usize> {
    sensitive_row(matrix, vectors, SINGULAR)
}

/// Whether the matrix is so near to a singular one that a solver that pivots has to decide.
pub(super) fn is_doubtful(matrix: &mut impl Factored, vectors: &mut [Vec<f64>; 2]) -> bool {
    sensitive_row(matrix, vectors, DOUBTFUL).is_some()
}

/// The row that rounding can move most, if that is by the fraction `least` or more.
fn sensitive_row(
    matrix: &mut impl Factored,
    [mode, image]: &mut [Vec<f64>; 2],
    least: f64,
) -> Option<usize> {
    // The fractional parts of the multiples of the golden ratio are orthogonal to no mode.
    for (row, value) in mode.iter_mut().enumerate() {
        *value = 0.25 + 0.75 * (row as f64 * 0.618_033_988_749_895).fract();
    }
    let mut worst = None;
    for _ in 0..PASSES {
        matrix.terms(mode, image);
        image.iter_mut().for_each(|value| *value *= f64::EPSILON);
        if let Err(row) = matrix.solve(image) {
            return Some(row);
        }
        let sizes = image.iter().map(|value| value.abs()).enumerate();
        let (row, fraction) = sizes.max_by(|a, b| a.1.total_cmp(&b.1))?;
        if fraction < CLEARLY_REGULAR {
            return None;
        }
        worst = (fraction >= least).then_some(row);
        for (value, moved) in mode.iter_mut().zip(&*image) {
            *value = moved / fraction;
        }
    }
    worst
}
