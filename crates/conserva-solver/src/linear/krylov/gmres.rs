//! Restarted GMRES, preconditioned on the left, so that what it minimises is close to the error.
//!
//! Arnoldi's process runs on `M⁻¹ J - I`. That spans the same space, and with a good preconditioner nothing cancels in
//! it, so one pass of classical Gram-Schmidt is enough.

use super::threads::{Threads, add_multiple, dot};
use super::{Vector, zeros};
use crate::SetupError;

/// A contraction counts as at least this, since it is known only for the vectors that have been seen.
const LEAST_CONTRACTION: f64 = 0.01;

/// The preconditioned system. Its results have their ghosts filled in.
pub(super) trait Operator {
    /// `M⁻¹ J x`.
    fn apply(&mut self, x: &Vector, image: &mut Vector);

    /// `M⁻¹ (r - J x)`.
    fn residual(&mut self, x: &Vector, residual: &mut Vector);
}

/// When a solve ends.
#[derive(Clone, Copy)]
pub(super) struct Goal {
    /// The factor by which the error has to fall.
    pub reduction: f64,
    /// It gives up when it will not get there in so many iterations.
    pub iterations: usize,
}

pub(super) struct Gmres {
    /// It grows as needed. The first vector takes `M⁻¹ r` before a solve.
    pub basis: Vec<Vector>,
    restart: usize,
    /// The largest `|(M⁻¹ J - I) v|` for the unit vectors since the preconditioner was made, and their number.
    contraction: (f64, usize),
}

/// The small least-squares problem of one cycle.
struct Hessenberg {
    /// The columns of the triangular factor.
    columns: Vec<Vec<f64>>,
    /// The cosine and the sine of each of Givens's rotations.
    rotations: Vec<(f64, f64)>,
    /// The rotated right side. Its last entry is the residual.
    rhs: Vec<f64>,
}

impl Hessenberg {
    fn push(&mut self, mut column: Vec<f64>) {
        let last = self.columns.len();
        for (row, (cos, sin)) in self.rotations.iter().enumerate() {
            let (upper, lower) = (column[row], column[row + 1]);
            (column[row], column[row + 1]) = (cos * upper + sin * lower, cos * lower - sin * upper);
        }
        let length = column[last].hypot(column[last + 1]);
        let (cos, sin) = (column[last] / length, column[last + 1] / length);
        column[last] = length;
        self.rhs.push(-sin * self.rhs[last]);
        self.rhs[last] *= cos;
        self.rotations.push((cos, sin));
        self.columns.push(column);
    }

    fn residual(&self) -> f64 {
        self.rhs[self.columns.len()].abs()
    }

    /// The solution in the unit basis. `with_residual` adds the residual, which is one free step of Richardson's
    /// iteration.
    fn solution(&self, with_residual: bool) -> Vec<f64> {
        let last = self.columns.len();
        let (mut solution, mut residual) = (self.rhs.clone(), vec![0.0; last + 1]);
        residual[last] = std::mem::take(&mut solution[last]);
        for (place, column) in self.columns.iter().enumerate().rev() {
            solution[place] /= column[place];
            let (earlier, own) = solution.split_at_mut(place);
            add_multiple(earlier, -own[0], column);
            let ((cos, sin), lower) = (self.rotations[place], residual[place + 1]);
            (residual[place], residual[place + 1]) = (-sin * lower, cos * lower);
        }
        add_multiple(&mut solution, f64::from(with_residual), &residual);
        solution
    }
}

impl Gmres {
    pub fn new(first: Vector, restart: usize) -> Self {
        Gmres {
            basis: vec![first],
            restart,
            contraction: (0.0, 0),
        }
    }

    /// Tells it that the preconditioner is another.
    pub fn forget(&mut self) {
        self.contraction = (0.0, 0);
    }

    /// Whether some vector has shown that the preconditioner is far from the Jacobian.
    pub fn is_poorly_preconditioned(&self) -> bool {
        self.contraction.0 >= 0.5
    }

    /// The error of a solution as a multiple of its residual, and whether adding the residual is what gives it.
    fn error_factor(&self) -> (f64, bool) {
        match self.contraction {
            _ if self.is_poorly_preconditioned() => (10.0, false),
            (most, 2..) => (most.max(LEAST_CONTRACTION), true),
            _ => (1.0, false),
        }
    }

    /// Solves in the norm with these weights for the fields. It gives the factor by which the error has fallen, which
    /// is NaN after a breakdown.
    pub fn solve(
        &mut self,
        threads: Threads,
        operator: &mut impl Operator,
        weights: &[f64],
        goal: Goal,
        x: &mut Vector,
    ) -> Result<f64, SetupError> {
        let (mut initial, mut iterations) = (None, 0);
        loop {
            let first = orthogonalize(threads, &mut self.basis[0], &[], &[], weights);
            let is_restart = initial.is_some();
            let initial = *initial.get_or_insert(first);
            let mut lengths = vec![first];
            let mut small = Hessenberg {
                columns: Vec::new(),
                rotations: Vec::new(),
                rhs: vec![first],
            };
            let target = goal.reduction * initial;
            while small.residual() * self.error_factor().0 > target && lengths.len() <= self.restart
            {
                small.push(self.arnoldi(threads, operator, weights, &mut lengths)?);
                iterations += 1;
            }
            let (factor, with_residual) = self.error_factor();
            let error = small.residual() * factor;
            let factors = small.solution(with_residual).into_iter().zip(&lengths);
            let factors = factors.map(|(it, length)| if it == 0.0 { 0.0 } else { it / length });
            combine(
                threads,
                x,
                is_restart,
                &self.basis,
                &Vec::from_iter(factors),
            );
            if error <= target {
                return Ok(if error == 0.0 { 0.0 } else { error / initial });
            }
            // At the mean rate so far.
            let needed =
                iterations as f64 * goal.reduction.ln() / (small.residual() / initial).ln();
            let gains = small.residual() < 0.999 * first;
            if !(gains && needed.max(iterations as f64) < goal.iterations as f64) {
                return Ok(error / initial);
            }
            operator.residual(x, &mut self.basis[0]);
        }
    }

    /// Adds a vector to the basis and its length to `lengths`. It gives the new column of `M⁻¹ J` in the unit basis.
    fn arnoldi(
        &mut self,
        threads: Threads,
        operator: &mut impl Operator,
        weights: &[f64],
        lengths: &mut Vec<f64>,
    ) -> Result<Vec<f64>, SetupError> {
        let count = lengths.len();
        if self.basis.len() == count {
            self.basis.push(zeros(weights.len(), threads.layout)?);
        }
        let (earlier, later) = self.basis.split_at_mut(count);
        let (last, next, scale) = (&earlier[count - 1], &mut later[0], 1.0 / lengths[count - 1]);
        operator.apply(last, next);
        let mut column = vec![0.0; count];
        for (field, array) in next.iter_mut().enumerate() {
            let products = threads.map(
                array,
                #[inline(always)]
                |indices, piece| {
                    for (value, last) in piece.iter_mut().zip(&last[field][indices.clone()]) {
                        *value = (*value - last) * scale;
                    }
                    let mut products = Vec::with_capacity(count);
                    for other in &*earlier {
                        products.push(dot(piece, &other[field][indices.clone()], weights[field]));
                    }
                    products
                },
            );
            products.for_each(|products: Vec<f64>| add_multiple(&mut column, 1.0, &products));
        }
        (column.iter_mut().zip(&*lengths)).for_each(|(product, length)| *product /= length);
        let factors = Vec::from_iter(column.iter().zip(&*lengths).map(|(it, length)| it / length));
        let length = orthogonalize(threads, next, earlier, &factors, weights);
        lengths.push(length);
        column.push(length);
        let size = column.iter().map(|it| it * it).sum::<f64>().sqrt();
        self.contraction = (self.contraction.0.max(size), self.contraction.1 + 1);
        column[count - 1] += 1.0;
        Ok(column)
    }
}

/// Subtracts multiples of `others` from a vector, and gives the length of what is left.
fn orthogonalize(
    threads: Threads,
    vector: &mut Vector,
    others: &[Vector],
    factors: &[f64],
    weights: &[f64],
) -> f64 {
    let squares = vector.iter_mut().enumerate().map(|(field, array)| {
        let squares = threads.map(
            array,
            #[inline(always)]
            |indices, piece| {
                for (other, factor) in others.iter().zip(factors) {
                    add_multiple(piece, -factor, &other[field][indices.clone()]);
                }
                dot(piece, piece, weights[field])
            },
        );
        squares.sum::<f64>()
    });
    squares.sum::<f64>().sqrt()
}

/// Sets `x` to a combination of the basis, or adds one to it.
fn combine(threads: Threads, x: &mut Vector, adds: bool, basis: &[Vector], factors: &[f64]) {
    for (field, array) in x.iter_mut().enumerate() {
        let done = threads.map(
            array,
            #[inline(always)]
            |indices, piece| {
                let first = &basis[0][field][indices.clone()];
                for (value, first) in piece.iter_mut().zip(first) {
                    *value = if adds { *value } else { 0.0 } + factors[0] * first;
                }
                for (vector, factor) in basis.iter().zip(factors).skip(1) {
                    add_multiple(piece, *factor, &vector[field][indices.clone()]);
                }
            },
        );
        done.for_each(drop);
    }
}
