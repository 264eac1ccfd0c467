//! Gauss–Jordan elimination: of the linear equations, and of all with their monomials taken as unknowns.

use std::collections::BTreeMap;

use conserva_verify::certificate::{Monomial, Polynomial, Term};

use super::system::{Pivot, System};
use crate::algebra::Result;
use crate::design::ring::Ring;
use crate::design::sparse::{Sparse, degree_in};

/// Once so many terms have been added, the longer equations are left as they are.
const MAX_WORK: usize = 50_000;

impl System {
    /// Solves the linear equations, and those that become linear, as far as no sum of constants has to divide.
    pub fn solve_linear(&mut self, ring: &mut Ring) -> Result<()> {
        loop {
            let values = self.linear_values(ring)?;
            if values.is_empty() {
                return Ok(());
            }
            self.change(ring, |it| it.substituted(&values))?;
            self.pivots
                .extend(values.into_iter().map(|(unknown, value)| Pivot {
                    unknown,
                    coefficient: 1.into(),
                    rest: value.times(&(-1).into()),
                }));
        }
    }

    /// Takes out the linear equations that it solves, and gives the values that they fix.
    fn linear_values(&mut self, ring: &mut Ring) -> Result<BTreeMap<usize, Polynomial>> {
        let mut pending = Vec::from_iter(self.equations.extract_if(.., |it| ring.degree(it) == 1));
        pending.reverse();
        let mut values: BTreeMap<usize, Polynomial> = BTreeMap::new();
        while let Some(equation) = pending.pop() {
            let mut parts = ring.normalised(equation.substituted(&values))?;
            let Some(equation) = parts.pop() else {
                continue;
            };
            pending.append(&mut parts);
            let Some((unknown, value)) = solved(ring, &equation) else {
                self.equations.push(equation);
                continue;
            };
            let new = BTreeMap::from([(unknown, value)]);
            for value in values.values_mut() {
                if value
                    .0
                    .keys()
                    .any(|it| it.0.iter().any(|it| it.0 == unknown))
                {
                    *value = value.substituted(&new);
                }
            }
            values.extend(new);
        }
        Ok(values)
    }

    /// Drops the equations that are combinations of others, and gives the reduced combinations, lowest degrees first.
    pub fn reduced_rows(&mut self, ring: &Ring) -> Vec<Polynomial> {
        let mut rows: BTreeMap<Monomial, Polynomial> = BTreeMap::new();
        let mut work = 0;
        self.equations.retain(|equation| {
            if work > MAX_WORK {
                return true;
            }
            let mut row = equation.clone();
            for (monomial, number) in &equation.0 {
                if let Some(other) = rows.get(monomial) {
                    work += other.len();
                    row.add_multiple(&Term::from(-number), other);
                }
            }
            let terms = row.0.iter();
            let Some((leading, number)) =
                terms.max_by_key(|it| degree_in(it.0, |it| ring.is_unknown(it)))
            else {
                return false;
            };
            let (leading, row) = (leading.clone(), row.times(&number.inverse().into()));
            for other in rows.values_mut() {
                if let Some(number) = other.0.get(&leading) {
                    work += row.len();
                    other.add_multiple(&Term::from(-number), &row);
                }
            }
            rows.insert(leading, row);
            true
        });
        let mut rows = Vec::from_iter(rows.into_values());
        rows.sort_by_cached_key(|it| (ring.degree(it), it.len()));
        rows
    }
}

/// An unknown of a linear equation with its value. One that needs no division is preferred, and then the first.
fn solved(ring: &Ring, equation: &Polynomial) -> Option<(usize, Polynomial)> {
    let (solvable, parts) = (
        ring.solvable(equation),
        equation.collect(|it| ring.is_unknown(it)),
    );
    let choices = parts.iter().filter_map(|(monomial, coefficient)| {
        let unknown = monomial
            .0
            .first()
            .map(|it| it.0)
            .filter(|it| solvable.contains(it))?;
        Some((unknown, coefficient.as_term()?))
    });
    let (unknown, coefficient) =
        choices.min_by_key(|(unknown, it)| (it.monomial.0.len(), *unknown))?;
    let rest = Pivot::of(equation, unknown)?.rest;
    Some((
        unknown,
        rest.times(&coefficient.inverse().times(&(-1).into())),
    ))
}
