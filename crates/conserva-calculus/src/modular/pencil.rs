//! The values of `w` at which a matrix of polynomials in `w` loses rank.
//!
//! A null vector `x` at `w` makes `(x, w x, w² x, …)` a null vector of the coefficients, side by side. A row that is
//! divisible by `w` is divided, until the vectors that are left stay so when they are shifted by one power. The
//! eigenvalues of that shift are the inverses of the values sought.

use super::{NullSpace, Residue, Univariate};
use crate::Arithmetic;

/// The most values that are found, with their multiplicities. As many shifts are spent on those at infinity.
const MAX_VALUES: usize = 24;

/// The rows of such a matrix, in echelon form.
pub struct Pencil {
    columns: usize,
    /// For each of `w` = 0, 1, 2 and so on, the polynomial that is 1 there and 0 at the others.
    cardinal: Vec<Univariate>,
    /// For each position, the row that begins there with a 1, from there on.
    pivots: Vec<Option<Vec<Residue>>>,
}

fn scalar_product(a: &[Residue], b: &[Residue]) -> Residue {
    (a.iter().zip(b)).fold(Residue::ZERO, |sum, (a, b)| sum.plus(a.times(*b)))
}

impl Pencil {
    /// No rows yet, for entries of at most this degree.
    pub fn new(columns: usize, degree: usize) -> Self {
        let nodes = (0..=degree as u64).map(Residue::new);
        let cardinal = nodes.clone().map(|own| {
            let others = nodes.clone().filter(|other| *other != own);
            others.fold(Univariate(vec![Residue::ONE]), |all, other| {
                let slope = Residue::ONE.over(own.minus(other));
                all.times(&Univariate(vec![other.negated().times(slope), slope]))
            })
        });
        Self {
            columns,
            cardinal: cardinal.collect(),
            pivots: vec![None; columns * (degree + 1)],
        }
    }

    /// Its rank for general `w`.
    pub fn rank(&self) -> usize {
        self.pivots[..self.columns].iter().flatten().count()
    }

    /// Adds the row that has these values at `w` = 0, 1, 2 and so on.
    pub fn add(&mut self, values: &[Vec<Residue>]) {
        let mut row = vec![Residue::ZERO; self.pivots.len()];
        for (values, cardinal) in values.iter().zip(&self.cardinal) {
            for (block, weight) in row.chunks_mut(self.columns).zip(&cardinal.0) {
                for (entry, value) in block.iter_mut().zip(values) {
                    *entry = entry.plus(weight.times(*value));
                }
            }
        }
        self.insert(row);
    }

    fn insert(&mut self, mut row: Vec<Residue>) {
        let mut at = 0;
        while at < row.len() {
            let factor = row[at];
            match &self.pivots[at] {
                _ if factor == Residue::ZERO => {}
                Some(pivot) => {
                    let factor = factor.negated();
                    for (entry, theirs) in row[at..].iter_mut().zip(pivot) {
                        *entry = entry.plus(factor.times(*theirs));
                    }
                }
                None => {
                    let inverse = Residue::ONE.over(factor);
                    self.pivots[at] = Some(row[at..].iter().map(|it| it.times(inverse)).collect());
                    if at < self.columns {
                        return;
                    }
                    row.rotate_left(self.columns);
                    at -= self.columns;
                    continue;
                }
            }
            at += 1;
        }
    }

    /// All values other than 0 at which the rank falls, and perhaps some more. `None` if there are too many.
    pub fn critical_values(mut self) -> Option<Vec<Residue>> {
        let (length, columns) = (self.pivots.len(), self.columns);
        for column in Vec::from_iter((0..columns).filter(|it| self.pivots[*it].is_none())) {
            let mut row = vec![Residue::ZERO; length];
            row[length - columns + column] = Residue::ONE;
            self.insert(row);
        }
        let arbitrary = |base: u64| {
            let powers = (1..=length as u64).map(|at| Residue::new(base).power(at * at));
            Vec::from_iter(powers)
        };
        let (mut vector, weights) = (arbitrary(0x9e37_79b9), arbitrary(0x7f4a_7c15));
        self.solve(&mut vector, length);
        let mut sequence = Vec::new();
        for _ in 0..3 * MAX_VALUES + 2 {
            vector.rotate_right(columns);
            self.solve(&mut vector, columns);
            sequence.push(scalar_product(&vector, &weights));
        }
        let mut recurrences = NullSpace::whole(MAX_VALUES + 1);
        for window in sequence[MAX_VALUES..].windows(MAX_VALUES + 1) {
            recurrences.restrict(window);
        }
        let shortest = Univariate::new(recurrences.basis.first()?.clone());
        let eigenvalues = shortest
            .roots(1)
            .into_iter()
            .filter(|it| *it != Residue::ZERO);
        Some(eigenvalues.map(|it| Residue::ONE.over(it)).collect())
    }

    /// Changes the first `count` entries of a vector so that it meets the rows that begin among them.
    fn solve(&self, vector: &mut [Residue], count: usize) {
        for at in (0..count).rev() {
            if let Some(row) = &self.pivots[at] {
                vector[at] = scalar_product(&row[1..], &vector[at + 1..]).negated();
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_rank_falls_at_the_common_roots_of_the_minors() {
        // The last column repeats the first. The others are dependent at w = 3 and w = -5 alone.
        let rows: [fn(i64) -> [i64; 3]; 4] = [
            |w| [1, w, 1],
            |w| [w, 15 - 2 * w, w],
            |w| [2 + w, 15, 2 + w],
            |w| [0, (w - 3) * (w + 5) * 7, 0],
        ];
        let mut pencil = Pencil::new(3, 2);
        for row in rows {
            pencil.add(&[0, 1, 2].map(|w| row(w).map(Residue::signed).to_vec()));
        }
        assert_eq!(pencil.rank(), 2);
        let values = pencil.critical_values().unwrap();
        assert_eq!(values.len(), 2);
        assert!(
            [3, -5]
                .iter()
                .all(|w| values.contains(&Residue::signed(*w)))
        );
    }
}
