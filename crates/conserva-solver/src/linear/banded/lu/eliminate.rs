//! Gaussian elimination in a window that slides down the diagonal.
//!
//! The window holds the rows that reach the current column, each starting at that column and ending with its
//! right side. Eliminating the column moves every row one place up and one place left, which makes room for the
//! fill that pivoting causes. The loops are written once and inlined with constant sizes for narrow bands.

use super::{BandedError, BandedSolver, NEGLIGIBLE, Shape};

/// The length of a row of the window or of the factors.
pub(super) const fn stride(reach: usize) -> usize {
    2 * reach + 2
}

/// Leaves the unknowns in `solver.solution`, in the order of elimination.
pub(super) fn solve(
    solver: &mut BandedSolver,
    matrix: &[f64],
    rhs: &[f64],
) -> Result<(), BandedError> {
    let shape = solver.shape;
    let (factors, solution) = (&mut solver.factors[..], &mut solver.solution[..]);
    macro_rules! specialise {
        ($cyclic:literal: $($half:literal)*) => {$(
            if (shape.cyclic, shape.lower, shape.upper) == ($cyclic, $half, $half) {
                const REACH: usize = if $cyclic { 2 * $half } else { $half };
                const STRIDE: usize = stride(REACH);
                return solve_narrow::<$cyclic, $half, STRIDE, { REACH + 1 }>(
                    shape.size, matrix, rhs, factors, solution,
                );
            }
        )*};
    }
    specialise!(false: 1 2 3 4 5 6 7);
    specialise!(true: 1 2 3 4 5);
    let (edge, window) = (&mut solver.edge, &mut solver.window);
    factor(shape, matrix, rhs, window, edge, factors)?;
    substitute(shape, factors, edge, solution)
}

#[inline(never)]
fn solve_narrow<const CYCLIC: bool, const HALF: usize, const STRIDE: usize, const ROWS: usize>(
    size: usize,
    matrix: &[f64],
    rhs: &[f64],
    factors: &mut [f64],
    solution: &mut [f64],
) -> Result<(), BandedError> {
    let shape = Shape {
        size,
        lower: HALF,
        upper: HALF,
        cyclic: CYCLIC,
    };
    let mut window = [[0.0; STRIDE]; ROWS];
    let window = window.as_flattened_mut();
    factor(shape, matrix, rhs, window, &mut [0.0; STRIDE], factors)?;
    substitute(shape, factors, &mut [0.0; STRIDE], solution)
}

/// Rows near the ends are gathered in `edge`, so that the window is indexed by constants alone.
#[inline(always)]
fn factor(
    shape: Shape,
    matrix: &[f64],
    rhs: &[f64],
    window: &mut [f64],
    edge: &mut [f64],
    factors: &mut [f64],
) -> Result<(), BandedError> {
    let reach = shape.reach();
    let stride = stride(reach);
    let side = stride - 1;
    let rhs_at = |position| {
        if position < shape.size {
            rhs[shape.row_at(position)]
        } else {
            0.0
        }
    };
    for position in 0..reach {
        shape.load_edge(matrix, position, 0, edge);
        edge[side] = rhs_at(position);
        window[position * stride..][..stride].copy_from_slice(edge);
    }
    for (column, pivot_row) in factors.chunks_exact_mut(stride).enumerate() {
        let position = column + reach;
        let slot = &mut window[reach * stride..][..stride];
        if position + reach < shape.size {
            shape.load_inner(matrix, position, slot);
        } else {
            shape.load_edge(matrix, position, column, edge);
            slot.copy_from_slice(edge);
        }
        slot[side] = rhs_at(position);

        raise_pivot(reach, window);
        pivot_row.copy_from_slice(&window[..stride]);
        let (pivot, reciprocal) = (window[0], 1.0 / window[0]);
        if !(pivot.is_finite() && reciprocal.is_finite()) {
            let row = shape.row_at(column);
            return Err(if pivot.is_finite() {
                BandedError::Singular { row }
            } else {
                BandedError::NotFinite { row }
            });
        }
        eliminate_column(reach, window, pivot_row, reciprocal);
        pivot_row[0] = reciprocal;
    }
    Ok(())
}

/// Brings the row with the largest leading entry to the top.
#[inline(always)]
fn raise_pivot(reach: usize, window: &mut [f64]) {
    let stride = stride(reach);
    let (top, rest) = window.split_at_mut(stride);
    for row in rest.chunks_exact_mut(stride).take(reach) {
        if row[0].abs() > top[0].abs() {
            top.swap_with_slice(row);
        }
    }
}

#[inline(always)]
fn eliminate_column(reach: usize, window: &mut [f64], pivot_row: &[f64], reciprocal: f64) {
    let stride = stride(reach);
    let side = stride - 1;
    let negligible = NEGLIGIBLE * pivot_row[0].abs();
    for index in 0..reach {
        let (target, row) = window[index * stride..][..2 * stride].split_at_mut(stride);
        let lead = if row[0].abs() < negligible {
            0.0
        } else {
            row[0]
        };
        let multiplier = lead * reciprocal;
        for column in 1..side {
            target[column - 1] = row[column] - multiplier * pivot_row[column];
        }
        target[side - 1] = 0.0;
        target[side] = row[side] - multiplier * pivot_row[side];
    }
}

/// `recent` holds the unknowns found last: reading them back from `solution` in pairs would stall the processor.
#[inline(always)]
fn substitute(
    shape: Shape,
    factors: &[f64],
    recent: &mut [f64],
    solution: &mut [f64],
) -> Result<(), BandedError> {
    let stride = stride(shape.reach());
    let side = stride - 1;
    recent.fill(0.0);
    for (position, row) in factors.chunks_exact(stride).enumerate().rev() {
        let mut sum = row[side];
        // The nearest unknown comes last, since it is the one that the processor waits for.
        for column in (1..side).rev() {
            sum -= row[column] * recent[column - 1];
            recent[column] = recent[column - 1];
        }
        recent[0] = sum * row[0];
        if !recent[0].is_finite() {
            let row = shape.row_at(position);
            return Err(BandedError::NotFinite { row });
        }
        solution[position] = recent[0];
    }
    Ok(())
}
