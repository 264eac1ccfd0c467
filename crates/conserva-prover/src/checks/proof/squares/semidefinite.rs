//! An interior-point method for semidefinite matrices, not all zero, that solve homogeneous linear equations.
//!
//! It minimises θ in `A(X) = θ A(I)` with `trace X = trace I`, from the centre `X = I`, θ = 1, along the direction of
//! Helmberg, Kojima and Monteiro. The path ends at a solution of the highest rank.

use super::matrix::{Matrix, add_multiple, dot};

const MAX_ITERATIONS: usize = 60;

/// The method ends at this θ, and counts as solved below the next.
const FINAL_DEFECT: f64 = 1e-13;
const TOLERATED_DEFECT: f64 = 1e-7;

/// The place of an unknown: its block, and its row and column there.
pub type Place = (usize, usize, usize);

/// The entries of one block that an equation reads, each with its coefficient.
struct Stencil {
    equation: usize,
    entries: Vec<(usize, f64)>,
}

/// One of the matrices, with its dual.
struct Block {
    stencils: Vec<Stencil>,
    primal: Matrix,
    dual: Matrix,
}

impl Block {
    fn add_entry(&mut self, equation: usize, (row, column): (usize, usize), coefficient: f64) {
        if self
            .stencils
            .last()
            .is_none_or(|it| it.equation != equation)
        {
            let entries = Vec::new();
            self.stencils.push(Stencil { equation, entries });
        }
        let (size, last) = (self.primal.size, self.stencils.len() - 1);
        let entries = &mut self.stencils[last].entries;
        match row == column {
            true => entries.push((row * size + row, coefficient)),
            false => entries.extend(
                [row * size + column, column * size + row].map(|it| (it, coefficient / 2.0)),
            ),
        }
    }

    /// Adds `factor * A(matrix)` to the first of the sums.
    fn apply(&self, matrix: &Matrix, factor: f64, sums: &mut [f64]) {
        let count = sums.len();
        for stencil in self.stencils.iter().take_while(|it| it.equation < count) {
            let mut sum = 0.0;
            for &(index, coefficient) in &stencil.entries {
                sum += coefficient * matrix.entries[index];
            }
            sums[stencil.equation] += factor * sum;
        }
    }

    /// Adds its share to the lower triangle of the Schur complement.
    fn add_schur(&self, inverse: &Matrix, schur: &mut Matrix) {
        let size = inverse.size;
        for stencil in &self.stencils {
            let mut own = Matrix::scalar(size, 0.0);
            for &(index, coefficient) in &stencil.entries {
                add_multiple(
                    own.row_mut(index / size),
                    coefficient,
                    inverse.row(index % size),
                );
            }
            let mut image = Matrix::scalar(size, 0.0);
            for inner in (0..size).filter(|it| dot(own.row(*it), own.row(*it)) > 0.0) {
                for (row, factor) in self.primal.row(inner).iter().enumerate() {
                    add_multiple(image.row_mut(row), *factor, own.row(inner));
                }
            }
            self.apply(
                &image,
                1.0,
                &mut schur.row_mut(stencil.equation)[..=stencil.equation],
            );
        }
    }

    /// The changes of the matrix and of its dual that go with a change of the multipliers.
    fn direction(&self, inverse: &Matrix, multipliers: &[f64], target: f64) -> [Matrix; 2] {
        let mut dual = Matrix::scalar(inverse.size, 0.0);
        for stencil in &self.stencils {
            for &(index, coefficient) in &stencil.entries {
                dual.entries[index] -= multipliers[stencil.equation] * coefficient;
            }
        }
        let response = self.primal.times(&dual).times(inverse).symmetric_part();
        let primal = Matrix::scalar(inverse.size, 0.0).plus(target, inverse);
        [primal.plus(-1.0, &self.primal).plus(-1.0, &response), dual]
    }
}

/// A step length up to `length` that keeps `matrix` well inside the cone.
fn damped(mut length: f64, matrix: &Matrix, change: &Matrix) -> f64 {
    while length > 1e-6 && matrix.plus(length / 0.85, change).cholesky(None).is_none() {
        length *= 0.8;
    }
    length
}

/// Matrices of these sizes that solve independent equations nearly, if there are any.
pub fn solve(sizes: &[usize], equations: &[Vec<(Place, f64)>]) -> Option<Vec<Matrix>> {
    let centre = |&size| Block {
        stencils: Vec::new(),
        primal: Matrix::scalar(size, 1.0),
        dual: Matrix::scalar(size, 1.0),
    };
    // The last block is θ, and the last equation that of the trace.
    let mut blocks = Vec::from_iter(sizes.iter().chain(&[1]).map(centre));
    let (defect, trace, order) = (
        sizes.len(),
        equations.len(),
        sizes.iter().sum::<usize>() as f64,
    );
    for (equation, terms) in equations.iter().enumerate() {
        let largest = terms.iter().fold(0.0, |most, it| it.1.abs().max(most));
        for &((block, row, column), coefficient) in terms {
            blocks[block].add_entry(equation, (row, column), coefficient / largest);
            if row == column {
                blocks[defect].add_entry(equation, (0, 0), -coefficient / largest);
            }
        }
    }
    for (block, size) in blocks.iter_mut().zip(sizes) {
        (0..*size).for_each(|row| block.add_entry(trace, (row, row), 1.0));
    }
    let (mut lower_bound, mut centring) = (-order, 0.2);
    for _ in 0..MAX_ITERATIONS {
        let inverses: Option<Vec<_>> = blocks.iter().map(|it| it.dual.inverse()).collect();
        let gap: f64 = blocks
            .iter()
            .map(|it| dot(&it.primal.entries, &it.dual.entries))
            .sum();
        let Some(inverses) =
            inverses.filter(|_| gap > FINAL_DEFECT && lower_bound < TOLERATED_DEFECT)
        else {
            break;
        };
        let target = centring * gap / (order + 1.0);
        let (mut schur, mut multipliers) = (Matrix::scalar(trace + 1, 0.0), vec![0.0; trace + 1]);
        multipliers[trace] = order;
        for (block, inverse) in blocks.iter().zip(&inverses) {
            block.add_schur(inverse, &mut schur);
            block.apply(inverse, -target, &mut multipliers);
        }
        // Near the end round-off spoils some pivots. A huge one leaves its multiplier as it is.
        schur.cholesky(Some(1e64))?.solve(&mut multipliers);
        let changes = blocks.iter().zip(&inverses);
        let changes = Vec::from_iter(changes.map(|it| it.0.direction(it.1, &multipliers, target)));
        let length = (blocks.iter().zip(&changes)).fold(1.0, |length, (block, [primal, dual])| {
            damped(damped(length, &block.primal, primal), &block.dual, dual)
        });
        if length < 1e-3 {
            break;
        }
        for (block, [primal, dual]) in blocks.iter_mut().zip(&changes) {
            (block.primal, block.dual) = (
                block.primal.plus(length, primal),
                block.dual.plus(length, dual),
            );
        }
        lower_bound += length * order * multipliers[trace];
        centring = if length > 0.7 { 0.1 } else { 0.4 };
    }
    let is_solved = blocks.pop()?.primal.entries[0] < TOLERATED_DEFECT;
    is_solved.then(|| blocks.into_iter().map(|it| it.primal).collect())
}
