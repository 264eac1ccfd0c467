//! Small dense square matrices of floats.

use std::ops::{Index, IndexMut};

#[derive(Clone)]
pub struct Matrix {
    pub size: usize,
    /// Row by row.
    pub entries: Vec<f64>,
}

impl Index<(usize, usize)> for Matrix {
    type Output = f64;
    fn index(&self, (row, column): (usize, usize)) -> &f64 {
        &self.entries[row * self.size + column]
    }
}

impl IndexMut<(usize, usize)> for Matrix {
    fn index_mut(&mut self, (row, column): (usize, usize)) -> &mut f64 {
        &mut self.entries[row * self.size + column]
    }
}

/// `target += factor * source`. The prover is built unoptimised, where an iterator would cost five times as much.
pub fn add_multiple(target: &mut [f64], factor: f64, source: &[f64]) {
    let (mut index, length) = (0, target.len());
    while index < length && factor != 0.0 {
        target[index] += factor * source[index];
        index += 1;
    }
}

pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    let (mut index, length, mut sum) = (0, a.len(), 0.0);
    while index < length {
        sum += a[index] * b[index];
        index += 1;
    }
    sum
}

impl Matrix {
    /// A multiple of the identity.
    pub fn scalar(size: usize, value: f64) -> Self {
        let mut entries = vec![0.0; size * size];
        entries
            .iter_mut()
            .step_by(size + 1)
            .for_each(|it| *it = value);
        Self { size, entries }
    }

    pub fn row(&self, row: usize) -> &[f64] {
        &self.entries[row * self.size..][..self.size]
    }

    pub fn row_mut(&mut self, row: usize) -> &mut [f64] {
        &mut self.entries[row * self.size..][..self.size]
    }

    /// `self + factor * other`.
    pub fn plus(&self, factor: f64, other: &Self) -> Self {
        let mut sum = self.clone();
        add_multiple(&mut sum.entries, factor, &other.entries);
        sum
    }

    pub fn times(&self, other: &Self) -> Self {
        let mut product = Self::scalar(self.size, 0.0);
        for row in 0..self.size {
            for (inner, factor) in self.row(row).iter().enumerate() {
                add_multiple(product.row_mut(row), *factor, other.row(inner));
            }
        }
        product
    }

    pub fn symmetric_part(mut self) -> Self {
        for row in 0..self.size {
            for column in 0..row {
                let mean = (self[(row, column)] + self[(column, row)]) / 2.0;
                (self[(row, column)], self[(column, row)]) = (mean, mean);
            }
        }
        self
    }

    /// Cholesky's factor, in the lower triangle. A pivot that is not positive gives way to `substitute`, or ends it.
    pub fn cholesky(mut self, substitute: Option<f64>) -> Option<Self> {
        for row in 0..self.size {
            for column in 0..=row {
                let rest = self[(row, column)] - dot(&self.row(row)[..column], self.row(column));
                self[(row, column)] = match column < row {
                    true => rest / self[(column, column)],
                    false if rest > 0.0 => rest.sqrt(),
                    false => substitute?,
                };
            }
        }
        Some(self)
    }

    /// Solves the system of which this is Cholesky's factor.
    pub fn solve(&self, values: &mut [f64]) {
        for row in 0..self.size {
            values[row] = (values[row] - dot(&values[..row], self.row(row))) / self[(row, row)];
        }
        for row in (0..self.size).rev() {
            values[row] /= self[(row, row)];
            let factor = -values[row];
            add_multiple(&mut values[..row], factor, self.row(row));
        }
    }

    /// The inverse, if it is positive definite.
    pub fn inverse(&self) -> Option<Self> {
        let (factor, mut inverse) = (self.clone().cholesky(None)?, Self::scalar(self.size, 1.0));
        (0..self.size).for_each(|row| factor.solve(inverse.row_mut(row)));
        Some(inverse)
    }

    /// The reduced echelon form of a semidefinite matrix, without the rows whose pivots lie below `floor`.
    pub fn range(mut self, floor: f64) -> Vec<Vec<f64>> {
        let (mut open, mut pivots) = (Vec::from_iter(0..self.size), Vec::new());
        loop {
            open.sort_by(|a, b| self[(*a, *a)].total_cmp(&self[(*b, *b)]));
            let Some(pivot) = open.pop_if(|it| self[(*it, *it)] > floor) else {
                return pivots.iter().map(|it| self.row(*it).to_vec()).collect();
            };
            let unit = Vec::from_iter(self.row(pivot).iter().map(|it| it / self[(pivot, pivot)]));
            for row in 0..self.size {
                let factor = f64::from(row == pivot) - self[(row, pivot)];
                add_multiple(self.row_mut(row), factor, &unit);
            }
            pivots.push(pivot);
        }
    }
}
