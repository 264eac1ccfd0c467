//! Banded and cyclic banded linear systems, solved by LU with partial pivoting.

mod eliminate;
mod shape;
#[cfg(test)]
pub(crate) mod tests;

use shape::Shape;

/// A multiplier below this is dropped. The coupling between distant parts of a matrix decays geometrically, and would
/// otherwise linger as subnormal numbers, which are slow.
pub(crate) const NEGLIGIBLE: f64 = 1e-150;

/// Why a banded system has no usable solution.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum BandedError {
    /// No equation is left that determines this unknown.
    #[error("the matrix is singular at row {row}")]
    Singular {
        /// The unknown whose pivot is zero.
        row: usize,
    },
    /// The system holds a NaN or an infinity, or its solution overflows.
    #[error("the linear system is not finite at row {row}")]
    NotFinite {
        /// The first row that holds such a value, or else the row of the overflow.
        row: usize,
    },
}

impl BandedError {
    /// The row at which the solve failed.
    pub fn row(self) -> usize {
        match self {
            Self::Singular { row } | Self::NotFinite { row } => row,
        }
    }
}

/// The scratch memory for banded systems of one shape. Solving allocates nothing.
///
/// A matrix is stored row by row, [`width`](Self::width) entries each: entry `lower + d` of row `i`
/// multiplies unknown `i + d`, for `d` from `-lower` to `upper`.
#[derive(Clone, Debug)]
pub struct BandedSolver {
    shape: Shape,
    /// For each pivot: its reciprocal, the rest of its row of U, and the eliminated right side.
    factors: Vec<f64>,
    /// The rows under elimination, for bands too wide to have a specialised loop.
    window: Vec<f64>,
    /// One row near an end, on its way into that window.
    edge: Vec<f64>,
    /// The unknowns in the order of elimination.
    solution: Vec<f64>,
}

impl BandedSolver {
    /// For `size` unknowns with `lower` subdiagonals and `upper` superdiagonals.
    /// Entries that reach past either end are ignored.
    pub fn new(size: usize, lower: usize, upper: usize) -> Self {
        Self::with_shape(Shape {
            size,
            lower,
            upper,
            cyclic: false,
        })
    }

    /// For a periodic grid: columns wrap around, and entries that meet in one column add up.
    pub fn cyclic(size: usize, lower: usize, upper: usize) -> Self {
        Self::with_shape(Shape {
            size,
            lower,
            upper,
            cyclic: true,
        })
    }

    fn with_shape(shape: Shape) -> Self {
        let reach = shape.reach();
        let stride = eliminate::stride(reach);
        Self {
            shape,
            factors: vec![0.0; shape.size * stride],
            window: vec![0.0; (reach + 1) * stride],
            edge: vec![0.0; stride],
            solution: vec![0.0; shape.size],
        }
    }

    /// The number of entries in each row of the matrix.
    pub fn width(&self) -> usize {
        self.shape.width()
    }

    /// Each row with the reciprocal of its column's pivot in the last solve.
    pub(crate) fn inverse_pivots(&self) -> impl Iterator<Item = (usize, f64)> {
        let rows = self
            .factors
            .chunks_exact(eliminate::stride(self.shape.reach()));
        rows.enumerate()
            .map(|(position, row)| (self.shape.row_at(position), row[0]))
    }

    /// Replaces `rhs` by the solution of `matrix * x = rhs`.
    ///
    /// # Errors
    ///
    /// If a pivot is zero or a value is not finite. `rhs` is then unchanged.
    ///
    /// # Panics
    ///
    /// If the slices do not have the lengths that the solver was made for.
    pub fn solve(&mut self, matrix: &[f64], rhs: &mut [f64]) -> Result<(), BandedError> {
        let shape = self.shape;
        assert_eq!(rhs.len(), shape.size, "one right side for each unknown");
        assert_eq!(matrix.len(), shape.size * shape.width(), "whole rows");
        if let Err(error) = eliminate::solve(self, matrix, rhs) {
            // Elimination meets a bad value a few rows after the row that holds it.
            let source = shape.first_non_finite_row(matrix, rhs);
            return Err(source.map_or(error, |row| BandedError::NotFinite { row }));
        }
        for (position, value) in self.solution.iter().enumerate() {
            rhs[shape.row_at(position)] = *value;
        }
        Ok(())
    }
}
