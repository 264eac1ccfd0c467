//! Tells whether a band matrix is singular but for rounding.
//!
//! A solve with such a matrix leaves a small residual and an arbitrary answer, so no check of the residual finds it.
//! Power iteration estimates by what fraction of itself a solution can move when every entry is rounded. That fraction
//! does not depend on the units of the fields or of the equations.

use super::lu::BandedSolver;

/// A solution that rounding can move by this fraction has no correct digit.
const SINGULAR: f64 = 0.1;
/// The first pass underestimates the fraction by far less than this.
const CLEARLY_REGULAR: f64 = 1e-9;
const PASSES: usize = 4;

/// The row that a singular matrix determines least; `None` if it is regular. `vectors` is scratch memory.
pub(super) fn undetermined_row(
    solver: &mut BandedSolver,
    matrix: &[f64],
    [mode, image]: &mut [Vec<f64>; 2],
) -> Option<usize> {
    let (size, width) = (mode.len(), solver.width());
    let half = width / 2;
    // The fractional parts of the multiples of the golden ratio are orthogonal to no mode.
    for (row, value) in mode.iter_mut().enumerate() {
        *value = 0.25 + 0.75 * (row as f64 * 0.618_033_988_749_895).fract();
    }
    let mut worst = None;
    for _ in 0..PASSES {
        for (row, entries) in matrix.chunks_exact(width).enumerate() {
            // Entries past the ends of a grid that is not periodic are zero.
            let columns = (row + size * width - half..).map(|column| mode[column % size]);
            let terms = entries.iter().zip(columns).map(|(a, x)| (a * x).abs());
            image[row] = (f64::EPSILON * terms.sum::<f64>()).copysign(entries[half] * mode[row]);
        }
        if let Err(error) = solver.solve(matrix, image) {
            return Some(error.row());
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
