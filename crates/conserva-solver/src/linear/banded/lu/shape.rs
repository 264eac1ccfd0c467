//! The order in which rows are eliminated.
//!
//! A cyclic matrix is taken in the order 0, n - 1, 1, n - 2, ..., which turns it into a plain band of
//! twice the width. Pivoting then ranges over the whole matrix, so no part of it needs to be regular by
//! itself, as it would for a bordered or Sherman-Morrison solve.

/// The size and the bandwidths of a system.
#[derive(Clone, Copy, Debug)]
pub(super) struct Shape {
    pub size: usize,
    pub lower: usize,
    pub upper: usize,
    pub cyclic: bool,
}

impl Shape {
    #[inline(always)]
    pub fn width(self) -> usize {
        self.lower + self.upper + 1
    }

    /// The farthest that an entry lies from the diagonal, in the order of elimination.
    #[inline(always)]
    pub fn reach(self) -> usize {
        self.lower.max(self.upper) * if self.cyclic { 2 } else { 1 }
    }

    /// The row that is eliminated at this position.
    #[inline(always)]
    pub fn row_at(self, position: usize) -> usize {
        match (self.cyclic, position % 2) {
            (false, _) => position,
            (true, 0) => position / 2,
            (true, _) => self.size - 1 - position / 2,
        }
    }

    fn position_of(self, row: usize) -> usize {
        if self.cyclic {
            (2 * row).min(2 * (self.size - 1 - row) + 1)
        } else {
            row
        }
    }

    /// The columns and values of a row's entries that lie in the matrix.
    fn entries(self, matrix: &[f64], row: usize) -> impl Iterator<Item = (usize, f64)> {
        let size = self.size as isize;
        let values = &matrix[row * self.width()..][..self.width()];
        (row as isize - self.lower as isize..)
            .zip(values)
            .filter(move |(column, _)| self.cyclic || (0..size).contains(column))
            .map(move |(column, value)| (column.rem_euclid(size) as usize, *value))
    }

    /// Writes the row at `position` into `slot`, whose first entry is the column at position `first`.
    /// This serves near the ends, where columns wrap or drop out; past the last row it writes zeros.
    #[cold]
    pub fn load_edge(self, matrix: &[f64], position: usize, first: usize, slot: &mut [f64]) {
        slot.fill(0.0);
        if position < self.size {
            for (column, value) in self.entries(matrix, self.row_at(position)) {
                slot[self.position_of(column) - first] += value;
            }
        }
    }

    /// Writes the row at `position`, which is far from both ends, with its diagonal in the middle of `slot`.
    #[inline(always)]
    pub fn load_inner(self, matrix: &[f64], position: usize, slot: &mut [f64]) {
        let values = &matrix[self.row_at(position) * self.width()..][..self.width()];
        let skipped = self.lower.max(self.upper) - self.lower;
        slot.fill(0.0);
        for (index, value) in (skipped..).zip(values) {
            match (self.cyclic, position % 2) {
                (false, _) => slot[index] = *value,
                (true, 0) => slot[2 * index] = *value,
                (true, _) => slot[2 * (self.reach() - index)] = *value,
            }
        }
    }

    pub fn first_non_finite_row(self, matrix: &[f64], rhs: &[f64]) -> Option<usize> {
        (0..self.size).find(|&row| {
            !rhs[row].is_finite() || self.entries(matrix, row).any(|(_, v)| !v.is_finite())
        })
    }
}
