//! The conditions of a sum of quotients, by linear algebra modulo a prime.

use std::collections::BTreeMap;

use conserva_calculus::{Arithmetic, NullSpace, Residue};
use conserva_verify::certificate::{Monomial, Number, Polynomial, Term};

use crate::design::ring::{Ring, Role};
use crate::design::sparse::{parted, whole};

impl Ring {
    /// A basis of the polynomial's values as the grid values vary, from samples modulo a prime. It is `None` if its
    /// numbers are too long to be told from their residues.
    pub(super) fn sampled_rows(&self, polynomial: &Polynomial) -> Option<Vec<Polynomial>> {
        let (mut columns, mut terms) = (BTreeMap::<Monomial, usize>::new(), Vec::new());
        for (monomial, number) in &polynomial.0 {
            let (function, column) = parted(monomial, |it| self.role(it) == Role::Varying);
            let next = columns.len();
            terms.push((
                *columns.entry(column).or_insert(next),
                number_residue(number),
                function,
            ));
        }
        let mut space = NullSpace::whole(columns.len());
        for seed in 0.. {
            let (at, mut row) = (self.residues(seed), vec![Residue::ZERO; columns.len()]);
            for (column, number, function) in &terms {
                row[*column] = row[*column].plus(number.times(monomial_residue(function, &at)));
            }
            if !space.restrict(&row) {
                break;
            }
        }
        // Each vector of the null space ends in a free column, and each other column leads a row.
        let mut monomials = Vec::from_iter(columns);
        monomials.sort_by_key(|it| it.1);
        let last = |vector: &Vec<Residue>| vector.iter().rposition(|it| *it != Residue::ZERO);
        let free = space.basis.iter().map(last).collect::<Option<Vec<_>>>()?;
        let mut rows = Vec::new();
        for (monomial, column) in monomials.iter().filter(|it| !free.contains(&it.1)) {
            let mut row = Polynomial::from(monomial.clone());
            for (vector, other) in space.basis.iter().zip(&free) {
                let coefficient = vector[*column].negated().small_fraction()?.into();
                row.add(Term {
                    coefficient,
                    monomial: monomials[*other].0.clone(),
                });
            }
            rows.push(row);
        }
        Some(rows)
    }

    /// A residue of no special kind for each variable, and its value for each divisor.
    fn residues(&self, seed: u64) -> Vec<Residue> {
        let mut rng = fastrand::Rng::with_seed(seed);
        let mut at = Vec::from_iter((0..self.len()).map(|_| Residue::new(rng.u64(..))));
        for (variable, divisor) in &self.divisors {
            at[*variable] = residue(divisor, &at);
        }
        at
    }
}

/// The value of a monomial modulo a prime.
fn monomial_residue(monomial: &Monomial, at: &[Residue]) -> Residue {
    let powers = monomial.0.iter().map(|it| at[it.0].powi(whole(&it.1)));
    powers.fold(Residue::ONE, Residue::times)
}

fn number_residue(number: &Number) -> Residue {
    match *number {
        Number::Small(above, below) => {
            Residue::signed(above.into()).over(Residue::signed(below.into()))
        }
        _ => Residue::number(&number.to_big()),
    }
}

/// The value of a polynomial modulo a prime.
fn residue(polynomial: &Polynomial, at: &[Residue]) -> Residue {
    let terms = polynomial.0.iter();
    let terms = terms.map(|(it, number)| number_residue(number).times(monomial_residue(it, at)));
    terms.fold(Residue::ZERO, Residue::plus)
}
