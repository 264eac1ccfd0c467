//! Checks that the solver of a design lost no solutions, by Gauss–Newton iteration on the equations as they were given.
//!
//! It shares nothing with the splits, factors and Gröbner bases that it checks. It sees only solutions of moderate
//! size to which the iteration converges fast, so it can fail to notice a loss.

use std::collections::BTreeSet;

use num_traits::ToPrimitive;

use crate::certificate::Polynomial;

/// The most starts, and the operations that the iterations from all of them may take.
const MAX_STARTS: usize = 40;
const OPERATIONS: usize = 30_000_000;

const ITERATIONS: usize = 30;

/// A solution is one to which the last step was shorter than this, and that lies within the bound.
const LAST_STEP: f64 = 1e-11;
const BOUND: f64 = 30.0;

/// A value counts as zero below these shares of its terms: in the given equations, and in those that were derived.
const SOLVED: f64 = 1e-12;
const COVERED: f64 = 1e-5;

/// A polynomial in floats: each term's number and powers.
struct Floats(Vec<(f64, Vec<(usize, i32)>)>);

/// Looks for a solution of `equations` at which none of `nonzero` vanishes, and that solves none of the systems `found`.
/// Exponents are whole. A variable that is no unknown gets a random positive value.
pub fn lost_solution(
    equations: &[Polynomial],
    nonzero: &[Polynomial],
    is_unknown: impl Fn(usize) -> bool,
    found: &[Vec<Polynomial>],
) -> Option<Vec<f64>> {
    let floats = |all: &[Polynomial]| Vec::from_iter(all.iter().map(Floats::new));
    let (equations, nonzero) = (floats(equations), floats(nonzero));
    let found = Vec::from_iter(found.iter().map(|it| floats(it)));
    let terms = || equations.iter().flat_map(|it| &it.0);
    let variables = BTreeSet::from_iter(terms().flat_map(|it| &it.1).map(|it| it.0));
    let unknowns = Vec::from_iter(variables.iter().copied().filter(|it| is_unknown(*it)));
    let elimination = unknowns.len().pow(2) * (equations.len() + unknowns.len());
    let cost = ITERATIONS * (1 + 10 * terms().count() + elimination);
    let solves =
        |system: &[Floats], point: &[f64], share| system.iter().all(|it| it.vanishes(point, share));
    let mut rng = fastrand::Rng::with_seed(0);
    (0..(OPERATIONS / cost).clamp(1, MAX_STARTS)).find_map(|_| {
        let mut point = vec![0.0; variables.last().map_or(0, |it| it + 1)];
        for &variable in &variables {
            point[variable] = match is_unknown(variable) {
                true => 4.0 * rng.f64() - 2.0,
                false => 0.5 + rng.f64(),
            };
        }
        let is_lost = converges(&equations, &unknowns, &mut point)
            && solves(&equations, &point, SOLVED)
            && !nonzero.iter().any(|it| it.vanishes(&point, COVERED))
            && !found.iter().any(|system| solves(system, &point, COVERED));
        is_lost.then_some(point)
    })
}

impl Floats {
    fn new(polynomial: &Polynomial) -> Self {
        let terms = polynomial.0.iter().map(|(monomial, number)| {
            let powers = monomial
                .0
                .iter()
                .map(|it| (it.0, it.1.whole().expect("exponents are whole")));
            (
                number.to_big().to_f64().unwrap_or(f64::NAN),
                powers.collect(),
            )
        });
        Self(terms.collect())
    }

    /// The sum of the terms, each as `term` gives it from its number and powers.
    fn sum(&self, term: impl Fn(f64, &[(usize, i32)]) -> f64) -> f64 {
        self.0
            .iter()
            .map(|(number, powers)| term(*number, powers))
            .sum()
    }

    fn value(&self, point: &[f64]) -> f64 {
        self.sum(|number, powers| {
            powers
                .iter()
                .fold(number, |product, it| product * at(point, it.0).powi(it.1))
        })
    }

    fn vanishes(&self, point: &[f64], share: f64) -> bool {
        let size = |it: &(usize, i32)| at(point, it.0).abs().max(1.0).powi(it.1);
        let scale =
            self.sum(|number, powers| number.abs() * powers.iter().map(size).product::<f64>());
        self.value(point).abs() <= share * scale
    }

    /// The derivative by each variable.
    fn gradient(&self, point: &[f64]) -> Vec<f64> {
        let mut gradient = vec![0.0; point.len()];
        for (number, powers) in &self.0 {
            for &(by, power) in powers {
                let factors = powers
                    .iter()
                    .map(|it| point[it.0].powi(it.1 - i32::from(it.0 == by)));
                gradient[by] += number * f64::from(power) * factors.product::<f64>();
            }
        }
        gradient
    }
}

/// A variable that the equations lack may have any value.
fn at(point: &[f64], variable: usize) -> f64 {
    point.get(variable).copied().unwrap_or(0.0)
}

/// Iterates with a damping that falls with the residual, so that solutions need not be isolated.
fn converges(equations: &[Floats], unknowns: &[usize], point: &mut [f64]) -> bool {
    let count = unknowns.len();
    for _ in 0..ITERATIONS {
        // The normal equations, with the right side as the last column.
        let (mut rows, mut residual) = (vec![vec![0.0; count + 1]; count], 0.0);
        for equation in equations {
            let (gradient, value) = (equation.gradient(point), equation.value(point));
            let full = Vec::from_iter(unknowns.iter().map(|it| gradient[*it]).chain([-value]));
            for (row, weight) in rows.iter_mut().zip(&full).filter(|it| *it.1 != 0.0) {
                row.iter_mut()
                    .zip(&full)
                    .for_each(|(entry, it)| *entry += weight * it);
            }
            residual = value.hypot(residual);
        }
        for (index, row) in rows.iter_mut().enumerate() {
            row[index] += 0.1 * residual + 1e-10 * (1.0 + row[index]);
        }
        for index in 0..count {
            let pivot = rows[index].clone();
            for (_, row) in rows.iter_mut().enumerate().filter(|it| it.0 != index) {
                let factor = row[index] / pivot[index];
                row.iter_mut()
                    .zip(&pivot)
                    .for_each(|(entry, it)| *entry -= factor * it);
            }
        }
        let steps = Vec::from_iter((0..count).map(|index| rows[index][count] / rows[index][index]));
        unknowns
            .iter()
            .zip(&steps)
            .for_each(|(it, step)| point[*it] += step);
        if steps.iter().all(|step| step.abs() < LAST_STEP) {
            return point.iter().all(|it| it.abs() < BOUND);
        }
    }
    false
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::certificate::{Number, Term};

    #[test]
    fn a_missing_line_of_solutions_is_noticed() {
        let [x, y] = [0, 1].map(|it| Term::power(it, Number::ONE));
        let mut line = Polynomial::from(y);
        line.add((-1).into());
        let (equations, axis) = ([line.times(&x)], vec![Polynomial::from(x)]);
        let lost = |nonzero: &[Polynomial], found: &[Vec<Polynomial>]| {
            lost_solution(&equations, nonzero, |_| true, found)
        };
        let point = lost(&[], std::slice::from_ref(&axis)).expect("y = 1 is missing");
        assert!((point[1] - 1.0).abs() < 1e-9, "{point:?}");
        assert_eq!(lost(&[], &[axis.clone(), vec![line.clone()]]), None);
        assert_eq!(lost(&[line], &[axis]), None);
    }
}
