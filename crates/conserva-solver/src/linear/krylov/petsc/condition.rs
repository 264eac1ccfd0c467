//! Tells whether PETSc's matrix is singular but for rounding, by solving for a vector that is known.
//!
//! What a solve misses of that vector is the next one to solve for. It fades if the matrix is regular, and otherwise it
//! becomes a null vector.

use std::hash::{DefaultHasher, Hash, Hasher};

use super::ffi::Code;
use super::objects::{Ksp, Matrix, Vector};
use crate::Ranks;

const PASSES: usize = 3;
/// A vector that is found but for this fraction has no part in a null space.
const FOUND: f64 = 1e-10;
/// A solve that leaves this fraction of a vector has missed it.
const MISSED: f64 = 0.1;
/// Rows with entries of size 1 turn a null vector into less than this fraction of it.
const ROUNDING: f64 = 1e-13;

/// `first` is the number of this rank's first row. The constants of floating fields do not count. It is `None`
/// if the solves show neither.
pub(super) fn is_singular(
    ranks: &Ranks,
    matrix: &Matrix,
    solver: &mut Ksp,
    first: usize,
) -> Result<Option<bool>, Code> {
    let (mut known, mut image, mut found) = (matrix.vector()?, matrix.vector()?, matrix.vector()?);
    known.with_values(|values| {
        for (value, row) in values.iter_mut().zip(first..) {
            let mut hasher = DefaultHasher::new();
            row.hash(&mut hasher);
            *value = hasher.finish() as f64 / u64::MAX as f64 - 0.5;
        }
    })?;
    matrix.remove_null_space(&mut known)?;
    matrix.multiply(&known, &mut image)?;
    let mut left = 1.0;
    for _ in 0..PASSES {
        // Even a solve that does not converge may show a null vector.
        solver.solve(&image, &mut found)?;
        known.subtract(&found)?;
        matrix.remove_null_space(&mut known)?;
        let missed = normalize(ranks, &mut known)?;
        left *= missed;
        if left < FOUND {
            return Ok(Some(false));
        }
        matrix.multiply(&known, &mut image)?;
        if missed > MISSED && largest(ranks, &mut image)? < ROUNDING {
            return Ok(Some(true));
        }
    }
    Ok(None)
}

/// The largest size of an entry on any rank. It is infinite if one has no value.
pub(super) fn largest(ranks: &Ranks, vector: &mut Vector) -> Result<f64, Code> {
    let mut size = [0.0];
    vector.with_values(|values| {
        let sizes = values.iter().map(|it| it.abs().min(f64::INFINITY));
        size[0] = sizes.fold(0.0, f64::max);
    })?;
    ranks.reduce(&mut size, f64::max);
    Ok(size[0])
}

/// Divides a vector by its largest size, and gives that.
pub(super) fn normalize(ranks: &Ranks, vector: &mut Vector) -> Result<f64, Code> {
    let size = largest(ranks, vector)?.max(f64::MIN_POSITIVE);
    vector.with_values(|values| values.iter_mut().for_each(|it| *it /= size))?;
    Ok(size)
}
